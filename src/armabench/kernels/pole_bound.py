"""A bound on the condition number of a pole model's covariance matrices, as closed_form's rounding errors see it."""

import math

import numpy as np

from .._checks import Array
from . import wide
from .jit import helper, kernel
from .lapack import real_product

_MOST_GROWTH = 100  # of the powers of a matrix, past which float64 cannot be trusted to sum them
_DOUBLINGS = 48  # enough for any stationary model


@kernel
def magnitude(poles: Array, orders: Array, terms: Array, c0: Array) -> float:
    """A bound on h^-1(z) c_0 over the disc, by the magnitudes of all that is added up. It grows with cancellation."""
    residues, polynomial, constant = terms[: len(poles)], terms[len(poles) : -1], terms[-1]
    d, total = len(c0), 0.0
    for i in range(d):
        row = 0.0
        for k in range(d):
            entry = abs(constant[i, k])
            for t in range(len(poles)):
                entry += abs(residues[t, i, k]) / (1 - abs(poles[t])) ** (orders[t] + 1.0)
            for t in range(len(polynomial)):
                entry += abs(polynomial[t, i, k])
            for j in range(d):
                row += entry * abs(c0[k, j])
        total += row * row
    return math.sqrt(total)


@helper
def _doubled(gramian: Array, power: Array, transposed: Array) -> Array:
    out = real_product(real_product(power, gramian), transposed)
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] += gramian[i, j]
    return out


@kernel
def response(a: Array, k: Array, c: Array, sigma: Array) -> float:
    """A bound on the whitened transfer function over the circle: 1, and twice its Hankel singular values.

    Their squares add up to the trace of the product of two Gramians. A few digits serve, so these are in float64.
    """
    dynamics, size = wide.plus_product(a, k, c, 1.0), a.shape[1]
    power, transposed = dynamics[0], wide.transpose(dynamics)[0]
    reached = wide.product(wide.product(k, sigma), wide.transpose(k))[0]
    observed = wide.product(wide.transpose(c), wide.solve(sigma, c)[0])[0]
    for _ in range(_DOUBLINGS):
        peak = wide.largest(power.reshape(1, size, size))
        if not peak < _MOST_GROWTH:
            break
        if peak * size < 0.01:
            squares = 0.0
            for i in range(size):
                for j in range(size):  # the second term covers what rounding does where the sum cancels
                    squares += reached[i, j] * observed[i, j] + 1e-10 * abs(reached[i, j] * observed[i, j])
            return 1 + 2 * math.sqrt(size * abs(squares))
        reached, observed = _doubled(reached, power, transposed), _doubled(observed, transposed, power)
        power, transposed = real_product(power, power), real_product(transposed, transposed)
    return np.inf
