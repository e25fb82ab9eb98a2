"""One fault at a time, in comparisons whose truth is known."""

import json
import sys

import pytest
from helpers import commit_all, write
from injected import CAUSES, REGRESSIONS, Plant, compared, tally

from armabench import cli
from armabench.harness.records.comparisons import Result


def test_no_regression_passes_and_no_identical_code_fails():
    counts = tally(200)
    assert not [key for key in counts if key[0] and key[2] == 0]
    assert not [key for key in counts if not key[0] and key[2] == 1]
    # A gate that could never tell would pass the above. Only lasting noise may leave it in doubt.
    assert {kind for _, kind, status in counts if status == 2} <= {"tenfold noise"}


@pytest.mark.parametrize("metric", ["time", "instructions"])
@pytest.mark.parametrize("kind", REGRESSIONS)
def test_each_regression_is_found_in_its_own_curve_or_case(metric, kind):
    comparison = compared(metric, Plant(kind, setting=1, n=256))
    assert {row.benchmark for row in comparison.rows(Result.WORSE)} in ({"gate/f/d=1"}, {"cases/f/1"})


@pytest.mark.parametrize("kind", CAUSES)
def test_a_fault_that_does_not_repeat_is_mentioned(kind):
    comparison = compared("instructions", fault=Plant(kind, n=16), seed=1)
    remarks = [row.remark for row in comparison.changes if row.remark]
    assert comparison.exit_status == 0 and remarks in ([f"HEAD failed once, and not again: {kind}"], [])
    assert remarks or kind == "a pause"  # a short pause is no failure


PROBLEM = """
import glob, os, signal, subprocess, tempfile, time
import armabench as ab

problem = ab.Problem(lambda n: (n,), reference=lambda n: n, sizes=[8, 16])

def kill(): os.kill(os.getpid(), signal.SIGKILL)
def kill_the_benchmark(): os.kill(os.getppid(), signal.SIGKILL)  # so that it writes no result file
def fail(): raise OSError("a passing fault")
def pause(): subprocess.run(f"kill -STOP {{os.getpid()}}; sleep 1; kill -CONT {{os.getpid()}}", shell=True)

def f(n):
    if n == 16 and {strikes} and not os.path.exists({mark!r}):
        open({mark!r}, "w").close()
        {fault}()
    time.sleep({seconds})
    return n
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs signals")
@pytest.mark.heavy
@pytest.mark.parametrize(
    ("fault", "side", "slowdown"),
    [("kill", "BASE", 5), ("kill_the_benchmark", "HEAD", 1), ("pause", "BASE", 5), ("fail", "HEAD", 1)],
)
def test_real_faults(tmp_path, monkeypatch, fault, side, slowdown):
    """The calls sleep, and the threshold is wide, so that the machine's own noise decides nothing."""
    project, mark = tmp_path / "project", tmp_path / "struck"

    def source(name, seconds):
        return {"mine.py": PROBLEM.format(strikes=name == side, mark=str(mark), fault=fault, seconds=seconds)}

    commit_all(project, source("BASE", 0.004))
    monkeypatch.chdir(write(project, source("HEAD", 0.004 * slowdown)))
    options = "--algorithm", "mine.py:f", "--problem", "mine.py:problem", "--metric", "time", "--threshold", "100"
    assert cli.main(["compare", "HEAD", ".", *options]) == (1 if slowdown > 1 else 0) and mark.exists()
    changes = json.loads((project / "armabench-out/comparison.json").read_text())["changes"]
    assert fault == "pause" or f"{side} failed once" in changes[0]["remark"]
