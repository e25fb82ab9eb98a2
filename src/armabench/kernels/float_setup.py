"""The closed form of T_n^-1, set up in float64 with a bound on what that costs in accuracy.

The series is whitened, so Sigma = I. Square matrices are padded with zeros to a multiple of 4.
"""

import math

import numpy as np

from .._checks import Array
from .filtering import STRIP
from .jit import helper, kernel, leaf
from .simd import muladd, store, vector_makers

splat, load, broadcast = vector_makers(4)
_EPSILON = 2.0**-53
# A power this small adds nothing to a sum of squares, and its cube nothing to any sum.
_NEGLIGIBLE = 1e-12
# Past this norm of a power, no bound would be small enough to use.
_HOPELESS = 1e4


@leaf
def padded_product(out: Array, base: Array, left: Array, right: Array, transposed: int) -> None:
    """out = base + left @ right, or base + left' @ right."""
    size = len(out)
    row, step = (1, size) if transposed else (size, 1)
    for i in range(0, size, 4):
        for j in range(0, size, 4):
            at = i * size + j
            a, b, c, d = load(base, at), load(base, at + size), load(base, at + 2 * size), load(base, at + 3 * size)
            for k in range(size):
                x, of = load(right, k * size + j), i * row + k * step
                a, b = muladd(broadcast(left, of), x, a), muladd(broadcast(left, of + row), x, b)
                c, d = muladd(broadcast(left, of + 2 * row), x, c), muladd(broadcast(left, of + 3 * row), x, d)
            store(out, at, a)
            store(out, at + size, b)
            store(out, at + 2 * size, c)
            store(out, at + 3 * size, d)


@leaf
def row_distance(x: Array, y: Array) -> float:
    """The largest row sum of |x - y|, which bounds the 2-norm of a symmetric matrix. NaN stays."""
    peak = 0.0
    for i in range(len(x)):
        row = 0.0
        for j in range(len(x)):
            row += abs(x[i, j] - y[i, j])
        if row > peak or math.isnan(row):
            peak = row
    return peak


@helper
def _gramian(matrix: Array, term: Array, n: int) -> tuple[Array, float, float, int, Array]:
    """X = the sum over i < n of matrix'^i term matrix^i, |X|, a bound on its error, the terms needed, and matrix^n.

    The error is the same sum over the residual of X's Stein equation. So it is at most |residual| |H|, where H is
    that sum over the identity.
    """
    size, plain, transposed = len(matrix), np.int64(0), np.int64(1)
    work = np.zeros((7, size, size))
    x, h, power, spare, other, zero, identity = work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    for i in range(size):
        power[i, i] = identity[i, i] = 1.0
    count, level = 0, 0
    while n >> (level + 1):
        level += 1
    while count < n:  # through the binary digits of n, from the first
        doubles = 0 < 2 * count <= n >> level
        factor = power if doubles else matrix
        padded_product(spare, zero, x, factor, plain)
        padded_product(x, x if doubles else term, factor, spare, transposed)
        padded_product(spare, zero, h, factor, plain)
        padded_product(h, h if doubles else identity, factor, spare, transposed)
        padded_product(spare, zero, power, factor, plain)
        power, spare, count = spare, power, 2 * count if doubles else count + 1
        if count == n >> level:
            level -= 1
        if not _NEGLIGIBLE < row_distance(power, zero) < _HOPELESS:
            break
    padded_product(spare, zero, x, matrix, plain)
    padded_product(other, term, matrix, spare, transposed)
    padded_product(spare, zero, term, power, plain)
    padded_product(identity, x, power, spare, transposed)
    norm = row_distance(x, zero)
    error = row_distance(h, zero) * (row_distance(other, identity) + _EPSILON * norm)
    return x, norm, error if row_distance(power, zero) < _HOPELESS else np.inf, count, power


@helper
def whitening(sigma: Array) -> tuple[Array, Array, float, float]:
    """L and L^-1 for sigma = L L', log det sigma, and a condition number of sigma that ignores units."""
    d = len(sigma)
    lower, inverse = np.zeros((d, d)), np.zeros((d, d))
    log_determinant = condition = 0.0
    for i in range(d):
        for j in range(i + 1):
            rest = sigma[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = rest / lower[j, j] if j < i else math.sqrt(rest)
        log_determinant += 2 * math.log(lower[i, i])
        for j in range(i + 1):
            rest = 1.0 if i == j else 0.0
            for k in range(j, i):
                rest -= lower[i, k] * inverse[k, j]
            inverse[i, j] = rest / lower[i, i]
            condition += (inverse[i, j] * math.sqrt(sigma[j, j])) ** 2 / d
    return lower, inverse, log_determinant, condition


@helper
def stacked(lags: Array, lower: Array, inverse: Array, size: int) -> Array:
    """L^-1 lag L for each lag, down the first block column."""
    count, d, _ = lags.shape
    out = np.zeros((size, size))
    for lag in range(count):
        for i in range(d):
            for k in range(d):
                half = 0.0
                for j in range(i + 1):
                    half += inverse[i, j] * lags[lag, j, k]
                for j in range(k + 1):
                    out[lag * d + i, j] += half * lower[k, j]
    return out


@helper
def _block_filters(ar: Array, ma: Array, inverse: Array, states: int, steps: int) -> Array:
    """The matrices that `filtering` runs forward and backward, found by filtering every unit input at once."""
    d = len(inverse)
    width = steps * d
    size = width + states
    # At step t, rows t d.. are the state's, negated; the first d of them then become the innovations'.
    rows = np.zeros((size, size))
    for i in range(states):
        rows[i, width + i] = -1.0
    for at in range(0, width, d):
        for a in range(d):
            for b in range(d):
                rows[at + a, at + b] += inverse[a, b]
            for i in range(states):
                for b in range(d):
                    rows[at + d + i, at + b] -= ar[i, a] * inverse[a, b]
                if ma[i, a] != 0:
                    for j in range(size):
                        rows[at + d + i, j] -= ma[i, a] * rows[at + a, j]
    strips = np.zeros((2, (size + STRIP - 1) // STRIP, size, STRIP))
    for i in range(size):
        for j in range(size):
            entry = rows[i, j] if i < width else -rows[i, j]
            strips[0, i // STRIP, j, i % STRIP] = strips[1, j // STRIP, i, j % STRIP] = entry
    return strips


@leaf
def _solve(matrix: Array, right: Array, size: int) -> float:
    """right = matrix^-1 right in the leading rows, by Gauss-Jordan elimination. Returns log|det matrix|."""
    log_determinant, stride = 0.0, len(matrix)
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        scale = 1 / matrix[pivot, k]
        log_determinant -= math.log(abs(scale))
        for j in range(size):
            matrix[pivot, j], matrix[k, j] = matrix[k, j], matrix[pivot, j] * scale
            right[pivot, j], right[k, j] = right[k, j], right[pivot, j] * scale
        for i in range(size):
            factor = splat(0.0 if i == k else -matrix[i, k])
            for j in range(0, stride, 4):
                at, of = i * stride + j, k * stride + j
                store(matrix, at, muladd(factor, load(matrix, of), load(matrix, at)))
                store(right, at, muladd(factor, load(right, of), load(right, at)))
    return log_determinant


@kernel
def prepare(ar: Array, ma: Array, sigma: Array, n: int, steps: int) -> tuple[Array, Array, int, float, float]:
    """For a real VARMA: the filters, two covariances, how many entries the first state reaches, and log det T_n.

    The covariances are those of the first state and of the last, given the series: Pi and A^n Pi A'^n.

    The last item bounds, to first order, the relative change in T_n that would explain the rounding errors. After
    the filter T_n is I + O P O' with O' O = Q_n. Pi is (I + P Q_n)^-1 P, and errors in P and Q_n change it by
    |dP| |Q_n - Q_n Pi Q_n| and |Pi| |dQ_n| at most.
    """
    d, plain, transposed = len(sigma), np.int64(0), np.int64(1)
    states = d * max(len(ar), len(ma), 1)
    size = (states + 3) // 4 * 4
    lower, inverse, log_det_sigma, condition = whitening(sigma)
    a, b = stacked(ar, lower, inverse, size), stacked(ma, lower, inverse, size)
    work = np.zeros((7, size, size))
    dynamics, transition, gain, shock = work[0], work[1], work[2], work[3]
    seen, system, zero = work[4], work[5], work[6]
    for i in range(states):  # F', A and K'
        for j in range(d):
            dynamics[j, i], transition[i, j], gain[j, i] = a[i, j], -b[i, j], a[i, j] + b[i, j]
        if i < d:
            seen[i, i] = 1.0
        else:
            dynamics[i, i - d] = transition[i - d, i] = 1.0
        system[i, i] = 1.0
    padded_product(shock, shock, gain, gain, transposed)
    p, p_norm, p_error, _, _ = _gramian(dynamics, shock, np.int64(1 << 40))
    q, q_norm, q_error, terms, power = _gramian(transition, seen, n)
    padded_product(system, system, p, q, plain)
    log_determinant = n * log_det_sigma + _solve(system, p, states)
    for i in range(states):
        for j in range(states):
            gain[i, j] = power[j, i]
    padded_product(system, zero, p, gain, plain)
    padded_product(seen, zero, power, system, plain)
    posteriors = np.zeros((2, states, states))
    for i in range(states):
        for j in range(states):
            posteriors[0, i, j], posteriors[1, i, j] = p[j, i], seen[i, j]
    padded_product(system, zero, p, q, plain)
    padded_product(shock, zero, q, system, plain)
    rounding = _EPSILON * (1 + p_norm) * q_norm
    bound = condition * (rounding + p_error * row_distance(q, shock) + q_error * (1 + row_distance(p, zero)))
    return _block_filters(a, b, inverse, states, steps), posteriors, 3 * terms * d, log_determinant, bound
