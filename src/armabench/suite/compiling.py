"""Compile the kernels that some curves need and the cache lacks, in two processes, with progress."""

import contextlib
import hashlib
import os
import queue
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from llvmlite import binding as llvm

from ..algorithms.interface import set_num_threads
from ..harness.meters.counting import counting_environment
from ..harness.records.causes import Stop
from ..harness.runner.progress import say
from ..harness.worker.child import Steps
from ..harness.worker.supervisor import Worker
from ..harness.workloads.workload import OWN_TIMEOUT
from ..kernels.jit import cache_folder
from .warming import warm_up


def uncompiled(groups: Iterable[str], metric: str = "time") -> list[str]:
    """The groups of kernels that the cache lacks. With no cache there are none, as each process compiles its own."""
    return [group for group in groups if cache_folder() and not _mark(group, metric).exists()]


def compile_kernels(wanted: Iterable[str], metric: str = "time") -> None:
    groups = uncompiled(wanted, metric)
    pending, done, start = queue.SimpleQueue[str](), list[str](), time.monotonic()
    for group in groups:
        pending.put(group)

    def work(worker: Worker) -> None:
        # A method that is broken fails in its own curves.
        with contextlib.suppress(queue.Empty, Stop):
            worker.step(seconds=OWN_TIMEOUT)
            while True:
                group = pending.get_nowait()
                worker.step(group, OWN_TIMEOUT)
                _mark(group, metric).touch()
                done.append(group)
                say(f"  {len(done)} of {len(groups)}, after {time.monotonic() - start:.0f} s: {group}")

    if groups:
        say("Compiling kernels, which later runs will find in the cache.")
        count, variables = min(2, len(groups), os.cpu_count() or 1), _variables(metric)
        with ThreadPoolExecutor(count) as pool, contextlib.ExitStack() as stack:
            list(pool.map(work, [stack.enter_context(Worker(_compile, variables=variables)) for _ in range(count)]))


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
