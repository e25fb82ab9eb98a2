"""Other people's algorithms, from a file or from the `armabench.algorithms` entry-point group."""

import functools
import importlib.util
import math
import numbers
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..models.base import Model

GROUP = "armabench.algorithms"


@dataclass(frozen=True)
class Algorithm:
    """function(model, n) returns the (n, d, d) coefficients at a cost that grows as n^claim.

    With `prepare`, the call is function(prepare(model, n), n), and only `function` is timed. skip(model) returns the
    reason why the algorithm does not apply to a model, or None.
    """

    function: Callable[[Any, int], Any]
    claim: float | None = None
    prepare: Callable[[Model, int], Any] | None = None
    skip: Callable[[Model], str | None] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"an algorithm must be a function of (model, n), not {type(self.function).__name__}")
        if self.claim is not None:
            check_claim(self.claim)


def check_claim(claim: Any) -> None:
    if not isinstance(claim, numbers.Real) or not 0 < float(claim) < math.inf:
        raise ValueError(f"the claimed exponent must be a positive number, not {claim!r}")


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
