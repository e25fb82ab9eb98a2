"""The docs' examples, the wheel and the workflow."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
from harness import ROOT, armabench, commit_all, verdicts

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_examples(page):
    failed, attempted = doctest.testfile(str(page), module_relative=False)
    assert failed == 0 < attempted


@pytest.fixture
def checkout(tmp_path):
    for folder in ("src", "benchmarks", "examples", "results"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Makefile", tmp_path)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    commit_all(tmp_path)
    commit_all(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "block", [block for page in PAGES for block in blocks(page, "sh")], ids=lambda block: block.split("\n")[0][:50]
)
def test_shell_examples(block, checkout):
    """Each command runs as written, except that long measurements are narrowed to a curve or two."""
    for line in block.splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "make":
            assert subprocess.run(["make", "--dry-run", *words], cwd=checkout, capture_output=True).returncode == 0
            continue
        if program == "python":
            assert subprocess.run([sys.executable, *words], cwd=checkout).returncode == 0
            continue
        assert program == "armabench"
        if "instructions" in words and not shutil.which("valgrind"):
            pytest.skip("valgrind is absent")
        if words[0] == "targets":  # nothing but timings
            words.append("--help")
        elif words[0] == "run" and "--algorithm" in words:
            words = [*words[: words.index("--claim")], "--profile", "gate", "--methods", "lu_solve"]
        elif words[0] == "run":
            words += ["--methods", "banded"] if "instructions" in words else ["--select", "by_m"]
        elif words[0] == "compare" and "results" not in words:
            words += ["--metric", "time", "--methods", "dense", "--threshold", "1000"]
        finished = armabench(*words, cwd=checkout)
        assert finished.returncode == 0, finished.stdout + finished.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_entry_point_example_names_a_working_algorithm(monkeypatch):
    import armabench as ab

    (text,) = blocks(ROOT / "docs" / "ci.md", "toml")
    module, name = tomllib.loads(text)["project"]["entry-points"]["armabench.algorithms"]["scalar_only"].split(":")
    monkeypatch.syspath_prepend(ROOT / "examples")
    algorithm, model = getattr(__import__(module), name), ab.VARMA([0.5], [0.9])
    assert algorithm.function(algorithm.prepare(model, 9), 9) == pytest.approx(ab.predictor(model, 9).coefficients)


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


def test_the_workflow_fits_its_schema():
    command = [
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.github-workflows",
        ROOT / ".github/workflows/ci.yml",
    ]
    assert subprocess.run([sys.executable, *command]).returncode == 0
