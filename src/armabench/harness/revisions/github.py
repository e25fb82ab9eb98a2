"""What the GitHub action needs: the event of a job, its comment, and the branch that holds the history."""

import base64
import hashlib
import json
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..checkout import git
from ..checkout.trees import resolve
from ..worker.progress import say

# Any other event, such as pull_request_target or workflow_run, can hand a fork's code a token that writes.
_RECORDING = ("push", "schedule", "workflow_dispatch")
_PAGE, _MOST_PAGES = 100, 30
_SECONDS = 60
PAGE, RESULTS = "index.html", "results"
_MOST_TRIES = 10
_AUTHOR = {f"GIT_{role}_NAME": "armabench" for role in ("AUTHOR", "COMMITTER")}
_AUTHOR |= {f"GIT_{role}_EMAIL": "armabench@example.invalid" for role in ("AUTHOR", "COMMITTER")}


@dataclass(frozen=True)
class PullRequest:
    number: int
    base: str
    head: str
    is_from_fork: bool

    def base_of_checkout(self, root: Path) -> str:
        """The commit to compare HEAD with, so that other people's commits do not count against the request."""
        if git.commit_of(root, "HEAD") != self.head:  # it is GitHub's merge, whose first parent is the target
            return resolve(root, "HEAD^1")
        return git.git(root, "merge-base", resolve(root, self.base), "HEAD")


@dataclass(frozen=True)
class Event:
    repository: str  # as OWNER/NAME
    pull_request: PullRequest | None
    is_on_default_branch: bool

    @classmethod
    def of_this_job(cls) -> "Event":
        name, repository = os.environ.get("GITHUB_EVENT_NAME"), os.environ.get("GITHUB_REPOSITORY", "")
        if not name:
            raise ValueError("this command is for a GitHub Actions job; elsewhere, use `compare` and `run --revisions`")
        if name not in ("pull_request", *_RECORDING):
            raise ValueError(
                f"the action runs on pull_request, {', '.join(_RECORDING)}; and not on {name}, since other events "
                "can give a fork's code a token that writes"
            )
        try:
            payload = json.loads(Path(os.environ["GITHUB_EVENT_PATH"]).read_bytes())
            if name != "pull_request":
                default = payload.get("repository", {}).get("default_branch")
                return cls(repository, None, not default or os.environ["GITHUB_REF"] == f"refs/heads/{default}")
            request = payload["pull_request"]
            is_from_fork = (request["head"]["repo"] or {}).get("full_name") != repository
            found = PullRequest(int(request["number"]), request["base"]["sha"], request["head"]["sha"], is_from_fork)
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise ValueError(f"GitHub's description of this {name} event cannot be read: {error!r}") from None
        return cls(repository, found, False)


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
    try:
        done = subprocess.run(command, input=json.dumps(body or {}).encode(), capture_output=True, timeout=_SECONDS)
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
    remote = git.git(root, "remote", "get-url", "origin")
    remote = str(root / remote) if (root / remote).exists() else remote
    variables = _AUTHOR | _credentials()
    for attempt in range(1, _MOST_TRIES + 1):
        with tempfile.TemporaryDirectory(prefix="armabench-") as scratch:
            folder = Path(scratch)
            git.git(folder, "init", "--quiet", "--template=")
            if tip := git.git(folder, "ls-remote", "--", remote, reference, **variables):
                git.git(folder, "fetch", "--quiet", "--depth=1", "--", remote, reference, **variables)
                git.git(folder, "reset", "--quiet", "--hard", "FETCH_HEAD")
                if not all((folder / name).exists() for name in (PAGE, f"{RESULTS}/benchmarks.json")):
                    raise ValueError(f"the branch {branch} holds something other than a history; choose another")
            update(folder)
            git.git(folder, "add", "--force", "--", PAGE, RESULTS)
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


def _credentials() -> dict[str, str]:
    """Hand git the job's token in variables, so that no file and no command line holds it."""
    if not (token := os.environ.get("GH_TOKEN")):
        return {}
    server, secret = os.environ.get("GITHUB_SERVER_URL", "https://github.com"), f"x-access-token:{token}"
    return {
        "GIT_CONFIG_COUNT": "1",
        "GIT_CONFIG_KEY_0": f"http.{server}/.extraheader",
        "GIT_CONFIG_VALUE_0": f"AUTHORIZATION: basic {base64.b64encode(secret.encode()).decode()}",
    }
