"""A maintainer's whole suite, in one file, as a required check."""

import json
import signal
import subprocess
import time

import psutil
import pytest
from helpers import COMMAND, commit_all, git, verdicts

from armabench import cli
from armabench.harness.meters.counting import has_valgrind

pytestmark = pytest.mark.heavy

LIBRARY = """
class Index:
    def __init__(self, words):
        self.words = words

def shout(text):
    return text.upper()

def count(text):
    return len(text)
"""
SUITE = """
import armabench as ab
import mylib

def text(n):
    return ("ab " * n,)

shout = ab.Algorithm(mylib.shout, problem=ab.Problem(text, sizes=[40], cases={"short": ("a",)}))
count = ab.Algorithm(mylib.count, problem=ab.Problem(text, sizes=[40]))
"""
TABLE = "[tool.armabench]\nalgorithms = ['suite.py']\nmetric = 'time'\nthresholds = [10000]"


@pytest.fixture
def project(tmp_path, monkeypatch):
    files = {"mylib.py": LIBRARY, "suite.py": SUITE, "pyproject.toml": TABLE}
    commit_all(tmp_path, files | {".gitignore": "armabench-out\n__pycache__"})
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def gate(project, capsys):
    def gate(files, subject="a commit", base="HEAD~1"):
        commit_all(project, files, subject)
        status = cli.main(["compare", base, "HEAD"])
        return status, capsys.readouterr().out

    return gate


def test_a_changed_answer_is_caught_and_then_accepted(project, gate):
    status, printed = gate({"mylib.py": LIBRARY.replace("upper()", "upper()[:-1] + '!'")})
    assert status == 1 and "Covered: 1 routine" in printed and "1 of 2 routines regressed" in printed
    assert "shout: changed answer: at size 40 its answer, which first differs at position 119" in printed
    status, printed = gate({}, f"Intended\n\n{printed.splitlines()[-1]}", "HEAD~2")
    assert status == 0 and "Accepted  shout" in printed and "Covered: 2 routines" in printed
    rows = json.loads((project / "armabench-out/comparison.json").read_text())["changes"]
    assert {row["quantity"] for row in rows if row["result"] == "accepted"} == {"status", "hard case"}


def test_nothing_accepts_an_answer_that_a_reference_rejects(project, gate):
    commit_all(project, {"suite.py": SUITE.replace("text, sizes=[40]))", "text, len, sizes=[40]))")})
    status, printed = gate({"mylib.py": LIBRARY.replace("len(text)", "0")}, "Wrong\n\nAccept-Change: *")
    assert status == 1 and "count: wrong answer" in printed and "Accept-Change: count" not in printed


def test_a_routine_comes_and_another_goes_and_a_pin_changes(gate):
    files = {"suite.py": SUITE.replace("count = ", "length = "), "requirements.txt": "numpy==2.0"}
    status, printed = gate(files)
    assert status == 2 and "no longer has count" in printed and printed.endswith("Accept-Change: length\n")
    assert "The dependencies in requirements.txt differ, and that was not compared" in printed
    assert gate({}, "New\n\nAccept-Change: length", "HEAD~2")[0] == 0


@pytest.mark.parametrize(
    ("inputs", "words"),
    [("mylib.Index([n])", "differ between the sides"), ("__import__('tempfile').mkdtemp(dir='.')", "in every process")],
)
def test_inputs_that_differ_get_their_real_cause(project, gate, inputs, words):
    problem = f"ab.Problem(lambda n: ({inputs},), sizes=[4])"
    commit_all(project, {"suite.py": f"import armabench as ab, mylib\nf = ab.Algorithm(bool, problem={problem})"})
    status, printed = gate({"mylib.py": LIBRARY.replace("self.words =", "self._cache = self.words =")})
    assert status == 2 and words in printed and "`setup`" in printed


def test_a_file_with_no_algorithm_is_refused(project, gate):
    assert cli.main(["compare", "HEAD", "HEAD", "--algorithm", "mylib.py"]) == 2
    status, printed = gate({"suite.py": "raise KeyError('broken')"})
    assert status == 1 and "broken" in printed


def test_its_history_and_files_of_one_name(project, no_figures):
    assert cli.main(["run", "--revisions", "HEAD"]) == 0
    assert {curve["method"] for curve in verdicts(project / "armabench-out")["other_curves"]} == {"shout", "count"}
    commit_all(project, {"v1/algo.py": SUITE, "v2/algo.py": SUITE})
    for folder in ("v1", "v2"):
        assert cli.main(["run", "--algorithm", f"{folder}/algo.py:count", "--results", "armabench-out/two"]) == 0
    assert len(list(project.glob("armabench-out/two/*/*-*.json"))) == 2


def test_a_file_in_git_lfs_stays_a_pointer(project, gate):
    pointer = "version https://git-lfs.github.com/spec/v1\n"
    commit_all(project, {".gitattributes": "*.bin filter=lfs", "data.bin": pointer})
    for key, value in (("clean", "cat"), ("smudge", "false"), ("required", "true")):
        git(project, "config", f"filter.lfs.{key}", value)
    status, printed = gate({})
    assert status == 0 and "stay pointers: data.bin" in printed


@pytest.mark.parametrize(
    ("number", "words", "awaited"),
    [
        (signal.SIGTERM, "compare HEAD HEAD --metric instructions", "callgrind"),
        (signal.SIGINT, "run --metric instructions", "callgrind"),
        (signal.SIGTERM, "compare HEAD HEAD --build sleep\t999;:", "sleep"),
    ],
)
def test_a_cancelled_command_takes_all_its_processes_with_it(project, number, words, awaited):
    if awaited == "callgrind" and not has_valgrind():
        pytest.skip("it needs valgrind")
    command = psutil.Popen([*COMMAND, *words.split(" ")], stderr=subprocess.PIPE, text=True)
    family = []
    while command.poll() is None and not any(awaited in name_of(each) for each in family):
        time.sleep(0.1)
        family = command.children(recursive=True)
    command.send_signal(number)
    errors = command.communicate(timeout=60)[1]
    assert command.returncode == 2 and "interrupted" in errors and "Traceback" not in errors
    assert not [each for each in psutil.wait_procs(family, 10)[1] if name_of(each)]


def name_of(process):
    """A process that has ended has no name."""
    try:
        return "" if process.status() == psutil.STATUS_ZOMBIE else process.name()
    except psutil.Error:
        return ""
