"""Which code a result belongs to."""

import hashlib
import importlib.metadata
import json
import time
from pathlib import Path

from .._files import PACKAGE
from .git import git


def source_digest(extra_files: list[Path]) -> str:
    """Changes whenever the measured code does, committed or not."""
    digest = hashlib.sha1()
    sources = (path for path in sorted(PACKAGE.rglob("*.py")) if "_benchmarks" not in path.parts)
    for path in (*sources, *extra_files):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def has_edits(plugin_files: list[Path]) -> bool:
    """Whether the measured code differs from its commit. A plug-in outside any repository has none."""
    return bool(git(PACKAGE, "ls-files", "__init__.py") and git(PACKAGE, "status", "--porcelain", ".")) or any(
        git(path.parent, "status", "--porcelain", "--", path.name) != "" for path in plugin_files
    )


def identify_commit(plugin_files: list[Path]) -> tuple[str, int]:
    """The commit that results are filed under, and its date in milliseconds.

    That is the commit of a plug-in's repository, or else armabench's. Outside any, a digest of the sources serves.
    """
    folders = [path.parent for path in plugin_files]
    if git(PACKAGE, "ls-files", "__init__.py"):
        folders.append(PACKAGE)
    for folder in folders:
        if line := git(folder, "log", "-1", "--format=%H %ct"):
            return line.split()[0], int(line.split()[1]) * 1000
    origin = json.loads(importlib.metadata.distribution("armabench").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id") or source_digest(plugin_files), int(time.time() * 1000)
