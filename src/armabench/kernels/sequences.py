"""Autocovariances and partial autocorrelations of a realization."""

import numpy as np

from .._checks import Array
from .jit import helper, kernel
from .wide import add_product, copy, largest, paste, product, solve, transpose, zeros


@kernel
def impulse_response(left: Array, matrix: Array, right: Array, out: Array) -> None:
    """out[k] = left matrix^k right, from wide factors, rounded once."""
    count, rows, width = out.shape
    table, power, block, origin = right, matrix, 1, np.int64(0)
    while block * block < count and block * width < 512:
        wider = zeros(table.shape[1], 2 * block * width)
        paste(wider, table, origin, origin)
        paste(wider, product(power, table), origin, block * width)
        table, power, block = wider, product(power, power), 2 * block
    for start in range(0, count, block):
        values = product(left, table)
        for i in range(min(block, count - start)):
            for a in range(rows):
                for c in range(width):
                    out[start + i, a, c] = values[0, a, i * width + c]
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
