"""Measure armabench's figures of memory against planted ones. It needs a C++ compiler.

Usage: python scripts/measure_memory.py peaks        blocks of 1 MiB to 1 GiB, through five allocators
       python scripts/measure_memory.py claims       true and false claims
       python scripts/measure_memory.py gate [RUNS]  identical code, half the time under load; a larger peak; a leak
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure_load import LOADS, running

HERE = Path(__file__).resolve().parent
FILE = "planted_memory.py"
BUILD = "c++ -O1 -shared -fPIC -o takers.so planted_memory.cpp"
GATED = "    native.by_malloc(8 * MIB)\n"
# The predictor changes its route along this curve, and so loads further kernels in the middle of it.
ADAPTER = """
import armabench as ab
def f(model, n):
    if n > 600: raise ab.NotApplicable("small")
    return ab.predictor(model, n).coefficients
"""
FAULTS = {
    "a peak of 10 MiB in place of 8": ("memory", "    native.by_malloc(10 * MIB)\n"),
    "a leak of 100 KiB a call": ("leak", f"{GATED}    native.leak(100 << 10)\n"),
}


def armabench(folder: Path, *arguments: str, problem: str, names: list[str]) -> int:
    algorithms = [part for name in names for part in ("--algorithm", f"{FILE}:{name}")]
    command = [sys.executable, "-m", "armabench", *arguments, "--problem", f"{FILE}:{problem}", *algorithms]
    return subprocess.run(command, cwd=folder, capture_output=True).returncode


def output(folder: Path, name: str) -> dict:
    return json.loads((folder / "armabench-out" / name).read_text())


def peaks(folder: Path) -> bool:
    names = ["by_numpy", "by_numba", "by_malloc", "by_mmap", "by_new"]
    armabench(folder, "run", "--memory-claim", "n", problem="peaks", names=names)
    ratios = {
        curve["method"]: [point["memory"] / point["x"] for point in curve["points"]]
        for curve in output(folder, "verdicts.json")["curves"]
    }
    for name, own in ratios.items():
        print(f"{name}, measured over planted, from 1 MiB to 1 GiB:", *(f"{ratio:.3f}" for ratio in own))
    return list(ratios) == names and all(len(own) == 6 and 0.9 < min(own) <= max(own) < 1.1 for own in ratios.values())


def claims(folder: Path) -> bool:
    trials = [("quadratic", "n", 1), ("three_halves", "n", 1), ("linear", "n", 0), ("linear", "n^2", 0)]
    is_right = []
    for name, claim, expected in trials:
        status = armabench(folder, "run", "--memory-claim", claim, problem="growth", names=[name])
        found = output(folder, "verdicts.json")["curves"][0]["memory_verdict"]
        print(f"{name}, claimed as {claim}: exit {status}, {found['verdict']}: {found['reason']}", flush=True)
        is_right.append((status, found["verdict"]) == (expected, "refuted" if expected else "confirmed"))
    return all(is_right)


def compare(folder: Path) -> tuple[int, dict[str, dict]]:
    options = "--metric", "time", "--threshold", "*/time=1000", "--build", BUILD
    status = armabench(folder, "compare", "HEAD", ".", *options, problem="gate", names=["gated"])
    return status, {row["quantity"]: row for row in output(folder, "comparison.json")["changes"]}


def is_same_again(folder: Path, load: str) -> bool:
    """Whether identical code has the same memory in every row."""
    command = "-m", "armabench", "compare", "HEAD", ".", "--algorithm", "adapter.py:f", "--metric", "time"
    status = subprocess.run([sys.executable, *command, "--threshold", "*/time=1000"], cwd=folder, capture_output=True)
    rows = [row for row in output(folder, "comparison.json")["changes"] if row["quantity"] in ("memory", "leak")]
    print(
        f"load {load}: exit {status.returncode};", *(f"{row['result']} ({row['detail']})" for row in rows), flush=True
    )
    return status.returncode == 0 and [row["result"] for row in rows] == ["same"] * 4


def gate(folder: Path, runs: int) -> bool:
    (folder / "adapter.py").write_text(ADAPTER)
    (folder / ".gitignore").write_text("*.so\narmabench-out\n__pycache__\n")
    author = "-c", "user.name=armabench", "-c", "user.email=armabench@example.invalid"
    for command in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Plant memory"]):
        subprocess.run(["git", *command], cwd=folder, check=True)
    is_right = []
    for load, count in (("none", runs - runs // 2), ("mixed", runs // 2)):
        with running(LOADS[load]):
            is_right += [is_same_again(folder, load) for _ in range(count)]
    source = (folder / FILE).read_text()
    for what, (quantity, lines) in FAULTS.items():
        (folder / FILE).write_text(source.replace(GATED, lines))
        status, rows = compare(folder)
        print(
            f"{what}: exit {status}; {quantity} is {rows[quantity]['result']}: {rows[quantity]['detail']}", flush=True
        )
        is_right.append(status == 1 and rows[quantity]["regressed"])
    return all(is_right)


def main(trial: str = "", runs: str = "20") -> bool:
    trials = {"peaks": peaks, "claims": claims, "gate": lambda folder: gate(folder, int(runs))}
    if trial not in trials:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for name in (FILE, "planted_memory.cpp"):
            shutil.copy(HERE / name, scratch)
        subprocess.run(BUILD.split(), cwd=scratch, check=True)
        return trials[trial](Path(scratch))


if __name__ == "__main__":
    sys.exit(0 if main(*sys.argv[1:3]) else "Not every figure is as it was planted.")
