"""The docs' examples, the wheel and the workflow."""

import doctest
import functools
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
from helpers import ROOT, armabench, commit_all, judged_snapshot, verdicts

import armabench as ab
from armabench import cli
from armabench.harness.records.result_files import read_runs
from armabench.harness.records.runs import history

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_examples(page):
    failed, attempted = doctest.testfile(str(page), module_relative=False)
    assert failed == 0 < attempted


@pytest.mark.parametrize("page", [PAGES[0], ROOT / "docs" / "measure.md"], ids=lambda page: page.name)
@pytest.mark.heavy
def test_the_examples_of_measure(page, monkeypatch, capsys):
    monkeypatch.setattr(ab, "measure", functools.partial(ab.measure, sizes=[4, 8, 16]))  # too few for a verdict
    exec(blocks(page, "python")[0], {})
    assert capsys.readouterr().out.count("distinct: the claim of n is inconclusive") == 1


LIBRARY = "from textwrap import wrap\ntotal = sum\nIndex = str"


@pytest.mark.parametrize(("page", "place", "count"), [(PAGES[0], 1, 1), (ROOT / "docs" / "ci.md", 0, 3)])
@pytest.mark.heavy
def test_the_examples_of_a_suite(page, place, count, tmp_path, monkeypatch, capsys):
    (table,) = blocks(ROOT / "docs" / "ci.md", "toml")
    files = {"benchmarks/gate.py": blocks(page, "python")[place], "pyproject.toml": table, "mylib.py": LIBRARY}
    commit_all(tmp_path, files)
    monkeypatch.chdir(tmp_path)
    assert cli.main(["compare", "HEAD", ".", "--metric", "time", "--threshold", "10000", "--sizes", "16"]) == 0
    assert f"No regressions in {count} routine" in capsys.readouterr().out


@pytest.fixture
def checkout(tmp_path):
    for folder in ("src", "benchmarks", "examples", "results"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    # The examples keep to small sizes, which is all that a test of their commands needs.
    enough = "    if {} > {}:\n        raise ab.NotApplicable('enough')\n"
    adapter, example = blocks(ROOT / "docs" / "measure.md", "python")[1], tmp_path / "examples" / "my_algorithm.py"
    (tmp_path / "mine.py").write_text(adapter.replace("    return", enough.format("len(x)", 600) + "    return"))
    example.write_text(
        example.read_text().replace("    gamma, d =", enough.format("n * model.d", 16) + "    gamma, d =")
    )
    shutil.copy(ROOT / "Makefile", tmp_path)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    commit_all(tmp_path)
    commit_all(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "block", [block for page in PAGES for block in blocks(page, "sh")], ids=lambda block: block.split("\n")[0][:50]
)
@pytest.mark.heavy
def test_shell_examples(block, checkout, monkeypatch, no_figures):
    """Each command runs as written, except that long measurements are narrowed to a curve or two."""
    monkeypatch.chdir(checkout)
    for line in block.splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "make":
            assert subprocess.run(["make", "--dry-run", *words], cwd=checkout, capture_output=True).returncode == 0
            continue
        if program == "python":
            assert subprocess.run([sys.executable, *words], cwd=checkout).returncode == 0
            continue
        assert program == "armabench"
        # Counting instructions takes a minute a process, so the gate's walk-through goes by time. Other tests count.
        if words[0] == "compare" and "instructions" in words:
            words[words.index("instructions")] = "time"
        if words[0] in ("targets", "bisect") or {"instructions", "--base-with", "main", "v0.9.0"} & {*words}:
            assert cli.build_parser(words).parse_args(words).execute
            continue
        if words[0] == "run" and any("examples/lo" in word for word in words):
            for name in ("logdet", "long_memory"):  # three sizes give no verdict, so no time decides this test
                path = checkout / "examples" / f"{name}.py"
                path.write_text(re.sub(r"ab.Problem\(", "partial(ab.Problem, sizes=[4, 8, 16])(", path.read_text()))
                path.write_text(f"from functools import partial\n{path.read_text()}")
        elif words[0] == "run" and "--algorithm" in words:
            words += ["--select", "d=1"]
        elif words[0] == "run":
            is_own = "--model" in words or "--grid" in words
            words += [
                "--select",
                "scipy/model=arma11" if "--model" in words else "durbin_levinson/d=1 K=3 m=1" if is_own else "by_m/d",
            ]
        elif words[:2] == ["report", "armabench-out/results"]:
            assert cli.main(["run", "--select", "scaling/state_space/d=1 K=1 m=1"]) == 0
            assert cli.main(words) in (0, 2)  # a busy machine may leave that one curve inconclusive
            assert verdicts(checkout / "armabench-out")["agreement"]
            continue
        elif words[0] == "compare" and "results" not in words:
            words += ["--metric", "time", "--threshold", "1000", *["--methods", "dense"] * ("--algorithm" not in words)]
        assert cli.main(words) == 0
    if "examples/lo" in block:
        document = verdicts(checkout / "armabench-out")
        assert bool(document["races"]) == (block.count("--algorithm") > 1)
        assert all(curve["points"] and not curve["unchecked"] for curve in document["curves"])
    elif "--claim" in block:
        document = verdicts(checkout / "armabench-out")
        curves = {(curve["label"], curve["problem"], curve["axis"]) for curve in document["curves"]}
        assert curves == {(f"inference/{name}/d=1", "loglikelihood", "n") for name in ("loglike", "loglikelihood")}
        assert ("loglike", "loglikelihood") in {(race["method"], race["rival"]) for race in document["races"]}


def test_the_readmes_table_is_that_of_the_record():
    runs, problems = read_runs([ROOT / "results"])
    curves = {(each.label, each.metric): each for each in judged_snapshot(history(runs)[-1], problems).curves}
    rows = re.findall(r"\| (n\S*) \| n\^(\S+) \|(.*)\|(.*)\|", PAGES[0].read_text())
    for method, (claim, power, *times) in zip(("dense", "durbin_levinson", "closed_form"), rows, strict=True):
        curve = curves[f"scaling/{method}/d=1 K=1 m=1", "time"]
        assert (claim, power, "confirmed") == (curve.claim, f"{curve.exponent:.1f}", curve.verdict)
        recorded = dict(zip(*curve.series("first_call"), strict=True))
        for n, (value, unit) in (
            (n, time.split()) for n, time in zip((2048, 16384), times, strict=True) if time != " too slow "
        ):
            assert float(value) * {"s": 1, "ms": 1e-3}[unit] == pytest.approx(recorded[n], 0.05)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert heading in {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_entry_point_example_names_a_working_algorithm(monkeypatch):
    (text,) = blocks(ROOT / "docs" / "plugins.md", "toml")
    module, name = tomllib.loads(text)["project"]["entry-points"]["armabench.algorithms"]["scalar_only"].split(":")
    monkeypatch.syspath_prepend(ROOT / "examples")
    algorithm, model = getattr(__import__(module), name), ab.VARMA([0.5], [0.9])
    assert algorithm.function(algorithm.prepare(model, 9), 9) == pytest.approx(ab.predictor(model, 9).coefficients)


@pytest.mark.heavy
def test_the_wheel_runs_outside_a_checkout(tmp_path):
    site, folder = tmp_path / "site", tmp_path / "empty"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, ROOT], check=True)
    folder.mkdir()
    environment = os.environ | {"PYTHONPATH": str(site)}
    where = subprocess.check_output(
        [sys.executable, "-c", "import armabench; print(armabench.__file__)"], env=environment
    )
    assert where.decode().startswith(str(site))
    assert armabench("run", "--select", "real/state_space", cwd=folder, env=environment).returncode == 0
    assert len(verdicts(folder / "armabench-out")["other_curves"]) == 2


NODE_24 = {"checkout": 5, "setup-python": 6, "cache": 5, "upload-artifact": 6, "download-artifact": 7}


def test_the_workflows_fit_their_schema_and_use_current_actions(tmp_path):
    (tmp_path / "guide.yml").write_text(*blocks(ROOT / "docs" / "ci.md", "yaml"))
    files = {"workflows": [ROOT / ".github/workflows/ci.yml", tmp_path / "guide.yml"], "actions": [ROOT / "action.yml"]}
    for kind, paths in files.items():
        command = ["-m", "check_jsonschema", "--builtin-schema", f"vendor.github-{kind}", *paths]
        assert subprocess.run([sys.executable, *command]).returncode == 0
    texts = (path.read_text() for paths in files.values() for path in paths)
    used = re.findall(r"uses: actions/(\S+)@v(\d+)", "".join(texts))
    assert {name for name, version in used if int(version) >= NODE_24[name]} == {name for name, _ in used}


@pytest.mark.heavy
@pytest.mark.parametrize("commit", ["3a3818e", "ce71cd8"])
def test_todays_benchmarks_load_against_an_older_package(commit, tmp_path):
    """As plain asv has them do."""
    archive = subprocess.run(["git", "archive", commit, "src"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this clone lacks that commit")
    subprocess.run(["tar", "-x", "-C", tmp_path], input=archive.stdout, check=True)
    program = "from benchmarks import curves; print(curves._suite.__file__, *vars(curves))"
    variables = {"PYTHONPATH": str(tmp_path / "src"), "ARMABENCH_PROFILE": "gate", "ARMABENCH_METRIC": "instructions"}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=os.environ | variables, text=True)
    assert printed.startswith(str(tmp_path)) and "gate_dense_d2_K2_m1_counted" in printed


@pytest.mark.heavy
@pytest.mark.parametrize(("adapter", "program"), [("in_c.py:durbin", "cc"), ("in_r.py:acf2ar", "Rscript")])
def test_the_adapters_in_other_languages(adapter, program, tmp_path, no_figures):
    if not shutil.which(program):
        pytest.skip(f"{program} is absent")
    source, name = str(ROOT / "examples" / adapter), adapter.partition(":")[2]
    assert cli.main(["check", source]) == 0
    scope = ["--methods", name, "--select", "d=1", "--sizes", "8,16", "--out", str(tmp_path)]
    assert cli.main(["run", "--algorithm", source, *scope]) == 0
    (curve,) = verdicts(tmp_path)["curves"]
    assert all({"error", "preparation", "seconds"} <= point.keys() for point in curve["points"])


def test_a_target_can_be_chosen_by_its_text(capsys):
    (stored,) = (ROOT / "results").glob("*/*-targets-time.json")
    assert cli.main(["targets", "--stored", str(stored), "--select", "AIRLINE model against"]) == 0
    assert [row.count("x as fast") for row in capsys.readouterr().out.splitlines()[2:]] == [1, 1, 1]
    assert cli.main(["targets", "--select", "no such row"]) == 2
