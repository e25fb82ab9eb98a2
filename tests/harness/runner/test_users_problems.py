"""The commands on a problem of the user's, in a project of its own."""

import json
import re

import pytest
from helpers import commit_all, git, verdicts, write

from armabench import cli

pytestmark = pytest.mark.heavy

PROBLEMS = """
import random
import armabench as ab
import mylib

def words(n, **setting):
    return ([str(random.random()) for _ in range(n)],)

SETTINGS = [{"method": "<b>a b/c</b>", "share": 0.5}]
solve = ab.Problem(words, reference=sorted, sizes=[8, 16, 32, 64], settings=SETTINGS, tolerance=0)
own = ab.Problem(words, reference=mylib.dense, sizes=[8, 64])
unchecked = ab.Problem(words, sizes=[8, 64], settings=[{"letters": set("abcdef")}])
"""
LIBRARY = "def dense(words):\n    words.sort()\n    return words\n\ndef other(words):\n    return sorted(words)\n"
FILES = {"bench/problems.py": PROBLEMS, "src/mylib/__init__.py": LIBRARY, ".gitignore": "armabench-out\n__pycache__"}
DENSE = "--algorithm", "mylib:dense"
BY_TIME = "--metric", "time", "--threshold", "10000"


@pytest.fixture
def project(tmp_path, monkeypatch):
    commit_all(tmp_path, FILES)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_its_report_is_about_it_alone_and_opens_again(project, capsys):
    out = write(project / "armabench-out", {"figures/asymptotics.pdf": "an earlier report's"})
    options = "--problem", "bench/problems.py:solve", *DENSE, "--algorithm", "mylib:other"
    assert cli.main(["run", *options, "--claim", "n log n"]) == 0
    document = verdicts(out)
    assert [(curve["method"], curve["problem"], curve["params"]) for curve in document["curves"]] == [
        (name, "problems.solve", {"method": "<b>a b/c</b>", "share": 0.5}) for name in ("dense", "other")
    ]
    assert document["commit"] == git(project, "rev-parse", "HEAD") and len(document["races"]) == 2
    texts = [(out / name).read_text() for name in ("index.html", "summary.md", "points.csv", "junit.xml")]
    shown = re.sub(r"base64,[^\"]*", "", " ".join([*texts, capsys.readouterr().out]))
    assert not re.findall(r"\bARMA|Inoue|Theorem|closed.form|dense solve|predictor|\bpole|\bK\b", shown)
    assert "<b>" not in texts[0] + texts[1] and not (out / "figures/asymptotics.pdf").exists()
    assert all(str(project) not in path.read_text() for path in out.rglob("*.json"))
    assert cli.main(["report"]) == 0 and verdicts(out) == document
    assert cli.main(["compare", str(out / "results"), str(out / "results")]) == 0


@pytest.mark.parametrize(
    ("problem", "edit", "status", "words"),
    [
        ("unchecked", {}, 0, "No regressions"),
        ("unchecked", {"src/mylib/__init__.py": LIBRARY.replace("sort()", "reverse()")}, 1, "as BASE has it"),
        ("solve", {"src/mylib/__init__.py": LIBRARY.replace("sort()", "reverse()")}, 1, "wrong answer"),
        ("solve", {"bench/problems.py": PROBLEMS.replace("[8, 16,", "[0, 16,")}, 2, "in HEAD, a problem's sizes"),
        ("solve", {"bench/problems.py": PROBLEMS.replace("range(n)", "range(4)")}, 2, "inputs differ"),
        ("own", {"src/mylib/__init__.py": LIBRARY.replace("sort()", "reverse()")}, 2, "reference has changed"),
    ],
    ids=["same", "disagrees", "wrong", "faulty", "easier", "its own reference"],
)
def test_the_gate(project, capsys, problem, edit, status, words):
    write(project, edit)
    assert cli.main(["compare", "HEAD", ".", "--problem", f"bench/problems.py:{problem}", *DENSE, *BY_TIME]) == status
    assert words in capsys.readouterr().out
    assert json.loads((project / "armabench-out/comparison.json").read_text())["changed_code"] == list(edit)


def test_a_base_that_cannot_load_a_declared_problem_does_not_make_it_new(project, capsys):
    adapter = "import armabench as ab, mylib, problems\nf = ab.Algorithm(mylib.dense, problem=problems.solve)"
    commit_all(project, {"bench/gate.py": f"{adapter}\nraise KeyError('in the base')"})
    write(project, {"bench/gate.py": adapter})
    assert cli.main(["compare", "HEAD", ".", "--algorithm", "bench/gate.py:f", *BY_TIME]) == 2
    assert "in the base" in capsys.readouterr().out
