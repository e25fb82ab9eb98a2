"""The process that runs under Callgrind.

It reads ./curves, names the curve at hand in ./current, and appends a line per curve to ./outcomes.
With the argument "warm" it runs natively, only to fill Numba's cache.

The heap's layout moves small counts by up to 1%. So this process reads no text whose length varies from run to run,
such as anything that holds its process id.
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
from .jobs import make_job, numbers_of, warm_up
from .timing import DECLINED, is_past_budget, quiet_conditions

# Seconds after which a step counts as hanging: natively (with room to compile), and under Callgrind.
_HANG_SECONDS = {"warm": 60, "count": 300}
_SLOW_SECONDS = 20
_TAIL_BYTES = 64  # of a dump, whose last line is its total


def _warm(curve: Curve, mode: str) -> None:
    """Load the kernels, and let Python's interpreter finish specializing."""
    Path("current").write_text(curve.name)
    signal.alarm(_HANG_SECONDS[mode])
    with contextlib.suppress(Exception):  # it is reported when the curve is counted
        job = make_job(curve, min(curve.values[0], 16))
        for _ in range(3 if curve.source else 12):
            job.call()


def _last_total() -> int:
    dumps = sorted(Path().glob("counts.*"), key=lambda path: int(path.suffix[1:]))
    with dumps[-1].open("rb", buffering=0) as last:
        last.seek(-_TAIL_BYTES, os.SEEK_END)
        match = re.search(rb"^totals: (\d+)", last.read(_TAIL_BYTES), re.MULTILINE)
    for dump in dumps:
        dump.unlink()
    if match is None or int(match[1]) == 0:
        raise RuntimeError("Callgrind counted nothing")
    return int(match[1])


def _count(curve: Curve) -> Outcome:
    outcome = Outcome()
    _warm(curve, "count")
    for x in curve.values:
        if is_past_budget(curve, *outcome.series("instructions"), x):
            break
        signal.alarm(_HANG_SECONDS["count"] * (1 if curve.source else 3))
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
    if any(curve.source for curve in curves):
        limit_memory()
    if mode == "warm":
        with contextlib.suppress(Exception):  # compiling has no time limit, and a broken method fails in its own curve
            warm_up()
    with quiet_conditions():
        for curve in {curve.method: curve for curve in curves}.values():
            _warm(curve, mode)  # before instrumentation slows the imports down
        if mode == "warm":
            return
        Path("current").write_text("")
        subprocess.run(["callgrind_control", "-i", "on", str(os.getpid())], stdout=subprocess.DEVNULL, check=True)
        with open("outcomes", "w") as outcomes:
            for curve in curves:
                print(json.dumps(asdict(guarded(_count, curve))), file=outcomes, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
