"""Partial autocorrelations: function(model, n) returns phi_{k,k} for k = 1..n. The check is dense, so n is short."""

from typing import Any

import numpy as np

from ...algorithms.interface import pacf
from ...harness.problems.problem import Algorithm, Problem
from ...models.base import Model
from .answers import relative_error
from .dense import covariance_matrix
from .on_models import model_and, on_models


def pacf_error(answer: Any, model: Model, n: int) -> float:
    """Block row k of the inverse Cholesky factor is a multiple of (-phi_{k,k}, ..., -phi_{k,1}, I)."""
    factor = np.linalg.cholesky(covariance_matrix(model.autocovariance(n)))
    rows, later = np.linalg.inv(factor).reshape(n + 1, model.d, n + 1, model.d), np.arange(1, n + 1)
    return relative_error(answer, -np.linalg.solve(rows[later, :, later], rows[1:, :, 0]))


PACF = Problem(model_and(lambda model, n: (n,)), check=pacf_error)
BUILT_IN = on_models("pacf", PACF, {"pacf": Algorithm(pacf, 1)})
