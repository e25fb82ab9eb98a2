"""One account of whatever a plug-in does, in every command."""

import functools
import os
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import psutil
import pytest
from helpers import RIGHT, plugin, write

import armabench as ab
from armabench.harness.meters.measuring import measure_interleaved
from armabench.harness.meters.trials import CaseRunner, Question, answer_questions
from armabench.harness.problems.jobs import Job, running
from armabench.harness.records.causes import Cause, Stop
from armabench.harness.records.curves import Curve, Outcome
from armabench.harness.worker import supervisor
from armabench.harness.worker.supervisor import Worker
from armabench.harness.workloads import workload
from armabench.harness.workloads.workload import Limits, Workload
from armabench.suite.catalogue import jobs_on

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="closures reach a worker only by a fork")
MODEL = ab.VARMA([0.5], [0.4])


def planted(function, sizes=(4, 8, 16), **limits):
    job = jobs_on(plugin(function), lambda n: MODEL)
    return Workload(Curve("scaling", "planted", "", "time", sizes), job, Limits(**limits))


def from_16(fault):
    def function(model, n):
        if n >= 16:
            fault()
        return ab.predictor(model, n)

    return function


def throw(error):
    raise error


RAISED = [
    (NotImplementedError(), Cause.DECLINED),
    (ab.NotApplicable("no"), Cause.DECLINED),
    (ab.TooLarge("no"), Cause.DECLINED),
    (np.linalg.LinAlgError(), Cause.REFUSED),
    (ZeroDivisionError(), Cause.REFUSED),
    (ImportError(), Cause.UNABLE),
    (MemoryError(), Cause.UNABLE),
    (KeyError(), Cause.RAISED),
    (SystemExit(0), Cause.RAISED),
]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        *((functools.partial(throw, error), cause) for error, cause in RAISED),
        (lambda: warnings.warn("beware", ab.AccuracyWarning, stacklevel=1), Cause.WARNED),
        (lambda: warnings.warn("harmless", RuntimeWarning, stacklevel=1), Cause.NONE),
    ],
)
def test_check_and_run_agree_on_the_cause(fault, cause):
    (outcome,) = measure_interleaved([planted(from_16(fault))])
    assert outcome.cause is CaseRunner(plugin(from_16(fault)))(Question("ARMA(1,1)", 16)).cause is cause
    assert outcome.status == ("failed" if cause.is_failure else "ok")
    assert Outcome.from_json(outcome.to_json()) == outcome


@pytest.mark.parametrize(
    ("fault", "cause", "words"),
    [
        (lambda: (os.write(2, b"last words\n"), os._exit(7)), Cause.CRASHED, "status 7: last words"),
        (lambda: os._exit(0), Cause.CRASHED, "status 0"),
        (lambda: signal.raise_signal(signal.SIGKILL), Cause.KILLED, "out of memory?"),
        (lambda: time.sleep(1000), Cause.TIMED_OUT, "did not return in 2 s"),
    ],
)
@pytest.mark.heavy
def test_a_crash_or_a_hang_keeps_earlier_points_and_spares_its_rival(monkeypatch, fault, cause, words):
    ab.predictor(MODEL, 16)
    monkeypatch.setattr(workload, "PLUGIN_TIMEOUT", 2)
    broken, sound = measure_interleaved([planted(from_16(fault), is_plugin=True), planted(ab.predictor)])
    assert (broken.cause, broken.status, broken.series("seconds")[0]) == (cause, "failed", [4, 8])
    assert words in broken.reason and len(sound.points) == 3 and broken.heat == sound.heat != ""
    assert broken.asv_value("seconds", 8)["samples"] and broken.asv_value("seconds", 16) is None


def test_rivals_take_turns_at_each_size(tmp_path):
    def rival(name):
        def job(n):
            def note():
                with (tmp_path / "log").open("a") as log:
                    log.write(f"{name}{n} ")
                return np.ones(1)

            return Job(note, lambda answer: 0.0)

        return Workload(Curve("scaling", name, "", "time", (1, 2)), job, Limits(rounds=2, first_call_rounds=0))

    measure_interleaved([rival("a"), rival("b")])
    calls = [call for call in (tmp_path / "log").read_text().split() if call[1] != "3"]  # which is the rehearsal
    turns = [each for each, before in zip(calls, ["", *calls], strict=False) if each != before]
    assert turns == ["a1", "b1", "a2", "b2"] * 3


def test_a_new_interpreter_gives_the_same_account(tmp_path):
    write(tmp_path, {"mine.py": RIGHT + "def g(model, n): import os; os._exit(3)"})
    with Worker(functools.partial(answer_questions, plugin(f"{tmp_path / 'mine.py'}:g"))) as worker:
        assert (worker.step(), worker.step()) == (None, "predictor")
        for _ in range(2):
            with pytest.raises(Stop, match="status 3"):
                worker.step(Question("AR(1)", 1))


def test_a_worker_dies_with_its_supervisor():
    program = (
        "import os, time\nfrom armabench.harness.worker.supervisor import Worker\n"
        "def task():\n    yield os.getpid()\n    time.sleep(1000)\n"
        "worker = Worker(task, fork=True)\nprint(worker.step(), flush=True)\nworker.step()"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as supervisor:
        worker = psutil.Process(int(supervisor.stdout.readline()))
        supervisor.kill()
    for _ in range(200):
        if not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.05)
    pytest.fail("the worker is still running")


@pytest.mark.parametrize(
    ("status", "reason", "cause"),
    [
        ("failed", "it raised Absent: no 'f'", Cause.ABSENT),
        ("failed", "", Cause.RAISED),
        ("skipped", "", Cause.DECLINED),
    ],
)
def test_an_earlier_release_states_no_cause(status, reason, cause):
    assert Outcome.from_json(f'{{"status": "{status}", "reason": "{reason}", "points": []}}').cause is cause


def test_each_run_of_a_problems_part_has_a_time_limit_of_its_own(monkeypatch):
    def task():
        for _ in range(15):
            with running("check"):
                time.sleep(0.1)
        yield "done"
        with running("check"):
            time.sleep(100)

    monkeypatch.setattr(supervisor, "PROBLEM_SECONDS", 1.2)
    monkeypatch.setattr(supervisor, "_GRACE_SECONDS", 0)
    with Worker(task, fork=True) as worker:
        assert worker.step(seconds=1.1) == "done"
        with pytest.raises(Stop, match=r"the problem's check failed: it did not return in 1\.2 s"):
            worker.step(seconds=1.1)


def test_a_part_that_ends_inside_another_leaves_the_blame_with_that():
    def task():
        with running("reference"):
            with running("inputs"):
                pass
            yield os._exit(3)

    with Worker(task, fork=True) as worker, pytest.raises(Stop, match="the problem's reference failed"):
        worker.step()


def test_a_fork_can_read_its_empty_input_where_its_parent_has_closed_its_own(monkeypatch):
    def task():
        yield sys.stdin.read()

    with open(os.devnull) as closed:
        monkeypatch.setattr(sys, "stdin", closed)
    with Worker(task, fork=True) as worker:
        assert worker.step() == ""
