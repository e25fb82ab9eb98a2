"""A result's identity covers all the code that ran."""

import importlib.metadata
import os
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, commit_all, git, plugin, write

from armabench.harness.runner import identity, recording
from armabench.harness.runner.identity import identify
from armabench.harness.runner.planning import declaring_here
from armabench.harness.runner.server_tasks import Declaration
from armabench.harness.workloads.packages import source_folder
from armabench.suite.arma_suite import SUITE

FILES = {
    "bench/a.py": "from core import f\nopen('weights.txt').close()\n"
    "def later():\n    from lazy import deep\n    open('table.csv')\n",
    "bench/core.py": "def f(model, n): pass",
    "lazy/__init__.py": "",
    "lazy/deep.py": "import importlib\nimportlib.import_module('by_name')",
    "by_name.py": "",
    "weights.txt": "1",
    "table.csv": "1",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project").resolve()
    commit_all(folder, FILES | {"README.md": "", "tests/test_it.py": ""})
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        with declaring_here(SUITE) as declare:
            return folder, declare(plugin("bench/a.py:f"))


@pytest.mark.parametrize("file", [*FILES, "README.md", "tests/test_it.py"])
def test_an_edit_counts_if_the_plugin_can_reach_it(project, file):
    folder, found = project
    clean, text = identify([found]), (folder / file).read_text()
    git(folder, "update-index", "--assume-unchanged", file)
    write(folder, {file: text + "\n"})
    edited = identify([found])
    write(folder, {file: text})
    assert (clean.commit, clean.is_edited) == (git(folder, "rev-parse", "HEAD"), False)
    assert edited.is_edited == (edited.digest != clean.digest) == (file in FILES)


def of(*files):
    return identify([Declaration(homes=[files[0]], code=set(files))])


def test_an_untracked_plugin_is_filed_apart_whatever_the_settings(tmp_path):
    commit_all(tmp_path, {"tracked.py": "a\nb\n"})
    git(tmp_path, "config", "status.showUntrackedFiles", "no")
    git(tmp_path, "config", "core.autocrlf", "true")
    write(tmp_path, {"new.py": "", "tracked.py": "a\r\nb\r\n"})
    assert of(tmp_path / "new.py").is_edited and not of(tmp_path / "tracked.py").is_edited


def test_a_file_that_was_committed_with_crlf_is_no_edit(tmp_path):
    commit_all(tmp_path, {"a.py": "a\r\nb\r\n"})
    write(tmp_path, {".gitattributes": "* text=auto"})
    assert not of(tmp_path / "a.py").is_edited
    assert of(write(tmp_path, {"a.py": "a\r\nc\r\n"}) / "a.py").is_edited


def test_a_repository_that_git_calls_unsafe(tmp_path, monkeypatch):
    commit_all(tmp_path, {"a.py": ""})
    for name, value in (("TEST_ASSUME_DIFFERENT_OWNER", "1"), ("CONFIG_GLOBAL", os.devnull), ("CONFIG_NOSYSTEM", "1")):
        monkeypatch.setenv(f"GIT_{name}", value)
    assert "safe.directory" in of(tmp_path / "a.py").remark


def test_a_link_that_was_moved_is_an_edit(tmp_path):
    commit_all(tmp_path, {"fast.py": "1", "slow.py": "2", "a.py": Path("fast.py")})
    assert not of(tmp_path / "a.py").is_edited
    assert of(write(tmp_path, {"a.py": Path("slow.py")}) / "a.py").is_edited


def test_code_from_elsewhere_changes_the_name_but_not_the_commit(tmp_path):
    commit_all(tmp_path / "own", {"a.py": ""})
    first, second = (of(tmp_path / "own/a.py", write(tmp_path, {"other.py": text}) / "other.py") for text in "12")
    assert first.commit == second.commit and first.outside != second.outside and not second.is_edited


def test_a_signed_commit_under_show_signature(tmp_path):
    head = commit_all(tmp_path, {"a.py": ""})
    signature = "\ngpgsig -----BEGIN SSH SIGNATURE-----\n AAAA\n -----END SSH SIGNATURE-----\n\n"
    write(tmp_path, {"signed": git(tmp_path, "cat-file", "commit", head).replace("\n\n", signature, 1)})
    signed = git(tmp_path, "hash-object", "-t", "commit", "-w", "signed")
    git(tmp_path, "reset", "-q", signed)
    git(tmp_path, "config", "log.showSignature", "true")
    assert of(tmp_path / "a.py").commit == signed


def test_an_installed_copy_belongs_to_the_commit_that_it_matches(tmp_path, monkeypatch):
    for folder in ("clone/src/armabench", "site/armabench"):
        shutil.copytree(ROOT / "src/armabench/models", tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    head = commit_all(tmp_path / "clone")
    monkeypatch.setattr(identity, "PACKAGE", tmp_path / "site/armabench")
    monkeypatch.chdir(tmp_path / "clone")
    assert (identify([]).commit, identify([]).remark) == (head, "")
    commit_all(tmp_path / "clone", {"src/armabench/base.py": ""})
    assert identify([]).is_edited and "installed copy of base.py" in identify([]).remark


def test_a_processor_with_no_model_name_is_still_named(monkeypatch):
    monkeypatch.setattr("asv.util.get_cpu_info", lambda: "")
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "neoverse-n2")
    assert recording.describe_machine()["machine"].startswith("aarch64-neoverse-n2-")


def test_a_dependencys_file_is_not_taken_for_the_users_of_the_same_name(tmp_path, monkeypatch):
    head = commit_all(tmp_path / "own", {"a.py": "", "mylib/utils.py": "1"})
    site = write(tmp_path / "site", {"mylib/utils.py": "1", "other/utils.py": "2"})
    monkeypatch.setattr(identity, "environment_folders", lambda: [site])
    ours, theirs = site / "mylib/utils.py", site / "other/utils.py"
    copies = {str(tmp_path / "own"): {ours}, str(tmp_path / "elsewhere"): {theirs}}
    found = identify([Declaration(homes=[tmp_path / "own/a.py"], code={ours, theirs}, copied_from=copies)])
    assert (found.commit, found.is_edited) == (head, False)


@pytest.mark.parametrize(("installer", "is_local"), [("conda", False), ("pip", True)])
def test_a_conda_package_was_not_installed_from_this_disk(tmp_path, installer, is_local):
    write(tmp_path, {"direct_url.json": '{"url": "file:///feedstock/work"}', "INSTALLER": f"{installer}\n"})
    assert bool(source_folder(importlib.metadata.PathDistribution(tmp_path))) == is_local
