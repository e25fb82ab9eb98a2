"""The realization of a VARMA model, and the autocovariances and partial autocorrelations of any realization."""

import math

import numpy as np

from .._checks import Array
from .jit import helper, kernel
from .pairs import plus_times
from .wide import add_product, copy, double, largest, paste, plus_product, product, solve, transpose, zeros


@kernel
def impulse_response(left: Array, matrix: Array, right: Array, out: Array) -> None:
    """out[k] = left matrix^k right, rounded, from wide factors. If `out` has twice the rows, the low parts follow."""
    (count, _, width), rows = out.shape, left.shape[1]
    table, power, block, origin = right, matrix, 1, np.int64(0)
    while block * block < count and block * width < 512:
        wider = zeros(table.shape[1], 2 * block * width)
        paste(wider, table, origin, origin)
        paste(wider, product(power, table), origin, block * width)
        table, power, block = wider, product(power, power), 2 * block
    for start in range(0, count, block):
        values = product(left, table)
        for part in range(out.shape[1] // rows):
            for i in range(min(block, count - start)):
                for a in range(rows):
                    for c in range(width):
                        out[start + i, part * rows + a, c] = values[part, a, i * width + c]
        left = product(left, power)


@helper
def _set_product(out: Array, left: Array, right: Array) -> None:
    out.fill(0.0)
    add_product(out, left, right, 1.0)


@kernel
def partial_autocorrelations(
    a: Array, k: Array, c: Array, sigma: Array, precision: Array, p: Array, out: Array
) -> None:
    """phi_{n,n} = C A^(n-1) K + C A^n Pi_n g_n for n = 1, 2, ..., into a zeroed real (n, d, width) view.

    Pi_n = (I + P Q_n)^-1 P and g_n = C' Sigma^-1 - A' Q_(n-1) K each change by a term of rank d per step.
    """
    count, d, width = out.shape
    step, origin = width // d, np.int64(0)
    reach, following, posterior = copy(c), copy(c), copy(p)
    g = product(transpose(c), precision)
    cross, variance = product(c, p), copy(sigma)
    impulse, weighted = copy(sigma), copy(sigma)
    add_product(variance, cross, transpose(c), 1.0)
    for n in range(count):
        if largest(reach) == 0:
            return
        add_product(posterior, transpose(cross), solve(variance, cross)[0], -1.0)
        _set_product(impulse, reach, k)
        _set_product(weighted, precision, impulse)
        _set_product(following, reach, a)
        reach, following = following, reach
        _set_product(cross, reach, posterior)
        add_product(impulse, cross, g, 1.0)
        for i in range(d):
            for j in range(width):
                out[n, i, j] = impulse[0, i * step, j]
        column = transpose(reach)
        add_product(g, column, weighted, -1.0)
        paste(variance, sigma, origin, origin)
        add_product(variance, cross, column, 1.0)


@kernel
def companion_form(ar: Array, ma: Array, sigma: Array, scales: Array, order: int) -> tuple[Array, Array, Array, Array]:
    """Wide A, K, C and Sigma of a real VARMA model, for the series divided by `scales`. K is A_i + B_i, unrounded."""
    d, size = len(sigma), order * len(sigma)
    a, k, c, noise = zeros(size, size), zeros(size, d), zeros(d, size), zeros(d, d)
    for i in range(size - d):
        a[0, i, i + d] = 1.0
    for i in range(d):
        c[0, i, i] = 1.0
        for j in range(d):
            noise[0, i, j] = sigma[i, j] / scales[j] / scales[i]
            for lag in range(order):
                x = ar[lag, i, j] * scales[j] / scales[i] if lag < len(ar) else 0.0
                y = ma[lag, i, j] * scales[j] / scales[i] if lag < len(ma) else 0.0
                a[0, lag * d + i, j] = -y
                k[0, lag * d + i, j], k[1, lag * d + i, j] = plus_times((x, 0.0), (y, 0.0), (1.0, 0.0))
    return a, k, c, noise


@kernel
def set_up(a: Array, k: Array, c: Array, sigma: Array) -> tuple[Array, Array, Array, bool]:
    """C' Sigma^-1, the ladder's first rung, and P by plain doubling, with whether that was enough."""
    weighted, origin = transpose(solve(sigma, c)[0]), np.int64(0)
    ladder = np.empty((1, 2, 2, a.shape[1], a.shape[1]))
    paste(ladder[0, 0], a, origin, origin)
    paste(ladder[0, 1], product(weighted, c), origin, origin)
    covariance, growth = double(transpose(plus_product(a, k, c, 1.0)), product(product(k, sigma), transpose(k)))
    return weighted, ladder, covariance, growth < 100 and largest(covariance) < np.inf


@kernel
def noise_scales(sigma: Array) -> Array:
    """Powers of two near the standard deviations."""
    scales = np.empty(len(sigma))
    for i in range(len(sigma)):
        scales[i] = math.ldexp(1.0, math.frexp(math.sqrt(sigma[i, i]) * 0.75)[1])
    return scales
