"""Follow a script's imports without running it, to all of the user's files that it could load.

A plain `run` needs this beside the load log: it must name its result file before anything has run, and the log's audit
hook would slow the calls that it times.
"""

import ast
import functools
import importlib.machinery
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..._files import PACKAGE

MODULE_SUFFIXES = (".py", "/__init__.py", *importlib.machinery.EXTENSION_SUFFIXES)


@dataclass(frozen=True)
class Import:
    """An import names one module: `from ..a.b import c` has the level 2 and the name "a.b.c"."""

    level: int
    name: str

    @property
    def top(self) -> str:
        return self.name.partition(".")[0]


@dataclass(frozen=True)
class Imports:
    statements: tuple[Import, ...] = ()  # wherever they stand, inside functions too
    strings: tuple[str, ...] = ()  # the constants that could name a module or a file


def imports_in(file: Path) -> Imports:
    """A file that cannot be read or parsed has none."""
    try:
        return _parsed(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return Imports()


@functools.cache
def _parsed(content: bytes) -> Imports:
    statements, strings = list[Import](), []
    for node in ast.walk(ast.parse(content)):
        match node:
            case ast.Import(names=names):
                statements += (Import(0, each.name) for each in names)
            case ast.ImportFrom(module=module, names=names, level=level):
                statements += (Import(level, f"{module}.{each.name}" if module else each.name) for each in names)
            case ast.Constant(value=str(text)) if re.fullmatch(r"[\w./-]{1,200}", text):
                strings.append(text)
    return Imports(tuple(statements), tuple(dict.fromkeys(strings)))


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
    stems = (os.path.join(base, *parts[: end + 1]) for base in bases for end in range(len(parts)))
    return [Path(path) for stem in stems for suffix in MODULE_SUFFIXES if os.path.isfile(path := f"{stem}{suffix}")]
