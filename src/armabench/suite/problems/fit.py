"""The fit of a VARMA(1,1): function(model, x) returns its two matrices. The model only gives the orders."""

import warnings
from typing import Any

import numpy as np

from ..._checks import Array
from ...harness.problems.answer_comparison import largest
from ...harness.problems.problem import Algorithm, Problem
from ...harness.records.causes import TOLERANCE
from ...inference.fitting import fit_least_squares
from ...models.varma import VARMA
from .answers import as_floats
from .on_models import model_and, on_models
from .solve import noise
from .statsmodels_models import as_statsmodels, needs_statsmodels

_HISTORY, _BURN_IN = 20, 200


def _sample(model: VARMA, n: int) -> Array:
    shocks = noise(model, n + _BURN_IN) @ np.linalg.cholesky(model.sigma).T
    x = shocks[1:] + np.dot(shocks[:-1], model.ma[0].T)
    for lag in 2 ** np.arange(7):  # (1 - A B)^-1 = (1 + A B)(1 + A^2 B^2)..., and A^128 is below rounding
        x[lag:] += np.dot(x[:-lag], np.linalg.matrix_power(model.ar[0], lag).T)
    return x[-n:]


def _matrices(model: VARMA) -> Array:
    return np.concatenate([model.ar, model.ma])


def fit_error(answer: Any, model: VARMA, x: Array) -> float:
    """An estimate is right if it is within sampling error of the truth; 6 / sqrt(n) maps to the tolerance."""
    truth = _matrices(model)
    return TOLERANCE * largest(as_floats(answer, truth.shape) - truth) * len(x) ** 0.5 / 6


def _least_squares(model: VARMA, x: Array) -> Array:
    return _matrices(fit_least_squares(x, len(model.ar), len(model.ma), _HISTORY).model)


def _statsmodels(model: VARMA, x: Array) -> Array:
    with warnings.catch_warnings(action="ignore"):
        return _matrices(VARMA.from_statsmodels(as_statsmodels(model, x)[0].fit(disp=False, cov_type="none")))


_ALGORITHMS = {
    "fit_least_squares": Algorithm(_least_squares),
    "statsmodels_fit": Algorithm(_statsmodels, skip=needs_statsmodels),
}
FIT = Problem(model_and(lambda model, n: (_sample(model, n),)), check=fit_error)
BUILT_IN = on_models("fit", FIT, _ALGORITHMS)
