"""Count instructions under Callgrind, many curves to a process."""

import functools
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

from ..records.curves import Outcome
from ..workloads.workload import Workload
from .checking import examine, quiet_conditions, require_same
from .failures import describe_exit, guarded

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


def count_curves(workloads: list[Workload], processes: int) -> Iterator[tuple[Workload, Outcome]]:
    """Counts ignore load, so processes run at once. Each gets a fixed share, which keeps its history the same."""
    if not has_valgrind():
        raise RuntimeError(INSTALL_HINT)
    shares = [workloads[i::processes] for i in range(processes)]
    with ThreadPoolExecutor(processes) as pool:
        counted = [each for share in pool.map(_count_share, shares) for each in share]
    for workload, (outcome, fingerprints) in counted:
        yield workload, guarded(functools.partial(_checked, outcome, fingerprints), workload)


_Counted = tuple[Outcome, list[list[float] | None]]  # with the fingerprint of each point's answer


def _count_share(workloads: list[Workload]) -> list[tuple[Workload, _Counted]]:
    """A crash or a hang costs the curve that it happened in, and a new process takes the rest."""
    counted: dict[str, _Counted] = {}
    worker = [sys.executable, "-m", "armabench.meters.counting_worker"]
    callgrind = ["valgrind", "-q", "--tool=callgrind", "--instr-atstart=no", "--dump-before=getppid"]
    while pending := [workload for workload in workloads if workload.curve.name not in counted]:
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
            for workload, line in zip(pending, outcomes.read_text().splitlines(), strict=False):
                text, fingerprints = json.loads(line)
                counted[workload.curve.name] = Outcome.from_json(text), fingerprints
            culprit = current.read_text()
        last_line = "".join(f": {line}" for line in finished.stderr.strip().splitlines()[-1:])
        for name in [culprit] if culprit else [workload.curve.name for workload in pending]:
            counted.setdefault(name, (Outcome("failed", describe_exit(finished.returncode) + last_line), []))
    return [(workload, counted[workload.curve.name]) for workload in workloads]


def _checked(outcome: Outcome, fingerprints: list[list[float] | None], workload: Workload) -> Outcome:
    """Check each answer natively, where that is cheap, and that Callgrind's process gave the same one."""
    with quiet_conditions():
        if outcome.points:
            workload.job(outcome.points[0].x).call()
        for point, counted in zip(outcome.points, fingerprints, strict=False):
            native, checked = examine(workload.job(point.x), point.x)
            require_same(point.x, checked, counted or [0.0] * len(checked))
            point.error, point.memory = native.error, native.memory
    return outcome
