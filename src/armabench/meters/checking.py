"""What the meters share: quiet conditions, the check of a point, and the end of a ladder."""

import contextlib
import gc
import math
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from numba.core import event
from threadpoolctl import threadpool_limits

from .._checks import AccuracyWarning, NotApplicable, TooLarge
from ..algorithms.interface import set_num_threads
from ..models.base import Model
from ..records.curves import TOLERANCE, Outcome, Point, Series
from ..workloads.answers import HOPELESS, describe_malformed, fingerprint, same_answer
from ..workloads.workload import Job, Limits, numbers_of

# A method that says it cannot answer, or cannot answer accurately, ends its curve there.
DECLINED = (NotApplicable, TooLarge, AccuracyWarning)
_Result = TypeVar("_Result")


class WrongAnswer(Exception):
    def __init__(self, x: float, error: float, reason: str) -> None:
        super().__init__(reason)
        self.outcome = Outcome("wrong", reason, [Point(x, error)])


@contextlib.contextmanager
def quiet_conditions() -> Iterator[None]:
    """One thread everywhere, no garbage collection, and accuracy warnings as errors."""
    threads, collecting = set_num_threads(1), gc.isenabled()
    gc.disable()
    gc.freeze()  # so that collecting by hand, between calls, is quick
    try:
        with threadpool_limits(1), warnings.catch_warnings(action="error", category=AccuracyWarning):
            yield
    finally:
        set_num_threads(threads)
        gc.unfreeze()
        if collecting:
            gc.enable()


class _Loads(event.Listener):
    count = 0

    def on_start(self, _: Any) -> None:
        _Loads.count += 1

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _Loads())


def once_loaded(measure: Callable[[], _Result]) -> _Result:
    """Measure again if a kernel or module was loaded meanwhile, as may happen at any size."""
    before = _Loads.count, len(sys.modules)
    result = measure()
    return result if before == (_Loads.count, len(sys.modules)) else measure()


def check_answer(job: Job, x: float, answer: Any) -> tuple[float, list[float]]:
    """The error of a right answer, and its fingerprint."""
    error = job.error(answer)
    if not error <= TOLERANCE:
        what = f"has relative error {error:.1e}" if error < HOPELESS else describe_malformed(numbers_of(answer))
        raise WrongAnswer(x, error, f"the answer at size {x:,} {what}")
    return error, fingerprint(numbers_of(answer))


def traced_call(job: Job, model: Model | None) -> tuple[int, float, Any]:
    """A repeat call's peak memory, its seconds and its answer. Tracing slows Python code down many times."""
    arguments = job.arguments(model)
    tracemalloc.start()
    try:
        start = time.perf_counter()
        answer = job.call(*arguments)
        seconds = time.perf_counter() - start
        return tracemalloc.get_traced_memory()[1], seconds, answer
    finally:
        tracemalloc.stop()


def require_same(x: float, checked: list[float], later: list[float]) -> None:
    if not same_answer(checked, later):
        raise WrongAnswer(x, 1.0, f"the answer at size {x:,} changed between calls")


def spent(outcome: Outcome, quantity: str) -> Series:
    """What a budget counts: a first call, less the fixed set-up that no choice of sizes could save."""
    (xs, repeats), firsts = outcome.series(quantity), outcome.series("first_call")[1]
    return xs, [max(repeat, first - min(firsts)) for repeat, first in zip(repeats, firsts, strict=True)]


def is_past_budget(limits: Limits, xs: list[float], costs: list[float], x: float) -> bool:
    """Whether x, at the growth seen so far, would cost more than the curve may spend on one point."""
    if x > limits.largest:
        return True
    if len(xs) < 2:
        return False
    slope = math.log(costs[-1] / costs[-2]) / math.log(xs[-1] / xs[-2])
    # One slow sample must not end a curve, so the growth is capped and the point before has a say.
    growth = min(max(slope, 1), 3)
    return all(cost * (x / at) ** growth > limits.budget for at, cost in zip(xs[-2:], costs[-2:], strict=True))
