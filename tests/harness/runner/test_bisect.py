import json
import shutil
from xml.etree import ElementTree

import pytest
from helpers import armabench, commit_all, contents, git
from hypothesis import given
from hypothesis import strategies as st

from armabench import cli
from armabench.harness.revisions.bisection import Search, narrow

PLUGIN = """
import numpy as np, armabench as ab

def helper(count):
    return sum(range(count))

def work(n):
    helper({0} * 3000), np.linalg.cholesky(np.eye({0} * 40))
    return n

f = ab.Algorithm(work, problem=ab.Problem(lambda n: (n,), sizes=[16]))
"""


@given(st.integers(1, 30), st.data())
def test_narrowing_a_line_with_commits_that_cannot_be_measured(length, data):
    line, asked = list(map(str, range(length))), []
    culprit = data.draw(st.integers(0, length - 1))
    broken = data.draw(st.sets(st.sampled_from(line), max_size=3)) - {line[-1]}

    def answer(commits):
        asked.extend(commits)
        return [None if commit in broken else int(commit) >= culprit for commit in commits]

    found = narrow(line, {line[-1]: True}, answer, data.draw(st.integers(1, 2)))
    assert str(culprit) in found and set(found[:-1]) <= broken and len(asked) == len(set(asked))


def test_nine_commits_take_two_rounds_on_two_cores():
    for culprit in range(9):
        rounds = []

        def answer(commits, culprit=culprit, rounds=rounds):
            rounds.append(commits)
            return [int(commit) >= culprit for commit in commits]

        assert narrow(list(map(str, range(9))), {"8": True}, answer, 2) == [str(culprit)] and len(rounds) <= 2


class History:
    """A repository whose cost is the number in its file `cost`."""

    def __init__(self, folder, cost):
        self.folder, self.count = folder, 0
        self.commit(cost)
        git(folder, "branch", "-M", "main")

    def commit(self, cost=None, times=1):
        for _ in range(times):
            self.count += 1
            made = commit_all(self.folder, {f"notes{self.count}": ""} if cost is None else {"cost": str(cost)})
        return made

    def switch(self, *arguments):
        git(self.folder, "switch", "-q", *arguments)

    def merge(self, branch):
        git(self.folder, "merge", "-q", "--no-ff", "--no-edit", branch)

    def first_bad(self, good, width):
        def test(baseline, commits):
            before, *costs = (int(git(self.folder, "show", f"{each}:cost")) for each in (baseline, *commits))
            return [cost > before for cost in costs]

        search = Search(self.folder, test, lambda commit: ["cost"], width)
        return search.first_bad(good, git(self.folder, "rev-parse", "HEAD"))


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("is_on_the_branch", [False, True])
def test_a_branch_that_forked_when_the_code_was_slow(tmp_path, width, is_on_the_branch):
    history = History(tmp_path, 9)
    history.switch("-c", "docs")
    history.commit(times=6)
    history.switch("main")
    good = history.commit(1)
    if is_on_the_branch:
        history.switch("docs")
        history.merge("main")
        culprit = history.commit(5)
        history.commit()
        history.switch("main")
    history.commit()
    history.merge("docs")
    culprit = culprit if is_on_the_branch else history.commit(5)
    history.commit()
    assert history.first_bad(good, width) == [culprit]


@pytest.mark.parametrize("width", [1, 2])
def test_a_slip_that_was_mended(tmp_path, width):
    history = History(tmp_path, 1)
    good = history.commit()
    history.commit(5)
    history.commit(times=6)
    history.commit(1)
    culprit = history.commit(4)
    assert history.first_bad(good, width) == [culprit]


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is absent")
@pytest.mark.heavy
def test_a_slowdown_is_traced_to_its_functions_and_its_commit(tmp_path):
    project, out = tmp_path / "project", tmp_path / "out"
    good = commit_all(project, {"mine.py": PLUGIN.format(1)})
    commit_all(project, {"mine.py": PLUGIN.format(1).replace("return n", "return 2 * n")}, "Get it wrong")
    commit_all(project, {"mine.py": PLUGIN.format(1)}, "Mend it")
    culprit = commit_all(project, {"mine.py": PLUGIN.format(4)}, "Do <more> work")
    before = contents(project)
    finished = armabench("bisect", good, "HEAD", "--algorithm", "mine.py:f", "--out", out, cwd=project)
    assert (finished.returncode, finished.stdout.splitlines()[-1]) == (1, f"First bad commit: {culprit} Do <more> work")
    assert "Mend it: good" in finished.stderr
    assert "Get it wrong: skipped" in finished.stderr and contents(project) == before
    change = next(
        c for c in json.loads((out / "comparison.json").read_text())["changes"] if c["quantity"] == "instructions"
    )
    ratios = {each["name"]: each["head"] / each["base"] for each in change["functions"]}
    assert ratios["mine.helper"] == pytest.approx(4, abs=0.4)
    assert ratios["dpotrf (BLAS)"] > 8
    failure = ElementTree.parse(out / "comparison.xml").find(".//testcase[@classname='instructions']/failure").text
    assert f"The most growth is in {change['functions'][0]['name']}." in finished.stdout
    assert "mine.helper" in failure and "mine.helper" in (out / "comparison.md").read_text()
    for side in ("base", "head"):
        assert " mine.helper\n" in next((out / "profiles" / side).glob("callgrind.out.*.instructions.*")).read_text()


def test_the_working_tree_cannot_be_bisected(tmp_path, monkeypatch, capsys):
    commit_all(tmp_path, {"mine.py": PLUGIN.format(1)})
    monkeypatch.chdir(tmp_path)
    assert cli.main(["bisect", "HEAD", ".", "--algorithm", "mine.py:f"]) == 2
    assert "commit your edits, and write HEAD" in capsys.readouterr().err
