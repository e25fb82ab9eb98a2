"""What a GitHub Actions job is about, from the variables that GitHub sets."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from ..repository import git
from ..repository.checkouts import resolve

# Any other event, such as pull_request_target or workflow_run, can hand a fork's code a token that writes.
_RECORDING = ("push", "schedule", "workflow_dispatch")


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
