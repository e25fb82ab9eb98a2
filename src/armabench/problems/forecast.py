"""The forecast: function(model, x, steps) returns the means of the next values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Array
from ..algorithms.algorithm import Algorithm
from ..inference.toeplitz import forecast
from ..models.varma import VARMA
from .answers import relative_error
from .problem import Problem, prepared_once
from .solve import noise, trusted_solution
from .statsmodels_models import as_statsmodels, needs_statsmodels

_STEPS = 10


def forecast_error(answer: Any, model: VARMA, x: Array, steps: int) -> float:
    n = len(x)
    gamma, weights = model.autocovariance(n + steps), trusted_solution(model, x)[::-1]
    expected = [np.einsum("tab,tb->a", gamma[h : h + n], weights) for h in range(1, steps + 1)]
    return relative_error(answer, np.array(expected))


def means(model: Any, x: Array, steps: int) -> Array:
    return forecast(model, x, steps).mean


def _statsmodels(model: VARMA, x: Array, steps: int) -> Callable[[], Array]:
    rival, parameters = as_statsmodels(model, x)
    return lambda: rival.filter(parameters, cov_type="none").forecast(steps).reshape(steps, -1)


FORECAST = Problem(
    inputs=lambda model, n: (noise(model, n), _STEPS),
    error=forecast_error,
    algorithms={
        "forecast": Algorithm(means, 1),
        "statsmodels_forecast": prepared_once(_statsmodels, skip=needs_statsmodels),
    },
)
