"""Keep one comment on a pull request up to date, through GitHub's command `gh`."""

import hashlib
import json
import subprocess
from collections.abc import Iterator
from typing import Any

_PAGE, _MOST_PAGES = 100, 30
_SECONDS = 60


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
