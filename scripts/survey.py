"""Check and time each adapter in examples/survey.py, and write the table of docs/survey.md. `make survey` runs this.

Usage: python scripts/survey.py [NAME ...]    With names, it only prints their rows.
"""

import importlib.metadata
import json
import math
import re
import runpy
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from armabench._files import write_atomically
from armabench.harness.meters.trials import Grade
from armabench.harness.report.tables import markdown_table, rounded
from armabench.harness.runner.checking import check_isolated
from armabench.harness.workloads.named_algorithm import NamedAlgorithm
from armabench.harness.workloads.sources import Source
from armabench.suite.arma_suite import SUITE

ROOT = Path(__file__).resolve().parents[1]
ADAPTERS, PAGE = ROOT / "examples" / "survey.py", ROOT / "docs" / "survey.md"
sys.path.insert(0, str(ADAPTERS.parent))
embedded_r = importlib.import_module("embedded_r")
SIZES = (64, 1024, 4096)
HEADER = ("adapter", "package", "problem", "growth", *(f"n = {n:,}" for n in SIZES), "hard cases")
OURS = {"yule_walker": "durbin_levinson"}  # which is given the same; otherwise, the function of the problem's name
SETTINGS = {("yule_walker", 1): "d=1 K=1 m=1", ("yule_walker", 3): "d=2 K=2 m=1"}


def hard_cases(name: str) -> str:
    findings, _ = check_isolated(NamedAlgorithm(SUITE, name, Source(ADAPTERS, name)), SUITE, 120)
    grades = {case: max(trial.grade for trial in trials) for case, trials in findings.trials.items()}
    parts = [f"{sum(grade is Grade.RIGHT for grade in grades.values())} right"]
    for word, kind in (("loses digits", Grade.LOST_DIGITS), ("no answer", Grade.UNKNOWN), ("WRONG", Grade.WRONG)):
        if cases := [case for case, grade in grades.items() if grade is kind]:
            parts.append(f"{word}: {'; '.join(cases) if len(cases) <= 4 else f'{cases[0]} and {len(cases) - 1} more'}")
    return ". ".join(parts)


def timed(names: list[str], ours: str, setting: str) -> dict[str, dict]:
    """Their curves and ours, measured in alternation."""
    options = [f"--algorithm={ADAPTERS}:{name}" for name in names]
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "armabench", "run", *options, "--methods", ours, "--select", setting]
        subprocess.run([*command, "--out", out], stdout=sys.stderr)
        document = json.loads(Path(out, "verdicts.json").read_text())
    return {curve["method"]: curve for curve in document["curves"] + document["failed"] + document["skipped"]}


def cost(curve: dict, n: int, call: str) -> float:
    sizes, costs = np.log([(point["x"], point[call]) for point in curve.get("points") or []] or [(1, 1)]).T
    return math.exp(np.interp(math.log(n), sizes, costs, right=math.nan))


def version_of(package: str) -> str:
    if package != "R":
        return importlib.metadata.version(package)
    return "(not installed)" if embedded_r.why_absent() else embedded_r.version()


def ratios(curve: dict, ours: dict, n: int) -> str:
    """Its first call over ours, and its repeat call over ours. A loss of ours is marked."""
    found = [cost(curve, n, call) / cost(ours, n, call) for call in ("first_call", "seconds")]
    return "; ".join("-" if math.isnan(each) else rounded(each) + " (wins)" * (each < 0.9) for each in found)


def row(name: str, package: str, curve: dict, ours: dict) -> list[str]:
    growth = (
        f"{curve['claim']} {curve['verdict']}, {curve['exponent']:.2f}" if curve.get("exponent") else curve["reason"]
    )
    problem = f"{curve['problem']}, d = {curve['params']['d']}"
    return [name, f"{package} {version_of(package)}", problem, growth, *(ratios(curve, ours, n) for n in SIZES)]


def survey(wanted: list[str]) -> str:
    adapters, groups, rows = runpy.run_path(str(ADAPTERS)), {}, []
    for name, (package, d) in adapters["SURVEYED"].items():
        if name in (wanted or [name]):
            groups.setdefault((adapters[name].problem, d), {})[name] = package
    for (problem, d), packages in groups.items():
        ours = OURS.get(problem, problem)
        curves = timed(list(packages), ours, SETTINGS.get((problem, d), f"d={d}"))
        rows += [row(name, package, curves[name], curves[ours]) for name, package in packages.items()]
    with ThreadPoolExecutor(2) as pool:  # only now, since nothing may run beside a timing
        findings = list(pool.map(hard_cases, [cells[0] for cells in rows]))
    return markdown_table(HEADER, [[*cells, found] for cells, found in zip(rows, findings, strict=True)])


if __name__ == "__main__":
    table = survey(sys.argv[1:])
    print(table)
    if not sys.argv[1:]:
        write_atomically(
            PAGE, re.sub(r"(?m)^\| adapter \| package \|.*(\n\|.*)*", lambda _: table.strip(), PAGE.read_text())
        )
