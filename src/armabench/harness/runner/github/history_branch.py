"""Add results to a branch that holds nothing else. A push that loses a race starts again from the winner's commit."""

import base64
import os
import random
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from ..progress import say
from ..repository import git

PAGE, RESULTS = "index.html", "results"
_MOST_TRIES = 10
_AUTHOR = {f"GIT_{role}_NAME": "armabench" for role in ("AUTHOR", "COMMITTER")}
_AUTHOR |= {f"GIT_{role}_EMAIL": "armabench@example.invalid" for role in ("AUTHOR", "COMMITTER")}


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
