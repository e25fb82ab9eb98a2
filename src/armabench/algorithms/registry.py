"""The table of built-in methods."""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from ..models.base import Model
from . import banded, closed_form, dense, durbin_levinson, fft_cg, other_packages, schur, state_space, superfast
from .autocovariances import Solver


@dataclass(frozen=True)
class Method:
    """Either `from_model(model, out)` or `from_autocovariance(gamma, out)` fills `out` and returns V_n."""

    name: str
    claim: int | str  # how its cost grows: a power of n, or text as Claim reads it
    from_model: Callable[[Model, Array], Array] | None = None
    from_autocovariance: Solver | None = None
    prepare: Callable[[Model, int], object] | None = None  # the set-up that the model keeps
    workspace: int = 0  # memory beyond the output, in outputs
    square_halves: int = 0  # and in halves of an nd x nd matrix
    package: str | None = None
    scalar_only: bool = False
    real_only: bool = False
    detects_indefinite: bool = True
    error_growth: float = 1.0  # its rounding error on ill-conditioned input, in those of Levinson's recursion
    memory_claim: int | str | None = None  # a bound on its memory beyond the output, in the same form as `claim`

    def skip_reason(self, d: int, dtype: np.dtype[Any]) -> str | None:
        if self.package and importlib.util.find_spec(self.package) is None:
            return f"{self.package} is not installed (pip install {self.package})"
        if self.scalar_only and d > 1:
            return f"{self.name} handles only d = 1"
        if self.real_only and dtype.kind == "c":
            return f"{self.name} handles only real input"
        return None


METHODS = {
    method.name: method
    for method in (
        Method(
            "closed_form", 1, closed_form.predict, prepare=lambda model, n: closed_form.prepare(model), memory_claim=0
        ),
        Method("state_space", 1, state_space.predict, prepare=state_space.prepare, memory_claim="n^0.5"),
        Method("schur", 2, schur.predict, prepare=schur.prepare, workspace=6),
        Method("durbin_levinson", 2, None, durbin_levinson.solve, workspace=8, memory_claim=1),
        Method("dense", 3, None, dense.solve, workspace=9, square_halves=1, memory_claim=2),
        Method("banded", 1, banded.predict, prepare=lambda model, n: banded.prepare(model), workspace=5),
        Method("fft_cg", "n log n", None, fft_cg.solve, workspace=24, detects_indefinite=False),
        Method("scipy", 2, None, other_packages.scipy_solve, workspace=10, scalar_only=True, detects_indefinite=False),
        Method(
            *("statsmodels", 2, None, other_packages.statsmodels_solve),
            square_halves=2,
            package="statsmodels",
            scalar_only=True,
            real_only=True,
            detects_indefinite=False,
        ),
        Method(
            *("nitime", 2, None, other_packages.nitime_solve),
            workspace=8,
            package="nitime",
            real_only=True,
            detects_indefinite=False,
        ),
        Method("superfast", "n log^2 n", None, superfast.solve, workspace=32, error_growth=10.0),
        Method("slicot", 2, None, other_packages.slicot_solve, workspace=10, package="slycot", real_only=True),
    )
}


def find_method(name: Any) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise ValueError(f"unknown method {name!r}; choose from auto, {', '.join(METHODS)}")
    return METHODS[name]
