"""What the methods that work from autocovariances share."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from .._checks import AccuracyWarning, Array
from ..kernels import conditioning
from ..models.realization import power_of_two

Solver = Callable[[Array, Array], Array]
_WARN_ABOVE = 1e-7


def not_positive_definite(order: int) -> ValueError:
    return ValueError(
        f"the autocovariances are not positive definite at order {order}: no stationary process has lags 0..{order}, "
        "or they are singular to working precision. Divide sample autocovariances by N, not N - k; for a model, use "
        "method='state_space'"
    )


def solve_checked(solver: Solver, gamma: Array, out: Array, method: str, error_growth: float = 1.0) -> Array:
    """Run solver(gamma, out), and warn if the problem is too ill-conditioned."""
    covariance, estimate = solve_with_estimate(solver, gamma, out)
    warn_if_inaccurate(error_growth * estimate, method)
    return covariance


def solve_with_estimate(solver: Solver, gamma: Array, out: Array) -> tuple[Array, float]:
    """Run solver(gamma, out) on series of about unit variance. Returns V_n and an estimate of the error."""
    variances = gamma[0].diagonal().real.copy()
    scales = power_of_two(np.sqrt(variances))
    column = scales[:, None]
    products = scales * column
    scaled = (gamma / products).view(np.float64)
    scaled[np.abs(scaled) < conditioning.FLOOR] = 0
    covariance = solver(scaled.view(gamma.dtype), out) * products
    if len(scales) > 1:
        out *= column / scales
    if len(scales) > 1 or out.dtype.kind == "c":
        covariance /= 2
        covariance = covariance + covariance.conj().T
    estimate = _estimate(variances, out, covariance)
    if math.isnan(estimate):
        raise not_positive_definite(len(out))
    return covariance, estimate


def error_estimate(variance: Array, coefficients: Array, covariance: Array) -> float:
    return _estimate(variance.diagonal().real.copy(), np.ascontiguousarray(coefficients), covariance)


def _estimate(variances: Array, coefficients: Array, covariance: Array) -> float:
    real_covariance = np.ascontiguousarray(covariance).view(np.float64)
    return conditioning.error_estimate(variances, coefficients.view(np.float64), real_covariance)


def warn_if_inaccurate(estimate: float, method: str) -> None:
    if not estimate <= _WARN_ABOVE:
        message = (
            f"{method} is ill-conditioned here: its error may be as large as {estimate:.0e}. "
            "With a model at hand, method='state_space' keeps full accuracy"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
