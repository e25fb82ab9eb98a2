"""The action's own steps, against a local bare remote and a stand-in for `gh`."""

import json
import os
import subprocess
import sys
from unittest import mock

import pytest
from helpers import ROOT, commit_all, edited_fixture, git, write
from ruamel.yaml import YAML

from armabench import cli
from armabench.cli import ci
from armabench.harness.revisions import github

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the action needs a Linux runner")
STEPS = {step["name"]: step for step in YAML(typ="safe").load(ROOT / "action.yml")["runs"]["steps"]}
INPUTS = {"metric": "time", "branch": "history", "token": "secret", "python": "python", "artifact": "armabench"}
# A stand-in for a Python, which installs nothing.
PYTHON = """#!/bin/sh
echo "$*" >> "$0.log"
case "$*" in *"-m pip"*|*ensurepip*) exit {status};; -c*) printf %s "$0";; *) exec {python} "$@";; esac
"""
GH = """#!{python}
import json, os, pathlib, sys
store, (method, path) = pathlib.Path(__file__).with_name("comments.json"), sys.argv[3:5]
comments = json.loads(store.read_text())
store.with_name("host").write_text(os.environ["GH_HOST"])
if path == "user" or (method != "GET" and os.environ.get("GH_TOKEN") != "secret"):
    sys.exit("gh: Resource not accessible by integration (HTTP 403)")
if method == "POST":
    comments.append({{"id": len(comments), "user": {{"type": "Bot"}}}} | json.load(sys.stdin))
if method == "PATCH":
    comments[int(path.rpartition("/")[2])] |= json.load(sys.stdin)
store.write_text(json.dumps(comments))
print(json.dumps(comments))
"""
FILES = {
    "mine.py": "import os\nassert 'GH_TOKEN' not in os.environ\nimport armabench as ab\n"
    "f = ab.Algorithm(abs, problem=ab.Problem(lambda n: (n,), reference=int, sizes=[8]))",
    "pyproject.toml": "[tool.armabench]\nalgorithms = ['mine.py:f']\nbuild = 'test ! -e broken || ! echo no compiler'",
}


class Job:
    def __init__(self, folder, monkeypatch):
        self.folder, self.project, self.setenv = folder, folder / "project", monkeypatch.setenv
        write(folder, {"bin/gh": GH.format(python=sys.executable), "bin/comments.json": "[]", "summary": ""})
        write(folder, {"bin/python": PYTHON.format(python=sys.executable, status=0), "bin/valgrind": ""})
        for program in (folder / "bin").iterdir():
            program.chmod(0o755)
        self.context = {f"inputs.{name}": value for name, value in INPUTS.items()} | {"toJSON(matrix)": "null"}
        git(folder, "init", "-q", "--bare", "remote.git")
        self.base = commit_all(self.project, FILES)
        git(self.project, "remote", "add", "origin", folder / "remote.git")
        monkeypatch.chdir(self.project)
        self.setenv("PATH", os.pathsep.join([str(folder / "bin"), os.path.dirname(sys.executable), os.environ["PATH"]]))
        for name, path in (
            ("GITHUB_EVENT_PATH", "event.json"),
            ("GITHUB_STEP_SUMMARY", "summary"),
            ("GITHUB_OUTPUT", "outputs"),
            ("GITHUB_ACTION_PATH", "action"),
            ("RUNNER_TEMP", ""),
        ):
            self.setenv(name, str(folder / path))
        self.setenv("GITHUB_REPOSITORY", "us/project")
        self.on("push")

    def on(self, name, source="us/project", branch="main"):
        head = {"sha": git(self.project, "rev-parse", "HEAD"), "repo": {"full_name": source}}
        request = {"number": 7, "base": {"sha": self.base}, "head": head}
        event = {"repository": {"default_branch": "main"}, "pull_request": request}
        event["merge_group"] = {"base_sha": self.base, "head_sha": head["sha"]}
        self.setenv("GITHUB_SHA", head["sha"])
        write(self.folder, {"event.json": json.dumps(event)})
        self.setenv("GITHUB_EVENT_NAME", name)
        self.setenv("GITHUB_REF", f"refs/heads/{branch}")

    def step(self, name):
        step = STEPS[name]
        variables = {key: self.context.get(text[3:-2].strip(), "") for key, text in step["env"].items()}
        status = subprocess.run(["bash", "-eo", "pipefail", "-c", step["run"]], env=os.environ | variables).returncode
        for line in (self.folder / "outputs").read_text().splitlines():
            self.context[f"steps.install.outputs.{line.partition('=')[0]}"] = line.partition("=")[2]
        return status

    def publish(self, out="armabench-out", branch="history"):
        return cli.main(["ci", "publish", "--out", str(self.folder / out), "--branch", branch])

    @property
    def comments(self):
        return json.loads((self.folder / "bin/comments.json").read_text())

    @property
    def summary(self):
        return (self.folder / "summary").read_text()

    def stored(self, name):
        return git(self.folder / "remote.git", "show", f"history:{name}")


@pytest.fixture
def job(tmp_path, monkeypatch):
    with mock.patch.dict(os.environ):  # the command adds settings for git
        yield Job(tmp_path, monkeypatch)


@pytest.mark.heavy
def test_a_push_and_then_a_pull_request_that_is_wrong_and_later_cannot_be_built(job):
    job.setenv("GH_TOKEN", "set for the whole job")
    assert [job.step("Install"), job.step("Measure"), job.step("Publish")] == [0, 0, 0]
    assert job.base[:8] in job.stored("index.html") and "on the branch history" in job.summary
    commit_all(job.project, {"mine.py": FILES["mine.py"].replace("abs", "lambda n: -n")})
    job.on("pull_request")
    assert [job.step("Measure"), job.step("Publish")] == [1, 0]
    assert "wrong answer" in job.summary and "wrong answer" in job.comments[0]["body"]
    commit_all(job.project, {"broken": ""})
    job.on("pull_request")
    assert [job.step("Measure"), job.step("Publish")] == [2, 0]
    (comment,) = job.comments
    assert "no compiler" in job.summary and "no compiler" in comment["body"] and "wrong answer" not in comment["body"]


@pytest.mark.parametrize("event", ["pull_request_target", "workflow_run", "issue_comment"])
def test_events_that_hand_a_fork_a_token_run_nothing(job, event):
    job.on(event, "them/project")
    assert cli.main(["ci", "measure"]) == 2 and "token that writes" in job.summary
    assert [name for name, step in STEPS.items() if "inputs.token" in str(step)] == ["Publish"]


@pytest.mark.parametrize(("source", "token", "count"), [("them", "secret", 0), ("us", "reads", 0), ("us", "secret", 1)])
def test_a_comment_needs_a_token_that_writes(job, source, token, count):
    job.on("pull_request", f"{source}/project")
    job.setenv("GH_TOKEN", token)
    assert job.publish() == job.publish() == 0 and len(job.comments) == count
    assert all("did not finish" in comment["body"] for comment in job.comments)


def test_a_strangers_copy_of_the_marker_is_left_alone(job):
    job.on("pull_request")
    job.setenv("GH_TOKEN", "secret")
    job.publish()
    planted = job.comments[0] | {"user": {"type": "User", "login": "them"}}
    write(job.folder, {"bin/comments.json": json.dumps([planted])})
    assert job.publish() == 0 and job.comments[0] == planted and len(job.comments) == 2


def measured(job, out, commit, depth):
    def edit(document):
        document["commit_hash"], document["armabench"]["lineage"] = commit, [job.base, depth]

    edited_fixture(job.folder / out / "results" / "machine" / f"{commit[:8]}-gate.json", edit)


def test_two_pushes_that_race_lose_nothing(job, monkeypatch, no_figures):
    later = "f" * 40  # which this job's clone has never seen
    measured(job, "early", job.base, 1), measured(job, "late", later, 2)
    update, rivals = ci._update, ["late"]
    monkeypatch.setattr(github, "remote_tip", lambda root, reference: later)

    def overtaken(*arguments):
        update(*arguments)
        assert not rivals or job.publish(rivals.pop()) == 0

    monkeypatch.setattr(ci, "_update", overtaken)
    monkeypatch.setattr(github.time, "sleep", lambda seconds: None)
    assert job.publish("early") == 0
    for commit in (job.base, later):
        assert commit in job.stored(f"results/machine/{commit[:8]}-gate.json")
        assert commit[:8] in job.stored("index.html")


def test_a_branch_with_other_content_is_never_written_to(job):
    git(job.project, "push", "-q", "origin", "HEAD:refs/heads/pages")
    measured(job, "armabench-out", job.base, 1)
    assert job.publish(branch="pages") == 2 and "something other than a history" in job.summary
    assert git(job.folder / "remote.git", "rev-parse", "pages") == job.base


def test_a_push_to_another_branch_is_not_recorded(job):
    job.on("push", branch="topic")
    assert cli.main(["ci", "measure"]) == 0 and "only the default branch" in job.summary


@pytest.mark.parametrize(("python", "has_pip"), [("python", True), ("env python", True), ("python", False)])
def test_it_installs_into_the_python_that_is_named(job, python, has_pip):
    (job.folder / "bin/python").write_text(PYTHON.format(python="", status=int(not has_pip)))
    (job.folder / "bin/uv").write_text('#!/bin/sh\necho "$*" > "$0.log"')
    (job.folder / "bin/uv").chmod(0o755)
    job.context["inputs.python"] = python
    assert job.step("Install") == 0 and job.context["steps.install.outputs.python"] == str(job.folder / "bin/python")
    assert "pip install" in (job.folder / "bin" / ("python.log" if has_pip else "uv.log")).read_text()


def test_each_leg_and_each_use_has_its_own_folder_comment_and_history(job, no_figures):
    job.setenv("GH_TOKEN", "secret")
    outputs = []
    for _ in range(2):
        job.step("Install")
        outputs.append({job.context[f"steps.install.outputs.{name}"] for name in ("use", "out", "artifact")})
    assert outputs[0].isdisjoint(outputs[1]) and "armabench" in outputs[0]
    measured(job, "armabench-out", job.base, 1)
    legs = {
        "legs/3.11": ('{"python": "3.11"}', "1"),
        "legs/3.12-use-2": ('{"python": "3.12"}', "2"),
        ".": ("null", "1"),
    }
    for folder, (matrix, use) in legs.items():
        job.setenv("ARMABENCH_MATRIX", matrix), job.setenv("ARMABENCH_USE", use)
        for event in ("pull_request", "pull_request", "push"):
            job.on(event)
            assert job.publish() == 0
        assert job.base in job.stored(os.path.normpath(f"{folder}/results/machine/{job.base[:8]}-gate.json"))
    assert len(job.comments) == 3 and "3.11" in job.comments[0]["body"]


@pytest.mark.parametrize(
    "checkout", ["the merge", "the merge and a commit", "the head", "the head and a commit", "a queue"]
)
def test_the_base_follows_from_the_event_whatever_is_checked_out(job, checkout):
    fork = job.base
    head = [commit_all(job.project, {"mine": str(step)}) for step in range(2)][-1]
    job.on("merge_group" if checkout == "a queue" else "pull_request")
    git(job.project, "checkout", "-q", "--detach", fork)
    theirs = commit_all(job.project, {"theirs": ""})  # the event does not know of it yet
    with pytest.raises(ValueError, match="does not hold commit"):
        github.Event.of_this_job().proposal.base_of_checkout(job.project)
    git(job.project, "merge", "-q", "--no-ff", "-m", "Merge", head)
    job.setenv("GITHUB_SHA", head if checkout == "a queue" else git(job.project, "rev-parse", "HEAD"))
    if "merge" not in checkout:
        git(job.project, "checkout", "-q", head)
    if "a commit" in checkout:
        commit_all(job.project, {"generated": ""})
    assert github.Event.of_this_job().proposal.base_of_checkout(job.project) == (
        theirs if "merge" in checkout else fork
    )


def test_after_a_force_push_the_page_is_about_the_new_commit(job, no_figures):
    discarded = [commit_all(job.project, subject=str(step)) for step in range(2)][-1]
    for commit, depth in ((discarded, 3), (job.base, 1)):
        git(job.project, "reset", "-q", "--hard", commit)
        git(job.project, "push", "-qf", "origin", "HEAD:refs/heads/main")
        measured(job, commit, commit, depth)
        assert job.publish(commit) == 0 and f"Revision {commit[:8]}" in job.stored("index.html")


def test_a_container_another_default_hash_and_another_host(job, no_figures):
    measured(job, "armabench-out", job.base, 1)
    job.setenv("GIT_DEFAULT_HASH", "sha256")
    assert job.publish() == 0
    job.on("pull_request")
    for name, value in (("GIT_TEST_ASSUME_DIFFERENT_OWNER", "1"), ("GITHUB_SERVER_URL", "https://git.example.org")):
        job.setenv(name, value)
    job.setenv("GH_TOKEN", "secret")
    assert job.publish() == 0 and job.comments and (job.folder / "bin/host").read_text() == "git.example.org"
