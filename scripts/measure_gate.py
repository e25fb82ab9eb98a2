"""Measure `armabench compare` itself, in a scratch clone: quiet on identical code, loud on planted faults.

Usage: python scripts/measure_gate.py counts [RUNS [SELECT]]    a stored baseline, by counts, in varied surroundings
       python scripts/measure_gate.py identical [RUNS [SELECT]] two revisions, by both metrics
       python scripts/measure_gate.py planted                   one fault of each kind
"""

import compileall
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# Faults in one group touch different methods, so one comparison shows each on its own benchmark.
# (what, the method that must show it, the quantity, file, old text, new text)
GROUPS = [
    [
        (
            *("5% more instructions", "durbin_levinson", "instructions", "kernels/scalar_levinson.py"),
            "        phi[k] = reflection\n",
            "        phi[k] = reflection\n        for j in range(k // 184):\n"
            "            mirror[j] = np.copysign(mirror[j], mirror[j] * (2.0 + phi[j]))\n",
        ),
        (
            *("a linear kernel turned quadratic", "closed_form", "exponent (instructions)", "kernels/pole_form.py"),
            "        expand(weights, starts, table[0], table[1], table[2], out)\n",
            "        for _ in range(1 + n // 4096):\n"
            "            expand(weights, starts, table[0], table[1], table[2], out)\n",
        ),
        (
            *("a slower callee in another file", "state_space", "instructions", "kernels/wide.py"),
            "    peak = 0.0\n    for i in range(matrix.shape[1]):\n",
            "    peak = 0.0\n    for k in range(500):\n        peak = math.sin(peak + k) * 1e-300\n"
            "    peak *= peak\n    for i in range(matrix.shape[1]):\n",
        ),
        (
            *("a benchmark that vanishes", "solve", "status", "suite/families/gate.py"),
            '    yield workload("solve", "d=3", ladder(1024, 16384), jobs_on(built_in("solve"), identified_model))\n',
            "",
        ),
    ],
    [
        (
            *("twice the time at the same count", "dense", "time", "algorithms/dense.py"),
            "    if failed >= 0:\n",
            "    if n > 100:\n        time.sleep(min(time.perf_counter() - start, 0.05))\n    if failed >= 0:\n",
        ),
        (
            "",
            "",
            "",
            "algorithms/dense.py",
            "    n, d, _ = out.shape\n",
            "    n, d, _ = out.shape\n    start = time.perf_counter()\n",
        ),
        ("", "", "", "algorithms/dense.py", "import numpy as np\n", "import time\n\nimport numpy as np\n"),
        (
            "a wrong answer",
            "banded",
            "status",
            "algorithms/banded.py",
            "    return covariance\n",
            "    out *= 1.0001\n    return covariance\n",
        ),
        (
            "a benchmark that crashes",
            "fft_cg",
            "status",
            "algorithms/fft_cg.py",
            "    real = out",
            "    1 / 0\n    real = out",
        ),
    ],
]


# About 3% more instructions in the scalar Levinson recursion.
SMALL_FAULT = (
    "kernels/scalar_levinson.py",
    "        phi[k] = reflection\n",
    "        phi[k] = reflection\n        for j in range(k // 450):\n"
    "            mirror[j] = np.copysign(mirror[j], mirror[j] * (2.0 + phi[j]))\n",
)


def armabench(clone: Path, *arguments: object, **variables: str) -> int:
    command, environment = [sys.executable, "-m", "armabench", *map(str, arguments)], os.environ | variables
    finished = subprocess.run(
        command, cwd=clone, env=environment | {"PYTHONPATH": str(clone / "src")}, capture_output=True
    )
    if finished.returncode == 2:
        print((finished.stdout or finished.stderr).decode(), flush=True)
    return finished.returncode


def compare(clone: Path, *options: object, base: object = "HEAD", head: object = ".") -> tuple[int, list[dict], float]:
    start = time.monotonic()
    status = armabench(clone, "compare", base, head, *options)
    changes = json.loads((clone / "armabench-out" / "comparison.json").read_text())["changes"]
    return status, changes, time.monotonic() - start


def plant(clone: Path, file: str, old: str, new: str) -> None:
    path = clone / "src" / "armabench" / file
    if path.read_text().count(old) != 1:
        sys.exit(f"{file} no longer holds {old!r} once")
    path.write_text(path.read_text().replace(old, new))


def record(source: Path, seed: int, select: str, fault: bool) -> Path:
    """Count the gate in a clone of its own, with a path, a temporary folder and variables of random lengths."""
    rng = random.Random(seed)
    clone = source.parent / f"{seed}{'c' * rng.randrange(120)}"
    temporary = source.parent / f"{seed}-{'t' * rng.randrange(100)}"
    subprocess.run(["git", "clone", "-q", source, clone], check=True)
    temporary.mkdir()
    if fault:
        plant(clone, *SMALL_FAULT)
    compileall.compile_dir(clone / "src", quiet=1)  # or Python would do that under Callgrind
    variables = {f"PADDING_{index}": "x" * rng.randrange(500) for index in range(rng.randrange(60))}
    options = "--profile", "gate", "--metric", "instructions", "--select", select
    armabench(clone, "run", *options, TMPDIR=str(temporary), **variables)
    return clone


def stored_counts(clone: Path) -> dict[tuple[str, int, str], float]:
    curves = json.loads((clone / "armabench-out" / "verdicts.json").read_text())["other_curves"]
    return {
        (c["label"], p["x"], key): p[key] for c in curves for p in c["points"] for key in ("instructions", "first_call")
    }


def counts(source: Path, runs: int, select: str) -> None:
    """`runs` recordings of identical code, and half as many with the small fault, each against the first."""
    faults = [False] * (1 + runs) + [True] * (runs // 2)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        clones = pool.map(lambda seed: record(source, seed, select, faults[seed]), range(len(faults)))
        baseline, alarms = next(clones), {False: 0, True: 0}
        before = stored_counts(baseline)
        for clone, fault in zip(clones, faults[1:], strict=True):
            status = compare(clone, base=baseline / "armabench-out" / "results", head="armabench-out/results")[0]
            shift, where = max((abs(count / before[key] - 1), key) for key, count in stored_counts(clone).items())
            alarms[fault] += status == 1
            print(
                f"{'planted' if fault else 'identical'}: exit {status}; largest shift {shift:.3%} at {where}",
                flush=True,
            )
    print(f"{alarms[False]} alarms in {runs} identical runs; {alarms[True]} of {runs // 2} planted faults caught")


def identical(clone: Path, runs: int, select: str) -> None:
    counts: dict[tuple[str, str], list[int]] = {}
    for run in range(runs):
        status, changes, seconds = compare(clone, "--select", select)
        changes = [change for change in changes if change["result"] != "unknown"]
        ratios = [float(change["detail"].split()[0]) for change in changes if change["quantity"] == "time"]
        for change in changes:
            if change["quantity"] == "instructions":
                size, *both = re.findall(r"at (\S+) \((\S+) -> (\S+)\)", change["detail"])[0]
                counts.setdefault((change["benchmark"], size), []).extend(int(c.replace(",", "")) for c in both)
        spread = max(max(values) / min(values) - 1 for values in counts.values())
        print(
            f"run {run + 1}: exit {status} in {seconds:.0f} s; time ratios {min(ratios):.2f} to {max(ratios):.2f}; "
            f"counts so far repeat within {spread:.3%}",
            flush=True,
        )


def planted(clone: Path) -> None:
    for group in GROUPS:
        subprocess.run(["git", "checkout", "-q", "."], cwd=clone, check=True)
        for *_, file, old, new in group:
            plant(clone, file, old, new)
        status, changes, seconds = compare(clone, "--methods", ",".join(fault[1] for fault in group if fault[1]))
        print(f"exit {status} in {seconds:.0f} s")
        for what, method, quantity, *_ in filter(lambda fault: fault[0], group):
            own = [change for change in changes if change["benchmark"].split("/")[1] == method]
            caught = any(change["regressed"] and change["quantity"] == quantity for change in own)
            cases = sum(change["regressed"] and change["quantity"] == "hard case" for change in own)
            print(f"  {what}: {'caught' if caught else 'MISSED'}, and {cases} hard cases regressed")
            for change in own:
                if change["regressed"] and change["quantity"] != "hard case":
                    print(f"    {change['benchmark']}: {change['quantity']}: {change['detail']}", flush=True)
                for function in change["functions"][:1]:
                    print(f"      {function['name']}: {function['base']:,} -> {function['head']:,}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        clone = Path(scratch, "clone")
        subprocess.run(["git", "clone", "-q", ROOT, clone], check=True)
        if sys.argv[1:2] == ["counts"]:
            counts(clone, int(sys.argv[2]) if sys.argv[2:] else 20, "".join(sys.argv[3:]))
        elif sys.argv[1:2] == ["identical"]:
            identical(clone, int(sys.argv[2]) if sys.argv[2:] else 10, "".join(sys.argv[3:]))
        elif sys.argv[1:] == ["planted"]:
            planted(clone)
        else:
            sys.exit(__doc__)
