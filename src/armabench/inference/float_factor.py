"""The banded factor of one real series, in float64. Each answer is None unless its error is within the given bound."""

from typing import Any

import numpy as np

from .._checks import Array, require_memory
from ..kernels import float_schur

_NO_STEPS = np.empty((2, 0, 1))


def deviance(model: Any, x: Array, most_error: float, ahead: Array = _NO_STEPS) -> float | None:
    """One pass gives a forecast too: `ahead`, of shape (2, steps, 1), receives its means and then its variances."""
    (ar, ma, sigma), (p, q) = model._coefficients, model._orders
    found = float_schur.run(ar, p, ma, q, sigma, x, ahead, most_error)
    return None if found != found else found  # NaN


def forecast(model: Any, x: Array, steps: int, most_error: float) -> tuple[Array, Array] | None:
    require_memory(32 * steps, "the forecast", "use fewer steps")
    ahead = np.empty((2, steps, 1))
    return None if deviance(model, x, most_error, ahead) is None else (ahead[0], ahead[1, :, None])
