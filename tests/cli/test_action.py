"""The action's own steps, against a local bare remote and a stand-in for `gh`."""

import json
import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT, commit_all, edited_fixture, git, write
from ruamel.yaml import YAML

from armabench import cli
from armabench.cli import ci
from armabench.harness.revisions import github

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the action needs a Linux runner")
STEPS = {step["name"]: step for step in YAML(typ="safe").load(ROOT / "action.yml")["runs"]["steps"]}
INPUTS = {"metric": "time", "branch": "history", "token": "secret"}
GH = """#!{python}
import json, os, pathlib, sys
store, (method, path) = pathlib.Path(__file__).with_name("comments.json"), sys.argv[3:5]
comments = json.loads(store.read_text())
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
        (folder / "bin/gh").chmod(0o755)
        git(folder, "init", "-q", "--bare", "remote.git")
        self.base = commit_all(self.project, FILES)
        git(self.project, "remote", "add", "origin", folder / "remote.git")
        monkeypatch.chdir(self.project)
        self.setenv("PATH", os.pathsep.join([str(folder / "bin"), os.path.dirname(sys.executable), os.environ["PATH"]]))
        for name, path in (
            ("GITHUB_EVENT_PATH", "event.json"),
            ("GITHUB_STEP_SUMMARY", "summary"),
            ("RUNNER_TEMP", ""),
        ):
            self.setenv(name, str(folder / path))
        self.setenv("GITHUB_REPOSITORY", "us/project")
        self.on("push")

    def on(self, name, source="us/project", branch="main"):
        head = {"sha": git(self.project, "rev-parse", "HEAD"), "repo": {"full_name": source}}
        request = {"number": 7, "base": {"sha": self.base}, "head": head}
        event = {"repository": {"default_branch": "main"}, "pull_request": request}
        write(self.folder, {"event.json": json.dumps(event)})
        self.setenv("GITHUB_EVENT_NAME", name)
        self.setenv("GITHUB_REF", f"refs/heads/{branch}")

    def step(self, name):
        step = STEPS[name]
        variables = {key: INPUTS[re.search(r"inputs\.(\w+)", text)[1]] for key, text in step["env"].items()}
        return subprocess.run(["bash", "-eo", "pipefail", "-c", step["run"]], env=os.environ | variables).returncode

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
    return Job(tmp_path, monkeypatch)


@pytest.mark.heavy
def test_a_push_and_then_a_pull_request_that_is_wrong_and_later_cannot_be_built(job):
    job.setenv("GH_TOKEN", "set for the whole job")
    assert [job.step("Measure"), job.step("Publish")] == [0, 0]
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
