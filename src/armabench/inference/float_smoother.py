"""The closed form of T_n^-1 in float64: its filter, and a set-up for the models that need no more digits."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from ..kernels import filtering, float_forecast, float_setup
from ..models.base import frozen
from ..models.realization import real_form
from ..models.varma import VARMA

# A float64 set-up is used if its rounding errors amount to no larger a relative change in T_n. The filter itself may
# lose as much.
_MAX_SETUP_ERROR = 1e-10
_MAX_FORECAST_ERROR = 1e-12  # the same for a forecast, whose errors come nearer to that bound
_NO_SOLUTION = np.empty(0)
# The filter drops what decays below a fixed floor. So a series whose x* T_n^-1 x is fainter than this is scaled up.
_FAINT, _LIFT = 1e-200, 2.0**400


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
    # What a forecast needs, if this set-up is accurate enough for one: the model's numbers, and the last state's error.
    for_forecasts: tuple[Array, Array, Array, Array] | None = None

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
        filters, posteriors, reach, log_determinant, error = float_setup.prepare(ar, ma, sigma, n, steps)
        smoother = None
        if error <= _MAX_SETUP_ERROR:
            for_forecasts = (ar, ma, sigma, posteriors) if parts == 1 and error <= _MAX_FORECAST_ERROR else None
            smoother = FloatSmoother(filters, posteriors[0], reach, log_determinant / parts, for_forecasts)
        model._last_smoother = n, smoother
        return smoother

    def smooth(self, x: Array, solution: Array = _NO_SOLUTION) -> Array | None:
        """The real view of the state before any short last block, then x* T_n^-1 x. `solution` is a real view too.

        It is None if this series needs more digits than float64 has, and so are the answers below.
        """
        source = x.ravel() if x.itemsize == 8 else x.ravel().view(np.float64)
        found = filtering.smooth(self.filters, self.posterior, self.reach, source, np.empty(len(source)), solution)
        if (quadratic := found.item(-1)) != quadratic:  # NaN
            return None
        if quadratic < _FAINT and source.any():
            if (found := self.smooth(source * _LIFT, solution)) is None:
                return None
            found /= _LIFT
            found[-1] /= _LIFT
            solution /= _LIFT
        return found

    def deviance(self, x: Array) -> float | None:
        found = self.smooth(x)
        return None if found is None else self.log_determinant + found.item(-1)

    def forecast(self, x: Array, steps: int) -> tuple[Array, Array] | None:
        if self.for_forecasts is None or (state := self.smooth(x)) is None:
            return None
        (ar, ma, sigma, posteriors), (n, d) = self.for_forecasts, x.shape
        rest = x[n - n % block_steps(len(self.posterior), d) :]
        mean, covariance = np.empty((steps, d)), np.empty((steps, d, d))
        float_forecast.forecast(ar, ma, sigma, state, posteriors[1], rest, mean, covariance)
        return mean, covariance

    def solve(self, sides: Array) -> Array | None:
        solutions = np.empty_like(sides)
        for side, solution in zip(sides, solutions.view(np.float64), strict=True):
            if self.smooth(side, solution) is None:
                return None
        return solutions
