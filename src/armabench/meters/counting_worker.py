"""The process that runs under Callgrind.

It reads ./curves, names the curve at hand in ./current, and appends a line per curve to ./outcomes.
With the argument "warm" it runs natively, only to fill Numba's cache.

The heap's layout moves small counts by up to 1%. So this process reads no text whose length varies from run to run,
such as anything that holds its process id.
"""

import contextlib
import functools
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

from ..records.curves import Outcome, Point
from ..workloads.answers import fingerprint
from ..workloads.workload import Workload, numbers_of
from .checking import DECLINED, is_past_budget, quiet_conditions
from .failures import guarded, limit_memory

# Seconds after which a step counts as hanging: natively (with room to compile), and under Callgrind.
_HANG_SECONDS = {"warm": 240, "count": 300}
_SLOW_SECONDS = 20
_TAIL_BYTES = 64  # of a dump, whose last line is its total


def _warm(workload: Workload, mode: str) -> None:
    """Load the kernels, and let Python's interpreter finish specializing."""
    Path("current").write_text(workload.curve.name)
    signal.alarm(_HANG_SECONDS[mode])
    with contextlib.suppress(Exception):  # it is reported when the curve is counted
        job = workload.job(min(workload.curve.values[0], 16))
        for _ in range(3 if workload.limits.is_open_ended else 12):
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


def _count(fingerprints: list[list[float] | None], workload: Workload) -> Outcome:
    outcome = Outcome()
    _warm(workload, "count")
    for x in workload.curve.values:
        if is_past_budget(workload.limits, *outcome.series("instructions"), x):
            break
        signal.alarm(_HANG_SECONDS["count"] * (1 if workload.limits.is_open_ended else 3))
        try:
            call, start = workload.job(x).call, time.monotonic()
            os.getppid()  # Callgrind writes and resets its counts here
            answer = call()
            os.getppid()
        except DECLINED as refusal:
            outcome.reason = f"stops at {x:,}: {refusal}" if outcome.points else str(refusal)
            break
        outcome.points.append(Point(x, instructions=_last_total()))
        fingerprints.append(None)
        with contextlib.suppress(Exception):  # the native check names what is wrong with such an answer
            fingerprints[-1] = fingerprint(numbers_of(answer))
        if workload.limits.is_open_ended and time.monotonic() - start > _SLOW_SECONDS:
            break
    outcome.status = "ok" if outcome.points else "skipped"
    return outcome


def main(mode: str) -> None:
    workloads = pickle.loads(Path("curves").read_bytes())
    if any(workload.limits.is_open_ended for workload in workloads):
        limit_memory()
    with quiet_conditions():
        for workload in workloads:
            _warm(workload, mode)  # before instrumentation slows the imports down
        if mode == "warm":
            return
        Path("current").write_text("")
        subprocess.run(["callgrind_control", "-i", "on", str(os.getpid())], stdout=subprocess.DEVNULL, check=True)
        with open("outcomes", "w") as outcomes:
            for workload in workloads:
                fingerprints: list[list[float] | None] = []
                outcome = guarded(functools.partial(_count, fingerprints), workload)
                print(json.dumps([outcome.to_json(), fingerprints]), file=outcomes, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
