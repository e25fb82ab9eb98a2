"""A bound on the condition number of a pole model's covariance matrices, as closed_form's rounding errors see it."""

import math

import numpy as np

from .._checks import Array
from . import wide
from .float_setup import padded_product, row_distance
from .jit import kernel

_MOST_GROWTH = 1000  # of the powers of a matrix, past which float64 cannot be trusted to sum them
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


@kernel
def response(a: Array, k: Array, c: Array, sigma: Array) -> float:
    """A bound on the whitened transfer function over the circle: 1, and twice its Hankel singular values.

    Their squares add up to the trace of the product of two Gramians. A few digits serve, so these are in float64.
    """
    states, plain, transposed = a.shape[1], np.int64(0), np.int64(1)
    dynamics, shock = wide.plus_product(a, k, c, 1.0), wide.product(wide.product(k, sigma), wide.transpose(k))
    seen, size = wide.product(wide.transpose(c), wide.solve(sigma, c)[0]), (states + 3) // 4 * 4
    work = np.zeros((3, 2, size, size))  # each pair is for the Gramian of what is reached, and of what is observed
    powers, gramians, spare, zero = work[0], work[1], work[2, 0], work[2, 1]
    for i in range(states):
        for j in range(states):
            powers[0, j, i] = powers[1, i, j] = dynamics[0, i, j]
            gramians[0, i, j], gramians[1, i, j] = shock[0, i, j], seen[0, i, j]
    for _ in range(_DOUBLINGS):
        norm = row_distance(powers[1], zero)
        if not norm < _MOST_GROWTH:
            break
        if norm < 0.01:
            squares = 0.0
            for i in range(states):
                for j in range(states):  # the second term covers what rounding does where the sum cancels
                    term = gramians[0, i, j] * gramians[1, i, j]
                    squares += term + 1e-10 * abs(term)
            return 1 + 2 * math.sqrt(states * abs(squares))
        for side in range(2):
            padded_product(spare, zero, gramians[side], powers[side], plain)
            padded_product(gramians[side], gramians[side], powers[side], spare, transposed)
        padded_product(spare, zero, powers[1], powers[1], plain)
        for i in range(states):
            for j in range(states):
                powers[0, j, i] = powers[1, i, j] = spare[i, j]
    return np.inf
