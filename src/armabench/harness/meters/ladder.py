"""Make a curve's jobs size by size, and end its ladder before the next size would cost too much."""

import contextlib
import functools
import itertools
import math
import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..._checks import TooLarge
from ..._files import write_atomically
from ..analysis.thresholds import STEEPEST_POWER
from ..problems.answer_comparison import Incomparable, difference, snapshot
from ..problems.jobs import Check, Job, running
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.curves import Outcome
from ..workloads.workload import Limits, Workload
from .answer_checks import UNSTEADY_ANSWERS, answer_path
from .gauges import best_gauge

_LEAST_HALVED = 8  # half of a smaller size is more likely to be one that the algorithm was not written for
_STEEPEST_CALL = 3  # the power at which a call's cost is extrapolated, at most, since noise can fake a steeper one
_STEEPEST_PROBLEM = 8  # the same for a problem's own work; a reference may well be brute force
_SMALL_STEP = 4  # the factor by which exponential growth may raise the cost from one size to the next
_OVERHEAD_SHARE = 0.9  # of the least cost, at most, which leaves room for noise
_HANG = 20  # budgets; a size at which exponential growth would cost more is not risked
_NEGLIGIBLE_SECONDS = 0.002  # a shorter time says nothing about growth
_NEGLIGIBLE_BYTES = 1 << 20  # nor does a smaller peak
_Result = TypeVar("_Result")


def rehearse(
    workload: Workload, outcome: Outcome, largest: float = math.inf, answer: Callable[[Job], Any] = Job.answer
) -> Job:
    """Answer once, so that imports and compiling belong to no point, and return the job that was used.

    The size is not on the curve, so that each size's first call is truly the first.
    It is at most `largest` if that works. If only the curve's first will do, `outcome` notes that.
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


class Ladder:
    """A ladder makes the jobs of one curve. It notes in `outcome` their inputs, and why it ended early."""

    def __init__(self, workload: Workload, outcome: Outcome) -> None:
        self._workload, self._limits, self._outcome = workload, workload.limits, outcome
        self._input_seconds: dict[float, float] = {}  # these five are by size
        self._kept_bytes: dict[float, float] = {}
        self._check_seconds: dict[float, float] = {}
        self._call_peaks: dict[float, float] = {}
        self._check_peaks: dict[float, float] = {}
        self._can_check = True

    def next_size(self, spent: Mapping[float, float], budget: float) -> float | None:
        """The next of the usual sizes; or a nearer one, if the cost grows so fast that the usual one is too far."""
        last, spare = max(spent, default=0), self._limits.spare_sizes
        later = [x for x in self._workload.curve.values if x > last]
        usual = next((x for x in later if x not in spare), None)
        if usual is None or not spare or _if_exponential(spent, usual) <= budget:
            return usual
        near = (x for x in later if x <= usual and _if_exponential(spent, x) <= _SMALL_STEP * spent[last])
        return max(near, default=later[0])

    def reaches(self, x: float, limits: Limits, spent: Mapping[float, float]) -> bool:
        """Whether x is within the limits, at the growth seen so far. `spent` is each earlier size's cost."""
        if x > limits.largest or self._outcome.cause is not Cause.NONE:
            return False
        may_hang = limits.is_plugin and _if_exponential(spent, x) > _HANG * limits.budget
        if may_hang or _would_exceed(spent, x, limits.budget):
            if limits.has_given_sizes:
                self._outcome.reason = f"stops at {x:,}: a call would take too long"
            return False
        fixed = min(self._input_seconds.values(), default=0)  # which no choice of sizes could save
        # A short ladder gives its inputs no more time than its calls.
        input_seconds = min(limits.input_seconds, limits.budget) if limits.extended_budget else limits.input_seconds
        others = (
            (self._kept_bytes, limits.kept_bytes),
            (self._call_peaks, math.inf if limits.has_given_sizes else limits.peak_bytes),
            ({size: each - fixed for size, each in self._input_seconds.items()}, input_seconds),
        )
        return not any(_would_exceed(costs, x, limit) for costs, limit in others)

    def can_check(self, x: float) -> bool:
        """Whether a check at x is quick and small enough. Once it is not, it is not at any later size."""
        limit, seconds = self._limits.check_seconds, self._check_seconds
        notable = {size: each for size, each in seconds.items() if each > _NEGLIGIBLE_SECONDS}
        was_slow = any(each > limit for each in list(seconds.values())[1:])  # the first check may import or compile
        is_too_large = _would_exceed(self._check_peaks, x, self._limits.peak_bytes)
        if was_slow or is_too_large or _would_exceed(notable, x, limit, _STEEPEST_PROBLEM):
            self._can_check = False
        return self._can_check

    def first_call(self, x: float, call: Callable[[], _Result]) -> _Result:
        """Make the first call at x, and note roughly what memory it takes."""
        return self._noting_peak(self._call_peaks, x, call, self._outcome.series("first_call")[1])

    def _noting_peak(
        self, peaks: dict[float, float], x: float, call: Callable[[], _Result], earlier_seconds: Iterable[float]
    ) -> _Result:
        """Reading the gauge takes milliseconds, and work that is quicker than that cannot have taken much memory."""
        is_quick = max(earlier_seconds, default=0) < _NEGLIGIBLE_SECONDS
        if is_quick or x in peaks or self._limits.peak_bytes == math.inf:
            return call()
        if not (gauge := best_gauge()).meter.sees_native:
            return call()  # the other gauge would slow it down
        peak, result = gauge.peak_of(call)
        peaks[x] = peak if peak > _NEGLIGIBLE_BYTES else 0
        return result

    def job(self, x: float) -> Job:
        """The workload's job. Where its answers cannot be checked, they must at least agree with each other."""
        start = time.perf_counter()
        job = self._workload.job(x)
        if job.inputs is None:
            return job
        self._input_seconds[x] = time.perf_counter() - start
        with running("inputs"):
            self._outcome.inputs[str(x)], self._kept_bytes[x] = job.inputs.fingerprint
        self._outcome.tolerance, self._outcome.has_check = job.tolerance, job.error is not None
        folder = self._workload.answers if self._workload.keeps_answers else None
        unchecked = _SelfAgreement(job, folder and answer_path(folder, self._workload.curve, x))
        check = job.error if self.can_check(x) else None
        return replace(job, error=functools.partial(self._checked, x, check, unchecked))

    def _checked(self, x: float, check: Check | None, unchecked: Check, answer: Any) -> float | None:
        """Check an answer if that can be done, and note what it costs."""
        if isinstance(answer, np.ndarray):
            self._kept_bytes[x] = max(self._kept_bytes[x], answer.nbytes)
        if check is None or not (self._can_check or x in self._check_seconds):
            return unchecked(answer)
        start = time.perf_counter()
        try:
            error = self._noting_peak(self._check_peaks, x, lambda: check(answer), self._check_seconds.values())
        except FaultyProblem as fault:
            if not (isinstance(fault.__cause__, MemoryError | TooLarge) and self._check_seconds):
                raise
            self._can_check = False  # it has outgrown the machine, as a dense reference soon does
            return unchecked(answer)
        if x not in self._check_seconds:
            self._check_seconds[x] = time.perf_counter() - start
            if self._workload.keeps_answers:
                unchecked(answer)
        return error


class _SelfAgreement:
    """This stands in for a check. It keeps the first answer, in `path` too, and later ones must match that."""

    def __init__(self, job: Job, path: Path | None) -> None:
        self._job, self._path = job, path
        self._first: list[Any] = []

    def __call__(self, answer: Any) -> None:
        if self._first:
            error, text = difference(answer, self._first[0])
            if error > self._job.tolerance:
                raise Stop(Cause.WRONG, f"{text} as it was in the first call. {UNSTEADY_ANSWERS}", (0, error))
        elif self._job.has_one_answer:
            try:
                self._first.append(snapshot(answer))
            except Incomparable as kind:
                raise FaultyProblem(
                    f"answers of type {kind} cannot be compared, so the problem needs a check"
                ) from None
            if self._path:
                write_atomically(self._path, pickle.dumps(self._first[0], pickle.HIGHEST_PROTOCOL))


def spent(outcome: Outcome, quantity: str) -> dict[float, float]:
    """What a budget counts at each size: a first call, less the fixed set-up that no choice of sizes could save."""
    (xs, repeats), firsts = outcome.series(quantity), outcome.series("first_call")[1]
    return {x: max(repeat, first - min(firsts)) for x, repeat, first in zip(xs, repeats, firsts, strict=True)}


def _would_exceed(costs: Mapping[float, float], x: float, limit: float, steepest: float = _STEEPEST_CALL) -> bool:
    """Whether the cost at x would exceed the limit. The last two sizes must agree, since one may have been slow."""
    last_two = [(size, cost) for size, cost in list(costs.items())[-2:] if cost > 0]
    if len(last_two) < 2:
        return False
    (before, earlier_cost), (last, last_cost) = last_two
    growth = min(max(math.log(last_cost / earlier_cost) / math.log(last / before), 1), steepest)
    return all(cost * (x / size) ** growth > limit for size, cost in last_two)


def _if_exponential(costs: Mapping[float, float], x: float) -> float:
    """The cost at x if it goes on growing as it did up to the last size. It is 0 if a power explains that growth."""
    if len(costs) < 2:
        return 0.0
    least, (*earlier, last) = min(costs.values()), costs
    # Overhead would hide the start of such growth. It shows as a first step that adds little.
    overhead = _OVERHEAD_SHARE * least if sorted(costs.values())[1] < 2 * least else 0
    rate = 0.0
    for before in {earlier[-1], *(size for size in earlier if size > last / 4)}:  # one noisy size must not hide it
        rise = math.log((costs[last] - overhead) / (costs[before] - overhead))
        if costs[last] > 2 * least and rise > STEEPEST_POWER * math.log(last / before):
            rate = max(rate, rise / (last - before))
    return costs[last] * math.exp(min(rate * (x - last), 100)) if rate else 0.0
