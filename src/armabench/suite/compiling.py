"""Compile kernels ahead, in several processes, with progress: those that some curves need, or all of them."""

import contextlib
import hashlib
import os
import queue
import sys
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from llvmlite import binding as llvm

from ..algorithms.interface import set_num_threads
from ..harness.meters.counting import counting_environment
from ..harness.records.causes import Stop
from ..harness.worker.progress import say
from ..harness.worker.supervisor import Steps, Worker
from ..harness.workloads.workload import OWN_TIMEOUT
from ..kernels.cache import cache_folder
from .warming import ALL_GROUPS, warm_up

_PROCESSES_OF_A_RUN = 2


def uncompiled(groups: Iterable[str], metric: str = "time") -> list[str]:
    """The groups of kernels that the cache lacks. With no cache there are none, as each process compiles its own."""
    return [group for group in groups if cache_folder() and not _mark(group, metric).exists()]


def compile_kernels(wanted: Iterable[str], metric: str = "time") -> None:
    """Compile what the cache lacks of these groups. A method that is broken fails later, in its own curves."""
    _compile_groups(uncompiled(wanted, metric), metric, _PROCESSES_OF_A_RUN)


def compile_everything(metric: str = "time") -> str:
    """Fill the cache on all cores, and return its folder. Each entry that is there already is checked."""
    folder = cache_folder()
    if not (folder and os.access(folder, os.W_OK)):
        raise ValueError("there is no folder that the kernels can be written to; name one in NUMBA_CACHE_DIR")
    if failures := _compile_groups(ALL_GROUPS, metric, len(ALL_GROUPS)):
        raise RuntimeError("; ".join(failures))
    return folder


def _compile_groups(groups: Sequence[str], metric: str, most_processes: int) -> list[str]:
    """Returns a sentence for each process that failed."""
    pending, done, start = queue.SimpleQueue[str](), list[str](), time.monotonic()
    for group in groups:
        pending.put(group)

    def work(worker: Worker) -> str:
        group = "the first kernels"
        try:
            worker.step(seconds=OWN_TIMEOUT)
            while True:
                group = pending.get_nowait()
                worker.step(group, OWN_TIMEOUT)
                with contextlib.suppress(OSError):  # without its mark, a group is only loaded again
                    _mark(group, metric).touch()
                done.append(group)
                say(f"  {len(done)} of {len(groups)}, after {time.monotonic() - start:.0f} s: {group}")
        except queue.Empty:
            return ""
        except Stop as stop:
            return f"{group} could not be compiled: {stop.reason}"

    if not groups:
        return []
    say("Compiling kernels, which later runs will find in the cache.")
    count, variables = min(most_processes, len(groups), _usable_cores()), _variables(metric)
    with ThreadPoolExecutor(count) as pool, contextlib.ExitStack() as stack:
        workers = [stack.enter_context(Worker(_compile, variables=variables)) for _ in range(count)]
        return [failure for failure in pool.map(work, workers) if failure]


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _compile() -> Steps:
    set_num_threads(2)
    while True:
        warm_up([(yield None)])


def _variables(metric: str) -> dict[str, str]:
    return counting_environment() if metric == "instructions" else {}


def _mark(group: str, metric: str) -> Path:
    """An empty file, which says that the group is compiled for this Python and processor."""
    target = repr((sys.version, llvm.get_host_cpu_name(), _variables(metric)))
    return Path(cache_folder() or "") / f"{group}-{hashlib.sha256(target.encode()).hexdigest()[:12]}.compiled"
