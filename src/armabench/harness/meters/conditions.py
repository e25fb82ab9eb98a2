"""The conditions under which every meter makes its calls: one thread, no garbage collection, and a steady heap.

Left alone, glibc hands large blocks back to the system by thresholds that move with the process's history. A call's
page faults then come and go along a ladder, in steps that double its time and look like growth.
"""

import contextlib
import ctypes
import functools
import gc
import mmap
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import psutil
from threadpoolctl import threadpool_limits

from ..._checks import AccuracyWarning
from ..records.curves import Outcome
from ..worker.failures import interpret
from ..worker.supervisor import Steps, Worker
from ..workloads.packages import loaded_modules, providers_of, version_of
from ..workloads.workload import Workload

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # options of mallopt
_USUAL_MMAP_MAX = 65536
PAGE_BATCH = max(32, 2 * (os.cpu_count() or 1)) * mmap.PAGESIZE  # the bytes that Linux counts before it updates a peak
_LARGE_BLOCK = 8 * PAGE_BATCH  # a smaller one stays in the heap when it is freed, where it is counted exactly
_NO_HUGE_PAGES = 41  # an option of prctl
_MOST_BALLAST = 1 << 12  # pieces of 28 KiB

_glibc: Any = None
with contextlib.suppress(AttributeError, OSError, TypeError):
    _glibc = ctypes.CDLL(None) if ctypes.CDLL(None).gnu_get_libc_version else None
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL", "NUMBA")}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
# For every process that loads a problem. With one hash seed, a set has the same order in all of them.
STEADY_VARIABLES = ONE_THREAD | {"PYTHONHASHSEED": "0"}
_Result = TypeVar("_Result")
WorkloadTask = Callable[[Workload], Steps]


def keep_freed_pages() -> None:
    """Let a repeat call find the pages of the call before. This cannot be undone, so only a worker does it."""
    if _glibc:
        _glibc.mallopt(_MMAP_MAX, 0)
        _glibc.mallopt(_TRIM_THRESHOLD, -1)


def release_freed_pages() -> None:
    """Hand freed pages back to the system, so that a first call pays for all that it uses."""
    if _glibc:
        _glibc.malloc_trim(0)


def take_only_needed_pages() -> None:
    """Make this process's resident size follow its live data, wherever that lies. Only a worker does it.

    A large block is handed back when it is freed, and none is rounded up to huge pages.
    """
    if _glibc:
        _glibc.mallopt(_MMAP_MAX, _USUAL_MMAP_MAX)
        _glibc.mallopt(_MMAP_THRESHOLD, _LARGE_BLOCK)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_NO_HUGE_PAGES, 1, 0, 0, 0)


@contextlib.contextmanager
def pythons_free_pools_taken() -> Iterator[None]:
    """Fill the pages that Python has kept from small objects, so that new objects must take fresh ones."""
    process, ballast = psutil.Process(), list[Any]([None] * _MOST_BALLAST)
    resident = process.memory_info().rss
    for index in range(_MOST_BALLAST):
        ballast[index] = tuple(bytes(400) for _ in range(60))
        if process.memory_info().rss > resident + (32 << 10):
            break
    yield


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
        gc.enable() if collecting else gc.disable()


def loading_watched(call: Callable[[], _Result]) -> tuple[bool, _Result]:
    """Make a call. Return whether it loaded a kernel or a module, as may happen at any size, and its result."""
    kernels = _numbas_loads().buffer if "numba" in sys.modules else []
    kernels.clear()
    modules = len(sys.modules)
    result = call()
    return bool(kernels) or len(sys.modules) != modules, result


@functools.cache
def _numbas_loads() -> Any:
    from numba.core import event

    event.register("numba:compiler_lock", recorder := event.RecordingListener())
    return recorder


def packages_since(known: set[str]) -> dict[str, str]:
    """The versions, by name, of the packages behind any loaded module that is not `known`."""
    return {package.name: version_of(package) for package in providers_of(loaded_modules() - known)}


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


def in_timing_worker(task: WorkloadTask, workload: Workload) -> Worker:
    return Worker(functools.partial(_under_timing_conditions, task, workload), fork=True)


def _under_timing_conditions(task: WorkloadTask, workload: Workload) -> Steps:
    keep_freed_pages()
    # The commands have set these variables before they start, but a test suite has not.
    numba = sys.modules.get("numba")
    os.environ |= {name: value for name, value in ONE_THREAD.items() if not (numba and name.startswith("NUMBA"))}
    if numba and numba.config.NUMBA_NUM_THREADS > 1:
        numba.set_num_threads(1)
    yield from task(workload)


def can_fork() -> bool:
    """Whether a copy of this process would work. It would have none of the threads that this one may wait for."""
    uses_openmp = False
    with contextlib.suppress(KeyError, ValueError):  # Numba is not loaded, or has started no threads
        uses_openmp = sys.modules["numba"].threading_layer() == "omp"  # it aborts a fork of such a process
    pools = ("ThreadPoolExecutor", "_ExecutorManagerThread", "_handle_workers")  # in the names of their threads
    has_pool = any(pool in repr(thread) for thread in threading.enumerate() for pool in pools)
    return sys.platform == "linux" and not (uses_openmp or has_pool or "jax" in sys.modules)


class InThisProcess:
    """This takes a task through its steps as a Worker does, for a closure in a process that cannot fork."""

    def __init__(self, task: WorkloadTask, workload: Workload) -> None:
        self._steps = task(workload)

    def step(self, message: Any = None, seconds: float | None = None, watch: object = None) -> Any:
        try:
            return self._steps.send(message)
        except StopIteration:
            return None
        except (Exception, SystemExit) as error:
            raise interpret(error) from None

    def close(self) -> None:
        self._steps.close()


Starter = Callable[[WorkloadTask, Workload], Worker | InThisProcess]
