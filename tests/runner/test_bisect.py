import json
import shutil
from xml.etree import ElementTree

import pytest
from harness import armabench, commit_all, contents
from hypothesis import given
from hypothesis import strategies as st

from armabench.runner.comparing.bisect import search

PLUGIN = """
import numba, numpy as np, armabench as ab

@numba.njit(cache=True)
def kernel(count):
    total = 0.0
    for i in range(count):
        total += np.sqrt(i + total)
    return total

def helper(count):
    return sum(range(count))

def f(model, n):
    if model.d > 1 or n > 32:
        raise ab.NotApplicable("enough")
    kernel({0} * 40_000), helper({0} * 3000), np.linalg.cholesky(np.eye({0} * 40))
    return ab.predictor(model, n).coefficients
"""


@given(st.lists(st.sets(st.integers(1, 4), min_size=1, max_size=2), min_size=1, max_size=25), st.data())
def test_the_search_on_histories_with_merges_and_broken_commits(gaps, data):
    parents = {str(i): [str(i - gap) for gap in each] for i, each in enumerate(gaps)}
    parents["tip"] = list(parents)
    culprit = data.draw(st.sampled_from(list(parents)))
    broken, bad, asked = data.draw(st.sets(st.sampled_from(list(parents)[:-1]), max_size=3)), {culprit}, []
    for commit, earlier in parents.items():
        bad |= {commit} if bad & {*earlier} else set()

    def answer(commits):
        asked.extend(commits)
        return [None if commit in broken else commit in bad for commit in commits]

    found = search(parents, answer, data.draw(st.integers(1, 2)))
    assert culprit in found and found[-1] in bad and set(found[:-1]) <= broken and len(asked) == len(set(asked))


def test_nine_commits_take_two_rounds_on_two_cores():
    for culprit in range(9):
        rounds = []

        def answer(commits, culprit=culprit, rounds=rounds):
            rounds.append(commits)
            return [int(commit) >= culprit for commit in commits]

        assert search({str(i): [str(i - 1)] for i in range(9)}, answer, 2) == [str(culprit)] and len(rounds) <= 2


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is absent")
def test_a_slowdown_is_traced_to_its_functions_and_its_commit(tmp_path):
    project, out = tmp_path / "project", tmp_path / "out"
    good = commit_all(project, {"mine.py": PLUGIN.format(1)})
    commit_all(project, {"mine.py": "def f(:"}, "Break the syntax")
    commit_all(project, {"mine.py": PLUGIN.format(1)}, "Mend it")
    culprit = commit_all(project, {"mine.py": PLUGIN.format(4)}, "Do <more> work")
    before = contents(project)
    finished = armabench("bisect", good, "HEAD", "--algorithm", "mine.py:f", "--out", out, cwd=project)
    assert (finished.returncode, finished.stdout.splitlines()[-1]) == (1, f"First bad commit: {culprit} Do <more> work")
    assert "Mend it: good" in finished.stderr
    assert "Break the syntax: skipped" in finished.stderr and contents(project) == before
    change = next(
        c for c in json.loads((out / "comparison.json").read_text())["changes"] if c["quantity"] == "instructions"
    )
    ratios = {each["name"]: each["head"] / each["base"] for each in change["functions"]}
    assert ratios["mine.kernel"] == pytest.approx(4, abs=0.1) and ratios["mine.helper"] == pytest.approx(4, abs=0.4)
    assert ratios["dpotrf (BLAS)"] > 8
    failure = ElementTree.parse(out / "comparison.xml").find(".//testcase[@classname='instructions']/failure").text
    assert all("mine.kernel" in text for text in (finished.stdout, failure, (out / "comparison.md").read_text()))
    for side in ("base", "head"):
        assert " mine.kernel\n" in next((out / "profiles" / side).glob("callgrind.out.*.instructions.*")).read_text()
