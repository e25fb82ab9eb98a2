"""Complex d x d matrices, for set-ups so short that a call of LAPACK would be most of their cost."""

import math

import numpy as np

from .._checks import Array
from .jit import helper, leaf


@helper
def stack(count: int, rows: int, columns: int) -> Array:
    """Of zeros. Every complex array here is a part of one, so Numba compiles a single allocator."""
    return np.zeros((count, rows, columns), np.complex128)


@leaf
def add_multiple(out: Array, factor: complex, matrix: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] += factor * matrix[i, j]


@leaf
def add_product(out: Array, left: Array, right: Array) -> None:
    for i in range(out.shape[0]):
        for k in range(right.shape[0]):
            for j in range(out.shape[1]):
                out[i, j] += left[i, k] * right[k, j]


@helper
def adjoint(matrix: Array) -> Array:
    out = stack(np.int64(1), matrix.shape[1], matrix.shape[0])[0]
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            out[j, i] = matrix[i, j].conjugate()
    return out


@helper
def inverse(matrix: Array) -> Array:
    """By Gauss-Jordan elimination with row pivoting. That of a singular matrix is not finite."""
    d = len(matrix)
    work = stack(np.int64(2), d, d)
    left, right = work[0], work[1]
    add_multiple(left, 1 + 0j, matrix)
    for i in range(d):
        right[i, i] = 1
    for k in range(d):
        pivot = k
        for i in range(k + 1, d):
            if abs(left[i, k]) > abs(left[pivot, k]):
                pivot = i
        scale = 1 / left[pivot, k] if left[pivot, k] != 0 else complex(np.nan)
        for j in range(d):
            left[pivot, j], left[k, j] = left[k, j], left[pivot, j] * scale
            right[pivot, j], right[k, j] = right[k, j], right[pivot, j] * scale
        for i in range(d):
            factor = left[i, k] if i != k else 0j
            for j in range(d):
                left[i, j] -= factor * left[k, j]
                right[i, j] -= factor * right[k, j]
    return right


@helper
def rounded(wide: Array, parts: int) -> Array:
    """A wide matrix as a complex one. With two `parts` it is in real form."""
    out = stack(np.int64(1), wide.shape[1] // parts, wide.shape[2] // parts)[0]
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = complex(wide[0, parts * i, parts * j], wide[0, 2 * i, 2 * j + 1] if parts == 2 else 0.0)
    return out


@helper
def upper_cholesky(matrix: Array) -> Array:
    """U with U* U = matrix. It holds NaN if there is none."""
    upper = stack(np.int64(1), len(matrix), len(matrix))[0]
    for i in range(len(matrix)):
        for j in range(i, len(matrix)):
            rest = matrix[j, i].conjugate()
            for k in range(i):
                rest -= upper[k, i].conjugate() * upper[k, j]
            upper[i, j] = rest * (1 / upper[i, i].real) if j > i else math.sqrt(rest.real)
    return upper
