"""Levinson recursions from SciPy, statsmodels and nitime, and SLICOT's block Schur solver."""

import numpy as np

from .._checks import Array
from .autocovariances import not_positive_definite


def scipy_solve(gamma: Array, out: Array) -> Array:
    from scipy.linalg import solve_toeplitz

    lags = gamma.reshape(-1)
    try:
        out[:, 0, 0] = solve_toeplitz(lags[:-1], lags[1:], check_finite=False)
    except np.linalg.LinAlgError:
        raise not_positive_definite(len(out) - 1) from None
    return gamma[0] - np.vdot(lags[1:], out).real


def statsmodels_solve(gamma: Array, out: Array) -> Array:
    from statsmodels.tsa.stattools import levinson_durbin

    result = levinson_durbin(gamma.reshape(-1), nlags=len(out), isacov=True)
    out[:, 0, 0] = result[1]
    return np.full((1, 1), result[0])


def nitime_solve(gamma: Array, out: Array) -> Array:
    from nitime.algorithms.autoregressive import lwr_recursion

    negated, covariance = lwr_recursion(gamma)
    np.negative(negated, out=out)
    return covariance


def slicot_solve(gamma: Array, out: Array) -> Array:
    """Solve phi T = (gamma(1), ..., gamma(n)), where the first block row of T is (gamma(0), ..., gamma(n - 1))."""
    from slycot import mb02ed
    from slycot.exceptions import SlycotArithmeticError

    n, d, _ = out.shape
    row = gamma.transpose(1, 0, 2).reshape(d, -1)
    try:
        solution = mb02ed("R", row[:, :-d].copy("F"), row[:, d:].copy("F"), n, d, d)[0]
    except SlycotArithmeticError:
        raise not_positive_definite(n - 1) from None
    out[:] = solution.reshape(d, n, d).transpose(1, 0, 2)
    return gamma[0] - solution @ row[:, d:].T
