"""A source is the file, module or entry point that defines an algorithm or a problem. Loading it runs its code."""

import contextlib
import functools
import hashlib
import importlib
import importlib.metadata
import importlib.util
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ..records.causes import Cause, Stop
from .imports import imports_in

ENTRY_POINT_GROUP = "armabench.algorithms"
CACHE_VARIABLE = "ARMABENCH_PLUGIN_CACHE"
_LOCATOR_VARIABLE = "NUMBA_CACHE_LOCATOR_CLASSES"


@dataclass(frozen=True)
class Source:
    place: Path | str | None  # a file, or a module's name; None for the name of a built-in method or an entry point
    name: str  # empty for a whole file, which stands for every Algorithm in it

    @classmethod
    def parse(cls, text: str) -> "Source":
        """Read FILE.py:NAME, package.module:NAME, FILE.py or a bare name."""
        if text.endswith(".py") and ".py:" not in text:
            return cls(Path(text), "")
        place, colon, name = text.rpartition(":")
        if not colon or (not place.endswith(".py") and text in entry_point_names()):
            return cls(None, text)
        if not place or not name:
            raise ValueError(f"expected FILE.py:NAME or package.module:NAME, not {text!r}")
        is_module = not place.endswith(".py") and all(part.isidentifier() for part in place.split("."))
        return cls(place if is_module else Path(place), name)

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.place, self.name) if part)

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


def load(source: Source) -> Any:
    """The object that a source names. This runs its owner's code. Raises Stop if there is no such object."""
    arguments, sys.argv = sys.argv, sys.argv[:1]  # a script may parse them on import
    try:
        return _load_once(source.absolute())
    finally:
        sys.argv = arguments


@contextlib.contextmanager
def process_restored() -> Iterator[None]:
    """Afterwards undo what loading does to the path and to Numba's settings, in a process that is someone else's."""
    path, variables = sys.path.copy(), {name: os.environ.get(name) for name in (CACHE_VARIABLE, _LOCATOR_VARIABLE)}
    try:
        yield
    finally:
        sys.path[:] = path
        _set_cache_variables(variables)
        _load_once.cache_clear()  # so that the next load extends the path again


@functools.cache
def _load_once(source: Source) -> Any:
    cache = os.environ.get(CACHE_VARIABLE) or _scratch().name
    _set_cache_variables({CACHE_VARIABLE: cache, _LOCATOR_VARIABLE: f"{__name__}.PrivateLocator"})
    place, name = source.place, source.name
    if place is None:
        if name not in entry_point_names():
            raise Stop(Cause.ABSENT, f"there is no method or entry point {name!r}; a function is FILE.py:FUNCTION")
        return importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)[name].load()
    target = _import_file(place) if isinstance(place, Path) else _import_module(place)
    for part in filter(None, name.split(".")):
        if not hasattr(target, part):
            raise Stop(Cause.ABSENT, f"{Path(place).name} defines no {name!r}")
        target = getattr(target, part)
    return target


class PrivateLocator:
    """Numba's cache-locator protocol, for a plug-in's kernels.

    Its owner's cache stays as it is. That one would also miss an edit to a callee in another file.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno  # Numba reads the first, for a warning
        self._folder = os.environ[CACHE_VARIABLE]

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "PrivateLocator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return os.path.join(self._folder, hashlib.sha256(os.fsencode(self._py_file)).hexdigest()[:16])

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> float:
        return os.path.getmtime(self._py_file) if os.path.exists(self._py_file) else 0.0

    def get_disambiguator(self) -> str:
        return str(self._line)


def _set_cache_variables(variables: Mapping[str, str | None]) -> None:
    """A plug-in's children read these, and so does Numba, when it is imported and whenever any of them changes."""
    for name, value in variables.items():
        os.environ.pop(name, None)
        os.environ |= {} if value is None else {name: value}
    if numba := sys.modules.get("numba"):
        numba.config.CACHE_LOCATOR_CLASSES = variables[_LOCATOR_VARIABLE] or ""


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="armabench-")


def _extend_path(first: Path, *last: Path) -> None:
    """The working folder and its `src` are importable too, as they are to `python -m` or an editable install."""
    sys.path.insert(0, str(first))
    sys.path += [str(each) for each in (*last, Path.cwd(), Path.cwd() / "src") if str(each) not in sys.path]
    importlib.invalidate_caches()


def _import_module(name: str) -> ModuleType:
    _extend_path(Path.cwd())
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise Stop(Cause.ABSENT, f"there is no module {name!r}") from None
        raise


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise Stop(Cause.ABSENT, f"there is no file {path.name!r}")
    if path.suffix != ".py":
        raise ValueError(f"{path.name} is not a Python file")
    top = _top_folder(path)
    _extend_path(top, path.parent, *(folder for folder in path.parents if folder.name == "src"))
    parts = [part for part in path.relative_to(top).with_suffix("").parts if part != "__init__"]
    if "." not in "".join(parts) and _leads_to(parts[0], top):
        return importlib.import_module(".".join(parts))
    return _run_file(path)


@functools.cache
def _run_file(path: Path) -> ModuleType:
    """Load a file that Python has no way to import, as when it is called code.py."""
    spec = importlib.util.spec_from_file_location(f"armabench_plugin_{path.stem.replace('.', '_')}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _leads_to(name: str, top: Path) -> bool:
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # __main__
        return False
    places = [*(spec.submodule_search_locations or [spec.origin or ""])] if spec else []
    return any(Path(place).parent.resolve() == top.resolve() for place in places if os.path.isabs(place))


def _top_folder(path: Path) -> Path:
    """The folder above its outermost package. One with no __init__.py shows by the file's relative imports."""
    deepest = max((each.level for each in imports_in(path).statements), default=0)
    top = path.parents[min(deepest, len(path.parents) - 1)]
    while (top / "__init__.py").is_file() and top != top.parent:
        top = top.parent
    is_in_namespace = top != path.parent and top.parent.name == "src" and top.name.isidentifier()
    return top.parent if is_in_namespace and top.parent.is_relative_to(Path.cwd()) else top
