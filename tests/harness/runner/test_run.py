"""Whole runs through asv."""

import ctypes
import errno
import json
import os
import platform
import shutil
import signal
import struct
import subprocess
import sys
import time

import pytest
from helpers import COMMAND, RIGHT, ROOT, WRONG, armabench, commit_all, verdicts, write

from armabench import cli
from armabench.harness.records.result_files import read_run, read_runs
from armabench.harness.runner.asv_driver import Session

PLUGINS = """
import os, time
import numpy as np
import armabench as ab

def right(model, n): return ab.predictor(model, n).coefficients
def zeros(model, n): return np.zeros((n, model.d, model.d))
def raises(model, n): raise KeyError(__file__)
def exits(model, n): os._exit(7)
def greedy(model, n): return np.empty(10**12)
declared = ab.Algorithm(lambda answer, n: answer, 1, prepare=right, skip=lambda m: "only d = 1" if m.d > 1 else None)
own = ab.Problem(lambda n: (np.ones(n),), len)
count = len
"""
SWEEP = ["--select", "by_K", "--methods", "closed_form,state_space,durbin_levinson,dense"]


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGINS)
    return tmp_path / "mine.py"


@pytest.mark.heavy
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


@pytest.mark.heavy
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


def deny_ptrace():
    """As a hardened container does: a seccomp filter, for this process and its children, that answers EPERM."""
    number, libc = {"x86_64": 101, "aarch64": 117}[platform.machine()], ctypes.CDLL(None)
    steps = (0x20, 0, 0, 0), (0x15, 0, 1, number), (0x06, 0, 0, 0x50000 | errno.EPERM), (0x06, 0, 0, 0x7FFF0000)
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    no_new_privileges, seccomp = (38, 1, 0, 0, 0), (22, 2, struct.pack("HP", len(steps), ctypes.addressof(program)))
    assert libc.prctl(*no_new_privileges) == libc.prctl(*seccomp) == 0


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is absent")
@pytest.mark.heavy
def test_a_quadratic_function_claimed_linear_is_refuted_by_its_counts_without_ptrace(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import numpy as np, armabench as ab\n"
        "problem = ab.Problem(lambda n: (n,), lambda n: n * n, sizes=[32, 64, 128, 256, 512, 1024])\n"
        "slow = ab.Algorithm(lambda n: np.broadcast_to(np.int8(1), n * n).sum(), problem=problem)\n"
    )
    options = ["--algorithm", "slow.py:slow", "--claim", 1]
    finished = armabench(
        "run", "--metric", "instructions", *options, "--out", "out", cwd=tmp_path, preexec_fn=deny_ptrace
    )
    (curve,) = verdicts(tmp_path / "out")["curves"]
    assert (finished.returncode, curve["verdict"], curve["metric"]) == (1, "refuted", "instructions")
    assert curve["exponent"] == pytest.approx(2, abs=0.3) and "two separate measurements" in curve["reason"]
    assert platform.machine() != "x86_64" or verdicts(tmp_path / "out")["machines"][0]["blas_kernel"] in (
        "Haswell",
        "Nehalem",
    )


HABITS = """
import concurrent.futures, multiprocessing, os
import numba, armabench as ab

WEIGHT = float(open("weights.txt").read())

@numba.njit(cache=True, parallel=True)
def threads():
    return numba.get_num_threads()

def small(model, n):
    if n > 16:
        raise ab.NotApplicable("enough")
    return model

def moves(model, n):
    os.chdir("elsewhere" if os.path.isdir("elsewhere") else "..")
    assert threads() == 1 and os.environ["VECLIB_MAXIMUM_THREADS"] == "1"
    return WEIGHT * ab.predictor(small(model, n), n).coefficients

def pooled(model, n, pools=[]):
    pools += [] if pools else [concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))]
    return ab.predictor(pools[0].submit(small, model, n).result(), n).coefficients

def greek(model, n):
    raise ValueError("\\u03c6 is unstable")
"""


@pytest.mark.heavy
def test_a_plugin_runs_as_its_owner_runs_it_on_an_awkward_machine(tmp_path):
    project = write(
        tmp_path / "project", {"pkg/__init__.py": "", "pkg/habits.py": HABITS, "weights.txt": "1", "elsewhere/a": ""}
    )
    long = write(tmp_path / ("t" * 90), {"a": ""})
    environment = os.environ | {"TMPDIR": str(long), "PYTHONIOENCODING": "ascii"}
    options = "--algorithm=pkg/habits.py:moves", "--algorithm=pkg.habits:pooled", "--algorithm=pkg.habits:greek"
    finished = armabench(
        "run",
        *options,
        "--profile=gate",
        "--select=d=1",
        "--methods=greek,moves,pooled",
        "--out",
        tmp_path,
        cwd=project,
        env=environment,
    )
    assert {curve["method"] for curve in verdicts(tmp_path)["other_curves"]} == {"moves", "pooled"}
    assert finished.returncode == 2 and "\\u03c6 is unstable" in finished.stdout
    assert not [*project.rglob("*.json"), *project.rglob("*.nb?")]


@pytest.mark.heavy
def test_an_edited_helper_starts_afresh_and_is_filed_apart(tmp_path, monkeypatch, no_figures):
    head = commit_all(tmp_path, {"a.py": "from core import f", "core.py": RIGHT})
    monkeypatch.chdir(tmp_path)
    command, measure = ["run", "--algorithm", "a.py:f", "--profile", "gate", "--methods", "f"], Session.measure

    def interrupted(session, curve, **options):
        if "d=2" in curve.setting:
            raise KeyboardInterrupt
        return measure(session, curve)

    with monkeypatch.context() as patch:
        patch.setattr(Session, "measure", interrupted)
        assert cli.main(command) == 2
    (kept,) = tmp_path.rglob("*-partial.json")
    before = kept.read_bytes()
    write(tmp_path, {"core.py": WRONG})
    assert cli.main(command) == 1 and kept.read_bytes() == before
    assert [curve["verdict"] for curve in verdicts(tmp_path / "armabench-out")["curves"]] == ["wrong_answer"] * 2
    (edited,) = tmp_path.rglob("*-edited*.json")
    assert read_run(edited).commit == head != json.loads(edited.read_text())["commit_hash"]


@pytest.mark.heavy
def test_the_users_own_models_and_grid(tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(
        write(tmp_path, {"my model.toml": "ar = [1.99, -0.990025]\nma = [0.3]", "noise.json": '{"sigma": 2}'})
    )
    options = "--model", "my model.toml", "--model", "noise.json", "--grid", "d=3", "--methods", "durbin_levinson,scipy"
    assert cli.main(["run", *options, "--select", "durbin"]) == 0
    first = verdicts(tmp_path / "armabench-out")
    assert [curve["params"] for curve in first["curves"]] == [
        {"d": 3, "K": 2, "m": 1},
        {"model": "my_model"},
        {"model": "noise"},
    ]
    assert first["models"]["my_model"] == {"ar": [[[1.99]], [[-0.990025]]], "ma": [[[0.3]]], "sigma": [[1.0]]}
    (tmp_path / "my model.toml").unlink()
    assert cli.main(["report"]) == 0 and verdicts(tmp_path / "armabench-out") == first


@pytest.mark.heavy
def test_every_stored_time_has_samples_and_more_is_worse(tmp_path, no_figures):
    assert cli.main(["run", "--select", "threads/durbin", "--out", str(tmp_path)]) == 0
    (path,) = (tmp_path / "results").glob("*/*-quick-*.json")
    stored, listed = json.loads(path.read_text()), json.loads((tmp_path / "results/benchmarks.json").read_text())
    assert {listed[name]["unit"] for name in stored["results"]} == {"seconds", "bytes", "relative error"}
    timed = [row for name, row in stored["results"].items() if listed[name]["unit"] == "seconds"]
    assert len(timed) == 5 and all(all(row[stored["result_columns"].index("samples")]) for row in timed)
    assert all(point["speedup"] > 0 for point in verdicts(tmp_path)["other_curves"][0]["points"])
    assert "launch_method" not in json.loads((ROOT / "asv.conf.json").read_text())  # Windows has no fork server


@pytest.mark.skipif(sys.platform != "linux", reason="needs SIGKILL")
@pytest.mark.heavy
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
    assert len(json.loads((tmp_path / "armabench-out/results/benchmarks.json").read_text())) == 5 * 6 + 1


@pytest.mark.heavy
def test_plain_asv_and_armabench_read_each_other(tmp_path):
    shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks")
    shutil.copy(ROOT / "asv.conf.json", tmp_path)
    (tmp_path / "mine.py").write_text(PLUGINS)
    cache = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
    environment = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": cache, "ARMABENCH_PROFILE": "gate"}
    asv, chosen = [sys.executable, "-m", "asv"], ["--bench", "gate_dense", "--launch-method", "forkserver"]
    commit_all(tmp_path)
    commands = (
        [*asv, "machine", "--yes", "--machine", "test"],
        [*asv, "run", "--python=same", "--set-commit-hash", "HEAD", "--machine", "test", *chosen],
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
    )
    for command in commands:
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=600)
    assert [curve["method"] for curve in verdicts(tmp_path / "plain")["other_curves"]] == ["dense"]
    graphs = [
        path
        for path in (tmp_path / ".asv/html/graphs").rglob("*gate_dense*seconds.json")
        if "summary" not in path.parts
    ]
    assert len(graphs) == 2 and all(json.loads(path.read_text())[0][1][0] > 0 for path in graphs)
    published = [path.read_bytes() for path in graphs]
    (tmp_path / "mine.py").write_text(PLUGINS + "# edited")
    for command in commands[-2:]:
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=600)
    assert len(read_runs([tmp_path / "results"])[0]) == 3 and published == [path.read_bytes() for path in graphs]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--methods", "dence"], "unknown method 'dence'"),
        (["--select", "nothing"], "the families are scaling, by_d"),
        (["--methods", "solve"], "--profile full has it"),
        (["--algorithm", "mine"], "FILE.py:FUNCTION"),
        (["--algorithm", "absent.py:f"], "no file"),
        (["--algorithm", "absent.module:f"], "no module"),
        (["--algorithm", "mine.py:right", "--claim", "n!"], "n log n"),
        (["--model", "absent.toml"], "cannot read model file"),
        *((["--grid", grid], "whole numbers") for grid in ("", "k=2", "d=1.5", "d=", "d=-1", "d=1,,2", "n=5")),
        *((["--grid", grid], "whole numbers") for grid in ("d=1+1", "m=3+", "m=+1")),
        (["--grid", "K=3 m=3+1"], "K must be 2"),
        (["--grid", "m=3+0"], "at least 1"),
        (["--grid", "d=1 d=2"], "twice"),
        (["--grid", "d=0"], "at least 1"),
        (["--grid", "d=64 K=32"], "2048 states"),
        (["--grid", "d=1,2,3,4,5 K=1,2,3,4,5 m=1,2,3"], "75 settings"),
        (["--algorithm", "mine.py:absent", "--claim", "1"], "defines no 'absent'"),
        (["--algorithm", "mine.py:right", "--claim", "nan"], "positive"),
        (["--claim", "1"], "for each --algorithm"),
        (["--algorithm", "mine.py:right", "--claim", "n k"], "the letters are d, K and m"),
        (["--problem", "mine.py:own"], "add --algorithm"),
        (["--problem", "mine.py:own", "--algorithm", "dense"], "a function of your own"),
        (["--problem", "mine.py:own", "--algorithm", "mine.py:right", "--claim", "1"], "do not fit"),
        (["--problem", "mine.py:own", "--algorithm", "mine.py:count", "--claim", "1", "--grid", "d=1"], "`settings`"),
        (
            ["--problem", "mine.py:own", "--algorithm", "mine.py:count", "--claim", "1", "--methods", "dense"],
            "built-in",
        ),
        (["--metric", "instructions"], "apt-get install valgrind"),
    ],
)
def test_bad_options(options, cause, plugins, monkeypatch, capsys):
    monkeypatch.chdir(plugins.parent)
    monkeypatch.setenv("PATH", "")
    assert cli.main(["run", *options]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.heavy
def test_a_killed_worker_is_measured_again_and_never_replaces_a_good_result(tmp_path, monkeypatch, no_figures):
    kills = tmp_path / "kills"
    plugin = "import os, armabench as ab\nproblem = ab.Problem(lambda n: (n,), reference=abs)\ndef f(n):\n"
    plugin += "    for name in os.listdir(os.environ['KILLS']):\n"
    plugin += "        os.remove(os.path.join(os.environ['KILLS'], name)), os.kill(os.getpid(), 9)\n    return n\n"
    kills.mkdir()
    commit_all(tmp_path / "project", {"mine.py": plugin})
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("KILLS", str(kills))
    command = ["run", "--profile", "gate", "--algorithm", "mine.py:f", "--problem", "mine.py:problem", "--sizes", "5,9"]
    write(kills, {"first": ""})
    assert cli.main(command) == 0
    (good,) = (tmp_path / "project/armabench-out/results").glob("*/*-gate-*.json")
    stored = good.read_bytes()
    write(kills, {"first": "", "second": ""})
    assert cli.main(command) == 2 and good.read_bytes() == stored
    assert cli.main(["report"]) == 0
    (curve,) = verdicts(tmp_path / "project/armabench-out")["other_curves"]
    assert [point["x"] for point in curve["points"]] == [5, 9]
