import json
import os
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from harness import ROOT, armabench, commit_all, edited_fixture, scale

from armabench import cli
from armabench.analysis.regressions import Thresholds
from armabench.records.curves import Curve, Outcome, Point
from armabench.runner import revisions


@pytest.fixture
def compare(tmp_path):
    def run(edit, *options):
        files = edited_fixture(tmp_path / "base.json"), edited_fixture(tmp_path / "head.json", edit)
        status = cli.main(["compare", *map(str, files), "--out", str(tmp_path), *options])
        document = json.loads((tmp_path / "comparison.json").read_text())
        regressed = {change["quantity"] for change in document["changes"] if change["regressed"]}
        assert status == bool(regressed) == bool(ElementTree.parse(tmp_path / "comparison.xml").findall(".//failure"))
        return regressed, " ".join(document["notes"])

    return run


def drop_dense(document):
    document["results"] = {name: row for name, row in document["results"].items() if "dense" not in name}


@pytest.mark.parametrize(
    ("quantity", "factor", "expected"),
    [
        ("instructions", lambda n: 1.001, set()),
        ("instructions", lambda n: 0.5, set()),
        ("instructions", lambda n: 1.05, {"instructions"}),
        ("instructions", lambda n: n / 100, {"instructions", "exponent (instructions)"}),
        ("seconds", lambda n: 1.5, set()),
        ("seconds", lambda n: 2, {"time"}),
        ("memory", lambda n: 3, {"memory"}),
        ("error", lambda n: 1e3, {"accuracy"}),
        ("error", lambda n: 1e9, {"status"}),
    ],
)
def test_stored_results(compare, quantity, factor, expected):
    assert compare(lambda document: scale(document, "closed_form", quantity, factor))[0] == expected


def test_a_vanished_benchmark_is_a_regression(compare):
    assert compare(lambda document: (drop_dense(document), document["armabench"].pop("planned")))[0] == {"status"}


def test_thresholds_apply_per_benchmark(compare):
    def edit(document):
        scale(document, "closed_form", "instructions", lambda n: 1.05)

    assert not compare(edit, "--threshold", "closed_form=6")[0]
    assert not compare(edit, "--threshold", "*closed_form/d=*/instructions=6%")[0]
    regressed, notes = compare(edit, "--threshold", "dense=6", "--threshold", "dence=6")
    assert regressed and "dence matched nothing" in notes
    with pytest.raises(ValueError, match="PERCENT"):
        Thresholds(["dense=fast"])


@pytest.mark.parametrize(("key", "kind"), [("cpu", "machines"), ("numba", "library versions")])
def test_times_from_elsewhere_are_not_compared(compare, key, kind):
    def edit(document):
        scale(document, "closed_form", "seconds", lambda n: 10)
        document["params"][key] = "other"

    regressed, notes = compare(edit)
    assert not regressed and f"different {kind}" in notes and "Times are not compared" in notes


class NoisyMachine:
    """A session whose times swing as a shared machine's do, with no clock involved."""

    def __init__(self, rng, slowdown):
        self.rng, self.slowdown = rng, slowdown
        self.benchmarks = [Curve("gate", f"method{i}", "d=1", "time", (1, 2)) for i in range(10)]

    def measure(self, curve):
        cost = (
            self.rng.choice([1, 1.5])
            * self.rng.lognormal(0, 0.05)
            * (self.slowdown if curve.method == "method0" else 1)
        )
        return Outcome(points=[Point(x, seconds=[x * cost]) for x in curve.values])

    def close(self):
        pass


@pytest.mark.parametrize(("slowdown", "expected"), [(1, []), (2, ["gate/method0/d=1"])])
def test_paired_rounds_see_through_noise(slowdown, expected):
    rng = np.random.default_rng(0)
    for _ in range(50):
        changes = revisions._by_time(NoisyMachine(rng, 1), NoisyMachine(rng, slowdown), Thresholds())
        assert [change.benchmark for change in changes if change.regressed] == expected


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is absent")
def test_revisions_each_run_their_own_code(tmp_path):
    for folder in ("src", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    commit_all(tmp_path)
    for file, old, new in (
        ("algorithms/dense.py", "    return covariance", "    out *= 1.01\n    return covariance"),
        ("algorithms/banded.py", "    return covariance", "    sum(range(10**4))\n    return covariance"),
        ("workloads/gate.py", '("fft_cg", "d=2 K=2 m=1", ladder(128, 1024)),', ""),
    ):
        path = tmp_path / "src" / "armabench" / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
    options = "--metric", "instructions", "--methods", "dense,banded,fft_cg,solve"
    assert armabench("compare", "HEAD", ".", *options, cwd=tmp_path).returncode == 1
    changes = json.loads((tmp_path / "armabench-out" / "comparison.json").read_text())["changes"]
    found = {change["benchmark"].split("/")[1]: change["detail"] for change in changes if change["regressed"]}
    assert set(found) == {"dense", "banded", "fft_cg"}
    assert found["dense"].startswith("wrong answer") and found["fft_cg"].startswith("vanished")
    assert "neither a git revision" in armabench("compare", "HEAD", "absent", cwd=tmp_path).stderr


def test_a_failure_in_any_round_is_a_regression():
    rng = np.random.default_rng(0)
    head = NoisyMachine(rng, 1)
    sound, calls = head.measure, iter(range(10**6))
    head.measure = lambda curve: Outcome("wrong", "sometimes") if next(calls) == 43 else sound(curve)
    changes = revisions._by_time(NoisyMachine(rng, 1), head, Thresholds())
    assert [change.detail for change in changes if change.regressed] == ["wrong in a later round: sometimes"]


def test_an_incomplete_result_is_not_compared(tmp_path, capsys):
    files = edited_fixture(tmp_path / "base.json", drop_dense), edited_fixture(tmp_path / "head.json")
    assert cli.main(["compare", *map(str, files), "--out", str(tmp_path)]) == 2
    assert "interrupted with 2 curves" in capsys.readouterr().err


def test_a_users_own_package_is_taken_from_each_revision(tmp_path):
    (tmp_path / "src" / "mine").mkdir(parents=True)
    core = tmp_path / "src" / "mine" / "core.py"
    core.write_text("FACTOR = 1\n")
    (tmp_path / "bench.py").write_text(
        "import armabench\nfrom mine.core import FACTOR\n"
        "def f(model, n): return FACTOR * armabench.predictor(model, n).coefficients\n"
    )
    commit_all(tmp_path)
    core.write_text("FACTOR = 2\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    finished = armabench(
        "compare", "HEAD", ".", "--algorithm", "bench.py:f", "--metric", "time", cwd=tmp_path, env=environment
    )
    assert finished.returncode == 1 and "wrong answer" in finished.stdout
    mistyped = armabench("compare", "HEAD", ".", "--algorithm", "bench.py:g", cwd=tmp_path)
    assert mistyped.returncode == 2 and "neither revision has 'g'" in mistyped.stderr
