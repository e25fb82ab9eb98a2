"""Measure the processor time that armabench's own commands take. It needs pytest-benchmark, and valgrind for counts.

Usage: python scripts/measure_harness.py [WORK ...] [--beside PYTHON] [--runs N]

WORK is claim, time, instructions or report; by default all four. --beside names the Python of another environment,
whose armabench is measured in turn with this one. The time is the whole machine's, so let nothing else run.
"""

import argparse
import importlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

RESULTS = Path(__file__).resolve().parents[1] / "results"
CLAIM = """
import random
import armabench as ab

floats = ab.Problem(
    lambda n: ([random.random() for _ in range(n)],), lambda x: sorted(x)[-1], sizes=[2**k for k in range(10, 17)]
)
largest = ab.Algorithm(lambda x: max(x), "n", problem=floats)
"""
# The library under test is a copy of six modules of Python's own. Each routine works on a text of n words.
ROUTINES = {
    "textwrap": "textwrap.wrap(text)",
    "shlex": "shlex.split(text)",
    "difflib": "list(difflib.unified_diff(text.split(), text.split()[1:]))",
    "string": "string.capwords(text)",
    "pprint": "pprint.pformat(text.split())",
    "statistics": "statistics.variance(map(len, text.split()))",
}
SIZES = [64, 256, 1024]
SHARED = f"""
import random
from mylib import {", ".join(ROUTINES)}

def words(n):
    rng = random.Random(0)
    return (" ".join("".join(rng.choices("abcdefgh", k=rng.randint(2, 9))) for _ in range(n)),)
"""
SUITE = f"{SHARED}\nimport armabench as ab\n" + "".join(
    f"for_{name} = ab.Problem(words, sizes={SIZES})\n"
    f"by_{name} = ab.Algorithm(lambda text: {call}, problem=for_{name})\n"
    for name, call in ROUTINES.items()
)
PEER = f"{SHARED}\nimport pytest\npytestmark = pytest.mark.parametrize('n', {SIZES})\n" + "".join(
    f"def test_{name}(benchmark, n):\n    benchmark(lambda text: {call}, *words(n))\n"
    for name, call in ROUTINES.items()
)
PROJECT = f"""
[build-system]
requires = ["setuptools"]
[project]
name = "mylib"
version = "1"
[tool.setuptools]
packages = ["mylib"]
[tool.armabench]
algorithms = {[f"suite.py:by_{name}" for name in ROUTINES]}
"""
REGRESSION = "    return w.wrap(text)", "    w.wrap(text)\n    return w.wrap(text)"


def git(folder: Path, *arguments: str) -> None:
    author = "-c", "user.name=armabench", "-c", "user.email=armabench@example.invalid"
    subprocess.run(["git", *author, *arguments], cwd=folder, check=True)


def make_project(folder: Path) -> None:
    """A repository of two commits. The second makes one routine do its work twice."""
    (folder / "mylib").mkdir(parents=True)
    for name in ROUTINES:
        shutil.copy(importlib.import_module(name).__file__, folder / "mylib")
    files = {"claim.py": CLAIM, "suite.py": SUITE, "test_peer.py": PEER, "pyproject.toml": PROJECT}
    for name, text in (files | {"mylib/__init__.py": "", ".gitignore": "__pycache__\n.*\n"}).items():
        (folder / name).write_text(text)
    git(folder, "init", "-q")
    git(folder, "add", "-f", ".")
    git(folder, "commit", "-qm", "Add six routines")
    wrapping = folder / "mylib" / "textwrap.py"
    wrapping.write_text(wrapping.read_text().replace(*REGRESSION))
    git(folder, "commit", "-qam", "Wrap twice")


def seconds_of(command: list[str], folder: Path, status: int) -> float:
    """Run a command as a new CI job would, with no earlier results and no builds."""
    with tempfile.TemporaryDirectory() as scratch:
        variables = os.environ | ({"XDG_CACHE_HOME": scratch} if "compare" in command else {})
        out = ["--out", f"{scratch}/out"] if "armabench" in command else []
        before = psutil.cpu_times()
        finished = subprocess.run([*command, *out], cwd=folder, env=variables, capture_output=True, text=True)
        after = psutil.cpu_times()
    if finished.returncode not in (status, 2 if "report" in command else status):  # a release may lack a newer curve
        sys.exit(f"{command} exited with {finished.returncode}:\n{finished.stdout}{finished.stderr}")
    return after.user - before.user + after.system - before.system


def by_peer(project: Path) -> float:
    seconds = 0.0
    for revision in ("HEAD~1", "-"):
        git(project, "checkout", "-q", revision)
        seconds += seconds_of([sys.executable, "-m", "pytest", "-q", "test_peer.py"], project, 0)
    return seconds


def by_armabench(python: str, work: str, project: Path) -> float:
    words = {"claim": ["run", "--algorithm", "claim.py:largest"], "report": ["report", str(RESULTS)]}
    gate = ["compare", "HEAD~1", "HEAD", "--metric", work]
    folder = RESULTS.parent if work == "report" else project
    return seconds_of([python, "-m", "armabench", *words.get(work, gate)], folder, 0 if work in words else 1)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("work", nargs="*", default=["claim", "time", "instructions", "report"])
    parser.add_argument("--beside")
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args()
    pythons = {"this": sys.executable} | ({"beside": options.beside} if options.beside else {})
    with tempfile.TemporaryDirectory() as scratch:
        make_project(project := Path(scratch))
        if {"time", "instructions"} & {*options.work}:
            print(f"pytest-benchmark on both sides: {by_peer(project):.1f} s", flush=True)
        for work in options.work:
            runs = [
                {name: by_armabench(each, work, project) for name, each in pythons.items()} for _ in range(options.runs)
            ]
            medians = (f"{name} {statistics.median(run[name] for run in runs):.1f} s" for name in pythons)
            print(f"{work}: {', '.join(medians)}", flush=True)


if __name__ == "__main__":
    main()
