"""What the asv benchmarks call.

asv starts a process for every point and quantity, which would cost more than the measurements do. So the first
of them measures the whole curve and leaves it in the working folder that asv gives the run; the others read it.
"""

import json
import math
import os
import signal
import sys
import threading
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..algorithms.interface import set_num_threads
from .accuracy import measure_accuracy
from .counting import count_curves
from .curves import Curve, Outcome
from .failures import guarded, limit_memory
from .jobs import warm_up
from .plan import VARIABLE, Request, curves_of
from .timing import measure_time

UNFINISHED = "it crashed or timed out"
# A Callgrind process takes half a minute to start, and a killed run loses the batch in progress.
_COUNTED_TOGETHER = 6


def load_suite() -> list[Curve]:
    """This run's curves. Kernels are loaded now, so that asv's fork server does it once for all of them."""
    curves = curves_of(Request.from_environment())
    if VARIABLE in os.environ and sys.platform == "linux" and os.getpgrp() == os.getpid():
        threading.Thread(target=_die_with, args=(os.getppid(),), daemon=True).start()
    previous = set_num_threads(2)
    try:
        warm_up()
    except Exception as error:  # a broken method fails in its own curves
        print(f"warm-up failed: {error!r}")
    set_num_threads(previous)
    return curves


def _die_with(parent: int) -> None:
    """asv's server has its own process group, and would outlive a run that is killed."""
    while os.getppid() == parent:
        time.sleep(1)
    os.killpg(0, signal.SIGKILL)


def timeout_of(curve: Curve) -> float:
    """Seconds after which asv gives up on a curve."""
    if curve.metric == "instructions":
        return 7200
    return 90 if curve.source or curve.family == "gate" else 600


def outcome_path(folder: Path, curve: Curve) -> Path:
    return folder / f"{curve.name}.json"


def _save(curve: Curve, outcome: Outcome) -> None:
    outcome_path(Path(), curve).write_text(json.dumps(asdict(outcome)))


def _outcome(curve: Curve) -> Outcome:
    if not outcome_path(Path(), curve).exists():
        _save(curve, Outcome("failed", UNFINISHED))  # so that its other points do not try again
        if curve.metric == "instructions":
            for each, outcome in count_curves(_batch(curve)):
                _save(each, outcome)
        else:
            if curve.source:
                limit_memory()
            _save(curve, guarded(measure_accuracy if curve.metric == "error" else measure_time, curve))
    return Outcome(**json.loads(outcome_path(Path(), curve).read_text()))


def _batch(first: Curve) -> list[Curve]:
    """This curve, and others with the same owner that are still to be counted."""
    curves = curves_of(Request.from_environment())
    at = curves.index(first)
    # A resumed run starts in the middle, and needs no earlier curve; a comparison may start anywhere.
    others = curves[at + 1 :] + (curves[:at] if first.family == "gate" else [])
    pending = [c for c in others if c.source == first.source and not outcome_path(Path(), c).exists()]
    return [first, *pending][: None if first.family == "gate" else _COUNTED_TOGETHER]


def asv_value(outcome: Outcome, quantity: str, x: float, keep_error: bool = True) -> Any:
    """One value as asv stores it: NaN for a point that was skipped, None for one that failed or was wrong."""
    if outcome.status == "failed" or (outcome.status == "wrong" and (quantity != "error" or not keep_error)):
        return None
    point = next((point for point in outcome.points if point["x"] == x), {})
    if quantity == "seconds" and quantity in point:
        return {"samples": point["seconds"], "number": point["number"]}
    return point.get(quantity, math.nan)


def track(curve: Curve, quantity: str, x: float) -> Any:
    outcome = _outcome(curve)
    # A large error alone marks a timed curve as wrong, but not an accuracy curve.
    if (value := asv_value(outcome, quantity, x, keep_error=curve.metric != "error")) is None:
        raise RuntimeError(f"{curve.label}: {outcome.reason}")
    return value
