"""The conditions under which every meter makes its calls."""

import contextlib
import gc
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from numba.core import event
from threadpoolctl import threadpool_limits

from ..._checks import AccuracyWarning
from ..records.curves import Outcome
from ..worker.failures import interpret

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL", "NUMBA")}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
# For every process that loads a problem. With one hash seed, a set has the same order in all of them.
STEADY_VARIABLES = ONE_THREAD | {"PYTHONHASHSEED": "0"}
_Result = TypeVar("_Result")


@contextlib.contextmanager
def quiet_conditions() -> Iterator[None]:
    """Run with one thread in BLAS and OpenMP, with no garbage collection, and with accuracy warnings as errors."""
    collecting = gc.isenabled()
    gc.disable()
    gc.freeze()  # so that collecting by hand, between calls, is quick
    try:
        with threadpool_limits(1), warnings.catch_warnings(action="error", category=AccuracyWarning):
            yield
    finally:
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


def loading_watched(call: Callable[[], _Result]) -> tuple[bool, _Result]:
    """Make a call. Return whether it loaded a kernel or a module, as may happen at any size, and its result."""
    before = _Loads.count, len(sys.modules)
    result = call()
    return before != (_Loads.count, len(sys.modules)), result


def once_loaded(measure: Callable[[], _Result], outcome: Outcome, x: float) -> _Result:
    """Measure a first call at x. If it loads code, the next call stands in for it, and `outcome` notes that."""
    has_loaded, result = loading_watched(measure)
    if not has_loaded:
        return result
    outcome.note_answered_before(x)
    return measure()


@contextlib.contextmanager
def stopping_if_declined(outcome: Outcome, x: float) -> Iterator[None]:
    """A method that says it cannot answer at x, or not accurately, ends its curve there."""
    try:
        yield
    except Exception as error:
        stop = interpret(error)
        if not stop.cause.is_declined:
            raise
        outcome.cause = stop.cause
        outcome.reason = f"stops at {x:,}: {stop.reason}" if outcome.points else stop.reason
