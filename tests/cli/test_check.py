"""`armabench check`, on plug-ins in a folder of their own."""

import subprocess
import sys
import textwrap

import psutil
import pytest
from helpers import write

from armabench.cli import main

# The worker imports this with the plug-in.
FEW = """
from armabench.suite.problems.predictor import BUILT_IN, PREDICTOR
from armabench.suite.problems.solve import SOLVE
for name in PREDICTOR.cases.keys() - {"AR(1)", "complex AR(1)", "unit MA root"}:
    del PREDICTOR.cases[name], SOLVE.cases[name]
object.__setattr__(BUILT_IN, "shown_beside", ("closed_form", "state_space"))
"""


@pytest.fixture
def check(tmp_path, monkeypatch, capfd):
    """Run the command, on a few cases and methods, for a plug-in that runs `body` before it returns `phi`."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"few.py": FEW})

    def run(body, *options, top="", phi="ab.predictor(model, n).coefficients"):
        (tmp_path / "mine.py").write_text(
            f"import few, os, signal, subprocess, sys, time\nimport armabench as ab\n{top}\ndef f(model, n):\n"
            f"    phi = {phi}\n{textwrap.indent(body, '    ')}\n    return phi\n"
        )
        return main(["check", "mine.py:f", *options]), *capfd.readouterr()

    return run


def test_a_right_algorithm_that_prints_and_moves(check):
    status, out, err = check("print('chatter'); os.write(1, b'more'); sys.stdin.read(); os.chdir('..')")
    assert status == 0
    assert "chatter" in err and "chatter" not in out
    header, _, *rows = out.splitlines()
    assert header.split() == ["case", "cond", "result", "yours", "closed_form", "state_space"]
    _, _, result, yours, closed_form, state_space = rows[2].removeprefix("unit MA ").split()
    assert (result, closed_form) == ("right", "-") and int(yours) >= 14 <= int(state_space)
    assert out.endswith("Passed. Of 3 cases: 3 right.\n")


@pytest.mark.heavy
def test_the_printed_code_repeats_a_wrong_answer(check):
    status, out, _ = check("phi = phi.conj()")
    assert status == 1 and "earlier calls" not in out
    (reason,) = [line for line in out.splitlines() if line.startswith("complex AR(1), n = 1: ")]
    pasted = subprocess.run([sys.executable, "-c", out.partition("To repeat it:")[2]], capture_output=True, text=True)
    assert pasted.returncode == 1 and reason.partition(": ")[2] in pasted.stderr


@pytest.mark.heavy
def test_a_failure_that_needs_earlier_calls_says_so(check):
    status, out, _ = check("phi = kept.setdefault(n, phi)", top="kept = {}")
    assert status == 1 and "depends on earlier calls" in out


@pytest.mark.heavy
def test_a_crash_is_a_failure(check):
    status, out, err = check("if n > 2: signal.raise_signal(signal.SIGSEGV)")
    assert status == 1 and "1 wrong, 2 not run" in out and "AR(1), n = 3: it was killed by Segmentation fault" in out
    assert 'mine.py", line 6' in err


@pytest.mark.heavy
def test_leaving_with_status_0_is_a_failure(check):
    status, out, _ = check("os._exit(0)", phi=None)
    assert status == 1 and "AR(1), n = 1: it exited with status 0" in out and "Do not keep the code below" in out


@pytest.mark.heavy
def test_a_hang_is_located_and_leaves_no_process(check, tmp_path):
    body = "child = subprocess.Popen(['sleep', '100']); open('pid', 'w').write(str(child.pid)); child.wait()"
    status, out, err = check(body, "--timeout", "1", phi=None)
    assert status == 2 and "Could not tell" in out and "did not return in 1 s" in out
    assert 'mine.py", line 6' in err
    pid = int((tmp_path / "pid").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def test_a_plug_in_that_cannot_be_loaded(check):
    status, out, err = check("pass", top="import absent_package")
    assert (status, out) == (2, "") and "cannot load mine.py:f" in err and "absent_package" in err


@pytest.mark.parametrize("timeout", ["0", "nan", "inf"])
def test_a_bad_timeout(check, timeout):
    status, _, err = check("pass", "--timeout", timeout)
    assert status == 2 and "--timeout" in err


def test_another_problem(check):
    status, out, _ = check("pass", "--problem", "solve", phi="ab.solve(model, n)")
    assert status == 0 and out.split()[4] == "solve"


def test_a_function_of_the_wrong_form_is_shown_the_right_one(check):
    status, _, err = check("pass", "--problem", "forecast")
    assert status == 2 and "(model, x, steps)" in err and "--problem solve takes one of (model, b)" in err


def test_an_unknown_problem_is_shown_the_known_ones(check, capfd):
    with pytest.raises(SystemExit, match="2"):
        check("pass", "--problem", "likelihood")
    assert "loglikelihood(model, x)" in capfd.readouterr().err


PROBLEMS = """
import os, time, armabench as ab
def inputs(n): return (list(range(n, 0, -1)),)
right = ab.Problem(inputs, sorted, cases={"ties": ([2, 1, 2],)})
slow = ab.Problem(inputs, lambda x: time.sleep(2.5) or sorted(x), sizes=[4])
crashing = ab.Problem(inputs, lambda x: os._exit(3))
bare = ab.Problem(lambda n: [n], sorted)
def unique(x): return sorted(set(x))
"""


@pytest.mark.parametrize(
    ("problem", "status", "words"),
    [
        ("right", 1, "assert_correct('mine.py:unique', problem='mine.py:right')"),
        ("slow", 0, "Passed"),
        ("crashing", 2, "error: the problem's reference failed: it exited with status 3"),
        ("bare", 2, "error: what the problem's inputs return must be a tuple"),
        ("inputs", 2, "must be a Problem, not function"),
        ("absent", 2, "the problem cannot be found: mine.py defines no 'absent'"),
    ],
)
@pytest.mark.heavy
def test_a_problem_of_the_users(tmp_path, monkeypatch, capfd, problem, status, words):
    monkeypatch.chdir(write(tmp_path, {"mine.py": PROBLEMS}))
    assert main(["check", "mine.py:unique", "--problem", f"mine.py:{problem}", "--timeout", "1"]) == status
    assert words in "".join(capfd.readouterr())
