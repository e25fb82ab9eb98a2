"""Follow a script's imports through the user's own files, to all that it could load later."""

import importlib.machinery
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...._files import PACKAGE
from ...workloads.imports import imports_in

MODULE_SUFFIXES = (".py", "/__init__.py", *importlib.machinery.EXTENSION_SUFFIXES)


@dataclass
class Reach:
    files: set[Path]  # the scripts, and the modules that they lead to
    tops: set[str] = field(default_factory=set)  # the top-level names in their imports; "" for a relative one
    mentioned: set[Path] = field(default_factory=set)  # other files that a string in them names


def follow_imports(scripts: Iterable[Path], search: Sequence[Path], folder: Path) -> Reach:
    """Modules are sought in the folders of `search`. A string counts if it names a module, or a file in `folder`."""
    reach = Reach(set(scripts))
    pending = [path for path in reach.files if path.suffix == ".py"]
    for file in pending:
        imports, wanted = imports_in(file), list[tuple[Sequence[Path], str]]()
        for each in imports.statements:
            reach.tops.add("" if each.level else each.top)
            wanted.append((file.parents[each.level - 1 : each.level] if each.level else search, each.name))
        for text in imports.strings:
            wanted.append(([*search, file.parent], text.replace("/", ".").strip(".")))
            reach.mentioned |= {path for base in (folder, file.parent) if os.path.isfile(path := base / text)}
        for path in (path for bases, name in wanted for path in _files_of_module(bases, name)):
            if path not in reach.files and not path.is_relative_to(PACKAGE):
                reach.files.add(path)
                if path.suffix == ".py":
                    pending.append(path)
    return reach


def _files_of_module(bases: Sequence[Path], name: str) -> list[Path]:
    """The files that importing a dotted name runs: its own, and those of the packages around it."""
    parts = name.split(".")
    stems = (base.joinpath(*parts[: end + 1]) for base in bases for end in range(len(parts)))
    return [Path(path) for stem in stems for suffix in MODULE_SUFFIXES if os.path.isfile(path := f"{stem}{suffix}")]
