"""What a checkout needs before it can run an algorithm: the packages to build, and the files to borrow."""

import configparser
import contextlib
import os
import re
import sys
import tomllib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ..workloads.imports import follow_imports
from ..workloads.packages import normalized, providers_of
from . import git
from .load_log import SHARED_OBJECT

NATIVE_SOURCES = (".c", ".cc", ".cpp", ".cxx", ".h", ".hpp", ".pyx", ".pxd", ".pxi", ".f", ".f90", ".rs", ".cu")
_LOADERS = {"cffi", "ctypes", "importlib", "runpy", "subprocess"}  # they load code that no import statement names
_LISTS_DEPENDENCIES = re.compile(
    r"(^|/)(pyproject\.toml|setup\.(py|cfg)|Pipfile|(uv|poetry|pdm|pixi|Pipfile)\.lock|pylock[\w.]*\.toml"
    r"|(environment|conda-lock)[\w-]*\.ya?ml|[\w.-]*(requirements|constraints)[\w./-]*\.(txt|in))$"
)


@dataclass(frozen=True)
class Project:
    """A folder that pip can build."""

    folder: Path  # from the top of the repository
    name: str  # empty where only its build can tell
    is_compiled: bool


def find_projects(tree: Path, files: Collection[str]) -> list[Project]:
    folders = {Path(name).parent for name in files if Path(name).name in ("pyproject.toml", "setup.py")}
    return [project for folder in sorted(folders) if (project := _read_project(tree, folder, files))]


def _read_project(tree: Path, folder: Path, files: Collection[str]) -> Project | None:
    def text(name: str) -> str:
        path = tree / folder / name
        return path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else ""

    try:
        document = tomllib.loads(text("pyproject.toml"))
    except tomllib.TOMLDecodeError:
        document = {"build-system": {}}  # its build will say what is wrong
    poetry = document.get("tool", {}).get("poetry", {})
    is_declared = "build-system" in document or "project" in document or "setup(" in text("setup.py")
    if not is_declared or poetry.get("package-mode") is False:
        return None
    name = document.get("project", poetry).get("name") or _setuptools_name(text("setup.cfg"), text("setup.py"))
    requires = document.get("build-system", {}).get("requires")
    has_native = any(each.lower().endswith(NATIVE_SOURCES) and Path(each).is_relative_to(folder) for each in files)
    compiles_python = re.search(r"cython|mypyc|pythran", f"{requires} {text('setup.py')}", re.IGNORECASE)
    return Project(folder, normalized(name), has_native or bool(compiles_python))


def _setuptools_name(settings: str, script: str) -> str:
    parser = configparser.ConfigParser(interpolation=None)
    with contextlib.suppress(configparser.Error):
        parser.read_string(settings)
        return parser.get("metadata", "name")
    match = re.search(r"""setup\(.*?\bname\s*=\s*["']([\w.-]+)["']""", script, re.DOTALL)
    return match[1] if match else ""


def imports_of(script: Path) -> set[str]:
    """The top-level names that it imports, itself or through files beside it. "" stands for a package around it."""
    names = follow_imports([script], [script.parent], script.parent).tops
    if (script.parent / "__init__.py").exists():
        names.add("")
    return {name for name in names if not (script.parent / f"{name}.py").is_file()}


def needed(
    projects: list[Project], tree: Path, imports: set[str], starts: list[Path], installed: Collection[str]
) -> list[Project]:
    """The projects to build: those `installed`, imported, or holding a folder of `starts`.

    A loose script needs none.
    """

    def is_outside(name: str) -> bool:
        if name in (*_LOADERS, *sys.stdlib_module_names, "armabench"):
            return name not in _LOADERS
        return any(normalized(each.name) not in installed for each in providers_of([name]))

    def is_imported(project: Project) -> bool:
        names = imports - {"", "armabench", *sys.stdlib_module_names}
        return any((tree / project.folder / inner / name).is_dir() for inner in ("", "src") for name in names)

    chosen = set(filter(is_imported, projects))
    if chosen or (projects and not all(map(is_outside, imports))):
        chosen |= {project for project in projects if {project.name, str(project.folder)} & {*installed}}
        for start in starts:
            chosen.update([project for project in projects if start.is_relative_to(project.folder)][-1:])
    return [project for project in projects if project in chosen]


def home_of(modules: Iterable[str], files: Collection[str]) -> Path | None:
    """The folder of a checkout that has the most of an installed package's modules, such as `src`."""
    wanted, votes = set(modules), Counter[tuple[str, ...]]()
    for parts in (PurePosixPath(name).parts for name in files if name.endswith(".py")):
        votes.update(parts[:depth] for depth in range(len(parts)) if "/".join(parts[depth:]) in wanted)
    return Path(*max(votes, key=lambda home: (votes[home], -len(home)))) if votes else None


def lacking_file(entry: Path | str, root: Path, tree: Path, files: Collection[str]) -> Path | None:
    """The working tree's file for an entry that the checkout `tree` lacks. An entry is a path there, or a module."""
    if isinstance(entry, Path):
        place = entry.relative_to(tree)
        is_held = any(each.as_posix() in files for each in (place, *place.parents))  # a folder may be a link
        return root / place if (root / place).is_file() and not is_held else None
    stem = entry.replace(".", "/")
    # The revision may keep that module in another folder, or compile it.
    if any(f"/{stem}." in f"/{name}" or f"/{stem}/" in f"/{name}" for name in files):
        return None
    candidates = (base / inner / f"{stem}.py" for base in (Path.cwd(), root) for inner in ("", "src"))
    return next((path for path in candidates if path.is_file() and path.is_relative_to(root)), None)


def helpers_of(file: Path, root: Path, tree: Path) -> list[Path]:
    """The modules beside a borrowed file that it imports, and the data under its folder that it names.

    In one of the revision's packages they are the project's own code, and so is anything that a build made.
    """
    folder = file.parent
    if (tree / folder.relative_to(root) / "__init__.py").exists():
        return []
    reach = follow_imports([file], [folder], Path.cwd())
    modules = {path for path in reach.files if path.parent == folder and path.name != "__init__.py"}
    named = {Path(os.path.normpath(path)) for path in reach.mentioned}
    data = {path for path in named if path.is_relative_to(folder) and path.suffix != ".py"}
    unignored = {folder / name for name in git.listed(folder, "ls-files", "--cached", "--others", "--exclude-standard")}
    return [
        path
        for path in sorted((modules | data) & unignored)
        if not (SHARED_OBJECT.search(path.name) or (path in data and os.name == "posix" and os.access(path, os.X_OK)))
    ]


def declared_dependencies(tree: Path, files: Collection[str]) -> dict[str, str]:
    """What each file that pins or bounds the versions of dependencies says of them."""
    found = {}
    for path in (tree / name for name in files if _LISTS_DEPENDENCIES.search(name)):
        with contextlib.suppress(OSError, ValueError):
            text = path.read_text(encoding="utf-8")
            if path.name == "pyproject.toml":
                text = repr(list(_dependency_tables(tomllib.loads(text))) or "")
            elif path.stem == "setup":
                text = repr(re.findall(r"[\w.\[\]-]+ ?(?:[=~!<>]=|[<>]) ?\d[\w.*]*", text) or "")
            if text != repr(""):
                found[path.relative_to(tree).as_posix()] = text
    return found


def _dependency_tables(table: dict[str, Any]) -> Iterator[Any]:
    for key, value in sorted(table.items()):
        if "dependenc" in key:
            yield from [value] if value else []
        elif isinstance(value, dict):
            yield from _dependency_tables(value)
