"""A source is the place where an algorithm or a problem is defined, as a command names it."""

import importlib.metadata
import os
from dataclasses import dataclass, replace
from pathlib import Path

ENTRY_POINT_GROUP = "armabench.algorithms"


@dataclass(frozen=True)
class Source:
    place: Path | str | None  # a file, or a module's name; None for the name of a built-in method or an entry point
    name: str

    @classmethod
    def parse(cls, text: str) -> "Source":
        """Read FILE.py:NAME, package.module:NAME or a bare name."""
        place, colon, name = text.rpartition(":")
        if not colon or text in entry_point_names():
            return cls(None, text)
        if not place or not name:
            raise ValueError(f"expected FILE.py:NAME or package.module:NAME, not {text!r}")
        is_module = not place.endswith(".py") and all(part.isidentifier() for part in place.split("."))
        return cls(place if is_module else Path(place), name)

    def __str__(self) -> str:
        return self.name if self.place is None else f"{self.place}:{self.name}"

    @property
    def long_name(self) -> str:
        """Its name with that of its file or module in front, as in mine.f."""
        if self.place is None:
            return self.name
        return f"{self.place.stem if isinstance(self.place, Path) else self.place}.{self.name}"

    @property
    def file_or_module(self) -> Path | str | None:
        """What loading it imports first. A built-in method has none."""
        if self.place is None and self.name in entry_point_names():
            return importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)[self.name].module
        return self.place

    def absolute(self) -> "Source":
        """The same source in a form that serves in any working folder that has its module."""
        return replace(self, place=Path(os.path.abspath(self.place))) if isinstance(self.place, Path) else self


def entry_point_names() -> list[str]:
    return sorted(importlib.metadata.entry_points(group=ENTRY_POINT_GROUP).names)
