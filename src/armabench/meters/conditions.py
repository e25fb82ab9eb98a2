"""What the meters share: quiet conditions, the trace of memory, and the end of a ladder."""

import contextlib
import gc
import math
import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from numba.core import event
from threadpoolctl import threadpool_limits

from .._checks import AccuracyWarning
from ..algorithms.interface import set_num_threads
from ..records.curves import Outcome, Series
from ..worker.failures import interpret
from ..workloads.workload import Limits

_Result = TypeVar("_Result")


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


def traced(call: Callable[[], _Result]) -> tuple[int, _Result]:
    """Its peak memory, and its result. Tracing slows Python code down many times."""
    tracemalloc.start()
    try:
        result = call()
        return tracemalloc.get_traced_memory()[1], result
    finally:
        tracemalloc.stop()


@contextlib.contextmanager
def stopping_if_excused(outcome: Outcome, x: float) -> Iterator[None]:
    """A method that says it cannot answer at x, or not accurately, ends its curve there."""
    try:
        yield
    except Exception as error:
        stop = interpret(error)
        if not stop.cause.is_excused:
            raise
        outcome.cause = stop.cause
        outcome.reason = f"stops at {x:,}: {stop.reason}" if outcome.points else stop.reason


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
