"""Where else on this disk the user's project is: other work trees and clones, and what was installed from them."""

import functools
import importlib.metadata
import os
import sys
from collections.abc import Collection
from importlib.metadata import Distribution
from pathlib import Path

from ..._files import environment_folders
from ..workloads.packages import normalized, source_folder
from . import git


def place_in(root: Path, path: Path) -> Path | None:
    """The path from the top of the copy of `root` that holds it. An environment is no part of a repository.

    The repository's own links are not followed, since a revision may move them.
    """
    given = Path(os.path.abspath(path))
    real = given.resolve()
    if f"{real}{os.sep}".startswith(_environments_apart_from(root)):
        return None
    for each in (given, real):
        for top in (each, *each.parents):
            if _is_copy(root, top):
                return each.relative_to(top)
    return None


@functools.cache
def _environments_apart_from(root: Path) -> tuple[str, ...]:
    """Python's own folders, as text, since thousands of loaded files are held against them."""
    folders = *environment_folders(), Path(sys.prefix).resolve(), Path(sys.base_prefix).resolve()
    return tuple(f"{folder}{os.sep}" for folder in folders if not root.is_relative_to(folder))


def _is_copy(root: Path, folder: Path) -> bool:
    if folder.resolve() == root:
        return True
    return os.path.exists(folder / ".git") and not _origins(root).isdisjoint(_origins(folder))


@functools.cache
def _origins(folder: Path) -> frozenset[str]:
    """What identifies a repository: the first commit that all clones share, and the folder that all work trees do."""
    first = git.ask(folder, "rev-list", "--first-parent", "--max-parents=0", "HEAD", "--")
    store = git.ask(folder, "rev-parse", "--git-common-dir")
    return frozenset(filter(None, (first, store and str((folder / store).resolve()))))


def origin_in(root: Path, distribution: Distribution) -> Path | None:
    """The repository's folder that it was installed from. A wheel that is merely kept there is a dependency."""
    source = source_folder(distribution)
    return place_in(root, source) if source and not source.is_file() else None


def installed_from(root: Path, names: Collection[str]) -> list[Distribution]:
    """The installed packages that are the repository's own, by their origin or by the names of its projects."""
    return [
        each for each in importlib.metadata.distributions() if normalized(each.name) in names or origin_in(root, each)
    ]
