"""The Toeplitz solve: function(model, b) returns T_n^-1 b."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from ..._checks import Array
from ...algorithms import banded
from ...harness.problems.problem import Algorithm, Problem
from ...harness.records.causes import TOLERANCE, Cause, Stop
from ...inference.toeplitz import solve
from ...models.base import Model
from ...models.varma import VARMA
from .answers import CONJUGATE, OPPOSITE_SIGN, Expected, Mistake, as_floats, relative_error
from .convolution import convolve
from .dense import covariance_matrix
from .exact import ExactModel
from .exact_cases import ExactAnswers
from .on_models import model_and, on_models, set_up_once

_WIDEST_BAND, _MOST_ENTRIES = 64, 1 << 24


def noise(model: Model | ExactModel, n: int) -> Array:
    """A series to work on, of the model's type. No algorithm's cost depends on its values."""
    is_complex = model.is_complex if isinstance(model, ExactModel) else model.dtype.kind == "c"
    values = np.random.default_rng(0).standard_normal((n, model.d * (1 + is_complex)))
    return values.view(complex) if is_complex else values


def solve_error(answer: Any, model: Model, b: Array) -> float:
    """The relative residual, by FFT."""
    n, x = len(b), as_floats(answer, b.shape)
    gamma = model.autocovariance(n)
    rows = [convolve(x, gamma[:n, row], gamma[1:, :, row].conj())[:n] for row in range(model.d)]
    return relative_error(np.stack(rows, axis=1), b)


def fits_in_band(model: VARMA, n: int) -> bool:
    band = model.d * max(len(model.ar), len(model.ma))
    return band <= _WIDEST_BAND or n * model.d * band <= _MOST_ENTRIES


def trusted_solution(model: VARMA, b: Array) -> Array:
    """Solve in T_n, for other problems' checks.

    Where the band is too wide, it is our solve, with its residual checked.
    """
    if fits_in_band(model, len(b)):
        return banded_solve(model, b)
    solution = solve(model, b)
    if not solve_error(solution, model, b) <= TOLERANCE / 100:
        raise Stop(Cause.DECLINED, "there is no solution accurate enough to check it against")
    return solution


def banded_solve(model: VARMA, b: Array) -> Array:
    """T_n^-1 b by Ansley's filter and LAPACK's banded Cholesky."""
    filtered, p = b.copy(), len(model.ar)
    if len(b) <= max(p, len(model.ma)):
        return np.linalg.solve(covariance_matrix(model.autocovariance(len(b) - 1)), b.ravel()).reshape(b.shape)
    for lag, matrix in enumerate(model.ar, 1):
        filtered[p:] -= np.dot(b[p - lag : -lag], matrix.T)
    stored = banded.assemble(banded.prepare(model), len(b))
    flat = linalg.solveh_banded(stored, filtered.reshape(-1), True, True, lower=True, check_finite=False)
    solution = flat.reshape(b.shape)
    for lag, term in enumerate([np.dot(solution[p:], matrix.conj()) for matrix in model.ar], 1):
        solution[p - lag : -lag] -= term
    return solution


def _solve_toeplitz(model: Model, b: Array) -> Callable[[], Array]:
    """Prepare SciPy's solver, which takes one series."""
    gamma = model.autocovariance(len(b) - 1).ravel()
    return lambda: linalg.solve_toeplitz(gamma, b[:, 0])[:, None]


def _expected(exact: ExactModel, b: Array) -> list[Expected]:
    """Errors are relative to the largest entry, for series of unit variance."""
    solution = exact.solve(b)
    return [Expected("solution", solution, np.abs(solution * exact.deviations).max() / exact.deviations)]


_MISTAKES = (
    OPPOSITE_SIGN,
    Mistake("Its rows are reversed: the oldest comes first", lambda found, n: found[::-1]),
    Mistake("It is transposed: each row is one time", lambda found, n: found.T),
    CONJUGATE,
)
_ALGORITHMS = {
    "solve": Algorithm(solve, 1),
    "banded_solve": Algorithm(banded_solve),
    "solve_toeplitz": set_up_once(_solve_toeplitz),
}
_EXACT_ANSWERS = ExactAnswers(
    inputs=lambda exact, n: (noise(exact, n) * exact.deviations,),
    expected=_expected,
    mistakes=_MISTAKES,
)
SOLVE = Problem(model_and(lambda model, n: (noise(model, n),)), check=solve_error, cases=_EXACT_ANSWERS.cases())
BUILT_IN = on_models("solve", SOLVE, _ALGORITHMS, ("solve",), mistakes=_MISTAKES)
