"""The process that runs under Callgrind. It reads ./curves and appends a line per curve to ./outcomes.

With the argument "warm" it runs natively, only to fill Numba's cache.
"""

import contextlib
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from dataclasses import asdict
from pathlib import Path

from .answers import fingerprint
from .curves import Curve, Outcome
from .failures import guarded, limit_memory
from .jobs import make_job, numbers_of
from .timing import DECLINED, is_past_budget, quiet_conditions

_HANG_SECONDS = 600
_SLOW_SECONDS = 20


def _warm(curve: Curve) -> None:
    """Load the kernels, and let Python's interpreter finish specializing."""
    signal.alarm(_HANG_SECONDS // 3)
    with contextlib.suppress(Exception):  # it is reported when the curve is counted
        job = make_job(curve, min(curve.values[0], 16))
        for _ in range(3 if curve.source else 12):
            job.call()


def _last_total() -> int:
    dumps = sorted(Path().glob("counts.*"), key=lambda path: int(path.suffix[1:]))
    match = re.search(rb"^totals: (\d+)", dumps[-1].read_bytes(), re.MULTILINE)
    for dump in dumps:
        dump.unlink()
    if match is None or int(match[1]) == 0:
        raise RuntimeError("Callgrind counted nothing")
    return int(match[1])


def _count(curve: Curve) -> Outcome:
    outcome = Outcome()
    _warm(curve)
    for x in curve.values:
        if is_past_budget(curve, *outcome.series("instructions"), x):
            break
        signal.alarm(_HANG_SECONDS)
        try:
            call, start = make_job(curve, x).call, time.monotonic()
            os.getppid()  # Callgrind writes and resets its counts here
            answer = call()
            os.getppid()
        except DECLINED as refusal:
            outcome.reason = f"stops at {x:,}: {refusal}" if outcome.points else str(refusal)
            break
        point = {"x": x, "instructions": _last_total(), "fingerprint": None}
        with contextlib.suppress(Exception):  # the native check names what is wrong with such an answer
            point["fingerprint"] = fingerprint(numbers_of(answer))  # type: ignore[assignment]
        outcome.points.append(point)
        if curve.source and time.monotonic() - start > _SLOW_SECONDS:
            break
    outcome.status = "ok" if outcome.points else "skipped"
    return outcome


def main(mode: str) -> None:
    curves = pickle.loads(Path("curves").read_bytes())
    if mode == "warm" and any(curve.source for curve in curves):
        limit_memory()
    with quiet_conditions():
        for curve in {curve.method: curve for curve in curves}.values() if mode == "count" else curves:
            if mode == "warm" or not curve.source:
                _warm(curve)  # before instrumentation slows the imports down
        if mode == "warm":
            return
        subprocess.run(["callgrind_control", "-i", "on", str(os.getpid())], capture_output=True, check=True)
        if any(curve.source for curve in curves):
            limit_memory()
        with open("outcomes", "w") as outcomes:
            for curve in curves:
                print(json.dumps(asdict(guarded(_count, curve))), file=outcomes, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
