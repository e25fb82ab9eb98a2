"""What the asv benchmarks call.

asv starts a process for every point and quantity, which would cost more than the measurements do. So the first
of them has workers measure the whole curve, with those that belong beside it, and leaves the outcomes in the working
folder that asv gives the run. The others read them.
"""

import contextlib
import functools
import os
import signal
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..algorithms.interface import set_num_threads
from ..analysis.verdicts import judge
from ..meters.counting import count_curves
from ..meters.heats import measure_heat
from ..records.curves import Curve, Outcome
from ..worker.failures import without_paths
from ..workloads.warming import groups_of, warm_up
from ..workloads.workload import Workload
from .planning.request import VARIABLE, Request, workloads_of

# A Callgrind process takes half a minute to start, and a killed run loses the batch in progress.
_COUNTED_TOGETHER = 8


def load_suite() -> list[Workload]:
    """This run's curves. Kernels are loaded now, so that asv's fork server does it once for all of them."""
    workloads = workloads_of(Request.from_environment())
    if VARIABLE in os.environ and sys.platform == "linux" and os.getpgrp() == os.getpid():
        threading.Thread(target=_die_with, args=(os.getppid(),), daemon=True).start()
    groups = groups_of(each for each in workloads if each.curve.metric != "instructions")  # counting has its own
    previous = set_num_threads(2)
    try:
        if groups:
            warm_up(groups)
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
    """Seconds after which asv gives up. A worker's own limit comes long before."""
    return 24 * 3600


def outcome_path(folder: Path, curve: Curve) -> Path:
    return folder / f"{curve.name}.json"


def _outcome(workload: Workload) -> Outcome:
    curve, folder, request = workload.curve, Path.cwd(), Request.from_environment()
    if not outcome_path(folder, curve).exists():
        batch = _batch(workload, request, folder)
        with contextlib.chdir(request.folder or folder):
            outcomes = list(map(functools.partial(_confirmed, request), batch, _measure(batch, request)))
        for each, outcome in zip(batch, outcomes, strict=True):
            outcome.reason = without_paths(outcome.reason)
            outcome_path(folder, each.curve).write_text(outcome.to_json())
    return Outcome.from_json(outcome_path(folder, curve).read_text())


def _batch(first: Workload, request: Request, folder: Path) -> list[Workload]:
    """This curve, and the others that are still to be measured and are measured with it."""
    others = [each for each in workloads_of(request) if each.curve != first.curve]
    pending = [each for each in others if not outcome_path(folder, each.curve).exists()]
    if first.curve.metric != "instructions":
        return [first, *filter(first.races, pending)]
    return [first, *pending] if request.profile == "gate" else [first, *pending][:_COUNTED_TOGETHER]


def _measure(batch: list[Workload], request: Request) -> list[Outcome]:
    if batch[0].curve.metric != "instructions":
        return measure_heat(batch)
    processes = 1 if request.profile == "gate" else min(2, os.cpu_count() or 1)  # a comparison has two sides at once
    return count_curves(batch, processes, Path(request.profiles) if request.profiles else None)


def _confirmed(request: Request, workload: Workload, outcome: Outcome) -> Outcome:
    """A refutation is measured a second time, in a new worker."""
    if outcome.status == "ok" and judge(workload.curve, outcome)[0] == "refuted":
        (again,) = _measure([workload], request)
        again.reason = without_paths(again.reason)
        return replace(outcome, again=again) if again.status in ("ok", "skipped") else again
    return outcome


def track(workload: Workload, quantity: str, x: float) -> Any:
    outcome, curve = _outcome(workload), workload.curve
    # A large error alone marks a timed curve as wrong, but not an accuracy curve.
    if (value := outcome.asv_value(quantity, x, keep_error=curve.metric != "error")) is None:
        raise RuntimeError(f"{curve.label}: {outcome.reason}")
    return value
