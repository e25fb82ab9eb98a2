"""The table [tool.armabench] in a project's pyproject.toml, which holds the options that it gives every day."""

import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from ..harness.analysis.allowed_growth import Thresholds, limited_quantity
from ..harness.checkout import git
from ..harness.checkout.trees import WORKING_TREE
from ..harness.problems.problem import MOST_SIZES
from ..harness.records.comparisons import Change
from ..harness.workloads.sources import Source

NAME = "[tool.armabench]"
_Size = Annotated[int, msgspec.Meta(ge=1, lt=10**18)]


class Keys(msgspec.Struct, forbid_unknown_fields=True):
    algorithms: list[str] = []
    problem: str = ""
    metric: Literal["time", "instructions"] | None = None
    thresholds: list[str | int | float] = []
    build: str = ""
    models: list[str] = []
    grid: str = ""
    sizes: Annotated[list[_Size], msgspec.Meta(max_length=MOST_SIZES)] = []


@dataclass(frozen=True)
class Table:
    """Its paths start at `folder`. A project with no table has an empty one."""

    keys: Keys = field(default_factory=Keys)
    folder: Path = Path()

    @property
    def thresholds(self) -> list[str]:
        return list(map(str, self.keys.thresholds))

    def source(self, text: str) -> str:
        """An algorithm or a problem of the table, as the command line would give it from the working folder."""
        source = Source.parse(text)
        return str(Source(Path(self.path(str(source.place))), source.name)) if isinstance(source.place, Path) else text

    def model(self, text: str) -> str:
        return self.path(text) if (self.folder / text).is_file() else text

    def path(self, text: str) -> str:
        return os.path.relpath(self.folder / text)


def _on_disk(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def find_table(read: Callable[[Path], bytes | None] = _on_disk) -> Table:
    """The nearest table from the working folder up to the top of its repository. Raises ValueError if it is faulty."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        path = folder / "pyproject.toml"
        if (keys := _parsed(read(path) or b"", os.path.relpath(path))) is not None:
            return Table(keys, folder)
        if (folder / ".git").exists():
            break
    return Table()


def _parsed(content: bytes, name: str) -> Keys | None:
    if b"armabench" not in content.replace(b"\0", b""):  # a fault elsewhere in such a file is no concern of ours
        return None
    try:
        tools = tomllib.loads(content.decode("utf-8-sig")).get("tool")
    except UnicodeDecodeError:
        raise ValueError(f"{name} is not in UTF-8, as TOML must be; save it in that encoding") from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{name} is not valid TOML: {error}") from None
    if not isinstance(tools, dict) or "armabench" not in tools:
        return None
    try:
        keys = msgspec.convert(tools["armabench"], Keys)
        Thresholds(list(map(str, keys.thresholds)))
    except msgspec.ValidationError as error:
        fault = str(error).replace("Object contains unknown field", "there is no key").replace(" - at `$.", ", in `")
        raise ValueError(f"{NAME} in {name}: {fault}. Its keys are {', '.join(Keys.__struct_fields__)}") from None
    except ValueError as error:
        raise ValueError(f"{NAME} in {name}: {error}") from None
    return keys


def table_at(root: Path, revision: str) -> Table:
    """A revision's table. One that could not have been used counts as empty."""

    def read(path: Path) -> bytes | None:
        name = Path(os.path.relpath(path, root)).as_posix()
        text = git.ask(root, "cat-file", "blob", f"{git.commit_of(root, revision)}:{name}")
        return None if text is None else os.fsencode(text)

    try:
        return find_table() if revision in WORKING_TREE else find_table(read)
    except ValueError:
        return Table()


def loosenings(base: Table, head: Table, changes: list[Change], aliases: dict[str, list[str]]) -> list[str]:
    """A sentence for each way in which HEAD's table may let more pass than BASE's, in a comparison with these rows."""
    if base.keys == Keys():
        return []
    found = []
    for key in ("algorithms", "models", "sizes"):
        before, after = getattr(base.keys, key), getattr(head.keys, key)
        if dropped := [each for each in before if each not in after]:
            found.append(f"{key} no longer has {', '.join(map(str, dropped))}")
        elif after and not before:
            found.append(f"{key} is now {', '.join(map(str, after))}, in place of the usual ones")
    for key in ("problem", "metric", "build", "grid"):
        before, after = getattr(base.keys, key), getattr(head.keys, key)
        if before != after and (after or key != "metric"):  # with no metric, both are compared
            found.append(f"{key} was {before or 'not set'}, and is {after or 'not set'}")
    old, new = Thresholds(base.thresholds), Thresholds(head.thresholds)
    old.aliases = new.aliases = aliases
    limited = [(row.benchmark, quantity) for row in changes if (quantity := limited_quantity(row))]
    if any(new.ratio(*each) > old.ratio(*each) for each in limited):
        before, after = (", ".join(table.thresholds) or "the defaults" for table in (base, head))
        found.append(f"thresholds were {before}, and are {after}")
    return [f"HEAD loosens {NAME}: {each}." for each in found]
