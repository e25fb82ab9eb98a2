"""Fit the exponent of a curve, and see how its costs stand to a claim.

Times are noisy, and caches bend them upwards. Counts are exact, and can show a logarithm.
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


def _median_slope(x: Array, y: Array) -> float:
    """Theil and Sen's slope, which a few odd points do not move."""
    return float(np.median([(y[j] - y[i]) / (x[j] - x[i]) for i, j in itertools.combinations(range(len(x)), 2)] or 0))


def _roughness(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The noise in log cost, from how far each point is off the line through its neighbours."""
    x, y = np.log(xs), np.log(costs)
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    offsets = y[1:-1] - (1 - share) * y[:-2] - share * y[2:]
    return float(np.sqrt((offsets**2 / (1 + share**2 + (1 - share) ** 2)).mean()))


def overhead_of(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The fixed part of the cost. It is the least cost, unless the curve starts as steeply as it ends."""
    if len(xs) < thresholds.FEWEST_POINTS + 2:  # so few sizes may all lie on one cache step
        return min(costs)
    start, end = local_slopes(xs[:2], costs[:2])[0], top_slope(xs, costs)
    return min(costs) * (max(1 - start / end, 0) if start > end / 2 > 0 else 1)


def fit_exponent(xs: Sequence[float], costs: Sequence[float]) -> Exponent | None:
    """Fit the top of the curve, reaching down only as far as precision needs. The claim plays no part."""
    if len(xs) < thresholds.FEWEST_POINTS:
        return None
    floor = max(thresholds.OVERHEAD_FACTOR * overhead_of(xs, costs), costs[-1] / thresholds.WIDEST_SPAN)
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


def is_steepening(xs: Sequence[float], costs: Sequence[float]) -> bool:
    """Whether its slope has gained over the last two sizes, as it does while a steeper term takes over."""
    earlier = top_slope(xs[:-2], costs[:-2]) if len(xs) > 4 else local_slopes(xs, costs)[0]
    return fit_slope(xs[-3:], costs[-3:]).value > earlier + thresholds.STEEPENING


def exponential_base(xs: Sequence[float], costs: Sequence[float]) -> float | None:
    """The factor by which the cost grows with each step in n. It is None unless that fits better than a power."""
    if len(xs) < thresholds.FEWEST_POINTS or top_slope(xs, costs) < thresholds.STEEPEST_POWER:
        return None
    sizes, logs = np.array(xs[-thresholds.FEWEST_POINTS :], float), np.log(costs[-thresholds.FEWEST_POINTS :])
    (rate, _), misfit, *_ = np.polyfit(sizes, logs, 1, full=True)
    # Over close sizes the two fits are alike. But there a power's slope would be no higher than it was further down.
    has_steepened = max(local_slopes(xs, costs)[: -thresholds.FEWEST_POINTS + 1], default=0) < top_slope(xs, costs) - 1
    is_better = misfit < np.polyfit(np.log(sizes), logs, 1, full=True)[1]
    return math.exp(rate) if is_better or (has_steepened and sizes[-1] < 2 * sizes[0]) else None


class TimedGrowth:
    """The times of a curve of three points or more, divided by its claim."""

    def __init__(self, series: Series, claim: Claim) -> None:
        self._xs, self._costs = (np.array(each, float) for each in series)
        self._claim, self._x = claim, np.log(self._xs)
        self._y = np.log(self._costs) - claim.logarithm(self._xs)

    def is_a_power_steeper(self) -> bool:
        """Whether it has gained nearly a whole power on the claim over its last three doublings, and some in each."""
        slopes, rise = self._last_slopes(3), self._y[-1] - self._y.min()
        is_steeper = slopes.mean() > 1 - thresholds.SETTLED_SLOPE and np.median(slopes) > 1 / 2
        is_lasting = slopes.min() > thresholds.STILL_RISING and rise > math.log(thresholds.LEAST_RISE)
        return bool(is_steeper and is_lasting and self._costs[-1] > thresholds.COLD_CALL)

    def outgrows_caches(self) -> bool:
        """Whether it has risen further than caches can explain. Noise only adds time, so the last point is left out."""
        rise = self._y[-2] - self._y.min()
        return bool(rise > math.log(thresholds.CACHES_RISE) and self._costs[-2] > thresholds.COLD_CALL)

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
    `excesses` holds the slopes that this gives at the top, in order of size. It needs four doublings.
    `overall` is the median slope between any two of the upper differences, which a change of method moves less.
    """

    def __init__(self, series: Series, claim: Claim, margin: float) -> None:
        pairs = doublings(series)
        xs, counts = np.array(pairs, float).reshape(-1, 2).T
        self._margin, claimed = margin, claim.logarithm(xs)
        self._ratios = np.log(counts) - claimed
        self.excesses: list[float] = []
        gained, allowed = np.diff(counts), np.diff(np.exp(claimed - claimed[-1:]))
        upper = [i for i in range(len(gained))[-thresholds.SLOW_DOUBLINGS - 1 :] if min(gained[i], allowed[i]) > 0]
        self.overall = _median_slope(np.log(xs[upper]), np.log(gained[upper] / allowed[upper]))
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
        *earlier, last = self.excesses
        if earlier and max(map(abs, earlier)) < thresholds.FAINT_LOG and max(self.overall, last / 2) < self._margin:
            return False  # one small step after a level stretch, as when a hash table widens its entries
        gains, to_come = np.diff(self.excesses), 0.0
        if len(gains) > 1 and gains.min() > 0:
            ratio = min(gains[1] / gains[0], thresholds.FADING_RATE)
            to_come = gains[1] * ratio / (1 - ratio)
        return max(float(np.mean(self.excesses[-2:])), self.excesses[-1] + float(to_come)) > self._margin

    def is_steady(self) -> bool:
        """Whether its slope has stopped changing, so that no other term is fading or taking over."""
        return len(self.excesses) == thresholds.COUNTED_SLOPES and np.ptp(self.excesses) < thresholds.COUNTED_BAND

    def is_closing_in(self) -> bool:
        """Whether it is at the claim, or nearing it from below as a fading lower-order term makes it."""
        *earlier, last = self.excesses
        is_near = max(earlier[-1], last) > thresholds.NEAR_CLAIM
        is_rising = all(before < after for before, after in itertools.pairwise(self.excesses))
        return is_near or (is_rising and last > thresholds.CLOSING_SHARE * earlier[0])


class SlowGrowth:
    """Counts that are claimed to be constant or logarithmic. Those change by a few instructions at each doubling.

    The path of one query is a matter of luck, so all of this goes by medians.
    """

    def __init__(self, series: Series) -> None:
        xs, counts = np.array(doublings(series), float).T
        # Now and then the interpreter does some housekeeping of its own, which lifts one count.
        before, after = np.r_[counts[1], counts[:-1]], np.r_[counts[1:], np.inf]
        is_spike = counts - np.maximum(before, after) > thresholds.SPIKE * np.median(np.abs(np.diff(counts)))
        xs, self._counts = xs[~is_spike], counts[~is_spike]
        self._logs, self._thirds = np.log2(xs), [np.median(part) for part in np.array_split(self._counts, 3)]
        self.per_doubling = _median_slope(self._logs, self._counts)

    def is_flat(self) -> bool:
        first, middle, last = self._thirds
        return not first < middle < last and last < thresholds.FLAT_RISE * min(first, middle)

    def is_rising(self) -> bool:
        """Whether nearly every doubling adds to it. One step, or the luck of hashing, does not do that."""
        share = np.mean(np.diff(self._counts) > 0)
        return bool(share >= thresholds.RISING_SHARE and np.diff(self._thirds).min() > 0)

    def logs(self) -> float:
        """The power of log n, from how much more a doubling adds in the upper half of the sizes than in the lower."""
        halves = slice(len(self._logs) // 2 + 1), slice((len(self._logs) - 1) // 2, None)
        lower, upper = (max(_median_slope(self._logs[half], self._counts[half]), 1e-9) for half in halves)
        return 1 + math.log(upper / lower) / math.log(self._logs[halves[1]].mean() / self._logs[halves[0]].mean())


def doublings(series: Series) -> list[tuple[float, float]]:
    """The last point, and below it those that are each half as large as the one above, or smaller."""
    pairs: list[tuple[float, float]] = []
    for x, count in reversed(list(zip(*series, strict=True))):
        if not pairs or pairs[0][0] / x / 2 > 1 - _ROUNDING:
            pairs.insert(0, (x, count))
    return pairs
