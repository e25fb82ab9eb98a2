"""Proofs that a real model is valid, without eigenvalues. A proof that fails leaves the question open."""

import math

import numpy as np

from .._checks import Array
from .jit import helper, kernel
from .pairs import Pair, get, minus, over, put, rotate, sequence_of, times

MALFORMED, DOUBTFUL_SIGMA, DOUBTFUL_AR = 1, 2, 4


@kernel
def examine(ar: Array, ma: Array, sigma: Array, margin: float, most_lags: int) -> tuple[int, int, int]:
    """What could not be proved, as a sum of the flags above, and the AR and MA orders less trailing zeros."""
    (p, ar_finite), (q, ma_finite) = _order(ar), _order(ma)
    d = len(sigma)
    is_square = d > 0 and ar.shape[1] == ar.shape[2] == ma.shape[1] == ma.shape[2] == sigma.shape[1] == d
    if not (ar_finite and ma_finite and is_square and max(len(ar), len(ma)) <= most_lags):
        return MALFORMED, p, q
    if not _is_covariance(sigma):
        return DOUBTFUL_SIGMA, p, q
    # Each proof may take about as long as the next one would: the step-down recursion, or eigenvalues.
    if _has_inverse(ar, p, sigma, margin, p * p / 16 if d == 1 else min(2e4 + float(p * d) ** 3 / 2, 2e9)):
        return 0, p, q
    # The step-down's rounding errors grow as the innovation's share of the variance shrinks.
    return 0 if d == 1 and innovation_share(ar, p, 1 - margin) > 1e-15 else DOUBTFUL_AR, p, q


@kernel
def is_finite(series: Array) -> bool:
    found, values = True, series.ravel()
    for j in range(len(values)):
        found &= abs(values[j]) < math.inf
    return found


@helper
def _order(lags: Array) -> tuple[int, bool]:
    order, finite = 0, True
    for k in range(len(lags)):
        for i in range(lags.shape[1]):
            for j in range(lags.shape[2]):
                finite &= math.isfinite(lags[k, i, j])
                if lags[k, i, j] != 0:
                    order = k + 1
    return order, finite


@helper
def _is_covariance(sigma: Array) -> bool:
    """Exactly symmetric, with a correlation matrix whose determinant is clear of zero."""
    d, determinant = len(sigma), 1.0
    factor = np.empty((d, d))
    for i in range(d):
        for j in range(i + 1):
            rest = sigma[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if sigma[i, j] != sigma[j, i] or (i == j and not 1e-290 < rest < 1e290):
                return False
            factor[i, j] = math.sqrt(rest) if i == j else rest / factor[j, j]
        determinant *= factor[i, i] ** 2 / sigma[i, i]
    return determinant > 1e-12 * d


@helper
def step_down(ar: Array, p: int, unit: Pair, scale: float, factors: Array) -> Pair:
    """The Schur-Cohn recursion on 1 - sum of ar_k (unit z)^k. factors[k] receives minus the pacf at lag k + 1.

    Returns the innovation's share of that autoregression's variance, or zero if it is not stationary. The
    polynomial is multiplied by `scale` meanwhile, which changes only the rounding errors.
    """
    forward, backward, power = sequence_of(p + 1), sequence_of(p + 1), (scale, 0.0)
    for k in range(p + 1):
        term = times(power, (-ar[k - 1, 0, 0] if k else 1.0, 0.0))
        put(forward, k, term)
        put(backward, p - k, term)
        power = times(power, unit)
    for k in range(p, 0, -1):
        factor = over(get(backward, p - k), get(forward, 0))
        put(factors, k - 1, factor)
        if factor[0] != 0:
            rotate(backward, p - k, forward, k + 1, minus(factor))
            if not forward[0, 0] > 0:
                return 0.0, 0.0
    return over(get(forward, 0), (scale, 0.0))


@kernel
def innovation_share(ar: Array, p: int, radius: float) -> float:
    """For d = 1: positive if every inverse AR root is smaller than `radius`, else zero."""
    return step_down(ar, p, over((1.0, 0.0), (radius, 0.0)), 1.0, sequence_of(p))[0]


@helper
def _has_inverse(ar: Array, p: int, sigma: Array, margin: float, work: float) -> bool:
    """Divide the identity by the AR polynomial Phi until Phi Psi = I - R with |R| < 0.9 on the disc.

    Then no zero of det Phi is in the disc, or near it while |Psi| |Phi'| is small beside 1 / margin. Norms add up
    magnitudes along rows, for series of unit innovation variance.
    """
    d, count, slope = len(sigma), 0, 1.0
    lags, terms = np.empty(p, np.int64), np.empty((p, d, d))
    for k in range(p):
        size = 0.0
        for i in range(d):
            for j in range(d):
                terms[count, i, j] = ar[k, i, j] * math.sqrt(sigma[j, j] / sigma[i, i])
                size += abs(terms[count, i, j])
        if size != 0:
            lags[count], count, slope = k + 1, count + 1, slope + (k + 1) * size
    pending, at, total = np.zeros((p + 1, d, d)), 0, 0.0  # a ring, with the next term of Psi at `at`
    for i in range(d):
        pending[0, i, i] = 1.0
    for _ in range(int(work / ((count + 1) * d**3))):
        for i in range(d):
            for j in range(d):
                value, pending[at, i, j] = pending[at, i, j], 0.0
                if abs(value) > 1e-100:
                    total += abs(value)
                    for term in range(count):
                        target = np.uint64(at + lags[term] - (p + 1) * (at + lags[term] > p))
                        for row in range(d):
                            pending[target, row, j] += terms[term, row, i] * value
        at = at + 1 if at < p else 0
        if at == 0:
            if not total * slope * (margin + 1e-15 * count * d) < 0.05:
                return False
            remainder = 0.0
            for i in range(d):
                size = 0.0
                for k in range(p + 1):
                    for j in range(d):
                        size += abs(pending[k, i, j])
                remainder = max(remainder, size)
            if remainder < 0.9:
                return True
    return p == 0
