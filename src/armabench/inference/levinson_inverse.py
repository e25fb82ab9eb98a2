"""T_n^-1 of one real series from its predictor, by the Gohberg-Semencul formula, all in float64.

With a = (1, -phi_{n-1}), c = (0, a reversed), and L(x) the lower triangular Toeplitz matrix whose first column is x,

    T_n^-1 = (L(a) L(a)' - L(c) L(c)') / V_(n-1).

The predictor costs n^2, but at a few seasons' length that is less than the banded factor does.
"""

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from ..algorithms import durbin_levinson
from ..algorithms.autocovariances import solve_with_estimate
from ..models.realization import power_of_two
from ..models.varma import VARMA

_MAX_ESTIMATE = 1e-13  # of its error


@dataclass(frozen=True)
class LevinsonInverse:
    spectra: Array  # of a and of c, padded so that no product wraps around
    variance: float

    @staticmethod
    def of(model: VARMA, n: int) -> "LevinsonInverse | None":
        """For n of 2 or more. None if this model needs more digits."""
        phi = np.empty((n - 1, 1, 1))
        try:
            variance, estimate = solve_with_estimate(durbin_levinson.solve, model.autocovariance(n - 1), phi)
        except ValueError:
            return None
        if not estimate <= _MAX_ESTIMATE:
            return None
        columns = np.zeros((2, n))
        columns[0, 0], columns[0, 1:], columns[1, 1:] = 1, -phi.ravel(), -phi.ravel()[::-1]
        return LevinsonInverse(np.fft.rfft(columns, 2 << (n - 1).bit_length()), variance.item())

    def solve(self, sides: Array) -> Array:
        n, length = sides.shape[1], 2 * (self.spectra.shape[1] - 1)
        solutions = np.empty_like(sides)
        for side, solution in zip(sides, solutions, strict=True):
            size = power_of_two(np.abs(side).max())  # so that no sum overflows
            transposed = np.fft.irfft(self.spectra.conj() * np.fft.rfft(side / size, length))[:, :n]
            first, second = self.spectra * np.fft.rfft(transposed, length)
            solution[:] = np.fft.irfft(first - second)[:n] / self.variance * size
        return solutions
