"""Warm an algorithm up at a size that its curve does not have, so that each size's first call is truly the first."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator

from ..problems.job import Job
from ..records.curves import Outcome
from ..workloads.workload import Workload

_LEAST_HALVED = 8  # half of a smaller size is more likely to be one that the algorithm was not written for


def _answer(job: Job) -> None:
    job.settle(job.answer())


def rehearse(
    workload: Workload, outcome: Outcome, largest: float = math.inf, answer: Callable[[Job], None] = _answer
) -> Job:
    """Answer once, so that imports and compiling belong to no point, and return the job that was used.

    The size is at most `largest` if that works. If only the curve's first will do, `outcome` notes that.
    """
    curve = workload.curve
    for n in _other_sizes(tuple(map(int, curve.values)), largest) if curve.axis == "n" else ():
        with contextlib.suppress(Exception):  # nobody promised that this size is valid
            answer(job := workload.job(n))
            return job
    answer(job := workload.job(curve.values[0]))
    if curve.axis == "n":  # along another letter, every point has the same size anyway
        outcome.note_answered_before(curve.values[0])
    return job


def _other_sizes(sizes: tuple[int, ...], largest: float) -> Iterator[int]:
    half, above = int(min(sizes[0] // 2, largest)), next(n for n in itertools.count(sizes[0]) if n not in sizes)
    yield from filter(None, (half, above) if sizes[0] >= _LEAST_HALVED else (above, half))
