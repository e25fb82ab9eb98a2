"""Section 6 of the paper: function(model, n) returns the distance from phi_j, its asymptote, and Baxter's ratio."""

from typing import Any

import numpy as np

from ..._checks import Array
from ...harness.problems.problem import Algorithm, Problem
from ...harness.records.causes import TOLERANCE
from ...models.base import Model
from ...theory.asymptotics import baxter_ratio, distance_asymptote, predictor_distance
from .answers import as_floats
from .dense import last_predictor
from .on_models import model_and, on_models

_INFINITE = 200  # lags, which is enough for poles up to 0.8
_NEAR = 0.01  # how close the asymptote is, for one simple pole and n of 32 or more


def _all_three(model: Model, n: int) -> Array:
    return np.array([predictor_distance(model, n), distance_asymptote(model, n), baxter_ratio(model, n)])


def asymptotics_error(answer: Any, model: Model, n: int) -> float:
    finite, infinite = (last_predictor(model.autocovariance(length)) for length in (n, _INFINITE))
    distance, tail = (np.linalg.norm(each, 2, axis=(1, 2)).sum() for each in (finite - infinite[:n], infinite[n:]))
    errors = np.abs(as_floats(answer, (3,)) / [distance, distance, distance / tail] - 1)
    return float(max(errors[0], errors[1] * TOLERANCE / _NEAR, errors[2]))


ASYMPTOTICS = Problem(model_and(lambda model, n: (n,)), check=asymptotics_error)
BUILT_IN = on_models("asymptotics", ASYMPTOTICS, {"asymptotics": Algorithm(_all_three)})
