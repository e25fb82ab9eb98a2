"""Keep a measuring process, and its children, to one checkout.

A copy of this file is their `sitecustomize`. So it serves revisions that are older than it, and imports only the
standard library. Whatever would have come from the working tree comes from the checkout; where it cannot, the module's
name is appended to a file, since the code that asked might catch an error and carry on.
"""

import importlib.machinery
import importlib.util
import json
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from typing import Any

VARIABLE = "ARMABENCH_CHECKOUT"


class Guard:
    """`exempt` are folders that belong to the environment, though they may lie inside the repository.

    `installed` holds the top-level names of the repository's own installed copies, each with its folder in the
    checkout, or None.
    """

    def __init__(self, root: str, tree: str, exempt: list[str], installed: dict[str, str | None], strays: str) -> None:
        self._root, self._tree, self._installed, self._strays = root, tree, installed, strays
        self._exempt = [tree, *exempt]
        self._seen_path: list[str] = []

    def mapped(self, path: str) -> str | None:
        """Where a path of the working tree lies in the checkout. None for any other path."""
        real = os.path.realpath(path)
        if not _is_inside(real, self._root) or any(_is_inside(real, folder) for folder in self._exempt):
            return None
        # A link of the repository's own may lead elsewhere in another revision.
        inner = os.path.abspath(path) if _is_inside(os.path.abspath(path), self._root) else real
        return self._tree + inner[len(self._root) :]

    def _redirected(self, entry: Any) -> Any:
        """An entry of an import path. The empty one stands for the working folder, which is in the checkout."""
        if entry and isinstance(entry, str):
            return self.mapped(entry) or entry
        return entry

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        if sys.path != self._seen_path:
            self._seen_path = list(map(self._redirected, sys.path))
            sys.path[:] = self._seen_path
        folders = None if path is None else list(map(self._redirected, path))
        finders = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, folders, target) for finder in finders)), None)
        if spec is None or not spec.has_location or spec.origin is None:
            self._require_no_extension(name, sys.path if folders is None else folders)
            return spec
        if copy := self.mapped(spec.origin):  # from the finder of an editable install
            folder = os.path.dirname(os.path.dirname(copy) if spec.submodule_search_locations else copy)
            if os.path.isfile(copy):
                return importlib.util.spec_from_file_location(name, copy)
            if found := importlib.machinery.PathFinder.find_spec(name, [folder]):
                return found
            if _is_extension(copy):
                self._refuse(name, "is a compiled extension in the working tree")
            raise ModuleNotFoundError(f"No module named {name!r} in this revision", name=name)
        if name in self._installed and not _is_inside(spec.origin, self._tree):
            own = self._installed[name]
            return (own and importlib.machinery.PathFinder.find_spec(name, [own])) or self._refuse(
                name, "came from an installed copy of this repository"
            )
        return spec

    def _require_no_extension(self, name: str, folders: Sequence[str]) -> None:
        """A module that falls back to Python without its extension would be measured as other code."""
        last = name.rpartition(".")[2]
        built = [self._root + folder[len(self._tree) :] for folder in folders if _is_inside(str(folder), self._tree)]
        if name.partition(".")[0] in self._installed:
            built += [os.path.join(folder, *name.split(".")[:-1]) for folder in sys.path]
        for suffix in importlib.machinery.EXTENSION_SUFFIXES:
            if any(os.path.isfile(os.path.join(folder, last + suffix)) for folder in built):
                self._refuse(name, "is a compiled extension that only the working tree has")

    def audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        """For code that is loaded by its path."""
        if event == "exec" or event == "ctypes.dlopen":
            file = getattr(arguments[0], "co_filename", None) if event == "exec" else arguments[0]
            file = os.fsdecode(file) if isinstance(file, str | bytes | os.PathLike) else ""
            if os.sep in file and self.mapped(file) and os.path.exists(file):
                self._refuse(os.path.relpath(file, self._root), "was loaded from the working tree by its path")
            original = self._root + os.path.abspath(file)[len(self._tree) :]
            is_lacking = event != "exec" and _is_inside(os.path.abspath(file), self._tree) and not os.path.exists(file)
            if is_lacking and os.path.isfile(original):
                self._refuse(
                    os.path.relpath(original, self._root), "is a compiled library that only the working tree has"
                )

    def _refuse(self, name: str, why: str) -> Any:
        with open(self._strays, "a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(f"{name} {why}\n")
        raise ImportError(f"{name} {why}", name=name)


def _is_inside(path: str, folder: str) -> bool:
    return (path + os.sep).startswith(folder.rstrip(os.sep) + os.sep)


def _is_extension(path: str) -> bool:
    return path.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES))


def _install() -> None:
    guard = Guard(**json.loads(os.environ[VARIABLE]))
    sys.meta_path.insert(0, guard)
    sys.addaudithook(guard.audit)
    # The environment's own sitecustomize, which this one hides, still runs.
    others = [guard.mapped(entry) or entry for entry in sys.path if entry != os.path.dirname(__file__)]
    if (spec := importlib.machinery.PathFinder.find_spec("sitecustomize", others)) and spec.loader:
        spec.loader.exec_module(importlib.util.module_from_spec(spec))


if __name__ == "sitecustomize" and VARIABLE in os.environ:
    _install()
