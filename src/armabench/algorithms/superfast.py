"""The block Schur recursion by divide and conquer, with FFT products: O(n log^2 n) time, O(n d^2) memory.

A step multiplies the residuals w by [[I, -K], [-z L, z I]], and Theta is the product of all steps so far. Arrays here
are matrices of polynomials in z, with the power as their last axis.
"""

import numpy as np

from .._checks import Array
from ..kernels import block_schur
from ..models.realization import real_form
from .autocovariances import not_positive_definite

# Steps times d, up to which single steps beat the transforms.
_LEAF_SIZE = 512
_SHORTEST_LEAF = 16
# Rows from which a BLAS call for each frequency repays its overhead.
_BLAS_ROWS = 8


def solve(gamma: Array, out: Array) -> Array:
    n, d, _ = out.shape
    lags = gamma.transpose(1, 2, 0)
    variances = np.array([real_form(gamma[0].conj())] * 2)
    theta = _steps(np.concatenate([lags[:, :, 1:], lags[:, :, :n]]), variances, 0)
    # I - sum of phi_j z^j = Theta_11 + z Theta_12
    np.subtract(0.0, theta[:d, :d, 1:] + theta[:d, d:, :n], out=out.transpose(1, 2, 0))
    return variances[0] if out.dtype.kind == "f" else variances[0, ::2].view(out.dtype).conj()


def _steps(residuals: Array, variances: Array, order: int) -> Array:
    """Theta of the s steps that follow `order`, from s residuals. The error covariances are updated in place."""
    from scipy import fft

    rows, d, s = residuals.shape
    if s <= max(_LEAF_SIZE // d, _SHORTEST_LEAF):
        theta = np.empty((rows, rows, s + 1), residuals.dtype)
        failed = block_schur.steps(np.ascontiguousarray(residuals).view(np.float64), variances, theta.view(np.float64))
        if failed >= 0:
            raise not_positive_definite(order + failed)
        return theta
    real, half = residuals.dtype.kind == "f", s // 2
    forward, inverse = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
    # What wraps around in the first cyclic product lands below the coefficients that are kept.
    length = fft.next_fast_len(s + 1, True)
    first = forward(_steps(residuals[:, :, :half], variances, order), length)
    later = inverse(_multiply(first, forward(residuals, length)), length)[:, :, half:s]
    second = _steps(later, variances, order + half)
    if d > 1:
        return inverse(_multiply(forward(second, length), first), length)[:, :, : s + 1]
    # For one series, the lower row is the upper one conjugated and read backwards.
    upper = inverse(_multiply(forward(second[:1], length), first), length)[:, :, : s + 1]
    return np.concatenate([upper, upper[:, ::-1, ::-1].conj()])


def _multiply(left: Array, right: Array) -> Array:
    """The matrix product at each frequency."""
    if len(left) < _BLAS_ROWS:
        return np.einsum("abf,bcf->acf", left, right)
    left, right = (np.ascontiguousarray(each.transpose(2, 0, 1)) for each in (left, right))
    return (left @ right).transpose(1, 2, 0)
