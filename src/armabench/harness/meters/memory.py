"""Measure the memory of a curve's first calls. A new process does it afterwards, so it disturbs no time or count."""

import contextlib
import functools
import gc
import operator
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ..problems.jobs import Job
from ..records.causes import Cause, Stop
from ..records.curves import Meter, Outcome
from ..worker.progress import report_status
from ..worker.supervisor import Steps, Worker
from ..workloads.workload import Workload
from .answer_checks import check_unless_known
from .conditions import (
    InThisProcess,
    Starter,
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
                task = functools.partial(_first_calls, digests, start is not InThisProcess)
                worker = stack.enter_context(contextlib.closing(start(task, workload)))  # before there is any thread
                passes.append(functools.partial(_take_through, worker, workload, outcome))
        if processes > 1 and not any(workload.limits.is_plugin for workload, _ in measured):
            with ThreadPoolExecutor(processes) as pool:
                list(pool.map(operator.call, passes))
        else:  # two copies of a plug-in may not be able to run at once
            list(map(operator.call, passes))


def _take_through(worker: Worker | InThisProcess, workload: Workload, outcome: Outcome) -> None:
    """A wrong answer voids the curve, and any other failure only loses figures."""
    outcome.memory_meter, seconds = best_gauge().meter, workload.limits.timeout
    may_start_helpers = outcome.memory_meter.sees_native and (workload.limits.is_plugin or workload.limits.is_gated)
    report_status(f"measuring the memory of {workload.curve.label}")
    with contextlib.closing(worker):
        try:
            for point in outcome.points:
                worker.step(seconds=seconds)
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


def _make_call(worker: Worker | InThisProcess, seconds: float, may_start_helpers: bool) -> NewHelpers | None:
    """Take the worker through its call, and return what was seen of the processes that the call started."""
    while True:
        helpers = NewHelpers(worker.process) if isinstance(worker, Worker) and may_start_helpers else None
        must_repeat = worker.step(seconds=seconds, watch=helpers.sample if helpers else None)
        if not must_repeat:
            return helpers


def _first_calls(digests: Mapping[float, str | None], owns_process: bool, workload: Workload) -> Steps:
    """A task with three steps at each size: it makes the inputs, it calls, and it yields what it found.

    The call yields whether it loaded code. If so, a further step makes the call that stands in for it.
    """
    if owns_process:
        take_only_needed_pages()
    with quiet_conditions():
        gauge = best_gauge()
        workspace = _kept_from_the_start(workload, gauge)
        for x, digest in digests.items():
            job = workload.job(x)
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
