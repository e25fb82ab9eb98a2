"""Start the process in which a workload is timed."""

import functools
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

import numba

from ..worker.child import Steps
from ..worker.failures import interpret
from ..worker.supervisor import Worker
from ..workloads.workload import Workload
from .conditions import ONE_THREAD
from .heap import keep_freed_pages

WorkloadTask = Callable[[Workload], Steps]


def in_timing_worker(task: WorkloadTask, workload: Workload) -> Worker:
    return Worker(functools.partial(_under_timing_conditions, task, workload), fork=True)


def _under_timing_conditions(task: WorkloadTask, workload: Workload) -> Steps:
    keep_freed_pages()
    config: Any = numba.config
    if config.NUMBA_NUM_THREADS > 1:  # the commands set the variables before they start; a test suite does not
        numba.set_num_threads(1)
        os.environ |= {name: value for name, value in ONE_THREAD.items() if not name.startswith("NUMBA")}
    yield from task(workload)


def can_fork() -> bool:
    """Whether a copy of this process would work. It would have none of the threads that this one may wait for."""
    try:
        uses_openmp = numba.threading_layer() == "omp"  # Numba aborts a fork of such a process
    except ValueError:  # it has started no threads
        uses_openmp = False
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
        except Exception as error:
            raise interpret(error) from None

    def close(self) -> None:
        self._steps.close()


Starter = Callable[[WorkloadTask, Workload], Worker | InThisProcess]
