"""What the asv benchmarks call.

asv starts a process for every point and quantity, which would cost more than the measurements do. So the first
of them has workers measure the whole curve, with those that belong beside it, and leaves the outcomes in the working
folder that asv gives the run. The others read them.
"""

import contextlib
import os
import signal
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..meters.measuring import measure
from ..records.curves import Curve, Outcome
from ..workloads.request import VARIABLE, Request
from ..workloads.suite import Suite
from ..workloads.workload import Workload
from .planning.selection import workloads_of

# A Callgrind process takes half a minute to start, and a killed run loses the batch in progress.
_COUNTED_TOGETHER = 8


def load_workloads(suite: Suite) -> list[Workload]:
    """The curves of the request in the environment, for asv's server to make its benchmarks of."""
    if VARIABLE in os.environ and sys.platform == "linux" and os.getpgrp() == os.getpid():
        threading.Thread(target=_die_with, args=(os.getppid(),), daemon=True).start()
    return workloads_of(Request.from_environment(), suite)


def _die_with(parent: int) -> None:
    """End asv's server when its parent ends. It has its own process group, and would outlive a run that is killed."""
    while os.getppid() == parent:
        time.sleep(1)
    os.killpg(0, signal.SIGKILL)


def outcome_path(folder: Path, curve: Curve) -> Path:
    return folder / f"{curve.name}.json"


def track(suite: Suite, workload: Workload, quantity: str, x: float) -> Any:
    """One value of one curve, for asv. The first that is asked for has the whole curve measured."""
    outcome, curve = _outcome(suite, workload), workload.curve
    # A large error alone marks a timed curve as wrong, but not an accuracy curve.
    if (value := outcome.asv_value(quantity, x, keep_error=curve.metric != "error")) is None:
        raise RuntimeError(f"{curve.label}: {outcome.reason}")
    return value


def _outcome(suite: Suite, workload: Workload) -> Outcome:
    curve, folder, request = workload.curve, Path.cwd(), Request.from_environment()
    if not outcome_path(folder, curve).exists():
        pending = [each for each in workloads_of(request, suite) if not outcome_path(folder, each.curve).exists()]
        batch = [replace(each, answers=Path(request.answers or folder)) for each in _batch(workload, pending, request)]
        processes = (
            1 if request.profile == "gate" else min(2, os.cpu_count() or 1)
        )  # a comparison has two sides at once
        with contextlib.chdir(request.folder or folder):
            outcomes = measure(batch, processes, Path(request.profiles) if request.profiles else None)
        for each, outcome in zip(batch, outcomes, strict=True):
            outcome_path(folder, each.curve).write_text(outcome.to_json())
    return Outcome.from_json(outcome_path(folder, curve).read_text())


def _batch(first: Workload, pending: list[Workload], request: Request) -> list[Workload]:
    """This curve, and those of the `pending` ones that are measured with it."""
    others = [each for each in pending if each.curve != first.curve]
    if first.curve.metric != "instructions":
        batch = [first, *filter(first.races, others)]
    else:
        batch = [first, *others] if request.profile == "gate" else [first, *others][:_COUNTED_TOGETHER]
    return batch + [each for each in others if each not in batch and any(map(each.is_peer_of, batch))]
