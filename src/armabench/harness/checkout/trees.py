"""Check a revision out, whole, in a scratch folder, and know the other copies of its repository on this disk.

The user's repository is only ever read.
"""

import functools
import importlib.metadata
import os
import re
import shutil
import sys
from collections.abc import Collection
from importlib.metadata import Distribution
from pathlib import Path

from ..._files import environment_folders
from ..workloads.packages import normalized, source_folder
from .git import GitError, ask, commit_of, git, is_shallow, listed, top_of

WORKING_TREE = (".", "WORKTREE")
_OLDEST_GIT = (2, 29)  # for --object-format
_WITHOUT_LFS = ("-c", "filter.lfs.process=", "-c", "filter.lfs.smudge=", "-c", "filter.lfs.required=false")
_SUBMODULE = "160000"
_STORE = ("--git-dir=.", "--work-tree=.")  # for git's own folder, whose working tree may be gone


def repository_here() -> Path:
    version = git(Path(), "version")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_GIT:
        raise GitError("git 2.29 or later is needed, and this is " + version)
    return Path(git(Path(), "rev-parse", "--show-toplevel")).resolve()


def resolve(root: Path, revision: str) -> str:
    if commit := commit_of(root, revision):
        return commit
    if revision in WORKING_TREE:
        raise ValueError("this command needs commits, not the working tree; commit your edits, and write HEAD")
    if is_shallow(root):
        raise ValueError(
            f"{revision!r} is not in this shallow clone. Run `git fetch --unshallow`, or give actions/checkout "
            "`fetch-depth: 0` (GitLab: `GIT_DEPTH: 0`)"
        )
    raise ValueError(f"{revision!r} is neither a git revision here nor a stored result; the working tree is '.'")


def check_out(root: Path, revision: str, target: Path) -> list[Path]:
    """Check a revision out. Return the submodules that this disk does not have, whose folders stay empty."""
    if revision in WORKING_TREE:
        lacking = _copy_working_tree(root, target)
    else:
        lacking = _check_out_commit(_git_path(root, "."), resolve(root, revision), root, target)
    for link in filter(Path.is_symlink, map(target.joinpath, files_in(target))):
        _repoint(link, root, target)
    return [folder.relative_to(target) for folder in lacking]


def files_in(tree: Path) -> set[str]:
    """The files and links in a tree, apart from git's own."""
    found = set()
    for folder, folders, files in os.walk(tree):
        folders[:] = [name for name in folders if name != ".git"]
        links = [name for name in folders if Path(folder, name).is_symlink()]
        found |= {Path(folder, name).relative_to(tree).as_posix() for name in (*files, *links)}
    return found


def lfs_pointers(tree: Path) -> list[str]:
    """The files in Git LFS that a checkout has only as pointers, as it does without credentials."""
    pointer = "^version https://git-lfs"
    return (ask(tree, "grep", "-z", "-l", pointer, "--", ":(attr:filter=lfs)") or "").split("\0")[:-1]


def _git_path(folder: Path, name: str) -> Path:
    return folder / git(folder, "rev-parse", "--git-path", name)


def _check_out_commit(store: Path, commit: str, original: Path, target: Path) -> list[Path]:
    """Check it out through a private index, so that the repository's filters apply and nothing in it changes."""
    _link_history(store, commit, target)
    where = _where(store, target)
    command = "read-tree", "-u", "--reset", commit  # in a partial clone, this fetches all that it lacks at once
    try:
        git(target, *command, **where)
    except GitError as error:
        if "lfs" not in str(error):
            raise
        git(target, *_WITHOUT_LFS, *command, **where)
    lacking = []
    for entry in listed(target, "ls-files", "--stage", **where):
        (mode, inner, _), path = entry.partition("\t")[0].split(), entry.partition("\t")[2]
        if mode == _SUBMODULE and (found := _submodule_store(store, inner, original / path, target, path)):
            lacking += _check_out_commit(found, inner, original / path, target / path)
        elif mode == _SUBMODULE:
            lacking.append(target / path)
    return lacking


def _submodule_store(store: Path, commit: str, original: Path, target: Path, path: str) -> Path | None:
    """Find where git keeps a submodule on this disk. One that was never initialized has no such place."""
    pairs = (ask(target, "config", "-z", "--file", ".gitmodules", "--get-regexp", r"\.path$") or "").split("\0")
    names = [key[len("submodule.") : -len(".path")] for key, _, at in (p.partition("\n") for p in pairs) if at == path]
    common = store / git(store, *_STORE, "rev-parse", "--git-common-dir")
    stores = [folder / "modules" / name for folder in (store, common) for name in names]
    if (original / ".git").exists():
        stores.insert(0, _git_path(original, "."))
    stores = [each for each in stores if each.is_dir()]
    for each in stores:
        if ask(each, *_STORE, "cat-file", "-e", commit) is not None:
            return each
    if stores:
        raise GitError(
            f"the submodule {path} lacks commit {commit[:8]}; fetch its history with `git fetch --unshallow`"
        )
    return None


def _link_history(source: Path, commit: str | None, target: Path) -> None:
    """Give a checkout enough of a repository for code that asks git for its own version or its top folder."""
    target.mkdir(parents=True, exist_ok=True)
    if commit is None:
        return
    objects, shallow, kind = git(
        source, *_STORE, "rev-parse", "--git-path", "objects", "--git-path", "shallow", "--show-object-format"
    ).split("\n")
    git(target, "init", "--quiet", "--template=", f"--object-format={kind}", GIT_DEFAULT_REF_FORMAT="files")
    (target / ".git" / "objects" / "info" / "alternates").write_bytes(os.fsencode(source / objects) + b"\n")
    if (source / shallow).is_file():
        shutil.copy(source / shallow, target / ".git")
    tags = git(source, *_STORE, "for-each-ref", "--format=create %(refname) %(objectname)", "refs/tags")
    git(target, "update-ref", "--no-deref", "--stdin", text=f"{tags}\nupdate HEAD {commit}\n".lstrip())
    git(target, "read-tree", commit, **_where(source, target))


def _where(store: Path, target: Path) -> dict[str, str]:
    return {"GIT_DIR": str(store), "GIT_WORK_TREE": str(target), "GIT_INDEX_FILE": str(target / ".git" / "index")}


def _copy_working_tree(root: Path, target: Path) -> list[Path]:
    """What a commit of everything would hold. So files outside a sparse checkout's cone are HEAD's."""
    store, head, lacking = _git_path(root, "."), commit_of(root, "HEAD"), []
    entries = listed(root, "ls-files", "-t", "--cached", "--others", "--exclude-standard")
    absent = [entry[2:] for entry in entries if entry[0] == "S" and not os.path.lexists(root / entry[2:])]
    _link_history(store, head, target)
    if absent and head:
        whole = target.with_name(f".{target.name}-whole")
        missing = [folder.relative_to(whole) for folder in _check_out_commit(store, head, root, whole)]
        lacking = [target / folder for folder in missing if any(map(folder.is_relative_to, absent))]
        for name in absent:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (whole / name).rename(target / name)
        shutil.rmtree(whole)
    environment = Path(sys.prefix).resolve()
    for name in dict.fromkeys(entry[2:] for entry in entries):
        source, copy = root / name, target / name
        if source.is_relative_to(environment) and not root.is_relative_to(environment):
            continue
        if source.is_symlink() or source.is_file():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, copy, follow_symlinks=False)
        elif source.is_dir() and top_of(source) == source:  # a submodule
            lacking += _copy_working_tree(source, copy)
        elif source.is_dir() and not any(source.iterdir()):
            lacking.append(copy)
    return lacking


def _repoint(link: Path, root: Path, target: Path) -> None:
    """A link into the repository must lead into the checkout, wherever that is copied; any other where it led."""
    written = link.readlink()
    original = Path(os.path.normpath(root / link.parent.relative_to(target) / written))
    if not original.is_relative_to(root):
        original = original.resolve()
    elif not written.is_absolute() and Path(os.path.normpath(link.parent / written)).is_relative_to(target):
        return
    link.unlink()
    is_inside = original.is_relative_to(root)
    link.symlink_to(os.path.relpath(target / original.relative_to(root), link.parent) if is_inside else original)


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
    first = ask(folder, "rev-list", "--first-parent", "--max-parents=0", "HEAD", "--")
    store = ask(folder, "rev-parse", "--git-common-dir")
    return frozenset(filter(None, (first, store and str((folder / store).resolve()))))


def origin_in(root: Path, distribution: Distribution) -> Path | None:
    """The repository's folder that it was installed from. A wheel that is merely kept there is a dependency."""
    source = source_folder(distribution)
    return place_in(root, source) if source and not source.is_file() else None


def installed_from(root: Path, names: Collection[str]) -> list[Distribution]:
    """The installed packages that are the repository's own, by their origin or by the names of its projects."""
    named = [each for name in names for each in importlib.metadata.distributions(name=name)]
    others = (each for each in importlib.metadata.distributions() if origin_in(root, each))
    return [*named, *(each for each in others if normalized(each.name) not in names)]
