import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import ROOT, armabench, commit_all, contents, edited_fixture, git, planned, scale, write

from armabench import cli
from armabench.harness.analysis.allowed_growth import Thresholds
from armabench.harness.records.comparisons import Change, Comparison, Result
from armabench.harness.report.exports import comparison_xml
from armabench.harness.runner.planning import name_sources, with_sources
from armabench.harness.workloads.request import Request
from armabench.harness.workloads.sources import Source
from armabench.suite.arma_suite import SUITE

RIGHT, WRONG = "f = lambda n: n\n", "f = lambda n: 2 * n\n"
PROBLEM = {"problems.py": "import armabench as ab\nsame = ab.Problem(lambda n: (n,), int, sizes=[8])"}
BY_TIME = "--problem", "problems.py:same", "--metric", "time"


@pytest.fixture
def compare(tmp_path):
    def run(edit, *options, otherwise=0):
        files = edited_fixture(tmp_path / "base.json"), edited_fixture(tmp_path / "head.json", edit)
        status = cli.main(["compare", *map(str, files), "--out", str(tmp_path), *options])
        document = json.loads((tmp_path / "comparison.json").read_text())
        regressed = {change["quantity"] for change in document["changes"] if change["regressed"]}
        assert status == (1 if regressed else otherwise)
        assert bool(regressed) == bool(ElementTree.parse(tmp_path / "comparison.xml").findall(".//failure"))
        return regressed, " ".join(document["notes"] + document["problems"])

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


@pytest.mark.parametrize(("key", "kind", "by_counts"), [("cpu", "machines", 0), ("numba", "library versions", 2)])
def test_times_from_elsewhere_are_unknown(compare, key, kind, by_counts):
    def edit(document):
        scale(document, "closed_form", "seconds", lambda n: 10)
        document["params"][key] = "other"

    regressed, notes = compare(edit, otherwise=2)
    assert not regressed and f"time: the results come from different {kind}" in notes
    assert not compare(edit, "--metric", "instructions", otherwise=by_counts)[0]


def test_stored_results_take_select_but_nothing_that_needs_a_run(compare, tmp_path, capsys):
    assert not compare(lambda document: scale(document, "dense", "seconds", lambda n: 9), "--select", "closed")[0]
    assert cli.main(["compare", *[str(tmp_path / "base.json")] * 2, "--sizes", "8", "--out", str(tmp_path)]) == 2
    assert "--sizes need two revisions" in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is absent")
@pytest.mark.heavy
def test_revisions_each_run_their_own_code(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or Callgrind would compile each side's sources
    for folder in ("src", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    gate = tmp_path / "src/armabench/suite/families/gate.py"
    gate.write_text(gate.read_text().replace("scope.metric, values)", "scope.metric, values[:1])"))
    with (tmp_path / "src/armabench/suite/problems/predictor.py").open("a") as file:
        file.write("for name in PREDICTOR.cases.keys() - {'AR(1)'}:\n    del PREDICTOR.cases[name]\n")
    commit_all(tmp_path)
    for file, old, new in (
        ("algorithms/dense.py", "    return covariance", "    out *= 1.01\n    return covariance"),
        ("algorithms/banded.py", "    return covariance", "    sum(range(10**4))\n    return covariance"),
        ("suite/families/gate.py", '("superfast", "d=1 K=1 m=1", ladder(512, 4096)),', ""),
    ):
        path = tmp_path / "src" / "armabench" / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
    options = "--metric", "instructions", "--methods", "dense,banded,superfast"
    assert armabench("compare", "HEAD", ".", *options, cwd=tmp_path).returncode == 1
    changes = json.loads((tmp_path / "armabench-out" / "comparison.json").read_text())["changes"]
    found = {change["benchmark"].split("/")[1]: change["detail"] for change in changes if change["regressed"]}
    assert any(change["benchmark"] == "cases/dense/AR(1)" and change["regressed"] for change in changes)
    assert set(found) == {"dense", "banded", "superfast"}
    assert found["dense"].startswith("wrong answer") and found["superfast"].startswith("vanished")
    slower = next(change for change in changes if change["regressed"] and change["quantity"] == "instructions")
    assert slower["functions"][0]["name"] == "armabench.algorithms.banded.predict"
    changed = json.loads((tmp_path / "armabench-out" / "comparison.json").read_text())["changed_code"]
    assert changed == [
        f"src/armabench/{name}.py" for name in ("algorithms/banded", "algorithms/dense", "suite/families/gate")
    ]


def test_an_incomplete_result_is_not_compared(tmp_path, capsys):
    files = edited_fixture(tmp_path / "base.json", drop_dense), edited_fixture(tmp_path / "head.json")
    assert cli.main(["compare", *map(str, files), "--out", str(tmp_path)]) == 2
    assert "interrupted with 2 curves" in capsys.readouterr().err


def changes_in(folder):
    return json.loads((folder / "comparison.json").read_text())["changes"]


def test_counts_from_an_avx512_host_compare_with_those_from_an_avx2_one(tmp_path):
    def on(kernel, factor):
        def edit(document):
            document["params"] |= {"blas_kernel": kernel, "cpu": kernel, "machine": kernel}
            scale(document, "closed_form", "instructions", lambda n: factor)

        return str(edited_fixture(tmp_path / f"{kernel}.json", edit))

    assert cli.main(["compare", on("SkylakeX", 1), on("Haswell", 3), "--out", str(tmp_path)]) == 1
    assert cli.main(["compare", on("SkylakeX", 1), on("Nehalem", 3), "--out", str(tmp_path)]) == 2
    assert cli.main(["compare", on("Zen", 1), on("Zen", 1), "--methods", "dense,dence", "--out", str(tmp_path)]) == 2


def test_a_comparison_ends_on_its_answer(compare, tmp_path, capsys):
    def edit(document):
        scale(document, "closed_form", "instructions", lambda n: 0.5)
        scale(document, "dense", "instructions", lambda n: 1.5)

    compare(edit)
    printed, markdown = capsys.readouterr().out, (tmp_path / "comparison.md").read_text()
    worse, better, answer = printed.splitlines()[-3:]
    assert worse.startswith("REGRESSION  dense: at d=") and "a call takes 50% more instructions at size" in worse
    assert better.startswith("Better  closed_form") and answer.startswith("1 of 3 routines regressed")
    assert "Covered: 3 routines in 1 setting (d=" in printed and "durbin_levinson" not in printed
    assert (
        markdown.index("REGRESSION") < markdown.index("Better") < markdown.index("<details>") < markdown.index("durbin")
    )


@pytest.mark.heavy
def test_each_side_runs_its_own_revision_in_any_layout(tmp_path):
    """HEAD's answers are wrong, which needs no timing to see. The working tree is right again."""
    project, library = tmp_path / "project", tmp_path / "library"
    commit_all(library, {"core.py": RIGHT})
    commit_all(project)
    git(project, "submodule", "-q", "add", library, "vendor")
    edited = ("python/mylib/__init__.py", "ignored/b.py", "real/linked.py")
    files = {
        "bench/a.py": "from mylib import f",
        ".gitattributes": "ignored export-ignore",
        "bench/link.py": Path("../real/linked.py"),
    }
    files |= {
        "bench/c.py": "from link import f",
        "benchmarks/__init__.py": "",
        "benchmarks/d.py": "from vendor.core import f",
    }
    commit_all(project, files | dict.fromkeys(edited, RIGHT))
    commit_all(project / "vendor", {"core.py": WRONG})
    commit_all(project, dict.fromkeys(edited, WRONG) | {"new.py": RIGHT})
    before = contents(write(project, PROBLEM | dict.fromkeys((*edited, "vendor/core.py"), RIGHT)))
    options = [
        f"--algorithm={source}:f" for source in ("bench/a.py", "ignored/b.py", "bench/c.py", "benchmarks.d", "new.py")
    ]
    environment = os.environ | {"PYTHONPATH": str(project / "python") + os.pathsep + os.environ.get("PYTHONPATH", "")}
    finished = armabench(
        "compare", "HEAD~1", "HEAD", *options, *BY_TIME, "--out", tmp_path, cwd=project, env=environment
    )
    found = {
        (change["benchmark"].split("/")[1], change["detail"][:5])
        for change in changes_in(tmp_path)
        if change["quantity"] == "status"
    }
    assert found == {
        ("a.f", "wrong"),
        ("b.f", "wrong"),
        ("c.f", "wrong"),
        ("benchmarks.d.f", "wrong"),
        ("new.f", "new"),
    }
    assert finished.returncode == 1 and contents(project) == before


@pytest.mark.parametrize(
    ("base", "head", "status", "message"),
    [
        ("raise KeyError('in the base')", RIGHT, 2, "KeyError at line 1 of mine.py: 'in the base'"),
        ("# f is to come", RIGHT, 0, "New in HEAD"),
        ("", "", 2, "neither revision has 'f'"),
        (f"try: import fast\nexcept ImportError: pass\n{WRONG}",) * 2
        + (2, "fast.so is wanted, but only your own copy has it"),
    ],
    ids=["base fails", "new", "mistyped", "extension"],
)
@pytest.mark.heavy
def test_exit_0_means_that_something_was_checked(tmp_path, monkeypatch, capsys, base, head, status, message):
    commit_all(tmp_path, PROBLEM | {"mine.py": base, ".gitignore": "*.so", "fast.so": ""})
    monkeypatch.chdir(write(tmp_path, {"mine.py": head}))
    assert cli.main(["compare", "HEAD", ".", "--algorithm", "mine.py:f", *BY_TIME]) == status
    assert message in "".join(capsys.readouterr())


def test_a_stored_model_is_known_by_its_numbers_in_any_order_of_keys(tmp_path):
    stored, copy = ROOT / "tests" / "fixtures" / "format-2.json", tmp_path / "copy.json"
    text = json.dumps(json.loads(stored.read_text()), sort_keys=True)
    for content, status in ((text, 0), (text.replace("0.7446", "0.7447"), 2)):
        copy.write_text(content)
        assert cli.main(["compare", str(stored), str(copy), "--out", str(tmp_path / "out")]) == status


@pytest.mark.heavy
def test_a_submodule_that_became_plain_files_is_not_taken_for_new(tmp_path, monkeypatch, capsys):
    project = tmp_path / "project"
    commit_all(tmp_path / "library", {"core.py": RIGHT})
    commit_all(project, PROBLEM)
    git(project, "submodule", "-q", "add", tmp_path / "library", "vendor")
    commit_all(project)
    git(project, "rm", "-qf", "vendor")
    commit_all(project, {"vendor/core.py": RIGHT})
    git(tmp_path, "clone", "-q", project, "fresh")
    monkeypatch.chdir(tmp_path / "fresh")
    assert cli.main(["compare", "HEAD~1", "HEAD", "--algorithm", "vendor/core.py:f", *BY_TIME]) == 2
    assert re.search("BASE.* lacks the submodule vendor", capsys.readouterr().err)


def test_a_row_that_was_not_compared_is_no_pass_in_junit():
    changes = [Change("gate/a/d=1", "time", result, "why") for result in Result]
    changes.append(Change("gate/a/d=1", "status", Result.SAME, "", remark="answers are unchecked"))
    cases = ElementTree.fromstring(comparison_xml(Comparison(changes))).findall(".//testcase")
    marks = ["".join(child.tag for child in case) for case in cases]
    assert marks == ["failure", "error", "skipped", "", "skipped", "skipped", "", "skipped"]


def test_a_plugin_has_one_name_and_answers_to_both():
    sources = list(map(Source.parse, ["mine.py:f", "a.py:g", "pkg.b:g", "x.py:solve", "dense"]))
    names, aliases = name_sources(sources, SUITE)
    assert names == ["f", "a.g", "pkg.b.g", "x.solve", "dense"]
    assert aliases == {"f": ["mine.f"], "a.g": ["g"], "pkg.b.g": ["g_plugin"], "x.solve": ["solve_plugin"]}
    request = with_sources(Request("gate", methods=["mine.f"], select="/mine.f/d=1"), SUITE, sources[:1], None)
    assert request.methods == ["f"]
    (workload,) = planned(request)
    thresholds = Thresholds(["gate/mine.f/*=50"])
    thresholds.aliases = aliases
    assert workload.curve.method == "f" and thresholds.ratio(workload.curve.label, "time") == 1.5


def test_results_under_an_earlier_name_are_found(tmp_path):
    def renamed(name, **about):
        def edit(document):
            text = json.dumps(document).replace("dense", name)
            document |= json.loads(text)
            document["armabench"] |= about | {"planned": []}

        return str(edited_fixture(tmp_path / f"{name}.json", edit))

    old = renamed("solve_plugin")
    new = renamed("mine", problems={"mine": "predictor"}, aliases={"mine": ["solve_plugin"]})
    for name in ("mine", "solve_plugin"):
        assert cli.main(["compare", old, new, "--methods", name, "--out", str(tmp_path / "out")]) == 0


@pytest.mark.heavy
def test_an_earlier_release_serves_as_base(tmp_path):
    """It has no server, so asv measures it. Its times must still compare with a server's."""
    if subprocess.run(["git", "cat-file", "-e", "9569cc9"], cwd=ROOT, capture_output=True).returncode:
        pytest.skip("this clone lacks that commit")
    for folder in ("src", "benchmarks"):
        git(ROOT, "archive", "--output", tmp_path / f"{folder}.tar", "9569cc9", folder)
        shutil.unpack_archive(tmp_path / f"{folder}.tar", tmp_path / "project")
    commit_all(project := tmp_path / "project", PROBLEM | {"mine.py": RIGHT})
    for folder in ("src", "benchmarks"):
        shutil.rmtree(project / folder)
        shutil.copytree(ROOT / folder, project / folder, ignore=shutil.ignore_patterns("__pycache__"))
    finished = armabench("compare", "HEAD", ".", "--algorithm=mine.py:f", *BY_TIME, "--threshold=1e4", cwd=project)
    results = {row["quantity"]: row["result"] for row in changes_in(project / "armabench-out")}
    assert finished.returncode == 0 and results["time"] == results["first call time"] == "same"
