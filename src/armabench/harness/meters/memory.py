"""Measure the memory of a curve's first calls. A new process does it afterwards, so it disturbs no time or count."""

import contextlib
import functools
import gc
import operator
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ..problems.jobs import Job
from ..records.causes import Cause, Stop
from ..records.curves import Meter, Outcome
from ..worker.progress import report_status
from ..worker.supervisor import Steps, Worker
from ..workloads.workload import Workload
from .answer_checks import check_unless_known
from .clock import living_descendants
from .conditions import (
    PAGE_BATCH,
    InThisProcess,
    Starter,
    can_fork,
    loading_watched,
    pythons_free_pools_taken,
    quiet_conditions,
    take_only_needed_pages,
)
from .gauges import Gauge, NewHelpers, best_gauge
from .ladder import rehearse

_START_UP_BYTES = 1 << 20  # any code keeps up to this much from its very first call, for Python's own caches
# A leak must show in every one of several blocks of calls. Each is twice as long, so that a bounded cache fills up.
_FEWEST_BLOCKS, _MOST_BLOCKS = 3, 7
_FIRST_BLOCK_CALLS, _FIRST_BLOCK_SECONDS = 8, 0.005
_LEAK_SECONDS, _LEAKED_BYTES = 0.5, 1 << 28  # no further block starts after either
_Worker = Worker | InThisProcess


class _Found(NamedTuple):
    peak: int
    leak: int | None


def measure_memory(measured: Sequence[tuple[Workload, Outcome]], start: Starter, processes: int = 1) -> None:
    """Give each point its memory. Load does not change that, so several `processes` may work at once."""
    with contextlib.ExitStack() as stack:
        passes = []
        for workload, outcome in measured:
            digests = {point.x: point.digest for point in outcome.points}
            for point in outcome.points:
                point.digest = None
            is_wanted = workload.limits.measures_memory and not workload.limits.is_cold
            if is_wanted and outcome.status == "ok" and workload.curve.metric != "error":
                worker_from = functools.partial(_start_from, stack, start, workload, digests)
                first = worker_from(0)  # before there is any thread
                passes.append(functools.partial(_take_through, first, worker_from, workload, outcome))
        if processes > 1 and not any(workload.limits.is_plugin for workload, _ in measured):
            with ThreadPoolExecutor(processes) as pool:
                list(pool.map(operator.call, passes))
        else:  # two copies of a plug-in may not be able to run at once
            list(map(operator.call, passes))


def _start_from(
    stack: contextlib.ExitStack, start: Starter, workload: Workload, digests: Mapping[float, str | None], size: float
) -> _Worker:
    task = functools.partial(_first_calls, {x: digests[x] for x in digests if x >= size}, start is not InThisProcess)
    return stack.enter_context(contextlib.closing(start(task, workload)))


def _take_through(
    worker: _Worker, worker_from: Callable[[float], _Worker], workload: Workload, outcome: Outcome
) -> None:
    """A wrong answer voids the curve, and any other failure only loses figures."""
    outcome.memory_meter, outcome.memory_batch, seconds = best_gauge().meter, PAGE_BATCH, workload.limits.timeout
    may_start_helpers = outcome.memory_meter.sees_native and (workload.limits.is_plugin or workload.limits.is_gated)
    report_status(f"measuring the memory of {workload.curve.title}")
    try:
        for point in outcome.points:
            if worker.step(seconds=seconds) is None:  # it could not fork, so it served one size alone
                worker.close()
                (worker := worker_from(point.x)).step(seconds=seconds)
            helpers = _make_call(worker, seconds, may_start_helpers)
            peak, point.leak = worker.step(seconds=seconds)
            point.memory = peak + (helpers.peak if helpers else 0)
            if helpers and helpers.has_seen_any:
                outcome.memory_meter = Meter.SAMPLED
        worker.step(seconds=seconds)
    except Stop as stop:
        if stop.cause is Cause.WRONG:
            outcome.end(stop)
        else:
            outcome.caveats.append(f"some memory could not be measured, since in the process for that {stop}")
    finally:
        worker.close()


def _make_call(worker: _Worker, seconds: float, may_start_helpers: bool) -> NewHelpers | None:
    """Take the worker through its call, and return what was seen of the processes that the call started."""
    while True:
        helpers = NewHelpers(worker.process) if isinstance(worker, Worker) and may_start_helpers else None
        must_repeat = worker.step(seconds=seconds, watch=helpers.sample if helpers else None)
        if not must_repeat:
            return helpers


def _first_calls(digests: Mapping[float, str | None], owns_process: bool, workload: Workload) -> Steps:
    """A task that takes each size through `_at_one_size`.

    A plug-in may keep a table from one size for the next, so each of its sizes gets a process of its own. That is a
    fork, if a fork would work; otherwise the task ends after one size.
    """
    if owns_process:
        take_only_needed_pages()
    with quiet_conditions():
        workspace = _kept_from_the_start(workload, best_gauge())
        is_apart = owns_process and workload.limits.is_plugin
        may_fork = is_apart and can_fork() and threading.active_count() == 1 and not living_descendants()
        for x, digest in digests.items():
            if may_fork:
                with Worker(functools.partial(_at_one_size, workload, x, digest, workspace, True), fork=True) as fork:
                    while (reply := fork.step()) is not None:
                        yield reply
            else:
                yield from _at_one_size(workload, x, digest, workspace)
                if is_apart:
                    return


def _at_one_size(workload: Workload, x: float, digest: str | None, workspace: int, is_fork: bool = False) -> Steps:
    """Three steps: it makes the inputs, it calls, and it yields what it found.

    The call yields whether it loaded code. If so, a further step makes the call that stands in for it.
    """
    if is_fork:  # its first write to each page is a fault, which must not be the call's
        rehearse(workload, Outcome())
    gauge, job = best_gauge(), workload.job(x)
    gc.enable()  # as it is for a user, or garbage in cycles would add up
    for is_stand_in in (False, True):
        result, call = None, job.first_call()
        gc.collect()
        with pythons_free_pools_taken():
            yield is_stand_in
            has_loaded, (peak, result) = loading_watched(functools.partial(gauge.peak_of, call))
        if not has_loaded:
            break
    yield False
    assert result
    check_unless_known(job, x, result[1], digest)
    del result, call
    leak = _leak(job, gauge) if workload.limits.seeks_leaks else None
    yield _Found(max(peak - job.output_bytes, 0) + workspace, leak)


def _kept_from_the_start(workload: Workload, gauge: Gauge) -> int:
    """Rehearse, and return what the algorithm kept from that, such as a static buffer, which later calls use unseen.

    It cannot be told apart from the memory of any code that the rehearsal loaded, and is then left out.
    """
    kept = 0

    def answer(job: Job) -> None:
        nonlocal kept
        call = job.first_call()
        has_loaded, rise = loading_watched(lambda: gauge.kept_by(call))
        kept = 0 if has_loaded else rise

    rehearse(workload, Outcome(), answer=answer)
    return max(kept - _START_UP_BYTES, 0)


def _dropping(job: Job, calls: int) -> None:
    """Make calls, and drop all that they return."""
    for _ in range(calls):
        job.answer()
        gc.collect()


@pythons_free_pools_taken()
def _leak(job: Job, gauge: Gauge) -> int:
    """The bytes that every call leaves behind."""
    began = time.perf_counter()
    _dropping(job, 1)
    calls = max(1, min(int(_FIRST_BLOCK_SECONDS / (time.perf_counter() - began)), _FIRST_BLOCK_CALLS))
    per_call, total = [], 0
    for block in range(_MOST_BLOCKS):
        if block >= _FEWEST_BLOCKS and (time.perf_counter() - began > _LEAK_SECONDS or total > _LEAKED_BYTES):
            break
        kept = gauge.kept_by(functools.partial(_dropping, job, calls << block))
        if kept <= 0:
            return 0
        per_call.append(kept // (calls << block))
        total += kept
    return min(per_call)
