"""What the GitHub action needs: the event of a job, its comment, and the branch that holds the history."""

import base64
import hashlib
import json
import os
import random
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

from ..checkout import git
from ..checkout.trees import resolve
from ..worker.progress import say

# Any other event, such as pull_request_target or workflow_run, can hand a fork's code a token that writes.
_GATING, _RECORDING = ("pull_request", "merge_group"), ("push", "schedule", "workflow_dispatch")
_PAGE, _MOST_PAGES = 100, 30
_SECONDS = 60
_LONGEST_LEG = 60  # characters
PAGE, RESULTS, LEGS = "index.html", "results", "legs"
_MOST_TRIES = 10
_AUTHOR = {f"GIT_{role}_NAME": "armabench" for role in ("AUTHOR", "COMMITTER")}
_AUTHOR |= {f"GIT_{role}_EMAIL": "armabench@example.invalid" for role in ("AUTHOR", "COMMITTER")}


@dataclass(frozen=True)
class Proposal:
    """A pull request, or a group in a merge queue, as its event describes it."""

    base: str
    head: str
    number: int | None = None  # of the pull request, if that may get a comment

    def base_of_checkout(self, root: Path) -> str:
        """The commit to compare HEAD with, so that other people's commits do not count against the proposal."""

        def is_in_head(commit: str) -> bool:
            return git.ask(root, "merge-base", "--is-ancestor", commit, "HEAD") is not None

        if not is_in_head(self.head):
            advice = "Give actions/checkout `fetch-depth: 0`, and no `ref` of another branch"
            raise ValueError(f"the checkout does not hold commit {self.head[:8]}, which is to be gated. {advice}")
        # GitHub's trial merge may be on a newer commit of the target than the event names.
        merge = git.commit_of(root, os.environ.get("GITHUB_SHA") or self.head)
        if merge and is_in_head(merge) and git.commit_of(root, f"{merge}^2") == self.head:
            return resolve(root, f"{merge}^1")
        return git.git(root, "merge-base", resolve(root, self.base), "HEAD")


@dataclass(frozen=True)
class Event:
    repository: str  # as OWNER/NAME
    proposal: Proposal | None
    is_on_default_branch: bool = False

    @classmethod
    def of_this_job(cls) -> "Event":
        name, repository = os.environ.get("GITHUB_EVENT_NAME"), os.environ.get("GITHUB_REPOSITORY", "")
        if not name:
            raise ValueError("this command is for a GitHub Actions job; elsewhere, use `compare` and `run --revisions`")
        if name not in (*_GATING, *_RECORDING):
            raise ValueError(
                f"the action runs on {', '.join((*_GATING, *_RECORDING))}; and not on {name}, since other events "
                "can give a fork's code a token that writes"
            )
        try:
            payload = json.loads(Path(os.environ["GITHUB_EVENT_PATH"]).read_bytes())
            if name in _RECORDING:
                default = payload.get("repository", {}).get("default_branch")
                return cls(repository, None, not default or os.environ["GITHUB_REF"] == f"refs/heads/{default}")
            stated = payload[name]
            if name == "merge_group":
                return cls(repository, Proposal(stated["base_sha"], stated["head_sha"]))
            is_from_fork = (stated["head"]["repo"] or {}).get("full_name") != repository
            number = None if is_from_fork else int(stated["number"])
            return cls(repository, Proposal(stated["base"]["sha"], stated["head"]["sha"], number))
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise ValueError(f"GitHub's description of this {name} event cannot be read: {error!r}") from None


def leg_name() -> str:
    """A name for this use of the action among those of its job: the matrix's values, and its place if it is not first.

    It is empty for the only use in a plain job.
    """
    matrix, use = json.loads(os.environ.get("ARMABENCH_MATRIX") or "null") or {}, os.environ.get("ARMABENCH_USE", "1")
    text = " ".join([*map(str, matrix.values()), *([f"use {use}"] if use != "1" else [])])
    name = "-".join(re.findall(r"[A-Za-z0-9][\w.]*", text, re.ASCII))
    is_faithful = name == text.replace(" ", "-") and len(name) <= _LONGEST_LEG
    return name if is_faithful else f"{name[:_LONGEST_LEG]}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def trust_checkout() -> None:
    """In a container the checkout belongs to another user, and git would refuse it. The job runs its code anyway."""
    os.environ |= _with_setting("safe.directory", "*")


class CannotComment(Exception):
    """GitHub refused, as it does if the token may not write."""


def keep_comment(repository: str, number: int, topic: str, markdown: str) -> None:
    """Edit our comment on this topic, or else add one. Raises CannotComment."""
    marker = f"<!-- armabench {hashlib.sha256(topic.encode()).hexdigest()[:8]} -->"
    thread, body = f"repos/{repository}/issues/{number}/comments", {"body": f"{marker}\n{markdown}"}
    for comment in _comments(thread):
        if (comment.get("body") or "").startswith(marker) and _is_ours(comment.get("user") or {}):
            _api("PATCH", f"repos/{repository}/issues/comments/{int(comment['id'])}", body)
            return
    _api("POST", thread, body)


def _comments(thread: str) -> Iterator[dict[str, Any]]:
    for page in range(1, _MOST_PAGES + 1):
        yield from (found := _api("GET", f"{thread}?per_page={_PAGE}&page={page}"))
        if len(found) < _PAGE:
            return


def _is_ours(author: dict[str, Any]) -> bool:
    """Anyone can copy the marker into a comment of their own, and could then edit the verdict."""
    try:
        return author.get("type") == "Bot" or author.get("login") == _api("GET", "user")["login"]
    except CannotComment:  # a job's own token belongs to no user
        return False


def _api(method: str, path: str, body: dict[str, str] | None = None) -> Any:
    command = ["gh", "api", "--method", method, path, *(("--input", "-") if body else ())]
    # On GitHub Enterprise Server, gh reads its token from another variable.
    host = {"GH_HOST": urlparse(_server()).netloc, "GH_ENTERPRISE_TOKEN": os.environ.get("GH_TOKEN", "")}
    try:
        text = json.dumps(body or {}).encode()
        done = subprocess.run(command, input=text, capture_output=True, timeout=_SECONDS, env=os.environ | host)
        if done.returncode:
            raise CannotComment(" ".join(done.stderr.decode(errors="replace").split()))
        return json.loads(done.stdout)
    except (OSError, subprocess.TimeoutExpired, ValueError) as error:
        raise CannotComment(f"gh failed: {error}") from None


def update_branch(root: Path, branch: str, message: str, update: Callable[[Path], None]) -> None:
    """Have `update` edit a checkout of the branch on the repository's origin, and push that. Nothing is forced."""
    reference = f"refs/heads/{branch}"
    if git.ask(root, "check-ref-format", reference) is None:
        raise ValueError(f"{branch!r} cannot be the name of a branch")
    remote, variables = _origin(root), _AUTHOR | _credentials()
    hashes = git.git(root, "rev-parse", "--show-object-format")
    for attempt in range(1, _MOST_TRIES + 1):
        with tempfile.TemporaryDirectory(prefix="armabench-") as scratch:
            folder = Path(scratch)
            git.git(folder, "init", "--quiet", "--template=", f"--object-format={hashes}")
            if tip := git.git(folder, "ls-remote", "--", remote, reference, **variables):
                git.git(folder, "fetch", "--quiet", "--depth=1", "--", remote, reference, **variables)
                git.git(folder, "reset", "--quiet", "--hard", "FETCH_HEAD")
                homes = [folder, *folder.glob(f"{LEGS}/*")]
                if not any((each / PAGE).exists() and (each / RESULTS / "benchmarks.json").exists() for each in homes):
                    raise ValueError(f"the branch {branch} holds something other than a history; choose another")
            update(folder)
            git.git(folder, "add", "--force", "--all")
            if not git.git(folder, "status", "--porcelain", "--untracked-files=no"):
                return
            git.git(folder, "commit", "--quiet", "--no-gpg-sign", "--file=-", text=message, **variables)
            try:
                git.git(folder, "push", "--quiet", "--", remote, f"HEAD:{reference}", **variables)
                return
            except git.GitError as error:
                has_moved = git.git(folder, "ls-remote", "--", remote, reference, **variables) != tip
                if attempt == _MOST_TRIES or not (has_moved or attempt == 1):
                    raise ValueError(f"cannot push to {branch}; does the job have `contents: write`? {error}") from None
        say(f"The push to {branch} was refused, as when another job is first; trying again.")
        time.sleep(random.uniform(0, attempt))


def remote_tip(root: Path, reference: str) -> str:
    """The commit that the origin has for a reference now, or "" if it has none."""
    return git.git(root, "ls-remote", "--", _origin(root), reference, **_credentials()).partition("\t")[0]


def _origin(root: Path) -> str:
    remote = git.git(root, "remote", "get-url", "origin")
    return str(root / remote) if (root / remote).exists() else remote


def _server() -> str:
    return os.environ.get("GITHUB_SERVER_URL", "https://github.com")


def _credentials() -> dict[str, str]:
    """Hand git the job's token in variables, so that no file and no command line holds it."""
    if not (token := os.environ.get("GH_TOKEN")):
        return {}
    header = f"AUTHORIZATION: basic {base64.b64encode(f'x-access-token:{token}'.encode()).decode()}"
    # An empty value drops the header that a checkout may have stored, since GitHub refuses two.
    cleared = _with_setting(key := f"http.{_server()}/.extraheader", "")
    return cleared | _with_setting(key, header, int(cleared["GIT_CONFIG_COUNT"]))


def _with_setting(key: str, value: str, place: int | None = None) -> dict[str, str]:
    """The variables that give git one more setting."""
    place = int(os.environ.get("GIT_CONFIG_COUNT") or 0) if place is None else place
    return {"GIT_CONFIG_COUNT": str(place + 1), f"GIT_CONFIG_KEY_{place}": key, f"GIT_CONFIG_VALUE_{place}": value}
