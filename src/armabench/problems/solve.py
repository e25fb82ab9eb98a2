"""The Toeplitz solve: function(model, b) returns T_n^-1 b."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from .._checks import Array
from ..algorithms import banded
from ..algorithms.algorithm import Algorithm
from ..inference.toeplitz import solve
from ..models.base import Model
from ..models.varma import VARMA
from ..records.causes import Cause, Stop
from ..records.curves import TOLERANCE
from .answers import as_floats, relative_error
from .convolution import convolve
from .problem import Problem, prepared_once

_WIDEST_BAND = 64


def noise(model: Model, n: int) -> Array:
    """A series to work on. No algorithm's cost depends on its values."""
    return np.random.default_rng(0).standard_normal((n, model.d))


def solve_error(answer: Any, model: Model, b: Array) -> float:
    """The relative residual, by FFT."""
    n, x = len(b), as_floats(answer, b.shape)
    gamma = model.autocovariance(n)
    rows = [convolve(x, gamma[:n, row], gamma[1:, :, row].conj())[:n] for row in range(model.d)]
    return relative_error(np.stack(rows, axis=1), b)


def has_narrow_band(model: VARMA) -> bool:
    return model.d * max(len(model.ar), len(model.ma)) <= _WIDEST_BAND


def trusted_solution(model: VARMA, b: Array) -> Array:
    """For other problems' checks. Where the band is too wide to store it is ours, once its residual has passed."""
    if has_narrow_band(model):
        return banded_solve(model, b)
    solution = solve(model, b)
    if not solve_error(solution, model, b) <= TOLERANCE / 100:
        raise Stop(Cause.RAISED, "there is no solution accurate enough to check it against")
    return solution


def banded_solve(model: VARMA, b: Array) -> Array:
    """T_n^-1 b by Ansley's filter and LAPACK's banded Cholesky, for a real model and n > p."""
    filtered, p = b.copy(), len(model.ar)
    for lag, matrix in enumerate(model.ar, 1):
        filtered[p:] -= np.dot(b[p - lag : -lag], matrix.T)
    stored = banded.assemble(banded.prepare(model), len(b))
    flat = linalg.solveh_banded(stored, filtered.reshape(-1), True, True, lower=True, check_finite=False)
    solution = flat.reshape(b.shape)
    for lag, term in enumerate([np.dot(solution[p:], matrix) for matrix in model.ar], 1):
        solution[p - lag : -lag] -= term
    return solution


def _solve_toeplitz(model: Model, b: Array) -> Callable[[], Array]:
    """For one series."""
    gamma = model.autocovariance(len(b) - 1).ravel()
    return lambda: linalg.solve_toeplitz(gamma, b[:, 0])[:, None]


SOLVE = Problem(
    inputs=lambda model, n: (noise(model, n),),
    error=solve_error,
    algorithms={
        "solve": Algorithm(solve, 1),
        "banded_solve": Algorithm(banded_solve),
        "solve_toeplitz": prepared_once(_solve_toeplitz),
    },
)
