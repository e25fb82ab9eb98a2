"""One step of the block lattice recursion, which Levinson's and Schur's algorithms share.

A complex matrix takes two rows per row, real part first. The row count of `lines` is padded to be even.
"""

import math

from .._checks import Array
from .conditioning import FLOOR
from .jit import inline, leaf
from .simd import REGISTER_LANES as LANES
from .simd import muladd, store, vector_makers

_, load, broadcast = vector_makers(LANES)
STRIP = 4 * LANES


@inline
def reflect_strip(gains: Array, width: int, lines: Array, forward: int, backward: int, scratch: Array, at: int) -> None:
    """Add to each of two strips of `lines` its gain times the other. `scratch` lends `width` strips from index `at`."""
    stride = lines.shape[2]
    for b in range(width):
        v0, v1, v2, v3 = _load_strip(lines, b * stride + forward)
        _store_strip(scratch, at + b * STRIP, v0, v1, v2, v3)
    _update_strip(gains, 0, width, (lines, backward, stride), lines, forward)
    _update_strip(gains, 1, width, (scratch, at, STRIP), lines, backward)


@inline
def _update_strip(gains: Array, gain: int, width: int, source: tuple[Array, int, int], lines: Array, at: int) -> None:
    """A strip of a filter, at index `at`, += gains[gain] times a strip of the other filter."""
    rows, stride = lines.shape[1], lines.shape[2]
    array, origin, step = source
    for i in range(0, rows, 2):
        u, v = at + i * stride, at + (i + 1) * stride
        u0, u1, u2, u3 = _load_strip(lines, u)
        v0, v1, v2, v3 = _load_strip(lines, v)
        for b in range(width):
            f, g = broadcast(gains, (gain * rows + i) * rows + b), broadcast(gains, (gain * rows + i + 1) * rows + b)
            s0, s1, s2, s3 = _load_strip(array, origin + b * step)
            u0, u1, u2, u3 = muladd(f, s0, u0), muladd(f, s1, u1), muladd(f, s2, u2), muladd(f, s3, u3)
            v0, v1, v2, v3 = muladd(g, s0, v0), muladd(g, s1, v1), muladd(g, s2, v2), muladd(g, s3, v3)
        _store_strip(lines, u, u0, u1, u2, u3)
        _store_strip(lines, v, v0, v1, v2, v3)


@inline
def _load_strip(array: Array, at: int) -> tuple[Array, Array, Array, Array]:
    return load(array, at), load(array, at + LANES), load(array, at + 2 * LANES), load(array, at + 3 * LANES)


@inline
def _store_strip(array: Array, at: int, v0: Array, v1: Array, v2: Array, v3: Array) -> None:
    store(array, at, v0)
    store(array, at + LANES, v1)
    store(array, at + 2 * LANES, v2)
    store(array, at + 3 * LANES, v3)


@leaf
def factor(matrix: Array, lower: Array) -> bool:
    """Cholesky factor, with reciprocals on the diagonal. False if the matrix is not positive definite."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= lower[i, k] * lower[j, k]
            if i > j:
                lower[i, j] = value * lower[j, j]
            elif value > 0:
                lower[i, i] = 1 / math.sqrt(value)
            else:
                return False
    return True


@leaf
def solve_gain(delta: Array, lower: Array, gain: Array, variance: Array) -> None:
    """gain = -delta (lower lower')^-1, and variance += gain delta'."""
    width = len(delta)
    for j in range(width):
        for i in range(width):
            value = -delta[i, j]
            for k in range(j):
                value -= gain[i, k] * lower[j, k]
            gain[i, j] = value * lower[j, j]
    for i in range(width):
        for j in range(i + 1):
            value = 0.0
            for k in range(width):
                value += gain[i, k] * gain[j, k]
            variance[i, j] = variance[j, i] = variance[i, j] - value
    for j in range(width - 1, -1, -1):
        for i in range(width):
            value = gain[i, j]
            for k in range(j + 1, width):
                value -= gain[i, k] * lower[k, j]
            value *= lower[j, j]
            gain[i, j] = value if abs(value) > FLOOR else 0.0


@inline
def set_entry(matrix: Array, parts: int, a: int, e: int, real: float, imaginary: float) -> None:
    """Complex entry (a, e) as the 2 x 2 block that acts on (real part, imaginary part) rows."""
    matrix[a * parts, e * parts] = real
    if parts == 2:
        matrix[2 * a + 1, 2 * e + 1], matrix[2 * a + 1, 2 * e], matrix[2 * a, 2 * e + 1] = real, imaginary, -imaginary
