"""Other people's algorithms: from a file, a module, or the `armabench.algorithms` entry-point group."""

import ast
import functools
import hashlib
import importlib
import importlib.util
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numba

from ..algorithms.algorithm import Algorithm
from ..records.causes import Cause, Stop

GROUP = "armabench.algorithms"
CACHE_VARIABLE = "ARMABENCH_PLUGIN_CACHE"


def split_source(source: str) -> tuple[Path | str, str]:
    """The file and the function of FILE.py:FUNCTION, or the module and the function of package.module:FUNCTION."""
    place, _, function = source.rpartition(":")
    if not place or not function:
        raise ValueError(
            f"an algorithm is FILE.py:FUNCTION, package.module:FUNCTION, or a method or entry point, not {source!r}"
        )
    is_module = not place.endswith(".py") and all(part.isidentifier() for part in place.split("."))
    return place if is_module else Path(place), function


def installed() -> list[str]:
    from importlib.metadata import entry_points

    return sorted(entry_points(group=GROUP).names)


@functools.cache
def load(source: str) -> Algorithm:
    """This runs the owner's code."""
    from importlib.metadata import entry_points

    _use_private_cache()
    if source in installed():
        target = entry_points(group=GROUP)[source].load()
    elif ":" not in source:
        raise Stop(Cause.ABSENT, f"there is no method or entry point {source!r}; a function is FILE.py:FUNCTION")
    else:
        place, name = split_source(source)
        target = _import_file(Path(os.path.abspath(place))) if isinstance(place, Path) else _import_module(place)
        for part in name.split("."):
            if not hasattr(target, part):
                raise Stop(Cause.ABSENT, f"{Path(place).name} defines no {name!r}")
            target = getattr(target, part)
    return target if isinstance(target, Algorithm) else Algorithm(target)


class PrivateLocator:
    """Numba's cache-locator protocol, for a plug-in's kernels.

    Its owner's cache stays as it is. That one would also miss an edit to a callee in another file.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno  # Numba reads the first, for a warning

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "PrivateLocator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return os.path.join(os.environ[CACHE_VARIABLE], hashlib.sha256(os.fsencode(self._py_file)).hexdigest()[:16])

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> float:
        return os.path.getmtime(self._py_file) if os.path.exists(self._py_file) else 0.0

    def get_disambiguator(self) -> str:
        return str(self._line)


def _use_private_cache() -> None:
    """By variables, since Numba reads them all again when a plug-in sets any, and so do a plug-in's children."""
    config: Any = numba.config
    os.environ[CACHE_VARIABLE] = os.environ.get(CACHE_VARIABLE) or _scratch().name
    os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = config.CACHE_LOCATOR_CLASSES = f"{__name__}.PrivateLocator"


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
    # Python has no way to import it, as when it is called code.py.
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
    imports = (node for node in ast.walk(ast.parse(path.read_bytes(), path)) if isinstance(node, ast.ImportFrom))
    top = path.parents[min(max((node.level for node in imports), default=0), len(path.parents) - 1)]
    while (top / "__init__.py").is_file() and top != top.parent:
        top = top.parent
    is_in_namespace = top != path.parent and top.parent.name == "src" and top.name.isidentifier()
    return top.parent if is_in_namespace and top.parent.is_relative_to(Path.cwd()) else top
