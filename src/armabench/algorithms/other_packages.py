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
    """Solve T phi' = (gamma(1), ..., gamma(n))'. SLICOT's form by columns is up to ten times faster than by rows."""
    from slycot import mb02ed
    from slycot.exceptions import SlycotArithmeticError

    n, d, _ = out.shape
    column = gamma.transpose(0, 2, 1).reshape(-1, d)
    try:
        solution = mb02ed("C", column[:-d].copy("F"), column[d:].copy("F"), n, d, d)[0]
    except SlycotArithmeticError:
        raise not_positive_definite(n - 1) from None
    out[:] = solution.reshape(n, d, d).transpose(0, 2, 1)
    return gamma[0] - solution.T @ column[d:]
