"""Conjugate gradients with FFT products and T. Chan's block circulant preconditioner."""

import numpy as np

from .._checks import Array, NotApplicable
from .autocovariances import not_positive_definite

_MAX_ITERATIONS = 2000
_TOLERANCE = 1e-14


def solve(gamma: Array, out: Array) -> Array:
    """Solve phi T = (gamma(1), ..., gamma(n)), where (phi T)_k is the sum over j of phi_j gamma(k - j).

    The d rows of phi are d systems, iterated together; arrays here have time as their last axis.
    """
    from scipy import fft

    n, d, _ = out.shape
    real = out.dtype.kind == "f"
    forward, inverse = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
    lags = np.ascontiguousarray(gamma.transpose(1, 2, 0))
    negative = lags.conj().transpose(1, 0, 2)[:, :, n - 1 : 0 : -1]  # lags -(n-1)..-1
    length = fft.next_fast_len(2 * n - 1, real)
    symbol = forward(np.concatenate([lags[:, :, :n], np.zeros((d, d, length - 2 * n + 1)), negative], axis=2))
    circulant = lags[:, :, :n] * (1 - np.arange(n) / n)
    circulant[:, :, 1:] += negative * (np.arange(1, n) / n)
    spectrum = forward(circulant)
    try:
        if d == 1 and spectrum.real.min() > 0:
            preconditioner = 1 / spectrum
        else:
            np.linalg.cholesky(spectrum.transpose(2, 0, 1))
            preconditioner = np.ascontiguousarray(np.linalg.inv(spectrum.transpose(2, 0, 1)).transpose(1, 2, 0))
    except np.linalg.LinAlgError:
        raise not_positive_definite(n - 1) from None

    def convolve(rows: Array, transform: Array, size: int) -> Array:
        return inverse(np.einsum("abf,bcf->acf", forward(rows, size), transform), size)[:, :, :n]

    def inner(x: Array, y: Array) -> Array:
        return np.array([np.vdot(u, v).real for u, v in zip(x, y, strict=True)])[:, None, None]

    residual = lags[:, :, 1:].copy()
    solution, direction, previous = np.zeros_like(residual), np.zeros_like(residual), np.ones((d, 1, 1))
    goal = _TOLERANCE**2 * inner(residual, residual)
    for _ in range(_MAX_ITERATIONS):
        active = inner(residual, residual) > goal
        if not active.any():
            out[:] = solution.transpose(2, 0, 1)
            return gamma[0] - solution.reshape(d, -1) @ lags[:, :, 1:].reshape(d, -1).conj().T
        step = convolve(residual, preconditioner, n)
        current = np.where(active, inner(residual, step), 1)
        direction = (step + current / previous * direction) * active
        image = convolve(direction, symbol, length)
        curvature = np.where(active, inner(direction, image), 1)
        if (curvature <= 0).any():
            raise not_positive_definite(n - 1)
        solution += current / curvature * direction
        residual -= current / curvature * image
        previous = current
    raise NotApplicable(f"fft_cg did not converge in {_MAX_ITERATIONS} iterations; use another method")
