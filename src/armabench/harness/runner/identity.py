"""Which code a result belongs to, and where that stands in the history that is checked out."""

import functools
import hashlib
import importlib.metadata
import json
import re
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..._files import PACKAGE, environment_folders, is_library
from ..checkout import git
from ..checkout.installation import Installation
from ..checkout.projects import find_projects
from ..checkout.trees import WORKING_TREE, installed_from
from ..records.runs import Run
from ..workloads.packages import normalized, source_folder
from .server_tasks import Declaration


@dataclass(frozen=True)
class Identity:
    commit: str  # or the digest, for code that no repository holds
    date: int  # in milliseconds
    lineage: tuple[str, int] | None
    digest: str  # of everything that runs
    outside: str  # of the part that the commit does not cover; empty if there is none
    remark: str  # why the code is not that commit's; empty if it is
    is_edited: bool = False
    code: dict[str, str] = field(default_factory=dict)  # a digest of each of the project's files that may run
    libraries: dict[str, str] = field(default_factory=dict)  # and of what plug-ins run that is no installed package
    own_packages: frozenset[str] = frozenset()  # installed copies of the project, which are no libraries
    subject: str = ""  # of the commit
    tags: list[str] = field(default_factory=list)

    def libraries_of(self, packages: dict[str, str], is_plugin: bool) -> dict[str, str]:
        """What a curve depends on beside the commit, given the packages that it loaded."""
        own = set(map(normalized, self.own_packages))
        loaded = packages | self.libraries if is_plugin else packages
        return {name: version for name, version in loaded.items() if normalized(name) not in own}


def digest_of(files: Iterable[Path], texts: Iterable[str] = ()) -> str:
    """Digest files by their names and contents, wherever they lie. A file that has vanished counts as empty."""
    parts = [f"{path.name} {hashlib.sha1(path.read_bytes() if path.is_file() else b'').hexdigest()}" for path in files]
    return hashlib.sha1(repr(sorted([*parts, *texts])).encode()).hexdigest()


def own_files() -> set[Path]:
    found = (path for pattern in ("*.py", "*.toml") for path in PACKAGE.rglob(pattern))
    return {path for path in found if "_benchmarks" not in path.relative_to(PACKAGE).parts}


def identify(plugins: list[Declaration]) -> Identity:
    """Find the commit to file results under: that of a plug-in's repository, or else of armabench's."""
    own, packages = own_files(), {package for plugin in plugins for package in plugin.packages}
    theirs = {path for plugin in plugins for path in plugin.code | plugin.data}
    homes = [place for plugin in plugins for place in (*plugin.homes, *map(Path, sorted(plugin.copied_from)))]
    root = next(filter(None, map(repository_of, homes)), None)
    if root:
        mentioned = {path.resolve() for plugin in plugins for path in plugin.mentioned}
        theirs |= mentioned & {root / name for name in git.listed(root, "ls-files")}
    digest = digest_of(own | theirs, packages)
    installed = environment_folders()
    if root is None:
        is_loose = not all(any(map(path.resolve().is_relative_to, installed)) for path in theirs)
        found = _of_armabench(own, is_loose, digest)
        if refusal := next(filter(None, map(_refusal, (*homes, PACKAGE))), None):
            found = replace(found, remark=refusal)
        code = _digests(own, PACKAGE.parents[1]) | _digests(theirs, Path.cwd())
        return replace(found, outside=digest_of(theirs, packages) if plugins else "", code=code)
    installs = [install for plugin in plugins for install in plugin.copied_from.items()]
    copies = {path for folder, paths in installs if Path(folder).is_relative_to(root) for path in paths}
    blobs, inside, outside = _blobs(root, "HEAD"), set[Path](), set[Path]()
    names = {Path(name).parts[-2:] for name in blobs}
    for path in theirs | (own if root / "src" / "armabench" == PACKAGE else set()):
        if any(map(path.resolve().is_relative_to, installed)):
            is_inside = path in copies and (
                path.parts[-2:] in names or any(path.name == name[-1] != "__init__.py" for name in names)
            )
        else:
            is_inside = path.resolve().is_relative_to(root) or any(path in plugin.homes for plugin in plugins)
        (inside if is_inside else outside).add(path)
    changed = _changed(root, blobs, inside)
    remark = f"{changed[0]} is not as it is in HEAD" if changed else ""
    found = _at_commit(root, digest, digest_of((own | outside) - inside, packages), remark)
    libraries = _digests((path for path in outside if not any(map(path.resolve().is_relative_to, installed))), root)
    if not own <= inside:
        libraries |= _own_version(own)
    projects = {project.name for project in find_projects(root, blobs)} - {""}
    own_packages = frozenset(each.name for each in installed_from(root, projects)).difference(libraries)
    return replace(found, code=_digests(inside, root), libraries=libraries, own_packages=own_packages)


def identify_checkout(side: Installation, build: str, borrowed: list[str], results: Path) -> Identity:
    """The identity of a revision that is built as a side is. It is known before the build."""
    root, own = side.root, set[Path]() if side.environment.holds_armabench else own_files()
    outside = digest_of([*own, *(root / name for name in borrowed)], [build])
    revision, edited = "HEAD" if side.revision in WORKING_TREE else side.revision, []
    if side.revision in WORKING_TREE:
        statuses = git.listed(root, "status", "--porcelain", "--no-renames", "--untracked-files=all")
        output = results.resolve().parent if results.resolve().parent != root else results.resolve()
        edited = [root / line[3:] for line in statuses if not (root / line[3:]).is_relative_to(output)]
    remark = f"{edited[0].name} is not as it is in HEAD" if edited else ""
    found = _at_commit(root, "", outside, remark, revision)
    libraries = digests_of({f"{name} (borrowed)": root / name for name in borrowed}) | (
        _own_version(own) if own else {}
    )
    own_packages = frozenset({each.name for each in side.own} | {each.name for each in side.projects})
    digest = digest_of(edited, [found.commit, outside])
    return replace(found, digest=digest, libraries=libraries, own_packages=own_packages)


def _own_version(own: set[Path]) -> dict[str, str]:
    """armabench as a library of the user's plug-ins, which may call it, or be handed its objects."""
    return {"armabench": f"{importlib.metadata.version('armabench')} ({digest_of(filter(is_library, own))[:6]})"}


def digests_of(files: Mapping[str, Path]) -> dict[str, str]:
    return {name: digest_of([path])[:8] for name, path in files.items()}


def _digests(files: Iterable[Path], top: Path) -> dict[str, str]:
    """Digest each file, under its path from `top`; or its last two parts, since results hold no absolute path."""

    def name(path: Path) -> str:
        return path.relative_to(top).as_posix() if path.is_relative_to(top) else "/".join(path.parts[-2:])

    return digests_of({name(path): path for path in sorted(files)})


def _refusal(path: Path) -> str | None:
    """git's own message, where a repository holds the path but git will not read it."""
    folder = next((each for each in path.parents if (each / ".git").exists()), None)
    try:
        if folder:
            git.git(folder, "rev-parse", "--show-toplevel")
    except git.GitError as error:
        return str(error)
    return None


def _of_armabench(own: set[Path], is_loose: bool, digest: str) -> Identity:
    """An installed copy belongs to the commit of the clone that it came from, or that this runs in, if it matches.

    A loose plug-in is one that is neither installed nor in a repository.
    """
    distribution = importlib.metadata.distribution("armabench")
    places = [PACKAGE / "__init__.py", Path.cwd(), source_folder(distribution)]
    roots = (repository_of(place) for place in places if place)
    root = next((root for root in roots if root and (root / "src" / "armabench" / "__init__.py").is_file()), None)
    if root and is_loose:
        return _at_commit(root, digest, "", "the plug-in is in no repository")
    if root:
        changed = _changed(root, _blobs(root, "HEAD"), own)
        kind = "" if root / "src" / "armabench" == PACKAGE else "the installed copy of "
        return _at_commit(root, digest, "", f"{kind}{changed[0]} is not as it is in HEAD" if changed else "")
    commit = json.loads(distribution.read_text("direct_url.json") or "{}").get("vcs_info", {}).get("commit_id")
    remark = "" if commit and not is_loose else "no git repository here holds this code"
    return Identity(commit or digest, int(time.time() * 1000), None, digest, "", remark, is_loose)


def repository_of(path: Path) -> Path | None:
    """The top of the repository that holds a path, if it has a commit. An environment inside one is no part of it."""
    if not path.exists() or any(map(path.resolve().is_relative_to, environment_folders())):
        return None
    root = git.top_of(path if path.is_dir() else path.parent)
    return root if root and git.commit_of(root, "HEAD") else None


def _at_commit(root: Path, digest: str, outside: str, remark: str, revision: str = "HEAD") -> Identity:
    commit, seconds = git.formatted(root, revision, "%H %ct").split()
    found = Identity(commit, int(seconds) * 1000, git.lineage(root, commit), digest, outside, remark, bool(remark))
    subject, tags = git.subject_and_tags(root, commit)
    return replace(found, subject=subject, tags=tags)


def _blobs(root: Path, commit: str) -> dict[str, str]:
    """The hash of each file in a commit, by path, with those of the submodules' recorded commits."""
    blobs = {}
    for entry in git.listed(root, "ls-tree", "-r", commit):
        (_, kind, blob), name = entry.partition("\t")[0].split(), entry.partition("\t")[2]
        if kind == "blob":
            blobs[name] = blob
        elif (root / name / ".git").exists() and git.commit_of(root / name, blob):
            blobs |= {f"{name}/{inner}": each for inner, each in _blobs(root / name, blob).items()}
    return blobs


def _changed(root: Path, blobs: dict[str, str], files: set[Path]) -> list[str]:
    """The names of those that the commit does not hold as they are. Contents decide, so no setting can hide an edit."""
    real = sorted({path.resolve() for path in files})
    # A file that was committed before a rule on line ends came in is stored as it is.
    cleaned, raw = (
        git.git(root, "hash-object", "--stdin-paths", *options, text="".join(f"{path}\n" for path in real)).split()
        for options in ([], ["--no-filters"])
    )
    anywhere, installed = {(Path(name).name, blob) for name, blob in blobs.items()}, environment_folders()
    changed = []
    for path, *hashes in zip(real, cleaned, raw, strict=True):
        is_copy = not path.is_relative_to(root) or any(map(path.is_relative_to, installed))
        if is_copy:
            is_held = any((path.name, blob) in anywhere for blob in hashes)
        else:
            is_held = blobs.get(path.relative_to(root).as_posix()) in hashes
        if not is_held:
            changed.append(path.name)
    links = {
        each for path in files for each in (path, *path.parents) if each.is_relative_to(root) and each.is_symlink()
    }
    for link in sorted(links):
        blob = git.git(root, "hash-object", "--stdin", "--no-filters", text=str(link.readlink()))
        name = (link.parent.resolve() / link.name).as_posix().removeprefix(f"{root.as_posix()}/")
        if blobs.get(name) != blob:
            changed.append(link.name)
    return changed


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
