"""Time first calls. A process can make only one at each size, so every further sample comes from a new process."""

import functools
import gc
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..problems.job import Job
from ..records.curves import Outcome
from ..worker.child import Steps
from ..workloads.workload import Workload
from .answer_checker import check_unless_known
from .clock import Clock
from .conditions import loading_watched, quiet_conditions
from .heap import release_freed_pages
from .rehearsal import rehearse

# Before each first call, the rehearsal is repeated for this long.
_REHEARSAL_SECONDS, _MOST_REHEARSALS = 0.003, 10
_SLOW_REHEARSAL = 0.01  # seconds; a longer call gains nothing from warm caches, so it is not rehearsed again
Timed = Callable[..., tuple[float, Any]]


class FirstCall(NamedTuple):
    """The seconds that each part of a first call took."""

    building: float
    preparing: float
    answering: float


class FirstCallTimer:
    """This times first calls. Each follows a few calls of the `rehearsal` job, which warm the processor's caches."""

    def __init__(self, clock: Clock, rehearsal: Job | None) -> None:
        self._timed, self._rehearsal = clock.timed, rehearsal

    def __call__(self, job: Job) -> tuple[FirstCall, Any, Any]:
        """Return the call's times, the model that it built, and its answer."""
        steps = job.builder(), job.preparation()
        gc.collect()
        release_freed_pages()
        if self._rehearsal:
            self._rehearse(self._rehearsal)
        return self._call(job, *steps)

    def _rehearse(self, job: Job) -> None:
        began = time.perf_counter()
        for _ in range(_MOST_REHEARSALS):
            seconds = sum(self._call(job, job.builder(), job.preparation())[0])
            if time.perf_counter() - began > _REHEARSAL_SECONDS:
                break
        if seconds > _SLOW_REHEARSAL:
            self._rehearsal = None

    def _call(self, job: Job, build: Callable[[], Any], prepare: Callable[[Any], Any]) -> tuple[FirstCall, Any, Any]:
        building, model = self._timed(build)
        preparing, arguments = self._timed(prepare, model)
        answering, answer = timed_answer(job, arguments, self._timed, self._timed)
        return FirstCall(building, preparing, answering), model, answer


def timed_answer(job: Job, arguments: tuple[Any, ...], timed: Timed, timed_settling: Timed) -> tuple[float, Any]:
    """Time a call, and the work that a lazy answer has left. Finding that it has none belongs to no call."""
    seconds, answer = timed(job.call, *arguments)
    if type(answer) is np.ndarray:
        return seconds, answer
    settling, computed = timed_settling(job.settle, answer)
    return (seconds, answer) if computed is answer else (seconds + settling, computed)


def further_first_calls(checked: Mapping[float, str | None], workload: Workload) -> Steps:
    """A task that yields each of these sizes with the times of a first call there, or with None if it loaded code.

    `checked` holds the digest of each size's checked answer.
    """
    with quiet_conditions():
        timer = FirstCallTimer(Clock(), rehearse(workload, Outcome()))
        for x, digest in checked.items():
            job = workload.job(x)
            has_loaded, (first, _, answer) = loading_watched(functools.partial(timer, job))
            check_unless_known(job, x, answer, digest)
            del answer, _
            yield x, None if has_loaded else first
