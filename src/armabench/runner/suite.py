"""What the asv benchmarks call.

asv starts a process for every point and quantity, which would cost more than the measurements do. So the first
of them measures the whole curve and leaves it in the working folder that asv gives the run; the others read it.
"""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..algorithms.interface import set_num_threads
from ..meters.counting import count_curves
from ..meters.errors import measure_errors
from ..meters.failures import guarded, limit_memory
from ..meters.timing import measure_time
from ..records.curves import Curve, Outcome
from ..workloads.inference import JOBS
from ..workloads.predictors import warm_up
from ..workloads.workload import Workload
from .plan import VARIABLE, Request, workloads_of

UNFINISHED = "it crashed or timed out"
# A Callgrind process takes half a minute to start, and a killed run loses the batch in progress.
_COUNTED_TOGETHER = 8


def load_suite() -> list[Workload]:
    """This run's curves. Kernels are loaded now, so that asv's fork server does it once for all of them."""
    workloads = workloads_of(Request.from_environment())
    if VARIABLE in os.environ and sys.platform == "linux" and os.getpgrp() == os.getpid():
        threading.Thread(target=_die_with, args=(os.getppid(),), daemon=True).start()
    # Counting has processes of its own. A plug-in may well call the default method, which has these routes.
    timed = [w for w in workloads if w.curve.metric != "instructions"]
    methods = {"solve" if w.curve.method in JOBS else w.curve.method for w in timed}
    methods |= {"state_space", "schur", "durbin_levinson"} if any(w.limits.is_open_ended for w in timed) else set()
    previous = set_num_threads(2)
    try:
        if methods:
            warm_up(sorted(methods))
    except Exception as error:  # a broken method fails in its own curves
        print(f"warm-up failed: {error!r}")
    set_num_threads(previous)
    return workloads


def _die_with(parent: int) -> None:
    """asv's server has its own process group, and would outlive a run that is killed."""
    while os.getppid() == parent:
        time.sleep(1)
    os.killpg(0, signal.SIGKILL)


def timeout_of(workload: Workload) -> float:
    """Seconds after which asv gives up on a curve."""
    return 7200 if workload.curve.metric == "instructions" else workload.limits.timeout


def outcome_path(folder: Path, curve: Curve) -> Path:
    return folder / f"{curve.name}.json"


def _outcome(workload: Workload) -> Outcome:
    curve, folder, request = workload.curve, Path.cwd(), Request.from_environment()
    if not outcome_path(folder, curve).exists():
        outcome_path(folder, curve).write_text(Outcome("failed", UNFINISHED).to_json())  # so that no point tries again
        with contextlib.chdir(request.folder or folder):
            for each, outcome in _measure(workload, request, folder):
                outcome_path(folder, each.curve).write_text(outcome.to_json())
    return Outcome.from_json(outcome_path(folder, curve).read_text())


def _measure(workload: Workload, request: Request, folder: Path) -> Iterator[tuple[Workload, Outcome]]:
    if workload.curve.metric == "instructions":
        yield from count_curves(
            *_batch(workload, request, folder), Path(request.profiles) if request.profiles else None
        )
        return
    if workload.limits.is_open_ended:
        limit_memory()
    yield workload, guarded(measure_errors if workload.curve.metric == "error" else measure_time, workload)


def _batch(first: Workload, request: Request, folder: Path) -> tuple[list[Workload], int]:
    """This curve and others with the same owner that are still to be counted, and how many processes count them."""
    workloads, is_gate = workloads_of(request), request.profile == "gate"
    at = [workload.curve for workload in workloads].index(first.curve)
    owner = request.plugins.get(first.curve.method)
    # A resumed run starts in the middle, and needs no earlier curve; a comparison may start anywhere.
    others = workloads[at + 1 :] + (workloads[:at] if is_gate else [])
    pending = [
        w for w in others if request.plugins.get(w.curve.method) == owner and not outcome_path(folder, w.curve).exists()
    ]
    if is_gate:  # a comparison already runs its two sides at once
        return [first, *pending], 1
    return [first, *pending][:_COUNTED_TOGETHER], min(2, os.cpu_count() or 1)


def track(workload: Workload, quantity: str, x: float) -> Any:
    outcome, curve = _outcome(workload), workload.curve
    # A large error alone marks a timed curve as wrong, but not an accuracy curve.
    if (value := outcome.asv_value(quantity, x, keep_error=curve.metric != "error")) is None:
        raise RuntimeError(f"{curve.label}: {outcome.reason}")
    return value
