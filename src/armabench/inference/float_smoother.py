"""The closed form of T_n^-1 in float64: its filter, and a set-up for the models that need no more digits."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from ..kernels import filtering, float_setup
from ..models.base import frozen
from ..models.realization import real_form
from ..models.varma import VARMA

# A float64 set-up is used if its rounding errors amount to no larger a relative change in T_n. The filter itself may
# lose as much.
_MAX_SETUP_ERROR = 1e-10
_NO_SOLUTION = np.empty(0)


def block_steps(states: int, d: int) -> int:
    """How many time steps one matrix product of the filter takes."""
    return -(-(8 if states < 8 else min(states, 128)) // (4 * d)) * 4


@dataclass(slots=True)
class FloatSmoother:
    """All that depends on the model and on n, but not on the series.

    `filters` holds the matrix that takes (x, s) of one block to (whitened innovations, next s), and its adjoint.
    """

    filters: Array
    posterior: Array  # (I + P Q_n)^-1 P, to multiply the real view of a row
    reach: int  # how many real entries of a series the first state affects
    log_determinant: float

    @staticmethod
    def of(model: VARMA, n: int) -> "FloatSmoother | None":
        """Set up in float64 alone, or None if this model needs more digits. The model keeps the latest one."""
        length, smoother = model._last_smoother
        if length == n:
            return smoother
        ar, ma, sigma = model._coefficients
        if (orders := model._orders) != (len(ar), len(ma)):
            ar, ma = ar[: orders[0]], ma[: orders[1]]
        parts = 1
        if sigma.itemsize > 8:  # the real form of a conjugate acts on the real view of a column
            ar, ma, sigma = (frozen(real_form(each.conj())) for each in (ar, ma, sigma))
            parts = 2
        steps = block_steps(model._states, model._width)
        filters, posterior, reach, log_determinant, error = float_setup.prepare(ar, ma, sigma, n, steps)
        is_accurate = error <= _MAX_SETUP_ERROR
        smoother = FloatSmoother(filters, posterior, reach, log_determinant / parts) if is_accurate else None
        model._last_smoother = n, smoother
        return smoother

    def smooth(self, x: Array, solution: Array = _NO_SOLUTION) -> Array:
        """The real view of the state before any short last block, then x* T_n^-1 x. `solution` is a real view too."""
        source = x.ravel() if x.itemsize == 8 else x.ravel().view(np.float64)
        return filtering.smooth(self.filters, self.posterior, self.reach, source, np.empty(len(source)), solution)

    def deviance(self, x: Array) -> float:
        return self.log_determinant + self.smooth(x).item(-1)

    def solve(self, sides: Array) -> Array:
        solutions = np.empty_like(sides)
        for side, solution in zip(sides, solutions.view(np.float64), strict=True):
            self.smooth(side, solution)
        return solutions
