"""Cholesky on the full block Toeplitz matrix: O(n^3 d^3) time, O(n^2 d^2) memory."""

import numpy as np

from .._checks import Array, require_memory
from .autocovariances import not_positive_definite


def solve(gamma: Array, out: Array) -> Array:
    from ..kernels import cholesky  # loads SciPy, which the closed forms do without

    n, d, _ = out.shape
    require_memory((n * d) ** 2 * out.itemsize, "the block Toeplitz matrix")
    covariance = np.empty((d, d), out.dtype)
    is_complex = out.dtype.kind == "c"
    # NumPy asks for huge pages, and rows an odd number of cache lines long do not collide in the caches.
    matrix = np.empty((n * d, (n * d + 15) // 16 * 16 + 8), out.dtype).view(np.float64)
    failed = cholesky.solve(
        gamma.view(np.float64), is_complex, matrix, out.view(np.float64), covariance.view(np.float64)
    )
    if failed >= 0:
        raise not_positive_definite(failed)
    return covariance
