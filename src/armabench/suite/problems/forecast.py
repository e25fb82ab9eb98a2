"""The forecast: function(model, x, steps) returns the means of the next values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._checks import Array
from ...harness.problems.problem import Algorithm, Problem
from ...inference.toeplitz import forecast
from ...models.varma import VARMA
from .answers import CONJUGATE, OPPOSITE_SIGN, Expected, Mistake, as_floats, parts_of
from .exact import ExactModel
from .exact_cases import ExactAnswers
from .on_models import model_and, on_models, set_up_once
from .solve import noise, trusted_solution
from .statsmodels_models import as_statsmodels, needs_statsmodels

_STEPS = 10
_FAINT = 1e-3


def forecast_error(answer: Any, model: VARMA, x: Array, steps: int) -> float:
    n = len(x)
    gamma, weights = model.autocovariance(n + steps), trusted_solution(model, x)[::-1]
    expected = np.array([np.einsum("tab,tb->a", gamma[h : h + n], weights) for h in range(1, steps + 1)])
    deviations = np.sqrt(gamma[0].diagonal().real)
    found = as_floats(parts_of(answer)[0], (steps, model.d))
    # A short memory leaves nothing to forecast, so the error is also held against the series' own size.
    return float(np.abs((found - expected) / deviations).max() / max(np.abs(expected / deviations).max(), _FAINT))


def _expected(exact: ExactModel, x: Array, steps: int) -> list[Expected]:
    """Errors are relative to each series' standard deviation, or its forecast error's."""
    mean, covariance = exact.forecast(x, steps)
    errors = np.sqrt(covariance.diagonal(axis1=1, axis2=2).real)
    return [
        Expected("mean", mean, exact.deviations),
        Expected("covariance", covariance, errors[:, None] * errors[..., None]),
    ]


def means(model: Any, x: Array, steps: int) -> Array:
    return forecast(model, x, steps).mean


def _statsmodels(model: VARMA, x: Array, steps: int) -> Callable[[], Array]:
    rival, parameters = as_statsmodels(model, x)
    return lambda: rival.filter(parameters, cov_type="none").forecast(steps).reshape(steps, -1)


_MISTAKES = (
    OPPOSITE_SIGN,
    Mistake("Its steps are reversed: the nearest comes first", lambda found, n: found[::-1]),
    Mistake("It is transposed: each row is one step", lambda found, n: found.T),
    CONJUGATE,
)
_ALGORITHMS = {
    "forecast": Algorithm(means, 1),
    "statsmodels_forecast": set_up_once(_statsmodels, skip=needs_statsmodels),
}
_EXACT_ANSWERS = ExactAnswers(
    inputs=lambda exact, n: (exact.sample(n), (1, 3, 14)[n % 3]),  # some reach past the orders, and past n
    expected=_expected,
    mistakes=_MISTAKES,
    roundings=1000,
    least_allowed=1e-8,  # a filter that stops at a settled gain passes its last change on, many times over
)


def forecasts_of(steps: int) -> Problem:
    return Problem(
        inputs=model_and(lambda model, n: (noise(model, n), steps)),
        check=forecast_error,
        cases=_EXACT_ANSWERS.cases(),
    )


FORECAST = forecasts_of(_STEPS)
BUILT_IN = on_models("forecast", FORECAST, _ALGORITHMS, ("forecast",), mistakes=_MISTAKES)
