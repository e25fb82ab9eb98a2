"""One fault at a time, in comparisons whose truth is known."""

import itertools
import json
import sys

import pytest
from helpers import commit_all, write
from injected import CAUSES, REGRESSIONS, Plant, StandInSide, compared, in_turn, tally

from armabench import cli
from armabench.harness.meters.trials import ListedCase, Listing, Status, Trial
from armabench.harness.records.causes import Cause
from armabench.harness.records.comparisons import Result
from armabench.harness.records.curves import Point
from armabench.harness.revisions.engine import CaseSide, compare_cases
from armabench.harness.workloads.named_algorithm import Catalogue, NamedAlgorithm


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
    [
        pytest.param("kill", "BASE", 5, marks=pytest.mark.slow),
        ("kill_the_benchmark", "HEAD", 1),
        pytest.param("pause", "BASE", 5, marks=pytest.mark.slow),
        pytest.param("fail", "HEAD", 1, marks=pytest.mark.slow),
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


class Cases(StandInSide):
    """One hard case, whose trials `answer` makes."""

    def __init__(self, answer, has_check):
        self.answer, self.has_check = answer, has_check

    def listing(self):
        return Listing("p", [ListedCase("case", (1, 2))], (), 1e-6, self.has_check)

    def __call__(self, question):
        return Trial("case", question.n, **{"status": Status.RIGHT} | self.answer(question.n))


def case_result(base, head, has_check):
    sides = (CaseSide(Cases(answer, has_check)) for answer in (base, head))
    (row,) = compare_cases(NamedAlgorithm(Catalogue(), "f"), *sides, in_turn)
    return row.result


def test_an_unchecked_case_is_unknown_if_its_answers_or_its_inputs_vary():
    count = itertools.count()
    assert case_result(*[lambda n: {"answer": next(count)}] * 2, has_check=False) is Result.UNKNOWN
    base, head = (lambda n, each=each: {"answer": each, "inputs": each} for each in "ab")
    assert case_result(base, head, has_check=False) is Result.UNKNOWN


def test_a_crash_that_hides_a_size_which_base_gets_right():
    crashes = {"status": Status.WRONG, "cause": Cause.CRASHED}
    assert case_result(lambda n: {"status": Status.WRONG} if n == 1 else {}, lambda n: crashes, True) is Result.WORSE
