"""The Yule-Walker equations by LAPACK's Cholesky on the full block Toeplitz matrix."""

import numpy as np

from .._checks import Array
from .jit import kernel, leaf
from .lapack import routine

_dpotrf, _zpotrf = routine("dpotrf", 5), routine("zpotrf", 5)
_dpotrs, _zpotrs = routine("dpotrs", 8), routine("zpotrs", 8)


@leaf
def _copy(target: Array, source: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def solve(gamma: Array, is_complex: bool, matrix: Array, phi: Array, covariance: Array) -> int:
    """Solve phi T = (gamma(1), ..., gamma(n)), on real (count, d, width) views, with T[i, j] = gamma(j - i).

    `matrix` is room for T, with nd rows that may be longer than needed.
    Returns the order at which T stops being positive definite, or -1. LAPACK reads a C-ordered array as its
    transpose, so rows of phi are its right-hand sides and the upper triangle here is its lower one.
    """
    n, d, width = phi.shape
    parts, length = width // d, n * width
    lags = np.empty((d, length + width))
    for j in range(n + 1):
        for a in range(d):
            for c in range(width):
                lags[a, j * width + c] = gamma[j, a, c]
    solution = np.empty((d, length))
    for a in range(d):
        _copy(solution[a], lags[a, width:])
        for i in range(n):
            _copy(matrix[i * d + a, i * width : length], lags[a])
    integers = np.zeros(4, np.int32)
    integers[0], integers[1], integers[3] = n * d, d, matrix.shape[1] // parts
    stride = integers[3:].ctypes
    size, count, status = integers[0:].ctypes, integers[1:].ctypes, integers[2:].ctypes
    lower = np.full(1, ord("L"), np.uint8).ctypes
    if is_complex:
        _zpotrf(lower, size, matrix.ctypes, stride, status)
    else:
        _dpotrf(lower, size, matrix.ctypes, stride, status)
    if integers[2] > 0:
        return (integers[2] - 1) // d
    if is_complex:
        _zpotrs(lower, size, count, matrix.ctypes, stride, solution.ctypes, size, status)
    else:
        _dpotrs(lower, size, count, matrix.ctypes, stride, solution.ctypes, size, status)
    for a in range(d):
        for j in range(n):
            for c in range(width):
                phi[j, a, c] = solution[a, j * width + c]
        for b in range(d):  # V = gamma(0) - sum of phi_j gamma(j)*
            real, imaginary = 0.0, 0.0
            for c in range(length):
                real += solution[a, c] * lags[b, width + c]
            covariance[a, b * parts] = gamma[0, a, b * parts] - real
            if is_complex:
                for c in range(0, length, 2):
                    imaginary += solution[a, c + 1] * lags[b, width + c] - solution[a, c] * lags[b, width + c + 1]
                covariance[a, 2 * b + 1] = gamma[0, a, 2 * b + 1] - imaginary
    return -1 if integers[2] == 0 else 0
