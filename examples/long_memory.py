"""armabench's Yule-Walker solvers on fractional Gaussian noise, which no ARMA model describes (docs/problems.md)."""

from functools import partial

import numpy as np
from scipy.linalg import matmul_toeplitz

import armabench as ab


def autocovariances(n, hurst):
    powers = np.abs(np.arange(-1, n + 2)) ** (2 * hurst)
    return (np.diff(powers, 2) / 2,)


def residual(predictor, gamma):
    product = matmul_toeplitz(gamma[:-1], predictor.coefficients.ravel())
    return np.abs(product - gamma[1:]).max() / np.abs(gamma[1:]).max()


fgn = ab.Problem(autocovariances, check=residual, settings=[{"hurst": 0.6}, {"hurst": 0.9}])
levinson = ab.Algorithm(partial(ab.yule_walker, method="durbin_levinson"), "n^2")
superfast = ab.Algorithm(partial(ab.yule_walker, method="superfast"), "n log^2 n")
