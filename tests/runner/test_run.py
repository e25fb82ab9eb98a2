"""Whole runs through asv."""

import json
import os
import platform
import shutil
import signal
import subprocess
import sys
import time

import pytest
from harness import COMMAND, ROOT, armabench, commit_all, verdicts

from armabench import cli
from armabench.records.result_files import read_run, read_runs
from armabench.runner.plan import Request
from armabench.runner.session import Session

PLUGINS = """
import os, time
import numpy as np
import armabench as ab

def right(model, n): return ab.predictor(model, n).coefficients
def zeros(model, n): return np.zeros((n, model.d, model.d))
def raises(model, n): raise KeyError(__file__)
def exits(model, n): os._exit(7)
def hangs(model, n): time.sleep(1e6)
def greedy(model, n): return np.empty(10**12)
declared = ab.Algorithm(lambda answer, n: answer, 1, prepare=right, skip=lambda m: "only d = 1" if m.d > 1 else None)
"""
SWEEP = ["--select", "by_K", "--methods", "closed_form,state_space,durbin_levinson,dense"]


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGINS)
    return tmp_path / "mine.py"


def test_a_bad_plugin_costs_only_its_own_curve(tmp_path, plugins):
    options = [part for name in ("zeros", "raises", "exits", "greedy") for part in ("--algorithm", f"{plugins}:{name}")]
    finished = armabench("run", *options, "--claim", 1, "--methods", "banded", "--select", "d=2 K=2 m=1", cwd=tmp_path)
    document = verdicts(tmp_path / "armabench-out")
    assert finished.returncode == 1
    assert {curve["method"]: bool(curve["points"]) for curve in document["curves"]} == {"banded": True, "zeros": False}
    assert document["curves"][1]["verdict"] == "wrong_answer"
    reasons = {curve["method"]: curve["reason"] for curve in document["failed"]}
    assert "KeyError at line 8 of mine.py" in reasons["raises"]
    assert "status 7" in reasons["exits"] and "MemoryError" in reasons["greedy"]
    for path in (tmp_path / "armabench-out" / "results").rglob("*.json"):
        assert not any(text in path.read_text() for text in (str(tmp_path), sys.prefix, f'"{platform.node()}"'))


def test_a_hang_times_out_and_the_next_curve_runs(plugins):
    found = {name: (f"{plugins}:{name}", 1) for name in ("hangs", "right")}
    with Session(Request("gate", methods=list(found), plugins=found, select="d=1")) as session:
        hanging, sound = session.benchmarks
        session.benchmarks[hanging]["seconds"]["timeout"] = 1
        assert "timed out" in session.measure(hanging).reason
        assert session.measure(sound).status == "ok"


def test_entry_points_declare_preparation_and_skips(tmp_path, plugins):
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info" / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info" / "entry_points.txt").write_text("[armabench.algorithms]\n<b>a&b = mine:declared\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    finished = armabench("run", "--profile", "gate", "--methods", "<b>a&b", "--out", tmp_path / "out", env=environment)
    document = verdicts(tmp_path / "out")
    assert finished.returncode == 0
    assert [(curve["method"], curve["reason"]) for curve in document["skipped"]] == [("<b>a&b", "only d = 1")]
    assert all(point["preparation"] > 0 for point in document["other_curves"][0]["points"])


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is absent")
def test_a_quadratic_function_claimed_linear_is_refuted_by_its_counts(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import numpy as np, armabench as ab\n"
        "def work(answer, n):\n    np.broadcast_to(np.int8(1), n * n).sum()\n    return answer\n"
        "def prepare(model, n):\n    if n > 2100: raise ab.NotApplicable('enough')\n    return ab.predictor(model, n)\n"
        "slow = ab.Algorithm(work, prepare=prepare)\n"
    )
    options = ["--algorithm", "slow.py:slow", "--claim", 1, "--methods", "slow", "--select", "d=1"]
    finished = armabench("run", "--metric", "instructions", *options, "--out", "out", cwd=tmp_path)
    (curve,) = verdicts(tmp_path / "out")["curves"]
    assert (finished.returncode, curve["verdict"], curve["metric"]) == (1, "refuted", "instructions")
    assert curve["exponent"] == pytest.approx(2, abs=0.15)


@pytest.mark.skipif(sys.platform != "linux", reason="needs SIGKILL")
def test_a_killed_run_resumes_and_two_at_once_do_no_harm(tmp_path):
    def start(*options):
        return subprocess.Popen([*COMMAND, "run", *options], cwd=tmp_path, stderr=subprocess.PIPE, text=True)

    with start(*SWEEP) as killed:
        while not (partial := list(tmp_path.rglob("*-partial.json"))):
            assert killed.poll() is None
            time.sleep(0.01)
        killed.send_signal(signal.SIGKILL)
    kept = read_run(partial[0]).outcomes
    assert 1 <= len(kept) < 4
    assert "interrupted" in armabench("report", cwd=tmp_path).stdout
    with start(*SWEEP) as resumed, start("--select", "by_m/dense") as other:
        assert "Resuming" in resumed.communicate()[1]
        other.communicate()
    runs, problems = read_runs([tmp_path / "armabench-out"])
    assert (resumed.returncode, other.returncode, problems) == (0, 0, [])
    small, whole = sorted((run.outcomes for run in runs), key=len)
    assert (len(small), len(whole)) == (1, 4) and all(whole[curve] == kept[curve] for curve in kept)
    assert len(json.loads((tmp_path / "armabench-out/results/benchmarks.json").read_text())) == 5 * 4 + 1


def test_plain_asv_and_armabench_read_each_other(tmp_path):
    shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks")
    shutil.copy(ROOT / "asv.conf.json", tmp_path)
    (tmp_path / "mine.py").write_text(PLUGINS)
    cache = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
    environment = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": cache, "ARMABENCH_PROFILE": "gate"}
    asv = [sys.executable, "-m", "asv"]
    commit_all(tmp_path)
    for command in (
        [*asv, "machine", "--yes", "--machine", "test"],
        [*asv, "run", "--python=same", "--set-commit-hash", "HEAD", "--machine", "test", "--bench", "gate_dense"],
        [*COMMAND, "report", "results", "--out", "plain"],
        [
            *COMMAND,
            "run",
            "--profile",
            "gate",
            "--algorithm",
            "mine.py:declared",
            "--methods",
            "dense",
            "--results",
            "results",
        ],
        [*asv, "publish"],
    ):
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=600)
    assert [curve["method"] for curve in verdicts(tmp_path / "plain")["other_curves"]] == ["dense"]
    graphs = [
        path
        for path in (tmp_path / ".asv/html/graphs").rglob("*gate_dense*seconds.json")
        if "summary" not in path.parts
    ]
    assert len(graphs) == 2 and all(json.loads(path.read_text())[0][1][0] > 0 for path in graphs)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--methods", "dence"], "unknown method 'dence'"),
        (["--select", "nothing"], "the families are scaling, by_d"),
        (["--methods", "solve"], "--profile full has it"),
        (["--algorithm", "mine.py"], "FILE.py:FUNCTION"),
        (["--algorithm", "absent.py:f"], "no file"),
        (["--algorithm", "mine.py:absent", "--claim", "1"], "defines no 'absent'"),
        (["--algorithm", "mine.py:right"], "needs --claim"),
        (["--algorithm", "mine.py:right", "--claim", "nan"], "positive"),
        (["--claim", "1"], "for each --algorithm"),
        (["--metric", "instructions"], "apt-get install valgrind"),
    ],
)
def test_bad_options(options, cause, plugins, monkeypatch, capsys):
    monkeypatch.chdir(plugins.parent)
    monkeypatch.setenv("PATH", "")
    assert cli.main(["run", *options]) == 2
    assert cause in capsys.readouterr().err
