"""Count instructions under Callgrind. Curves share its start-up, and each is counted in a fork."""

import functools
import itertools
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
    """Counts ignore load, so processes run at once.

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
    """Natively and then, if that went well, under Callgrind. A crash or a hang costs the curve that it happened in."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(number)) for number in range(len(workloads))]
        for folder, workload in zip(folders, workloads, strict=True):
            folder.mkdir()
            (folder / "workload").write_bytes(pickle.dumps(workload))
        failures: dict[Path, str] = {}
        for mode in ("warm", "count"):
            failures |= _run_worker(mode, [folder for folder in folders if folder not in failures])
        counted = []
        for folder, workload in zip(folders, workloads, strict=True):
            if folder in failures:
                tally = Tally(Outcome("failed", failures[folder]))
            else:
                tally = pickle.loads((folder / "tally").read_bytes())
                _read_profiles(workload.curve, tally, folder, kept)
            counted.append((workload, tally))
    return counted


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


def _run_worker(mode: str, folders: list[Path]) -> dict[Path, str]:
    """Returns the curves' folders that got no tally, each with the reason."""
    if not folders:
        return {}
    scratch = folders[0].parent
    # --zero-before would be cheaper, but it keeps what uncounted work spent in PLT stubs: up to 3% of a count.
    callgrind = [
        *("valgrind", "--command-line-only=yes", "-q", "--tool=callgrind", "--instr-atstart=no"),
        *("--dump-before=getpgrp", "--dump-before=getppid", f"--vgdb-prefix={scratch / 'vgdb'}", *profiles.OPTIONS),
        *("--trace-children=yes", "--trace-children-skip=*"),  # so that vgdb reaches forks, but no program is traced
        f"--callgrind-out-file={str(scratch / 'counts').replace('%', '%%')}",
    ]
    worker = [sys.executable, "-P", "-c", _WORKER, str(scratch), mode, *(folder.name for folder in folders)]
    for folder, name in itertools.product(folders, ("tally", "status")):
        (folder / name).unlink(missing_ok=True)
    with (scratch / "errors").open("wb") as errors:
        command, environment = callgrind * (mode == "count") + worker, os.environ | counting_environment()
        status = subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, stderr=errors).returncode
    failures = {}
    for folder in folders:
        if not (folder / "status").exists():
            failures[folder] = _failure(status, scratch)
        elif (own := int((folder / "status").read_text())) or not (folder / "tally").exists():
            failures[folder] = _failure(own, folder)
    return failures


def _failure(status: int, folder: Path) -> str:
    lines = (folder / "errors").read_text(encoding="utf-8", errors="replace").strip().splitlines()
    return describe_exit(status) + "".join(f": {line}" for line in lines[-1:])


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
