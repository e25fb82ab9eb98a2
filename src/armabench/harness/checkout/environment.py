"""A throwaway virtual environment that has the user's packages, but no copy of their project except one checkout."""

import importlib.metadata
import os
import re
import shutil
import site
import sys
import sysconfig
import venv
from collections.abc import Iterable, Sequence
from importlib.metadata import Distribution
from pathlib import Path

from ..._files import PACKAGE
from ..workloads.packages import EDITABLE_HOOKS, files_of, normalized
from . import load_log
from .git import LOCAL_VARIABLES
from .load_log import is_metadata
from .trees import place_in

_SEARCH_PATHS = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
# Each names a folder that all builds would share, so that one side could get the other's binary.
_BUILD_FOLDERS = ("CARGO_TARGET_DIR", "CARGO_BUILD_TARGET_DIR", "CARGO_BUILD_BUILD_DIR", "SKBUILD_BUILD_DIR")
_STARTUP = "armabench_side.pth"


class Environment:
    """An environment in `folder`, for the checkout `tree` of the repository `root`. The user's own is only read."""

    def __init__(self, root: Path, tree: Path, folder: Path) -> None:
        self.root, self.tree, self.folder = root, tree, folder
        self.holds_armabench = (tree / "src" / "armabench").is_dir()
        self._prefix, self._views, self.log = folder / "venv", folder / "views", folder / "load_log" / "log"
        self.hidden: set[Path] = set()
        venv.create(self._prefix, symlinks=os.name == "posix")
        paths = sysconfig.get_paths("venv", dict.fromkeys(("base", "platbase"), str(self._prefix)))
        self._packages, self._scripts = Path(paths["purelib"]), Path(paths["scripts"])
        self.python = str(shutil.which("python", path=self._scripts))
        for name in _pip_commands():  # or a build command's pip would be the user's, and install there
            (self._scripts / name).write_text('#!/bin/sh\nexec python -m pip "$@"\n')
            (self._scripts / name).chmod(0o755)
            (self._scripts / f"{name}.bat").write_text("@python -m pip %*\n")  # for Windows
        self.log.parent.mkdir()
        shutil.copy(load_log.__file__, self.log.with_name("sitecustomize.py"))

    def arrange(self, layers: Sequence[Path], sources: Sequence[Path], own: Sequence[Distribution]) -> None:
        """Packages are sought in `layers`, then in the checkout's `sources`, and last among the user's.

        Of the user's, those that a layer replaces are hidden, and so are the modules of the project's `own`.
        """
        replaced = {normalized(each.name) for each in importlib.metadata.distributions(path=list(map(str, layers)))}
        self.hidden = {path for each in own for path in files_of(each) if not is_metadata(path) and not _is_hook(path)}
        for each in importlib.metadata.distributions():
            self.hidden |= files_of(each) if normalized(each.name) in replaced else set()
        # An `egg-info` in the working tree lists sources, which need no hiding.
        self.hidden = {path for path in self.hidden if place_in(self.root, path) is None}
        shutil.rmtree(self._views, ignore_errors=True)
        sites = {Path(each).resolve() for each in (*site.getsitepackages(), site.getusersitepackages())}
        users = [folder for folder in dict.fromkeys(Path(each).resolve() for each in sys.path) if folder in sites]
        lines = [f"import site; site.addsitedir({str(layer)!a})" for layer in layers]
        lines += [f"import sys; sys.path.append({str(self.tree / source)!a})" for source in sources]
        lines += [f"import site; site.addsitedir({str(self._view(folder))!a})" for folder in users]
        (self._packages / _STARTUP).write_text("\n".join(lines) + "\n")
        self._search_paths = {name: self._search_path(name) for name in _SEARCH_PATHS}
        self._search_paths["PATH"].insert(0, str(self._scripts))
        # PYTHONPATH comes before all of the above, so what must win is there too.
        ahead = [self.tree / "src"] if self.holds_armabench else []
        if self._search_paths["PYTHONPATH"]:
            ahead += layers
        self._search_paths["PYTHONPATH"][:0] = map(str, ahead)

    def variables(self, is_logged: bool = False) -> dict[str, str]:
        """The variables that differ from the user's. A process that `is_logged` adds what it loads to `log`."""
        paths = dict(self._search_paths)
        found = {"VIRTUAL_ENV": str(self._prefix)} | _own_build_folders(self.tree)
        if is_logged:
            paths["PYTHONPATH"] = [str(self.log.parent), *paths["PYTHONPATH"]]
            found |= {load_log.LOG: str(self.log), load_log.PREFIXES: os.pathsep.join(site.PREFIXES)}
        return found | {name: os.pathsep.join(entries) for name, entries in paths.items() if entries}

    def build_variables(self, tree: Path, command: str = "") -> dict[str, str]:
        """All the variables for a build in this copy of the checkout, which may ask git about it."""
        users = {key: value for key, value in os.environ.items() if key not in LOCAL_VARIABLES}
        settings = "".join(map(_read, tree.glob("pyproject.toml")))
        if "maturin" in command + settings:  # it refuses to choose between a virtual environment and conda's
            users.pop("CONDA_PREFIX", None)
        return users | self.variables() | _own_build_folders(tree)

    def move_installed(self, layer: Path) -> None:
        """Move whatever a command has installed here into a layer."""
        layer.mkdir(parents=True)
        for path in self._packages.iterdir():
            if path.name != _STARTUP:
                shutil.move(path, layer)

    def counterpart(self, path: Path) -> Path | None:
        """The place in the checkout of a path in any copy of the repository, or None for a path outside them."""
        is_harness = not self.holds_armabench and path.resolve().is_relative_to(PACKAGE)
        place = None if is_harness else place_in(self.root, path)
        return None if place is None else self.tree / place

    def _search_path(self, name: str) -> list[str]:
        entries = []
        for entry in (Path(each).absolute() for each in os.environ.get(name, "").split(os.pathsep) if each):
            if self._is_installed(entry):
                entries.append(str(self._view(entry.resolve()) if name == "PYTHONPATH" else entry))
            else:
                entries.append(str(self.counterpart(entry) or entry))
        return entries

    def _is_installed(self, folder: Path) -> bool:
        return self.counterpart(folder) is None or any(folder.glob("*.dist-info"))

    def _view(self, folder: Path) -> Path:
        """A folder of packages without the hidden files, whose editable installs lead into the checkout."""
        hooks = {path: self._redirected(path) for path in filter(_is_hook, folder.glob("*")) if path.is_file()}
        hidden = {path for path in self.hidden if path.is_relative_to(folder)}
        if not hidden and all(text == _read(path) for path, text in hooks.items()):
            return folder
        view = self._views.joinpath(*folder.parts[1:])
        if not view.exists():
            _link_all(folder, view, hidden | hooks.keys(), {parent for path in hidden for parent in path.parents})
            view.mkdir(parents=True, exist_ok=True)
            for path in hooks.keys() - hidden:
                (view / path.name).write_text(hooks[path], encoding="utf-8", errors="surrogateescape")
        return view

    def _redirected(self, hook: Path) -> str:
        def quoted(match: re.Match[str]) -> str:
            target = self.counterpart(Path(match[2])) if os.path.isabs(match[2]) else None
            return ascii(str(target)) if target else match[0]

        lines = []
        for line in _read(hook).split("\n"):
            if hook.suffix == ".pth" and line.strip() and not line.startswith(("#", "import ", "import\t")):
                path = Path(os.path.abspath(hook.parent / line.rstrip()))
                lines.append(line if path.is_relative_to(hook.parent) else str(self.counterpart(path) or path))
            else:
                lines.append(re.sub(r"""(['"])(.*?)\1""", quoted, line))
        return "\n".join(lines)


def _pip_commands() -> set[str]:
    """The names by which the user's pip can be called, such as pip3.11."""
    found = (path.name.removesuffix(".exe") for folder in os.get_exec_path() for path in Path(folder).glob("pip*"))
    usual = {"pip", "pip3", f"pip3.{sys.version_info.minor}"}
    return usual | {name for name in found if re.fullmatch(r"pip-?[\d.]+", name)}


def _own_build_folders(tree: Path) -> dict[str, str]:
    """A folder in the checkout for each of those that the user has set. A relative one is there already."""
    return {name: str(tree / "target") for name in _BUILD_FOLDERS if os.path.isabs(os.environ.get(name, ""))}


def _is_hook(path: Path) -> bool:
    return path.suffix == ".pth" or (path.suffix == ".py" and path.name.startswith(EDITABLE_HOOKS))


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig", errors="surrogateescape")


def _link_all(folder: Path, view: Path, left_out: Iterable[Path], split: set[Path]) -> None:
    """The `split` folders hold files that are left out. One with nothing else is not made, or it could be imported."""
    for path in folder.iterdir():
        if path in left_out or path.name == "__pycache__":
            continue
        if path in split:
            _link_all(path, view / path.name, left_out, split)
            continue
        view.mkdir(parents=True, exist_ok=True)
        try:
            (view / path.name).symlink_to(path, path.is_dir())
        except OSError:  # Windows may forbid links
            (shutil.copytree if path.is_dir() else shutil.copy)(path, view / path.name)
