"""Decide whether an AR part is stationary where the cheap proof has failed, and word the refusal."""

import numpy as np

from .._checks import Array
from ..kernels import validity
from .base import STATIONARITY_MARGIN
from .realization import MAX_STATE_SIZE

# Past this order, bisection by the step-down recursion is far cheaper than eigenvalues.
_MAX_EIGENVALUE_ORDER = 200
_NEAR_ONE = 1 + 1e-4


def require_stationary(ar: Array) -> None:
    """`ar` has no trailing zero, and is for series of about unit innovation variance."""
    p, d, _ = ar.shape
    if d == 1 and ar.dtype.kind == "f" and p > _MAX_EIGENVALUE_ORDER:
        radius = _bisect_radius(ar)
    elif p * d <= MAX_STATE_SIZE:
        radius = root_moduli(ar).max(initial=0)
    else:
        raise ValueError(
            f"the AR part is not stationary, or has a root too near the unit circle to tell with {p * d:,} states. "
            "Difference the series first"
        )
    if 1 - STATIONARITY_MARGIN <= radius < _NEAR_ONE:
        raise ValueError(
            "the AR part is not stationary, or too near that to tell: an inverse root has modulus 1 to four digits, "
            f"and must be below 1 - {STATIONARITY_MARGIN:g}. So at a season of s, a coefficient must be below about "
            f"1 - {STATIONARITY_MARGIN:g} s. Difference the series first; a lag polynomial (1, -a_1, ...) goes to "
            "VARMA.from_polynomials"
        )
    if not radius < 1 - STATIONARITY_MARGIN:
        raise ValueError(
            f"the AR part is not stationary: its largest inverse root has modulus {radius:.4g}, and must be below "
            "1. Difference the series first; a lag polynomial (1, -a_1, ...) goes to VARMA.from_polynomials"
        )


def _bisect_radius(ar: Array) -> float:
    """The largest inverse root's modulus to four digits, or zero if it is within the margin."""
    ar.setflags(write=False)  # the type that the kernel is compiled for

    def bounds_the_roots(radius: float) -> bool:
        return validity.innovation_share(ar, len(ar), radius) > 0

    low = 1 - STATIONARITY_MARGIN
    if bounds_the_roots(low):
        return 0.0
    high = 1 + 2e-5
    while high < 1e150 and not bounds_the_roots(high):
        low, high = high, high**4
    while high > low * (1 + 4e-5):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if bounds_the_roots(middle) else (middle, high)
    return high


def companion(lags: Array) -> Array:
    """The lags down the first block column, and identities above the block diagonal."""
    count, d, _ = lags.shape
    matrix = np.eye(count * d, k=d, dtype=lags.dtype)
    matrix[:, :d] = lags.reshape(-1, d)
    return matrix


def root_moduli(lags: Array) -> Array:
    """Moduli of the inverse roots of det(I - lags[0] z - lags[1] z^2 - ...)."""
    if lags.size <= 1:
        return np.abs(lags).ravel()
    return np.abs(np.linalg.eigvals(companion(lags)))
