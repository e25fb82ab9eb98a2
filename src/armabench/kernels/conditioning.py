"""A cheap estimate of the error of a method that works from autocovariances."""

import math

import numpy as np

from .._checks import Array
from .jit import kernel

# On series of unit variance, smaller values become zero, so that no product is subnormal.
FLOOR = 1e-130


@kernel
def error_estimate(variances: Array, lags: Array, covariance: Array) -> float:
    """eps |gamma(0)| |T^-1|, with |T^-1| about (1 + sum |phi_j|)^2 |V^-1|, for series of unit innovation variance.

    `lags` and `covariance` are real views of phi and V. Returns NaN if V is not positive definite.
    """
    d, width = covariance.shape
    parts = width // d
    deviations, sums = np.empty(d), np.zeros((d, width))
    for a in range(d):
        deviations[a] = math.sqrt(covariance[a, a * parts]) if covariance[a, a * parts] > 0 else np.nan
    flat = lags.reshape(-1)
    for entry in range(d * width):
        even, odd = 0.0, 0.0
        for j in range(len(lags) // 2):
            even += abs(flat[np.uint64(2 * j * d * width + entry)])
            odd += abs(flat[np.uint64((2 * j + 1) * d * width + entry)])
        sums[entry // width, entry % width] = even + odd + len(lags) % 2 * abs(flat[entry - d * width])
    correlation = np.empty((d, d), np.complex128)
    norm, variance = 0.0, 0.0
    for a in range(d):
        row = 1.0
        for c in range(width):
            row += sums[a, c] * deviations[c // parts] / deviations[a]
        for b in range(d):
            value = complex(covariance[a, b * parts], covariance[a, b * parts + 1] if parts == 2 else 0.0)
            correlation[a, b] = value * (1 / deviations[a] / deviations[b])
        if math.isnan(row):
            return np.nan
        norm, variance = max(norm, row), max(variance, variances[a] / deviations[a] ** 2)
    smallest = 1.0  # the smallest pivot stands in for the smallest eigenvalue
    for k in range(d):
        pivot = correlation[k, k].real
        if not pivot > 0:
            return np.nan
        smallest = min(smallest, pivot)
        for a in range(k + 1, d):
            for b in range(k + 1, d):
                correlation[a, b] -= correlation[a, k] * correlation[k, b] * (1 / pivot)
    return 2.0**-52 * variance * norm * norm / smallest
