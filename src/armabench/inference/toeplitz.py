"""Solves, the likelihood and forecasts, from the closed form of T_n^-1."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_count, require_memory
from ..kernels import sequences, wide
from ..models.base import Model, as_model
from .dates import warn_about_dates
from .inverse_filter import Smoother
from .series import as_series


@dataclass(frozen=True, eq=False)
class Forecast:
    """mean[h-1] predicts X_{n+h}, with error covariance covariance[h-1]."""

    mean: Array
    covariance: Array


def solve(model: Model, b: ArrayLike) -> Array:
    """T_n^-1 b in O(n), where block (i, j) of T_n is gamma(i - j), the covariance of (X_1, ..., X_n).

    `b` has shape (n, d), or (n, d, k) for k right-hand sides, or (n,) when d = 1. The result has the same shape.
    """
    right = as_series(b, "b", as_model(model).d, several=True)
    warn_about_dates(b, "b")
    n, dtype = len(right), np.result_type(right, model.dtype)
    require_memory(10 * right.size * dtype.itemsize, "the solve", "use fewer right-hand sides")
    columns = right.reshape(n * model.d, -1).astype(dtype, copy=False)
    # A real matrix solves the real and imaginary parts of a complex side separately.
    sides = np.require(columns.view(model.dtype).T, requirements=["C", "W"])
    solutions, smoother = np.empty_like(sides), Smoother.of(model, n)
    for side, solution in zip(sides, solutions, strict=True):
        smoother.smooth(side, solution)
    return np.ascontiguousarray(solutions.T).view(dtype).reshape(np.shape(b))


def loglikelihood(model: Model, x: ArrayLike) -> float:
    """The exact Gaussian log-likelihood of a series of mean zero, with shape (n, d) or (n,), oldest value first.

    A complex model is taken to be circularly symmetric, with density exp(-x* T^-1 x) / det(pi T).
    """
    series = _observed(model, x)
    warn_about_dates(x, "x")
    smoother = Smoother.of(model, len(series))
    deviance = smoother.log_determinant + smoother.smooth(series)[0]
    if model.dtype.kind == "c":
        return -(series.size * math.log(math.pi) + deviance)
    return -(series.size * math.log(2 * math.pi) + deviance) / 2


def forecast(model: Model, x: ArrayLike, steps: int) -> Forecast:
    """The best linear forecasts of the next `steps` values from exactly these n, for a series of mean zero."""
    series, steps, d = _observed(model, x), as_count(steps, "steps"), model.d
    warn_about_dates(x, "x")
    require_memory(4 * steps * d * model._realization.size * model.dtype.itemsize, "the forecast", "use fewer steps")
    smoother = Smoother.of(model, len(series))
    r = smoother.realization
    state = smoother.smooth(series)[1]
    reach = np.empty((steps, d, len(state)), model.dtype)  # C F^(h-1)
    rows = np.ascontiguousarray(r.observation[:, :: r.parts])
    sequences.impulse_response(rows, r.dynamics, wide.identity(r.size), reach.view(np.float64))
    reach *= r.scales[:, None]
    uncertainty = r.rounded(
        wide.product(wide.product(smoother.power, smoother.posterior), wide.transpose(smoother.power))
    )
    responses = np.concatenate([np.diag(r.scales)[None], reach[:-1] @ r.rounded(r.gain)])
    covariance = _congruent(reach, uncertainty) + np.cumsum(_congruent(responses, r.rounded(r.noise)), axis=0)
    return Forecast(reach @ state, (covariance + covariance.conj().transpose(0, 2, 1)) / 2)


def _congruent(factors: Array, middle: Array) -> Array:
    return factors @ middle @ factors.conj().transpose(0, 2, 1)


def _observed(model: Model, x: ArrayLike) -> Array:
    series = as_series(x, "x", as_model(model).d)
    if series.dtype.kind == "c" and model.dtype.kind == "f":
        if series.imag.any():
            raise ValueError("x is complex but the model is real; pass its real and imaginary parts separately")
        series = series.real
    return np.require(series, model.dtype, ["C", "W"])
