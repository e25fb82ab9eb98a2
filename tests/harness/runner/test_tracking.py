"""A maintainer's first day: an adapter that no commit has, a history, and an accepted slowdown. Memory is what grows,
since no timing decides that."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import commit_all, git, verdicts, write

from armabench import cli
from armabench.harness.checkout.installation import Installation
from armabench.harness.records.curves import Curve
from armabench.harness.revisions.backfill import revisions_in
from armabench.harness.worker import progress

LIBRARY = "def total(n):\n    return len(b'1' * ({} << 20)) and n"
ADAPTER = """
import argparse
import armabench as ab, mylib
from sizes import SIZES

argparse.ArgumentParser().parse_args()
problem = ab.Problem(lambda n: (n,), reference=int, sizes=SIZES)
f = lambda n: mylib.total(n)
later = lambda n: mylib.not_there_yet(n)
"""
TABLE = """
[tool.armabench]
algorithms = ["bench/gate.py:f"]
problem = "bench/gate.py:problem"
metric = "time"
thresholds = ["*/time={}"]
"""
UNCOMMITTED = {"bench/gate.py": ADAPTER, "bench/sizes.py": "SIZES = [8]", "pyproject.toml": TABLE.format(1e5)}


@pytest.fixture
def project(tmp_path, monkeypatch):
    commit_all(tmp_path, {".gitignore": "armabench-out\n__pycache__\n*.so"})
    monkeypatch.chdir(tmp_path)
    return tmp_path


def comparison(project):
    return json.loads((project / "armabench-out/comparison.json").read_text())


@pytest.mark.heavy
def test_a_borrowed_adapter_catches_a_regression_that_a_trailer_then_accepts(project, capsys):
    base = commit_all(project, {"mylib.py": LIBRARY.format(4), "pyproject.toml": TABLE.format(1e4)})
    commit_all(project, {"mylib.py": LIBRARY.format(8) + "\nnot_there_yet = total"})
    write(project, UNCOMMITTED)
    assert cli.main(["compare", base, "HEAD"]) == 1
    printed = capsys.readouterr().out.splitlines()
    assert "BASE lacks bench/gate.py, bench/sizes.py, so it used the working tree's." in printed
    assert comparison(project)["changed_code"] == ["mylib.py"] and printed[-1].startswith("Accept-Regression: */f/*/m")
    commit_all(project, subject=f"Take more\n\n{printed[-1]}")
    assert cli.main(["compare", base, "HEAD", "--algorithm=bench/gate.py:f", "--algorithm=bench/gate.py:later"]) == 0
    results = {(row["benchmark"], row["quantity"]): row["result"] for row in comparison(project)["changes"]}
    assert (results["gate/f/problem", "memory"], results["gate/later/problem", "status"]) == ("accepted", "new")
    printed = capsys.readouterr().out
    assert "Accepted  f:" in printed and "HEAD loosens [tool.armabench]: thresholds were */time=10000.0" in printed
    assert (
        "BASE lacks later, since the working tree's file cannot run there: at n = 8, it raised AttributeError"
        in printed
    )


@pytest.mark.heavy
def test_a_borrowed_adapter_is_not_tried_below_the_gates_sizes(project):
    commit_all(project, {"mylib.py": "def total(n):\n    assert n > 5\n    return n"})
    adapter = ADAPTER.replace("from sizes import SIZES", "SIZES = None")
    write(project, UNCOMMITTED | {"bench/gate.py": adapter})
    assert cli.main(["compare", "HEAD", ".", "--sizes", "16"]) == 0
    assert "new" not in {row["result"] for row in comparison(project)["changes"]}


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (Path("bench/gate.py"), ["bench/data.csv", "bench/gate.py", "bench/helper.py"]),
        ("bench.gate", ["bench/data.csv", "bench/gate.py", "bench/helper.py"]),
        (Path("mylib/gate.py"), ["mylib/gate.py"]),
        (Path("mylib/old.py"), []),
        ("moved", []),
    ],
)
def test_only_an_adapter_and_its_helpers_are_borrowed(project, tmp_path_factory, entry, expected):
    commit_all(project, {"mylib/__init__.py": "", "mylib/old.py": "", "bench/common.py": "", "lib/moved.py": ""})
    adapter = "import helper, common, mylib.new\nnames = 'data.csv', 'built.so'"
    files = dict.fromkeys(("bench/helper.py", "bench/data.csv", "bench/built.so", "bench/unused.py", "moved.py"), "")
    write(project, files | {"bench/gate.py": adapter, "mylib/gate.py": "from . import new", "mylib/new.py": ""})
    side = Installation(project, "HEAD", tmp_path_factory.mktemp("side"))
    assert side.lacking_files([side.tree / entry if isinstance(entry, Path) else entry]) == expected


def test_ranges_follow_first_parents_from_the_newest(project):
    first = commit_all(project)
    git(project, "switch", "-qc", "topic")
    commit_all(project, {"topic": ""})
    git(project, "switch", "-q", "-")
    second = commit_all(project, {"main": ""})
    git(project, "merge", "-q", "--no-edit", "topic")
    assert revisions_in(project, [first, f"{first}.."]) == [git(project, "rev-parse", "HEAD"), second, first]
    for text in (f"HEAD..{first}", "HEAD...HEAD~1", "nothing"):
        with pytest.raises(ValueError, match="revision"):
            revisions_in(project, [text])


@pytest.mark.heavy
def test_a_history_is_filled_in_once_and_asv_publishes_it(project, capsys):
    old = commit_all(project, {"mylib.py": LIBRARY.format(4)}, "Add <it>")
    git(project, "tag", "-a", "-m", "A release", "v1")
    broken = commit_all(project, {"broken": ""}, "Break the build")
    git(project, "rm", "-q", "broken")
    new = commit_all(project, {"mylib.py": LIBRARY.format(8)})
    write(project, UNCOMMITTED)
    command = ["run", "--revisions", "v1", "--revisions", "v1..HEAD", "--build", "test ! -e broken"]
    assert cli.main(command) == 0
    out, files = project / "armabench-out", sorted(project.glob("armabench-out/results/*/*-gate-*.json"))
    stored = [path.read_bytes() for path in files]
    assert {json.loads(each)["commit_hash"] for each in stored} == {old, new}
    assert f"Stepped over: {broken[:7]} Break the build." in capsys.readouterr().out
    first, _ = verdicts(out)["commits"]
    assert (first["tags"], first["subject"], first["borrowed"][0]) == (["v1"], "Add <it>", "bench/gate.py")
    assert "Add &lt;it&gt;" in (out / "index.html").read_text() and (out / "figures/history.pdf").exists()
    assert cli.main(command) == 0 and [path.read_bytes() for path in files] == stored
    settings = {"version": 1, "project": "p", "repo": ".", "branches": ["HEAD"], "results_dir": "armabench-out/results"}
    write(project, {"asv.conf.json": json.dumps(settings)})
    subprocess.run([sys.executable, "-m", "asv", "publish"], check=True, capture_output=True)
    graph = next(path for path in project.glob("html/graphs/**/*.track_memory.json") if "summary" not in path.parts)
    assert [values[0] for _, values in json.loads(graph.read_text())] == pytest.approx([4 << 20, 8 << 20], rel=0.2)


def test_a_long_measurement_shows_its_status_in_a_log(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LONGEST_SILENCE", 0)
    printed = ""
    with progress.showing_status(tmp_path / "status"):
        (tmp_path / "status").write_text("timing \x1bf at n = 8")
        for _ in range(300):
            if printed := capsys.readouterr().err:
                break
            time.sleep(0.1)
    assert "timing f at n = 8" in printed


def test_what_is_left_is_estimated_from_the_work_and_not_the_count():
    small, large, larger = (Curve("scaling", name, "", "time", (1,)) for name in "abc")
    found = progress.Progress({small: 1, large: 30, larger: 60}, 4)
    found.add(small, 50)
    assert str(found) == "2 of 4 curves done", "too little is done to tell"
    found.add(large, 12)
    assert str(found) == "3 of 4 curves done, about 02:00 left"
