"""The models on which `check` tries an algorithm, with their exact answers."""

import contextlib
import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...models.base import Model
from ...models.poles import PoleModel
from ...models.varma import VARMA
from .copied_models import as_varma
from .dense import covariance_matrix
from .exact import ExactModel

# Every n up to past most orders, then a power of two, its neighbour and a prime.
_LENGTHS = (1, 2, 3, 4, 5, 6, 7, 13, 32, 33, 71)


@dataclass(frozen=True)
class Recipe:
    """A model as plain numbers, so that each call gets a new one and a failure can be printed as code."""

    kind: type[VARMA] | type[PoleModel]
    arguments: dict[str, Any]

    @classmethod
    def of(cls, model: Model) -> "Recipe":
        if isinstance(model, VARMA):
            return cls(VARMA, {name: getattr(model, name).tolist() for name in ("ar", "ma", "sigma")})
        assert isinstance(model, PoleModel)
        arguments = {name: getattr(model, name).tolist() for name in ("poles", "constant", "polynomial")}
        return cls(PoleModel, arguments | {"residues": [terms.tolist() for terms in model.residues]})

    def build(self) -> Model:
        return self.kind(**self.arguments)

    def code(self) -> str:
        arguments = [f"{name}={value!r}" for name, value in self.arguments.items()]
        if len(joined := ", ".join(arguments)) > 80:
            joined = "".join(f"\n    {argument}," for argument in arguments) + "\n"
        return f"ab.{self.kind.__name__}({joined})"


@dataclass(frozen=True, eq=False)
class HardModel:
    """A hard model, with the sizes at which it is tried. All our problems share its exact arithmetic."""

    name: str
    recipe: Recipe
    lengths: tuple[int, ...] = _LENGTHS
    _conditions: dict[int, float] = field(default_factory=dict, repr=False)

    @functools.cached_property
    def exact(self) -> ExactModel:
        return ExactModel(self.recipe.build())

    @functools.cached_property
    def exact_once_rounded(self) -> ExactModel | None:
        """The exact model of a pole model's rounded coefficients, if they describe a process."""
        with contextlib.suppress(ValueError):
            model = self.recipe.build()
            return ExactModel(as_varma(model)) if isinstance(model, PoleModel) else None
        return None

    def condition(self, n: int) -> float:
        """The condition number of the correlation matrix of n + 1 values, in which the series' units play no part."""
        if n not in self._conditions:
            gamma, deviations = self.exact.autocovariance(n), self.exact.deviations
            eigenvalues = np.linalg.eigvalsh(covariance_matrix(gamma / deviations / deviations[:, None]))
            self._conditions[n] = float(1 / max(eigenvalues[0] / eigenvalues[-1], 1e-16))
        return self._conditions[n]


def _varma(name: str, lengths: tuple[int, ...] = _LENGTHS, **arguments: Any) -> HardModel:
    return HardModel(name, Recipe(VARMA, arguments), lengths)


def _poles(name: str, **arguments: Any) -> HardModel:
    return HardModel(name, Recipe(PoleModel, arguments))


def _patternless(d: int, seed: int) -> list[list[float]]:
    return [[((i + seed) ** 2 * (j + 3) ** 3 % 31 - 15) / 70 for j in range(d)] for i in range(d)]


# No two of these commute, and none is symmetric: a transposed block or a swapped product shows.
_A, _B, _C = [[0.5, 0.3], [-0.2, 0.4]], [[0.3, -0.6], [0.1, 0.7]], [[-0.2, 0.1], [0.3, 0.1]]
_P, _Q = [[0.3 + 0.2j, 0.1j], [-0.2, 0.4 - 0.3j]], [[0.2j, 0.5], [0.3 - 0.1j, -0.4]]
_SIGMA, _HERMITIAN = [[1.0, 0.6], [0.6, 2.0]], [[1.0, 0.3 + 0.5j], [0.3 - 0.5j, 2.0]]
_ZERO, _CONSTANT = [[0, 0], [0, 0]], [[-3.0, 0.4], [-0.7, -4.0]]
_SEASONS = (*range(1, 16), 24, 25, 26, 71)

# The simplest come first, since the first to fail is the one that is reported.
HARD_MODELS = (
    _varma("white noise"),
    _varma("AR(1)", ar=[0.6]),
    _varma("MA(1)", ma=[0.7]),
    _varma("ARMA(1,1)", ar=[-0.6], ma=[0.9], sigma=2.3),
    _varma("AR(3)", ar=[0.6, -0.3, 0.2]),
    _varma("MA(4)", ma=[0.6, -0.3, 0.2, 0.4]),
    _varma("ARMA(5,2)", ar=[0.4, -0.3, 0.2, 0.1, -0.3], ma=[-0.5, 0.8]),
    _varma("a common factor", ar=[0.9, -0.18], ma=[-0.6]),
    _varma("trailing zeros", ar=[0.6, 0.0, 0.0], ma=[0.7, 0.0]),
    _varma("complex AR(1)", ar=[0.3 + 0.6j]),
    _varma("complex MA(1)", ma=[0.3 + 0.6j]),
    _varma("complex ARMA(3,2)", ar=[0.3 + 0.4j, -0.2, 0.1j], ma=[0.5 - 0.6j, 0.3j]),
    _varma("d=2 VAR(1)", ar=[_A]),
    _varma("d=2 VMA(1)", ma=[_B]),
    _varma("d=2 VARMA(3,2)", ar=[_A, _C, _C], ma=[_B, _C], sigma=_SIGMA),
    _varma("d=2 singular lags", ar=[[[0.6, 0.3], [0, 0]]], ma=[[[0, 0.7], [0, 0]]], sigma=_SIGMA),
    _varma("d=2 complex sigma", ar=[_A], ma=[_B], sigma=_HERMITIAN),
    _varma("d=2 complex VARMA(2,1)", ar=[_P, _C], ma=[_Q], sigma=_HERMITIAN),
    _varma("d=5 VARMA(1,1)", (1, 2, 3, 13), ar=[_patternless(5, 1)], ma=[_patternless(5, 7)]),
    _poles("one pole", poles=[0.7], residues=[[0.3]], constant=-2.0),
    _poles("no pole, m0=3", poles=[], residues=[], constant=-2.0, polynomial=[0.6, -0.3, 0.4]),
    _poles("one pole, m0=3", poles=[-0.7], residues=[[0.3]], constant=-2.0, polynomial=[0.6, -0.3, 0.4]),
    _poles("triple pole", poles=[0.6], residues=[[0.3, -0.2, 0.1]], constant=-3.0),
    _poles("conjugate poles", poles=[0.5 + 0.6j, 0.5 - 0.6j], residues=[[0.2 + 0.1j], [0.2 - 0.1j]], constant=-3.0),
    _poles(
        "complex poles, m0=1", poles=[0.7j, -0.6], residues=[[0.2, 0.1j], [0.3]], constant=-3 + 1j, polynomial=[0.4j]
    ),
    _poles("d=2 poles, m0=2", poles=[0.6, -0.8], residues=[[_A, _C], [_C]], constant=_CONSTANT, polynomial=[_B, _C]),
    _poles("d=2 complex poles, m0=2", poles=[0.3 + 0.5j], residues=[[_P, _C]], constant=_CONSTANT, polynomial=[_B, _Q]),
    _poles("pole 0.99", poles=[0.99], residues=[[-0.02]], constant=-1.0),
    _varma("unit MA root", ma=[-1.0]),
    _varma("double unit MA root", ar=[0.3], ma=[-2.0, 1.0]),
    _varma("complex unit MA root", ar=[0.3], ma=[1j]),
    _varma("d=2 unit MA root", ar=[_A], ma=[[[-1.0, 0.3], [0, 0.6]]], sigma=_SIGMA),
    _varma("non-invertible MA(1)", ma=[1.7]),
    _varma("MA roots in and out", ar=[0.6], ma=[-2.1, -1.8]),
    _varma("d=2 non-invertible MA", ar=[_A], ma=[[[1.6, 0.7], [-0.3, 0.2]]], sigma=_SIGMA),
    _varma("MA roots 1e-7 apart", ma=[-1.9000001, 0.902500095]),
    _varma("triple MA root 0.95", ma=[-2.85, 2.7075, -0.857375]),
    _varma("AR(6) with a tiny MA", ar=[0.4, -0.3, 0.2, 0.1, -0.3, 0.2], ma=[0.001]),
    _varma("AR root 0.99999", ar=[0.99999], ma=[0.6]),
    _varma("AR cycle 0.9999", ar=[1.2, -0.9998], ma=[0.6]),
    _varma("d=2 AR root 0.9999", ar=[[[0.9999, 0.3], [0, 0.4]]], ma=[_B], sigma=_SIGMA),
    _varma("double AR root 0.999", ar=[1.998, -0.998001]),
    _varma("triple AR root 0.999", ar=[2.997, -2.994003, 0.997002999]),
    _varma("airline, season 12", _SEASONS, ma=[-0.4, *[0] * 10, -0.6, 0.24]),
    _varma("AR, season 12", _SEASONS, ar=[0.7, *[0] * 10, 0.9, -0.63], ma=[0.3]),
    _varma("d=2 season 4", ar=[_ZERO, _ZERO, _ZERO, _A], ma=[_C, _ZERO, _ZERO, _B], sigma=_SIGMA),
    _varma("variance 1e-30", ar=[0.6], ma=[0.7], sigma=1e-30),
    _varma("variance 1e30", ar=[0.6], ma=[0.7], sigma=1e30),
    _varma(
        "d=2 units 1e10 apart",
        ar=[[[0.5, 3e9], [-2e-11, 0.4]]],
        ma=[[[0.3, -6e9], [1e-11, 0.7]]],
        sigma=[[1e10, 0.6], [0.6, 2e-10]],
    ),
    _varma("d=2 correlation 0.999", ar=[_A], ma=[_B], sigma=[[1.0, 0.999], [0.999, 1.0]]),
    # Long enough to pass the usual block and leaf sizes, with no coefficient decayed to nothing.
    _varma("d=2 n=150", (150,), ar=[_A], ma=[[[0.99, 0.3], [0, 0.6]]], sigma=_SIGMA),
    _varma("a slow filter, n=400", (400,), ar=[0.3], ma=[0.97]),  # it nearly settles, long before the end
    _varma("n=600", (600,), ar=[0.6], ma=[-0.995]),
)
