"""Other people's algorithms, from a file or from the `armabench.algorithms` entry-point group."""

import functools
import importlib.util
import sys
from pathlib import Path

from ..algorithms.algorithm import Algorithm

GROUP = "armabench.algorithms"


def split_source(source: str) -> tuple[Path, str]:
    """The file and the function of FILE.py:FUNCTION."""
    file, _, function = source.rpartition(":")
    if not file or not function:
        raise ValueError(f"--algorithm takes FILE.py:FUNCTION, not {source!r}")
    return Path(file), function


def installed() -> list[str]:
    from importlib.metadata import entry_points

    return sorted(entry_points(group=GROUP).names)


@functools.cache
def load(source: str) -> Algorithm:
    """`source` is FILE.py:FUNCTION, or an entry point's name. This runs the owner's code."""
    from importlib.metadata import entry_points

    if source in installed():
        target = entry_points(group=GROUP)[source].load()
    else:
        path, name = split_source(source)
        spec = importlib.util.spec_from_file_location(f"armabench_plugin_{path.stem}", path)
        if spec is None or spec.loader is None:
            raise ValueError(f"{path.name} is not a Python file")
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        sys.path.insert(0, str(path.parent))  # so that it can import its neighbours
        spec.loader.exec_module(module)
        if not hasattr(module, name):
            raise ValueError(f"{path.name} defines no {name!r}")
        target = getattr(module, name)
    return target if isinstance(target, Algorithm) else Algorithm(target)
