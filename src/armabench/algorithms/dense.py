"""Cholesky on the full block Toeplitz matrix: O(n^3 d^3) time, O(n^2 d^2) memory.

The kernel is our own, because LAPACK's rate climbs with n, so that its time grows more slowly than its work.
"""

import numpy as np

from .._checks import Array, require_memory
from ..kernels import cholesky
from .autocovariances import not_positive_definite


def solve(gamma: Array, out: Array) -> Array:
    n, d, _ = out.shape
    size = cholesky.room_for((n + 1) * d, out.itemsize // 8)
    require_memory(8 * size, "the block Toeplitz matrix")
    room, covariance = np.empty(size), np.zeros((d, d), out.dtype)  # NumPy asks for huge pages, and Numba does not
    failed = cholesky.solve(gamma.view(np.float64), room, out.view(np.float64), covariance.view(np.float64))
    if failed >= 0:
        raise not_positive_definite(failed)
    return covariance
