"""Each side's checkout."""

import os
import shutil
from pathlib import Path

import pytest
from helpers import commit_all, git, run_on_side, write

from armabench import cli
from armabench.harness.checkout import trees
from armabench.harness.checkout.trees import check_out, files_in


@pytest.fixture
def repository(tmp_path):
    (tmp_path / "repository").mkdir()
    return tmp_path.resolve() / "repository"


@pytest.fixture
def seen(repository, tmp_path):
    def run(revision, program="import mylib; print(mylib.VALUE)"):
        printed, evidence = run_on_side(repository, revision, program, tmp_path)
        return printed, evidence.objections(evidence)

    return run


def two_versions(repository, file, **constant):
    commit_all(repository, {file: "VALUE = 1", **constant})
    commit_all(repository, {file: "VALUE = 2"})
    write(repository, {file: "VALUE = 3"})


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


def test_a_submodule_that_this_disk_lacks_is_reported(repository, tmp_path):
    commit_all(tmp_path / "library", {"core.py": ""})
    commit_all(repository)
    git(repository, "submodule", "-q", "add", tmp_path / "library", "vendor")
    commit_all(repository)
    git(tmp_path, "clone", "-q", repository, "fresh")
    for index, revision in enumerate(("HEAD", ".")):
        assert check_out(repository, revision, tmp_path / f"whole{index}") == []
        assert check_out(tmp_path.resolve() / "fresh", revision, tmp_path / f"lacking{index}") == [Path("vendor")]


@pytest.mark.parametrize("index", ["--sparse-index", "--no-sparse-index"])
def test_files_outside_a_sparse_cone_are_those_of_head(repository, tmp_path, index):
    commit_all(repository, {"in/a.py": "old", "in/deleted.py": "", "out/deep/b.py": "kept"})
    git(repository, "sparse-checkout", "set", index, "in")
    (write(repository, {"in/a.py": "edited"}) / "in/deleted.py").unlink()
    check_out(repository, ".", tmp_path / "tree")
    found = {name: (tmp_path / "tree" / name).read_text() for name in files_in(tmp_path / "tree")}
    assert found == {"in/a.py": "edited", "out/deep/b.py": "kept"}


def test_an_old_git_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(trees, "git", lambda *_: "git version 2.25.1")
    with pytest.raises(ValueError, match=r"2\.29 or later.*2\.25\.1"):
        trees.repository_here()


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


def test_a_partial_clone_fetches_once(tmp_path):
    old = commit_all(tmp_path / "origin", {f"{index}.py": f"old {index}" for index in range(6)})
    commit_all(tmp_path / "origin", {f"{index}.py": f"new {index}" for index in range(6)})
    git(tmp_path / "origin", "config", "uploadpack.allowFilter", "true")
    git(tmp_path, "clone", "-q", "--filter=blob:none", (tmp_path / "origin").as_uri(), "clone")
    before = set(tmp_path.glob("clone/.git/objects/pack/*.pack"))
    check_out(tmp_path / "clone", old, tmp_path / "side")
    assert (tmp_path / "side/5.py").read_text() == "old 5"
    assert len(set(tmp_path.glob("clone/.git/objects/pack/*.pack")) - before) == 1
