"""What a real comparison covers: hard cases, first calls, and the settings and sizes that the user chooses."""

import json
import shutil

import pytest
from helpers import RIGHT, ROOT, commit_all, planned, write

from armabench import cli
from armabench.harness.workloads.request import Request

NARROW = "--metric", "time", "--threshold", "10000", "--sizes", "16"


@pytest.fixture
def project(tmp_path, monkeypatch):
    commit_all(tmp_path, {".gitignore": "armabench-out\n__pycache__"})
    monkeypatch.chdir(tmp_path)
    return tmp_path


def rows_in(project):
    changes = json.loads((project / "armabench-out/comparison.json").read_text())["changes"]
    return {(change["benchmark"], change["quantity"]): change for change in changes}


def faulty(*faults):
    lines = "".join(f"    {fault}\n" for fault in faults)
    return RIGHT.replace(" return ", "\n    phi = ") + f"{lines}    return phi"


LOSES_A_CONJUGATE = "phi = phi.conj()"
TRANSPOSES = "phi = phi.swapaxes(1, 2) if model.d > 2 else phi"
DECLINES = "if n == 600: raise ab.NotApplicable('too long')"


@pytest.mark.heavy
def test_hard_cases_on_both_sides_and_on_the_users_own_settings(project, capsys):
    shutil.copy(ROOT / "examples/arma11.toml", project)
    commit_all(project, {"mine.py": faulty(TRANSPOSES)})
    write(project, {"mine.py": faulty(TRANSPOSES, LOSES_A_CONJUGATE, DECLINES)})
    scope = "--model", "arma11.toml", "--grid", "d=1,2 K=3", "--select", "/f/"
    assert cli.main(["compare", "HEAD", ".", "--algorithm", "mine.py:f", *NARROW, *scope]) == 1
    lines, rows = capsys.readouterr().out.splitlines(), rows_in(project)
    (covered,) = (line for line in lines if line.startswith("Covered"))
    assert "1 routine in 3 settings (d=1 K=3 m=1; d=2 K=3 m=1; model=arma11) at n = 16, by time; and 53 hard" in covered
    assert "REGRESSION  f: on the hard case 'complex AR(1)', n = 1: coefficients[0, 0, 0] is 0.3-0.6j" in lines[-3]
    with pytest.raises(AssertionError, match="complex conjugate"):
        exec(rows["cases/f/complex AR(1)", "hard case"]["reproduction"])
    assert rows["cases/f/n=600", "hard case"]["detail"] == "n = 600: newly declined: too long"
    wrong_on_both = rows["cases/f/d=5 VARMA(1,1)", "hard case"]
    assert (wrong_on_both["result"], wrong_on_both["remark"]) == ("same", "BASE gets it wrong too")
    assert any("BASE gets it wrong too" in line for line in lines)


TABLE = """
import functools, time
import armabench as ab

problem = ab.Problem(lambda n: (n,), sizes=[8], cases={{"<b>a/b": (0,)}})

@functools.cache
def table(n):
    time.sleep({seconds})

def f(n):
    table(n), time.sleep(0.002)
    return n or {at_zero}
"""
OWN = "--algorithm", "mine.py:f", "--problem", "mine.py:problem"


@pytest.mark.heavy
def test_a_table_for_each_size_is_paid_for_and_unchecked_cases_must_agree(project):
    commit_all(project, {"mine.py": TABLE.format(seconds=0.001, at_zero=1)})
    write(project, {"mine.py": TABLE.format(seconds=0.03, at_zero=2)})
    assert cli.main(["compare", "HEAD", ".", *OWN, "--metric", "time", "--threshold", "100"]) == 1
    worse = {key for key, change in rows_in(project).items() if change["regressed"]}
    assert worse == {("cases/f/<b>a/b", "hard case"), ("gate/f/problem", "first call time")}


CHECKED = """
import armabench as ab
problem = ab.Problem(lambda n: (n,), reference=abs, sizes=[8, 16], cases={{"negative": (-1,)}})
f = lambda n: {}
"""


@pytest.mark.heavy
@pytest.mark.parametrize("wrong", ["n", "abs(n) + (n == 16)"], ids=["in a hard case", "on a curve"])
def test_bisecting_a_wrong_answer_counts_nothing(project, monkeypatch, capsys, wrong):
    monkeypatch.setattr("armabench.harness.revisions.bisection.has_valgrind", lambda: False)
    good = commit_all(project, {"mine.py": CHECKED.format("abs(n)")})
    commit_all(project, {"notes": ""})
    culprit = commit_all(project, {"mine.py": CHECKED.format(wrong)})
    commit_all(project, {"notes": "more"})
    assert cli.main(["bisect", good, "HEAD", *OWN]) == 1
    assert f"First bad commit: {culprit}" in capsys.readouterr().out


@pytest.mark.heavy
def test_bisect_never_passes_an_algorithm_that_good_lacks(project, capsys):
    commit_all(project, {"mine.py": CHECKED.format("abs(n)")})
    assert cli.main(["bisect", "HEAD~1", "HEAD", *OWN, "--metric", "time"]) == 2
    assert "no cost could be compared" in capsys.readouterr().out


@pytest.mark.parametrize("profile", ["quick", "gate"])
def test_sizes_replace_every_ladder_of_n(profile):
    usual, chosen = (planned(Request(profile, sizes=sizes)) for sizes in ([], [5, 10**7]))
    for before, after in zip(usual, chosen, strict=True):
        assert after.curve.values == ((5, 10**7) if after.curve.axis == "n" else before.curve.values)
        assert after.limits.largest >= 10**7 or after.curve.axis != "n"


@pytest.mark.parametrize("command", [["run"], ["compare", "a", "b"], ["bisect", "a", "b"]])
@pytest.mark.parametrize("sizes", ["", "0", "-4", "1.5", "8,,9", "9" * 30, ",".join(map(str, range(1, 300)))])
def test_sizes_that_make_no_sense(command, sizes, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main([*command, f"--sizes={sizes}"])
    assert "--sizes: expected" in capsys.readouterr().err


def test_a_selection_of_nothing_is_no_pass(project, capsys):
    commit_all(project, {"mine.py": RIGHT})
    options = "--algorithm", "mine.py:f", "--problem", "predictor", "--metric", "time", "--select", "d=7"
    assert cli.main(["compare", "HEAD", ".", *options]) == 2
    assert "--select matches part of a label such as 'gate/f/d=1 K=1 m=1'" in capsys.readouterr().err
