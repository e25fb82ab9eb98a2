"""Ask git. Only its plumbing is used, whose output no setting of the user's changes."""

import os
import subprocess
from pathlib import Path

# A hook has these set for its own repository and folder.
LOCAL_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY")
_SETTINGS = (
    *("core.sparseCheckout=false", "index.sparse=false", "core.splitIndex=false", "core.fsmonitor=false"),
    *(f"core.hooksPath={os.devnull}", "submodule.recurse=false", "i18n.logOutputEncoding=UTF-8"),
    *(("core.symlinks=true",) if os.name == "posix" else ()),
)


class GitError(ValueError):
    """A git command failed. The message is git's own."""


def git(folder: Path, *arguments: str, text: str = "", **variables: str) -> str:
    """Run git with `text` as its input and these further environment variables, and return its output."""
    environment = {key: value for key, value in os.environ.items() if key not in LOCAL_VARIABLES}
    command = ["git", *(part for each in _SETTINGS for part in ("-c", each)), "-C", str(folder), *arguments]
    environment |= {"GIT_OPTIONAL_LOCKS": "0", **variables}
    try:
        finished = subprocess.run(command, input=os.fsencode(text), capture_output=True, env=environment)
    except OSError as error:
        raise GitError(f"git cannot be run: {error.strerror}") from None
    if finished.returncode:
        raise GitError(f"git says: {' '.join(finished.stderr.decode(errors='replace').split())}")
    return os.fsdecode(finished.stdout).removesuffix("\n")


def ask(folder: Path, *arguments: str) -> str | None:
    """Run git and return its output, or None where git fails or is absent."""
    try:
        return git(folder, *arguments)
    except GitError:
        return None


def listed(folder: Path, *arguments: str, **variables: str) -> list[str]:
    """The entries of a command that takes -z."""
    return git(folder, arguments[0], "-z", *arguments[1:], **variables).split("\0")[:-1]


def top_of(folder: Path) -> Path | None:
    top = ask(folder, "rev-parse", "--show-toplevel")
    return Path(top).resolve() if top else None


def commit_of(folder: Path, revision: str) -> str | None:
    # In two steps, since a revision such as :/text would swallow the suffix.
    found = ask(folder, "rev-parse", "--verify", "--quiet", "--end-of-options", revision)
    return ask(folder, "rev-parse", "--verify", "--quiet", f"{found}^{{commit}}") if found and found[0] != "^" else None


def is_shallow(folder: Path) -> bool:
    return ask(folder, "rev-parse", "--is-shallow-repository") == "true"


def formatted(folder: Path, commit: str, pattern: str) -> str:
    return git(folder, "rev-list", "-1", f"--format={pattern}", commit, "--").partition("\n")[2]


def title(folder: Path, revision: str) -> str:
    """A commit's short hash and subject, for a message. The revision "." is the working tree."""
    text = "the working tree" if revision == "." else formatted(folder, revision, "%h %s")
    return "".join(filter(str.isprintable, text))


def subject_and_tags(folder: Path, commit: str) -> tuple[str, list[str]]:
    tags = git(folder, "for-each-ref", f"--points-at={commit}", "--format=%(refname:lstrip=2)", "refs/tags")
    return formatted(folder, commit, "%s"), tags.split()


def lineage(folder: Path, commit: str) -> tuple[str, int] | None:
    """The repository's first commit, and how many lead up to this one. A shallow clone knows neither."""
    origin = ask(folder, "rev-list", "--first-parent", "--max-parents=0", "--end-of-options", commit, "--")
    return (
        (origin, int(git(folder, "rev-list", "--count", commit, "--"))) if origin and not is_shallow(folder) else None
    )
