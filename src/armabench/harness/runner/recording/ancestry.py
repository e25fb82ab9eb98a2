"""Place stored runs in the history that is checked out."""

import functools
import re
from pathlib import Path

from ...records.runs import Run
from ..repository import git
from .identity import repository_of


def on_this_history(runs: list[Run], source: Path) -> tuple[list[Run], list[Run]]:
    """The runs to follow; and those of commits that HEAD does not descend from, as after a squash or a rebase.

    Runs from older releases, plain asv or a shallow clone learn their place, if a repository at hand knows it.
    """
    roots = list(dict.fromkeys(root for place in (Path.cwd(), source) if (root := repository_of(place))))
    origins = {lineage[0]: root for root in reversed(roots) if (lineage := git.lineage(root, "HEAD"))}

    @functools.cache
    def lineage_of(commit: str) -> tuple[str, int] | None:
        return next(filter(None, (git.lineage(root, commit) for root in roots)), None)

    @functools.cache
    def is_ancestor(root: Path, commit: str) -> bool:
        return git.ask(root, "merge-base", "--is-ancestor", commit, "HEAD") is not None

    @functools.cache
    def described(commit: str) -> tuple[str, list[str]] | None:
        return next((git.subject_and_tags(root, commit) for root in roots if git.commit_of(root, commit)), None)

    kept, others = list[Run](), list[Run]()
    for run in runs:
        is_commit = bool(re.fullmatch(r"[0-9a-f]{40,64}", run.commit))
        if is_commit and run.metadata.lineage is None:
            run.metadata.lineage = lineage_of(run.commit)
        if is_commit and (description := described(run.commit)):  # a tag may be newer than the result
            run.metadata.subject, run.metadata.tags = description
        root = origins.get(run.metadata.lineage[0]) if is_commit and run.metadata.lineage else None
        (others if root and not is_ancestor(root, run.commit) else kept).append(run)
    return (kept, others) if kept else (others, [])
