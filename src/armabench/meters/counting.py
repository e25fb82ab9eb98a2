"""Count instructions under Callgrind, many curves to a process."""

import contextlib
import functools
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

from .._files import write_atomically
from ..records.curves import Curve, Outcome
from ..workloads.answers import fingerprint
from ..workloads.workload import Workload, numbers_of
from . import profiles
from .checking import check_answer, quiet_conditions, require_same, traced_call
from .counting_worker import Tally
from .failures import describe_exit, guarded

INSTALL_HINT = (
    "instruction counts need valgrind, which is not on PATH. Install it with `sudo apt-get install valgrind` "
    "(Debian, Ubuntu) or `sudo dnf install valgrind` (Fedora), or use --metric time"
)
_WORKER = "import sys; from armabench.meters.counting_worker import main; main(*sys.argv[1:])"


def has_valgrind() -> bool:
    return all(shutil.which(tool) for tool in ("valgrind", "vgdb"))


def counting_environment() -> dict[str, str]:
    """Valgrind hides some processor features, so Numba and OpenBLAS get one fixed target, there and natively."""
    target, blas_kernel = "generic", {"x86_64": "Nehalem", "aarch64": "armv8"}.get(platform.machine())
    if platform.machine() == "x86_64" and b"avx2" in Path("/proc/cpuinfo").read_bytes():
        target, blas_kernel = "x86-64-v3", "Haswell"
    variables = {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": "", "PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
    return variables | ({"OPENBLAS_CORETYPE": blas_kernel} if blas_kernel else {})


def count_curves(
    workloads: list[Workload], processes: int, kept: Path | None = None
) -> Iterator[tuple[Workload, Outcome]]:
    """Counts ignore load, so processes run at once. Each gets a fixed share, which keeps its history the same.

    Callgrind's profiles go to the folder `kept`, under the names that profile_name gives.
    """
    if not has_valgrind():
        raise RuntimeError(INSTALL_HINT)
    shares = [workloads[i::processes] for i in range(processes)]
    with ThreadPoolExecutor(processes) as pool:
        counted = [each for share in pool.map(functools.partial(_count_share, kept), shares) for each in share]
    for workload, tally in counted:
        yield workload, guarded(functools.partial(_checked, tally), workload)


def _count_share(kept: Path | None, workloads: list[Workload]) -> list[tuple[Workload, Tally]]:
    """A crash or a hang costs the curve that it happened in, and a new process takes the rest."""
    counted: dict[str, Tally] = {}
    while pending := [workload for workload in workloads if workload.curve.name not in counted]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            finished = _run_worker(folder, pending)
            with (folder / "tallies").open("rb") as tallies, contextlib.suppress(EOFError, pickle.UnpicklingError):
                for workload in pending:
                    counted[workload.curve.name] = pickle.load(tallies)
                    _read_profiles(workload.curve, counted[workload.curve.name], folder, kept)
            culprit = (folder / "current").read_text(encoding="utf-8")
        last_line = "".join(f": {line}" for line in finished.stderr.strip().splitlines()[-1:])
        for name in [culprit] if culprit else [workload.curve.name for workload in pending]:
            counted.setdefault(name, Tally(Outcome("failed", describe_exit(finished.returncode) + last_line)))
    return [(workload, counted[workload.curve.name]) for workload in workloads]


def profile_name(curve: Curve, quantity: str, x: float) -> str:
    return f"callgrind.out.{curve.name.removesuffix('_counted')}.{quantity}.{x}"


def _read_profiles(curve: Curve, tally: Tally, folder: Path, kept: Path | None) -> None:
    def read(number: int) -> str:
        return (folder / f"counts.{number}").read_text(encoding="utf-8", errors="replace")

    for point, trace in zip(tally.outcome.points, tally.traces, strict=False):
        unsteady = {number: profiles.housekeeping(read(number)) for number in set().union(*trace.parts.values())}
        for quantity, numbers in trace.parts.items():
            setattr(point, quantity, getattr(point, quantity) - sum(unsteady[number] for number in numbers))
        point.housekeeping, point.functions = unsteady[trace.parts["instructions"][0]], {}
        for quantity, dump in ((quantity, read(number)) for quantity, number in trace.dumps.items()):
            point.functions[quantity] = profiles.function_costs(dump, tally.names)
            if kept:
                write_atomically(kept / profile_name(curve, quantity, point.x), profiles.with_names(dump, tally.names))


def _run_worker(folder: Path, workloads: list[Workload]) -> subprocess.CompletedProcess[str]:
    """Natively and then, if that went well, under Callgrind."""
    (folder / "workloads").write_bytes(pickle.dumps(workloads))
    worker = [sys.executable, "-P", "-c", _WORKER, str(folder)]
    callgrind = [
        *("valgrind", "--command-line-only=yes", "-q", "--tool=callgrind", "--instr-atstart=no"),
        *("--zero-before=getpgrp", "--dump-before=getppid", f"--vgdb-prefix={folder / 'vgdb'}", *profiles.OPTIONS),
        f"--callgrind-out-file={str(folder / 'counts').replace('%', '%%')}",
    ]
    for command in ([*worker, "warm"], [*callgrind, *worker, "count"]):
        for name in ("tallies", "current"):
            (folder / name).write_text("")
        environment = os.environ | counting_environment()
        finished = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace")
        if finished.returncode:
            break
    return finished


def _checked(tally: Tally, workload: Workload) -> Outcome:
    """Check each answer natively, where that is cheap, and that Callgrind's process gave the same ones."""
    outcome = tally.outcome
    with quiet_conditions():
        if outcome.points:
            workload.job(outcome.points[0].x).answer()
        for point, trace in zip(outcome.points, tally.traces, strict=False):
            job = workload.job(point.x)
            point.error, checked = check_answer(job, point.x, job.answer())
            point.memory, _, again = traced_call(job, job.model)
            for found in (fingerprint(numbers_of(again)), *trace.fingerprints):
                require_same(point.x, checked, found or [0.0] * len(checked))
    return outcome
