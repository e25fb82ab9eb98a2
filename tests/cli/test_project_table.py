"""[tool.armabench] in pyproject.toml."""

import os

import pytest
from helpers import commit_all, write

from armabench import cli
from armabench.cli.options import with_table
from armabench.cli.project_table import Keys, Table, loosenings, table_at
from armabench.harness.records.comparisons import Change, Result
from armabench.harness.runner.planning import chosen_methods

TABLE = """
[tool.armabench]
algorithms = ["bench/gate.py:f", "pkg.module:g"]
problem = "bench/gate.py:problem"
metric = "instructions"
thresholds = ["f=5"]
build = "make"
models = ["m.toml", "airline"]
sizes = [64, 16]
"""


def options(*words):
    return with_table(cli.build_parser(words).parse_args(words))


@pytest.mark.parametrize("start", ["", "\ufeff"])
def test_paths_start_at_the_table_and_the_command_line_wins(tmp_path, monkeypatch, start):
    commit_all(tmp_path, {"pyproject.toml": start + TABLE, "m.toml": "", "docs/pyproject.toml": "[tool.other]"})
    monkeypatch.chdir(tmp_path / "docs")
    found, gate = options("compare", "a", "b"), os.path.join("..", "bench", "gate.py")
    assert (found.algorithm, str(found.problem)) == ([f"{gate}:f", "pkg.module:g"], f"{gate}:problem")
    assert (found.model, found.sizes, found.build) == ([os.path.join("..", "m.toml"), "airline"], [16, 64], "make")
    found = options("bisect", "a", "b", "--metric=time", "--threshold=9", "--algorithm=x.py:h", "--build=")
    assert (found.metric, found.threshold, found.algorithm, found.build) == ("time", ["9"], ["x.py:h"], "")


@pytest.mark.parametrize("files", [{}, {"pyproject.toml": "not [ toml"}, {"../pyproject.toml": TABLE}])
def test_without_a_table_in_the_repository_nothing_changes(tmp_path, monkeypatch, files):
    commit_all(tmp_path / "project")
    monkeypatch.chdir(write(tmp_path / "project", files))
    found = options("run")
    assert not any((found.algorithm, found.problem, found.metric, found.build, found.model, found.grid, found.sizes))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('algorithm = ["a.py:f"]', "there is no key `algorithm`. Its keys are algorithms, "),
        ('algorithms = "a.py:f"', "Expected `array`, got `str`, in `algorithms`"),
        ('metric = "speed"', "'speed'"),
        ("sizes = [0]", "sizes"),
        ('thresholds = ["f=fast"]', "PERCENT"),
        ('problem = "sorting"', "unknown problem 'sorting'"),
        ("metric = time", "is not valid TOML"),
    ],
)
def test_a_faulty_table_is_named(tmp_path, monkeypatch, capsys, line, words):
    monkeypatch.chdir(write(tmp_path, {"pyproject.toml": f"[tool.armabench]\n{line}"}))
    assert cli.main(["run"]) == 2
    message = capsys.readouterr().err
    assert words in message and "Traceback" not in message
    assert cli.main(["run", "--verbose"]) == 2 and "Traceback" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({}, None),
        ({"algorithms": ["a.py:f", "a.py:g", "a.py:h"], "thresholds": ["f=1"], "metric": None}, None),
        ({"algorithms": ["a.py:g"]}, "algorithms no longer has a.py:f"),
        ({"thresholds": ["f=3", "*/instructions=40"]}, "thresholds were f=3, and are f=3, */instructions=40"),
        ({"thresholds": []}, "thresholds were f=3, and are the defaults"),  # which allow more memory
        ({"sizes": [16]}, "sizes is now 16"),
        ({"metric": "time"}, "metric was instructions, and is time"),
    ],
)
def test_a_looser_table_is_named(edit, words):
    keys = {"algorithms": ["a.py:f", "a.py:g"], "thresholds": ["f=3"], "metric": "instructions"}
    rows = [Change("gate/f/p", quantity, Result.SAME, "") for quantity in ("first call instructions", "memory")]
    found = loosenings(Table(Keys(**keys)), Table(Keys(**keys | edit)), rows, {})
    assert len(found) == bool(words) and all(words in each for each in found)


def test_a_revisions_own_table_is_read(tmp_path, monkeypatch):
    before = commit_all(tmp_path, {"pyproject.toml": TABLE})
    monkeypatch.chdir(write(tmp_path, {"pyproject.toml": ""}))
    assert table_at(tmp_path, before).keys.build == "make" and table_at(tmp_path, ".") == Table()


@pytest.mark.parametrize(
    ("methods", "expected"), [([], "f g"), (["f"], "f"), (["a.g", "dense"], "g dense"), (["dense"], "dense f g")]
)
def test_methods_choose_among_the_algorithms(methods, expected):
    assert chosen_methods(methods, ["f", "g"], {"g": ["a.g"]}) == expected.split()
