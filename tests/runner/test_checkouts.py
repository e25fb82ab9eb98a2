"""Each side's checkout, and what a process sees behind its import guard."""

import importlib.machinery
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from harness import commit_all, contents, git, write

from armabench import cli
from armabench.runner.repository.checkouts import check_out
from armabench.runner.repository.isolation import Checkout, strays

EXTENSION = importlib.machinery.EXTENSION_SUFFIXES[0]
FINDER = """import importlib.util, sys
class Finder:
    def find_spec(self, name, path=None, target=None):
        return importlib.util.spec_from_file_location(name, {!r}) if name == "mylib" else None
sys.meta_path.append(Finder())
"""


@pytest.fixture
def repository(tmp_path):
    (tmp_path / "repository").mkdir()
    return tmp_path.resolve() / "repository"


@pytest.fixture
def seen(repository, tmp_path):
    """What a program prints in a revision's checkout, and the guard's complaints."""

    def run(revision, program="import mylib; print(mylib.VALUE)"):
        scratch = Path(tempfile.mkdtemp(dir=tmp_path)).resolve()
        before, checkout = contents(repository), Checkout(repository, scratch / "tree")
        check_out(repository, revision, checkout.tree)
        assert contents(repository) == before
        environment = os.environ | checkout.variables(scratch)
        finished = subprocess.run(
            [sys.executable, "-c", program], cwd=checkout.tree, env=environment, capture_output=True
        )
        return finished.stdout.decode().strip(), strays(scratch)

    return run


def two_versions(repository, file, **constant):
    commit_all(repository, {file: "VALUE = 1", **constant})
    commit_all(repository, {file: "VALUE = 2"})
    write(repository, {file: "VALUE = 3"})


@pytest.mark.parametrize(
    "route", ["PYTHONPATH", "linked PYTHONPATH", "pth", "finder", "sys.path", "child", "namespace"]
)
def test_the_import_path_leads_into_the_checkout(repository, tmp_path, monkeypatch, seen, route):
    file = "python/mylib/core.py" if route == "namespace" else "python/mylib/__init__.py"
    two_versions(repository, file)
    site, program = tmp_path / "site", "import mylib; print(mylib.VALUE)"
    write(site, {"mylib.pth": str(repository / "python"), "finder.py": FINDER.format(str(repository / file))})
    write(tmp_path, {"link": repository})
    if route in ("PYTHONPATH", "linked PYTHONPATH", "child", "namespace"):
        monkeypatch.setenv("PYTHONPATH", str((tmp_path / "link" if "linked" in route else repository) / "python"))
    program = {
        "pth": f"import site; site.addsitedir({str(site)!r}); {program}",
        "finder": f"import sys; sys.path.append({str(site)!r}); import finder; {program}",
        "sys.path": f"import sys; sys.path.insert(0, {str(repository / 'python')!r}); {program}",
        "child": f"import subprocess, sys; subprocess.run([sys.executable, '-c', {program!r}])",
        "namespace": "from mylib import core; print(core.VALUE)",
    }.get(route, program)
    assert [seen(revision, program) for revision in ("HEAD~1", "HEAD", ".")] == [("1", []), ("2", []), ("3", [])]


def test_an_installed_copy_gives_way_to_the_checkout(repository, tmp_path, monkeypatch, seen):
    two_versions(repository, "python/mylib/__init__.py")
    files = {"METADATA": "Name: my-lib\nVersion: 1", "RECORD": "mylib/__init__.py,,\nstale.py,,"}
    files["direct_url.json"] = json.dumps({"url": repository.as_uri()})
    site = write(tmp_path / "site", {f"my_lib-1.dist-info/{name}": text for name, text in files.items()})
    write(site, {"mylib/__init__.py": "VALUE = 9", "stale.py": ""})
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))
    assert seen("HEAD~1") == ("1", [])
    assert seen("HEAD", "import stale")[1] == ["stale came from an installed copy of this repository"]


@pytest.mark.parametrize(
    ("program", "name"),
    [
        ("from mylib import fast", "mylib.fast"),
        ("import runpy; runpy.run_path({root!r} + '/mylib/__init__.py')", "mylib/__init__.py"),
        ("import ctypes; ctypes.CDLL('./libfast.so')", "libfast.so"),
        ("import ctypes; ctypes.CDLL({root!r} + '/libfast.so')", "libfast.so"),
    ],
)
def test_code_that_the_checkout_cannot_supply_is_named_even_if_the_error_is_caught(repository, seen, program, name):
    commit_all(
        repository, {"mylib/__init__.py": "", ".gitignore": "*.so", f"mylib/fast{EXTENSION}": "", "libfast.so": ""}
    )
    guarded = f"try:\n    {program.format(root=str(repository))}\nexcept Exception:\n    print('fell back')"
    printed, (complaint,) = seen("HEAD", guarded)
    assert printed == "fell back" and complaint.startswith(name)


def test_a_checkout_is_whole(repository, tmp_path, seen):
    write(tmp_path, {"outside.py": "VALUE = 'outside'"})
    links = {
        "near.py": Path("real/mylib.py"),
        "absolute.py": repository / "real/mylib.py",
        "far.py": Path("../outside.py"),
    }
    two_versions(repository, "real/mylib.py", **links, **{".gitattributes": "real export-ignore", "a..b.txt": "dots"})
    git(repository, "tag", "v1", "HEAD~1")
    program = "import near, absolute, far, os; print(near.VALUE, absolute.VALUE, far.VALUE, open('a..b.txt').read())"
    assert seen("HEAD~1", program + "; os.system('git describe --tags')")[0].split() == [*"11", "outside", "dots", "v1"]
    assert seen(".", program) == ("3 3 outside dots", [])


def test_submodules_come_from_this_disk(repository, tmp_path, seen):
    inner, library = tmp_path / "inner", tmp_path / "library"
    commit_all(inner, {"value.py": "VALUE = 1"})
    commit_all(library, {"__init__.py": "from .inner.value import VALUE"})
    for outer, added, name in ((library, inner, "inner"), (repository, library, "mylib")):
        commit_all(outer)
        git(outer, "submodule", "-q", "add", "--name", f"{name}.name", added, name)
        commit_all(outer)
    git(repository, "submodule", "-q", "update", "--init", "--recursive")
    commit_all(repository / "mylib" / "inner", {"value.py": "VALUE = 2"})
    commit_all(repository / "mylib")
    commit_all(repository)
    write(repository, {"mylib/inner/value.py": "VALUE = 3"})
    shutil.rmtree(inner)
    shutil.rmtree(library)
    assert [seen(revision)[0] for revision in ("HEAD~1", "HEAD", ".")] == ["1", "2", "3"]
    git(repository, "rm", "-qf", "mylib")
    assert seen("HEAD~1")[0] == "1"


def test_the_users_settings_and_hooks_play_no_part(repository, tmp_path, monkeypatch, seen):
    two_versions(repository, "real/mylib.py", **{"mylib.py": Path("real/mylib.py")})
    git(repository, "checkout", "-q", ".")
    git(repository, "sparse-checkout", "set", "elsewhere")
    for setting in ("core.symlinks", "false"), ("core.splitIndex", "true"), ("color.ui", "always"):
        git(repository, "config", *setting)
    for hook in ("post-checkout", "post-index-change"):
        write(repository, {f".git/hooks/{hook}": f"#!/bin/sh\ntouch {repository}/ran"})
        (repository / ".git/hooks" / hook).chmod(0o755)
    monkeypatch.setenv("GIT_INDEX_FILE", ".git/index")
    monkeypatch.setenv("GIT_DIR", ".git")
    assert seen("HEAD~1")[0] == "1"


def test_a_linked_worktree(repository, tmp_path):
    two_versions(repository, "mylib.py")
    git(repository, "worktree", "add", "-q", "--detach", tmp_path / "linked")
    check_out(tmp_path / "linked", "HEAD~1", tmp_path / "tree")
    assert (tmp_path / "tree" / "mylib.py").read_text() == "VALUE = 1"


@pytest.mark.parametrize(
    ("case", "causes"),
    [
        ("shallow", ["shallow", "fetch-depth"]),
        ("owner", ["dubious ownership", "safe.directory"]),
        ("ambiguous", ["ambiguous", "./baseline"]),
        ("no repository", ["not a git repository"]),
        ("no revision", ["neither a git revision"]),
    ],
)
def test_messages_name_the_cause(repository, tmp_path, monkeypatch, capsys, case, causes):
    two_versions(repository, "baseline/a.txt", **{"stored/a.txt": ""})
    git(repository, "branch", "baseline")
    git(tmp_path, "clone", "-q", "--depth", 1, repository.as_uri(), "shallow")
    monkeypatch.chdir({"shallow": tmp_path / "shallow", "no repository": tmp_path}.get(case, repository))
    monkeypatch.setenv("LC_ALL", "C")
    if case == "owner":
        for name, value in {
            "TEST_ASSUME_DIFFERENT_OWNER": "1",
            "CONFIG_GLOBAL": os.devnull,
            "CONFIG_NOSYSTEM": "1",
        }.items():
            monkeypatch.setenv(f"GIT_{name}", value)
    sides = {"ambiguous": ["baseline", "stored"], "no revision": ["HEAD", "absent"]}.get(case, ["HEAD~1", "HEAD"])
    write(tmp_path, {"out/comparison.md": "No regressions"})
    assert cli.main(["compare", *sides, "--metric", "time", "--out", str(tmp_path / "out")]) == 2
    message = capsys.readouterr().err
    assert all(cause in message for cause in causes) and not (tmp_path / "out/comparison.md").exists()
