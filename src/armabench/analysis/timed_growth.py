"""What times say of a claim. They are noisy, and a cache adds a step, so only a lasting excess counts."""

import math

import numpy as np

from .._checks import Array
from ..algorithms.claim import Claim
from ..records.curves import Series
from .exponents import FEWEST_POINTS, OVERHEAD_FACTOR, Exponent, fit_slope

BAND = 0.3  # an excess in the exponent that is ruled out, or refuted
_LARGEST_STEP = math.log(4)  # that one cache level explains
_LARGEST_RISE = math.log(6)  # that all of them do
_STEADY_SPAN, _WIDE_SPAN = 100, 2000  # of cost


class TimedGrowth:
    """A curve of three points or more, divided by its claim."""

    def __init__(self, series: Series, claim: Claim) -> None:
        self._xs, self._costs = (np.array(each, float) for each in series)
        self._claim, self._x = claim, np.log(self._xs)
        self._y = np.log(self._costs) - claim.logarithm(self._xs)

    def is_steeper(self) -> bool:
        """It rose further than caches can explain and rises still, or rose steadily over a long range."""
        x, y = self._x, self._y
        # Noise only adds time, so the last two points must both be high.
        rise = min(y[-1], y[-2] + math.log(2)) - y.min()
        if rise > _LARGEST_RISE and min(self._last_slopes(3)) > BAND / 2:
            return True
        for first in np.flatnonzero(self._costs[: -FEWEST_POINTS - 1] < self._costs[-1] / _STEADY_SPAN).tolist():
            knots = np.linspace(x[first], x[-1], 6)
            slopes = np.diff(np.interp(knots, x, y)) / np.diff(knots)
            if slopes.min() > 0.1 and np.median(slopes) > 0.22 and self._fit(first, y).low > 0.2:
                return True
        return False

    def is_rising(self) -> bool:
        """Whether a steeper term may be taking over at the top. A cache step that has passed is no longer rising."""
        before, last = self._last_slopes(2)
        return bool(last > 2 * BAND or (last > BAND / 2 and before > BAND / 2 and last + before > 2 * BAND))

    def has_levelled(self) -> bool:
        """Whether its last doublings are back at the claim, as they are once a cache step has passed."""
        before, last = self._last_slopes(2)
        return bool(last < BAND / 3 or before + last < BAND)

    def excess(self, fit: Exponent) -> Exponent:
        """The fitted slope less the claim's, over the same sizes."""
        ends = self._claim.logarithm([fit.first, fit.last])
        claimed = float(ends[1] - ends[0]) / math.log(fit.last / fit.first)
        return Exponent(fit.value - claimed, fit.low - claimed, fit.high - claimed, fit.first, fit.last, fit.span)

    def excess_without_step(self) -> Exponent | None:
        """Over a wider range, less the fixed overhead and the largest step, unless the curve ends on that."""
        costs = self._costs
        floor = max(OVERHEAD_FACTOR * costs.min(), costs[-1] / _WIDE_SPAN)
        first = int(np.flatnonzero(costs < floor).max(initial=-1)) + 1
        if len(costs) - first < FEWEST_POINTS + 2:
            return None
        y = self._y.copy()
        y[first:] += np.log1p(-costs.min() / costs[first:])
        widths, rises = np.diff(self._x[first:]), np.diff(y[first:])
        jumps = rises - np.median(rises / widths) * widths
        at = int(jumps[:-1].argmax())
        y[first + at + 1 :] -= np.clip(jumps[at], 0, _LARGEST_STEP)
        return self._fit(first, y)

    def _fit(self, first: int, y: Array) -> Exponent:
        return fit_slope(self._xs[first:].tolist(), np.exp(y[first:] - y[-1]).tolist())

    def _last_slopes(self, count: int) -> Array:
        """Over the last doublings of the size, or as many as the curve has."""
        width = min(math.log(2), (self._x[-1] - self._x[0]) / count)
        knots = self._x[-1] - width * np.arange(count, -1, -1)
        return np.diff(np.interp(knots, self._x, self._y)) / width
