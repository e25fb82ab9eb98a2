"""One fault at a time, in comparisons whose truth is known."""

import json
import subprocess
import sys
import time

import psutil
import pytest
from helpers import COMMAND, commit_all, write
from injected import CAUSES, REGRESSIONS, Plant, StandInSide, compared, tally

from armabench import cli
from armabench.harness.records.causes import Cause
from armabench.harness.records.comparisons import Result
from armabench.harness.records.curves import Outcome, Point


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
def kill_the_server(): os.kill(os.getppid(), signal.SIGKILL)  # so that it writes no result file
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
    [
        ("kill", "BASE", 5),
        ("kill_the_server", "HEAD", 1),
        ("pause", "BASE", 5),
        ("fail", "HEAD", 1),
    ],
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


def test_a_regression_that_is_confirmed_outlasts_another_curves_doubt(monkeypatch):
    def point(self, n, regression, is_noisy, is_paused):
        """HEAD's first calls swing too widely ever to be settled, on every curve."""
        swing = self.rng.choice((0.1, 10)) if self.regression.kind else 1
        return Point(n, seconds=[3.0 if regression.kind else 1.0], first_call=[swing])

    monkeypatch.setattr(StandInSide, "_point", point)
    assert compared("time", Plant("slower")).exit_status == 1


CASES_OF = """
import os
import numpy as np, armabench as ab
problem = ab.Problem(lambda n: (n,), sizes=[8], cases={{"case": ({argument},)}})
f = lambda n: n if n == 8 else {answer}
"""


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("argument", "answer"), [("0", "np.random.random()"), ("-os.getpid()", "n")], ids=["answers", "inputs"]
)
def test_an_unchecked_case_is_unknown_if_its_answers_or_its_inputs_vary(tmp_path, monkeypatch, argument, answer):
    commit_all(tmp_path, {"mine.py": CASES_OF.format(argument=argument, answer=answer)})
    monkeypatch.chdir(tmp_path)
    options = "--algorithm", "mine.py:f", "--problem", "mine.py:problem", "--metric", "time", "--threshold", "1e4"
    assert cli.main(["compare", "HEAD", ".", *options]) == 2
    changes = json.loads((tmp_path / "armabench-out/comparison.json").read_text())["changes"]
    assert [row["benchmark"] for row in changes if row["result"] == "unknown"] == ["cases/f/case"]


def test_a_crash_that_hides_a_size_which_base_gets_right(monkeypatch):
    def case(self, curve):
        if self.regression.kind:
            return Outcome(Cause.CRASHED, "it crashed at the first size")
        return Outcome(Cause.WRONG, "wrong") if curve.values == (16,) else Outcome(points=[Point(*curve.values)])

    monkeypatch.setattr(StandInSide, "_case", case)
    rows = [row for row in compared("instructions", Plant("any")).changes if row.quantity == "hard case"]
    assert {(row.result, row.size) for row in rows} == {(Result.WORSE, 64)}


def test_a_case_is_still_tried_after_one_that_hangs_on_both_sides(monkeypatch):
    def measure(self, kind, curves, index):
        if kind != "cases":
            return list(map(self._curve, curves))
        hangs = any(curve.problem == "0" for curve in curves)
        stopped = {True: Outcome(Cause.TIMED_OUT, "it hangs"), False: Outcome(Cause.UNTRIED, "it was not tried")}
        return [stopped[curve.problem == "0"] if hangs else self._case(curve) for curve in curves]

    monkeypatch.setattr(StandInSide, "measure", measure)
    assert compared("instructions", Plant("a wrong hard case", setting=1)).exit_status == 1


SEEDED = """
import random
import armabench as ab
random.seed(1)
problem = ab.Problem(lambda n: (n,), sizes=[8], cases={"case": (0,)})
f = lambda n: n or random.random()
"""


@pytest.mark.heavy
def test_a_seed_that_is_set_on_import_reaches_every_worker(tmp_path, monkeypatch):
    commit_all(tmp_path, {"mine.py": SEEDED})
    monkeypatch.chdir(tmp_path)
    options = "--algorithm", "mine.py:f", "--problem", "mine.py:problem", "--metric", "time", "--threshold", "1e4"
    assert cli.main(["compare", "HEAD", ".", *options]) == 0


WAITING = """
import subprocess
import armabench as ab
def wait(n):
    helper = subprocess.Popen(["sleep", "100"])
    print(helper.pid, file=open({mark!r}, "w"), flush=True)
    helper.wait()
f = ab.Algorithm(wait, problem=ab.Problem(lambda n: (n,), sizes=[8]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs signals")
@pytest.mark.heavy
def test_an_interrupted_comparison_leaves_no_helper(tmp_path):
    mark = tmp_path / "helper"
    commit_all(tmp_path / "project", {"mine.py": WAITING.format(mark=str(mark))})
    command = [*COMMAND, "compare", "HEAD", ".", "--algorithm", "mine.py:f", "--metric", "time"]
    with subprocess.Popen(command, cwd=tmp_path / "project") as process:
        while process.poll() is None and not (mark.exists() and mark.read_text()):
            time.sleep(0.1)
        helper = psutil.Process(int(mark.read_text()))
        process.terminate()
        assert process.wait(60) == 2
    assert not psutil.wait_procs([helper], 10)[1] or helper.status() == psutil.STATUS_ZOMBIE
