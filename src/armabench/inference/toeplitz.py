"""Solves, the likelihood and forecasts, each linear in the length of the series."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_count, require_memory
from ..kernels import validity
from ..models.base import Model, as_model
from . import routes
from .dates import warn_about_dates
from .series import as_series

_FLOAT = np.dtype(np.float64)
_LOG_PI, _LOG_TWO_PI = math.log(math.pi), math.log(2 * math.pi)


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
    solutions = routes.solve(model, n, sides)
    return np.ascontiguousarray(solutions.T).view(dtype).reshape(np.shape(b))


def loglikelihood(model: Model, x: ArrayLike) -> float:
    """The exact Gaussian log-likelihood of a series of mean zero, with shape (n, d) or (n,), oldest value first.

    A complex model is taken to be circularly symmetric, with density exp(-x* T^-1 x) / det(pi T).
    """
    series = _observed(model, x)
    deviance = routes.deviance(model, series)
    if series.itemsize > 8:  # complex
        return -(series.size * _LOG_PI + deviance)
    return -(series.size * _LOG_TWO_PI + deviance) / 2


def forecast(model: Model, x: ArrayLike, steps: int) -> Forecast:
    """The best linear forecasts of the next `steps` values from exactly these n, for a series of mean zero."""
    series, steps = _observed(model, x), as_count(steps, "steps")
    require_memory(steps * model.d**2 * model.dtype.itemsize, "the forecast", "use fewer steps")  # before any set-up
    return Forecast(*routes.forecast(model, series, steps))


def _observed(model: Model, x: Any) -> Array:
    """The checked series, in the model's type. It warns of dates on behalf of its caller."""
    d = as_model(model)._width
    # A plain array of a real model, as in an optimizer's loop, needs few checks, and they are much of a short call.
    if type(x) is np.ndarray and x.dtype is _FLOAT is model.dtype and x.flags.carray and x.size:
        series = x[:, None] if x.ndim == 1 else x
        if series.shape[1:] == (d,) and validity.is_finite(series):
            return series
    series = as_series(x, "x", model.d)
    warn_about_dates(x, "x", depth=2)
    if series.dtype == model.dtype and series.flags.writeable:
        return series
    if series.dtype.kind == "c" and model.dtype.kind == "f":
        if series.imag.any():
            raise ValueError("x is complex but the model is real; pass its real and imaginary parts separately")
        series = series.real
    return np.require(series, model.dtype, ["C", "W"])
