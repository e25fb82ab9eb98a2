"""Count instructions under Callgrind, many curves to a process."""

import json
import os
import pickle
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .curves import Curve, Outcome
from .failures import describe_exit, guarded
from .jobs import make_job
from .timing import examine, quiet_conditions, require_same

INSTALL_HINT = (
    "instruction counts need valgrind, which is not on PATH. Install it with `sudo apt-get install valgrind` "
    "(Debian, Ubuntu) or `sudo dnf install valgrind` (Fedora), or use --metric time"
)


def has_valgrind() -> bool:
    return all(shutil.which(tool) for tool in ("valgrind", "callgrind_control"))


def counting_environment() -> dict[str, str]:
    """Valgrind hides some processor features, so kernels are built for a fixed target that a native run can cache."""
    target = "generic"
    if platform.machine() == "x86_64" and "avx2" in Path("/proc/cpuinfo").read_text():
        target = "x86-64-v3"
    return {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": "", "PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}


def count_curves(curves: list[Curve]) -> Iterator[tuple[Curve, Outcome]]:
    """Counts ignore load, so two processes run at once. Each gets a fixed share, which keeps its history the same."""
    if not has_valgrind():
        raise RuntimeError(INSTALL_HINT)
    # A comparison already runs its two sides at once.
    workers = 1 if curves[0].family == "gate" else min(2, os.cpu_count() or 1)
    shares = [curves[i::workers] for i in range(workers)]
    with ThreadPoolExecutor(workers) as pool:
        counted = [pair for share in pool.map(_count_share, shares) for pair in share]
    for curve, outcome in counted:
        yield curve, guarded(lambda curve, counts=outcome: _checked(curve, counts), curve)  # type: ignore[misc]


def _count_share(curves: list[Curve]) -> list[tuple[Curve, Outcome]]:
    """A crash or a hang costs the curve that it happened in, and a new process takes the rest."""
    counted: dict[str, Outcome] = {}
    worker = [sys.executable, "-m", "armabench.measure.counting_worker"]
    callgrind = ["valgrind", "-q", "--tool=callgrind", "--instr-atstart=no", "--dump-before=getppid"]
    while pending := [curve for curve in curves if curve.name not in counted]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "curves").write_bytes(pickle.dumps(pending))
            outcomes, current = Path(folder, "outcomes"), Path(folder, "current")
            for command in ([*worker, "warm"], [*callgrind, "--callgrind-out-file=counts", *worker, "count"]):
                outcomes.write_text("")
                current.write_text("")
                environment = os.environ | counting_environment()
                finished = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
                if finished.returncode:
                    break
            for curve, line in zip(pending, outcomes.read_text().splitlines(), strict=False):
                counted[curve.name] = Outcome(**json.loads(line))
            culprit = current.read_text()
        last_line = "".join(f": {line}" for line in finished.stderr.strip().splitlines()[-1:])
        for name in [culprit] if culprit else [curve.name for curve in pending]:
            counted.setdefault(name, Outcome("failed", describe_exit(finished.returncode) + last_line))
    return [(curve, counted[curve.name]) for curve in curves]


def _checked(curve: Curve, outcome: Outcome) -> Outcome:
    """Check each answer natively, where that is cheap, and that Callgrind's process gave the same one."""
    with quiet_conditions():
        if outcome.points:
            make_job(curve, outcome.points[0]["x"]).call()
        for point in outcome.points:
            facts, checked = examine(make_job(curve, point["x"]), point["x"])
            require_same(point["x"], checked, point.pop("fingerprint") or [0.0] * len(checked))
            point |= {"error": facts["error"], "memory": facts["memory"]}
    return outcome
