"""Fit the exponent of a curve, and see how its costs stand to a claim.

Times are noisy, and a cache adds a step, so only a lasting excess counts. Counts are exact, and can show a logarithm.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # which imports its `special` only when that is used

from ..._checks import Array
from ..records.curves import Series
from ..records.growth_claims import Claim
from . import thresholds

_ROUNDING = 0.02  # by which a doubling of whole sizes may miss the factor 2


@dataclass(frozen=True)
class Exponent:
    """A least-squares slope of log cost on log x over `first`..`last`, with its 95% Student interval."""

    value: float
    low: float
    high: float
    first: float
    last: float
    span: float  # the last cost over the first


def local_slopes(xs: Sequence[float], costs: Sequence[float]) -> list[float]:
    return (np.diff(np.log(costs)) / np.diff(np.log(xs))).tolist()


def fit_slope(xs: Sequence[float], costs: Sequence[float], noise: float = 0.0) -> Exponent:
    """Fit all the points given, which are three or more. The scatter of log cost is taken to be at least `noise`."""
    x, y = np.log(xs) - np.log(xs).mean(), np.log(costs) - np.log(costs).mean()
    slope = float(x @ y / (x @ x))
    error = np.sqrt(max(((y - slope * x) ** 2).sum() / (len(x) - 2), noise**2) / (x @ x))
    half = float(scipy.special.stdtrit(len(x) - 2, 0.975) * error)
    return Exponent(slope, slope - half, slope + half, xs[0], xs[-1], costs[-1] / costs[0])


def _roughness(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The noise in log cost, from how far each point is off the line through its neighbours."""
    x, y = np.log(xs), np.log(costs)
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    offsets = y[1:-1] - (1 - share) * y[:-2] - share * y[2:]
    return float(np.sqrt((offsets**2 / (1 + share**2 + (1 - share) ** 2)).mean()))


def fit_exponent(xs: Sequence[float], costs: Sequence[float]) -> Exponent | None:
    """Fit the top of the curve, reaching down only as far as precision needs. The claim plays no part."""
    if len(xs) < thresholds.FEWEST_POINTS:
        return None
    floor = max(thresholds.OVERHEAD_FACTOR * min(costs), costs[-1] / thresholds.WIDEST_SPAN)
    first = len(xs) - thresholds.FEWEST_POINTS
    # A few points can line up by luck, so the noise is also judged by how rough the top of the curve is.
    noise = _roughness(xs[first:], costs[first:])
    fit = fit_slope(xs[first:], costs[first:], noise)
    while first and costs[first - 1] >= floor and not _is_precise(fit):
        first -= 1
        fit = fit_slope(xs[first:], costs[first:], noise)
    return fit


def _is_precise(fit: Exponent) -> bool:
    return fit.span >= thresholds.WANTED_SPAN and fit.high - fit.value <= thresholds.WANTED_HALF_WIDTH


def top_slope(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The slope over the last factor of 8 in cost, or the last three points. A lower-order term fades there first."""
    first = min(
        len(xs) - 3, max((i for i, cost in enumerate(costs) if cost <= costs[-1] / thresholds.TOP_SPAN), default=0)
    )
    return fit_slope(xs[first:], costs[first:]).value


class TimedGrowth:
    """The times of a curve of three points or more, divided by its claim."""

    def __init__(self, series: Series, claim: Claim) -> None:
        self._xs, self._costs = (np.array(each, float) for each in series)
        self._claim, self._x = claim, np.log(self._xs)
        self._y = np.log(self._costs) - claim.logarithm(self._xs)

    def is_steeper(self) -> bool:
        """Whether it rose further than caches can explain and rises still, or rose steadily over a long range."""
        x, y = self._x, self._y
        # Noise only adds time, so the last two points must both be high.
        top = min(y[-1], y[-2] + math.log(thresholds.LAST_POINT_LEAD))
        if top - y.min() > math.log(thresholds.CACHES_RISE) and min(self._last_slopes(3)) > thresholds.STILL_RISING:
            return True
        least_rise = math.log(thresholds.STEADY_RISE) / max(self._claim.power, 1)
        for first in range(len(x) - thresholds.STEADY_PARTS):
            knots = np.linspace(x[first], x[-1], thresholds.STEADY_PARTS + 1)
            slopes = np.diff(np.interp(knots, x, y)) / np.diff(knots)
            if top - y[first] > least_rise and slopes.min() > thresholds.STEADY_LEAST:
                return True
        return False

    def is_rising(self) -> bool:
        """Whether a steeper term may be taking over at the top. A cache step that has passed is no longer rising."""
        before, last = self._last_slopes(2)
        do_both_rise = min(before, last) > thresholds.STILL_RISING and before + last > thresholds.LAST_TWO_JUMPS
        return bool(last > thresholds.LAST_JUMP or do_both_rise)

    def has_levelled(self) -> bool:
        """Whether its last doublings are back at the claim, as they are once a cache step has passed."""
        before, last = self._last_slopes(2)
        return bool(last < thresholds.LEVEL_LAST or before + last < thresholds.LEVEL_LAST_TWO)

    def excess(self, fit: Exponent) -> Exponent:
        """The fitted slope less the claim's, over the same sizes."""
        ends = self._claim.logarithm([fit.first, fit.last])
        claimed = float(ends[1] - ends[0]) / math.log(fit.last / fit.first)
        return Exponent(fit.value - claimed, fit.low - claimed, fit.high - claimed, fit.first, fit.last, fit.span)

    def excess_without_step(self) -> Exponent | None:
        """The excess over a wider range, without the overhead and the largest step, unless the curve ends on that."""
        costs = self._costs
        floor = max(thresholds.OVERHEAD_FACTOR * costs.min(), costs[-1] / thresholds.WIDE_SPAN)
        first = int(np.flatnonzero(costs < floor).max(initial=-1)) + 1
        if len(costs) - first < thresholds.FEWEST_POINTS + 2:
            return None
        y = self._y.copy()
        y[first:] += np.log1p(-costs.min() / costs[first:])
        widths, rises = np.diff(self._x[first:]), np.diff(y[first:])
        jumps = rises - np.median(rises / widths) * widths
        at = int(jumps[:-1].argmax())
        y[first + at + 1 :] -= max(jumps[at], 0)
        return self._fit(first, y)

    def _fit(self, first: int, y: Array) -> Exponent:
        return fit_slope(self._xs[first:].tolist(), np.exp(y[first:] - y[-1]).tolist())

    def _last_slopes(self, count: int) -> Array:
        """The excess in each of the last doublings of the size, or in equal parts of a curve that has too few."""
        width = min(math.log(2), (self._x[-1] - self._x[0]) / count)
        knots = self._x[-1] - width * np.arange(count, -1, -1)
        return np.diff(np.interp(knots, self._x, self._y)) / width


class CountedGrowth:
    """Differences of counts cancel the overhead. Divided by the claim's, they level off or fall if it is true.

    Each is compared with the one at a quarter of the size, since blocks of sqrt(n) make a staircase of that period.
    `excesses` holds the slopes that this gives at the top, in order of size. It needs four sizes a doubling apart.
    """

    def __init__(self, series: Series, claim: Claim, margin: float) -> None:
        pairs = _doublings(series)
        xs, counts = np.array(pairs, float).reshape(-1, 2).T
        self._margin, claimed = margin, claim.logarithm(xs)
        self._ratios = np.log(counts) - claimed
        self.excesses: list[float] = []
        gained, allowed = np.diff(counts), np.diff(np.exp(claimed - claimed[-1:]))
        for top in range(len(gained) - 1, 1, -1)[: thresholds.COUNTED_SLOPES]:
            if min(gained[top], gained[top - 2], allowed[top], allowed[top - 2]) <= 0:
                break
            growth = gained[top] / gained[top - 2] * allowed[top - 2] / allowed[top]
            self.excesses.insert(0, math.log(growth) / math.log(xs[top + 1] / xs[top - 1]))

    def is_steeper(self) -> bool:
        """Whether the excess lasts. A change of method raises the counts once, which lifts two slopes but not three."""
        if len(self.excesses) < 2 or min(self.excesses[-2:]) <= self._margin:
            return False
        has_lasted = len(self.excesses) == thresholds.COUNTED_SLOPES and self.excesses[0] > self._margin
        return has_lasted or bool(np.diff(self._ratios[-3:]).min() > 0)

    def is_rising(self) -> bool:
        """Whether the slope is above the claim, or is bound there as a lower-order term fades."""
        if not self.excesses:
            return False
        gains, to_come = np.diff(self.excesses), 0.0
        if len(gains) > 1 and gains.min() > 0:
            ratio = min(gains[1] / gains[0], thresholds.FADING_RATE)
            to_come = gains[1] * ratio / (1 - ratio)
        return max(float(np.mean(self.excesses[-2:])), self.excesses[-1] + float(to_come)) > self._margin

    def is_closing_in(self) -> bool:
        """Whether it is at the claim, or nearing it from below as a fading lower-order term makes it."""
        *earlier, last = self.excesses
        is_near = max(earlier[-1], last) > thresholds.NEAR_CLAIM
        is_rising = all(before < after for before, after in itertools.pairwise(self.excesses))
        return is_near or (is_rising and last > thresholds.CLOSING_SHARE * earlier[0])


def _doublings(series: Series) -> list[tuple[float, float]]:
    """The last point, and those at a half, a quarter and so on of its size."""
    pairs: list[tuple[float, float]] = []
    for x, count in reversed(list(zip(*series, strict=True))):
        if not pairs or abs(pairs[0][0] / x / 2 - 1) < _ROUNDING:
            pairs.insert(0, (x, count))
    return pairs
