"""Read a Python file's imports without running it. Whoever needs them gets them from here."""

import ast
import functools
import re
from dataclasses import dataclass
from pathlib import Path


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
    return Imports(tuple(statements), tuple(strings))
