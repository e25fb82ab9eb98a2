"""What one series of times, or one of counts, says of a claim (docs/verdicts.md)."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..records.curves import Series
from ..records.growth_claims import Claim
from . import thresholds
from .growth import (
    CountedGrowth,
    Exponent,
    SlowGrowth,
    TimedGrowth,
    doublings,
    exponential_base,
    fit_exponent,
    fit_slope,
    is_steepening,
    overhead_of,
    top_slope,
)

STEEPER, FLATTER = 1, -1
_LARGEST_LOGARITHM = 600  # of a number that a float can hold


class Finding(NamedTuple):
    verdict: str
    reason: str
    is_final: bool = False  # whether it stands, whatever the other metric says
    side: int = 0  # STEEPER or FLATTER, if the cost strays from the claim
    is_climbing: bool = False  # whether the slope of counts that confirm it is still rising, and so may pass it later


def shortfall_allowed(power: float) -> float:
    """The width of the band below a claim of this power."""
    return max(thresholds.BAND, thresholds.SHORTFALL_SHARE * power)


def fit_for(series: Series, is_counted: bool, may_be_flat: bool, is_sweep: bool) -> Exponent | None:
    """Fit a curve's exponent. One that is flat, or a short sweep, has no top to seek, and is fitted whole."""
    fit = fit_exponent(*series)
    is_short = fit is not None and fit.span < thresholds.LEAST_SPAN
    if is_sweep and (is_short or may_be_flat):
        return fit_slope(*series) if len(series[0]) > 2 else None
    # Counts have no noise to average out, so their largest sizes say the most.
    top = fit_exponent(*(each[-thresholds.FEWEST_POINTS :] for each in series)) if is_counted else None
    return top if top and top.span >= thresholds.LEAST_SPAN else fit


def outgrows_without_caches(series: Series, claim: Claim, margin: float) -> bool:
    """Whether a cost that has no cache to blame, as counts and bytes have none, keeps gaining on the claim."""
    if len(series[0]) < thresholds.FEWEST_POINTS:
        return False
    if len((counted := CountedGrowth(series, claim, margin)).excesses) > 1:
        return counted.is_steeper()
    xs, costs = (each[-thresholds.FEWEST_POINTS :] for each in series)
    return TimedGrowth(series, claim).excess(fit_slope(xs, costs)).low > thresholds.BAND


class Rule:
    """This holds one series against one claim. A claim of b^n is judged as a linear one in N = b^n."""

    subject = "the time grows"
    is_counted = False

    def __init__(self, series: Series, claim: Claim, axis: str) -> None:
        self._stated, self._axis, self._measured = claim, axis, series
        self._claimed = claim.text(axis) if axis == "n" or not claim.is_constant else "a constant"
        if claim.is_exponential:
            xs, costs = (np.array(each, float) for each in series)
            kept = xs * math.log(claim.base) < _LARGEST_LOGARITHM
            costs = costs / np.exp(replace(claim, base=1).logarithm(xs))
            series, claim = ((claim.base ** xs[kept]).tolist(), costs[kept].tolist()), Claim(1)
        self._series, self._claim = series, claim
        is_free = min(series[1], default=0) <= 0  # as an absent preparation is in older results
        self._fit = None if is_free else fit_for(series, self.is_counted, not claim.power, axis != "n")

    def judge(self) -> Finding:
        if self._fit is None or len(self._series[0]) < thresholds.FEWEST_POINTS:
            return Finding("inconclusive", f"fewer than {thresholds.FEWEST_POINTS} sizes were measured")
        return self._judge(self._fit)

    def may_be_steeper(self) -> bool:
        """Whether first calls may outgrow the claim. They have few samples, and may be mostly set-up."""
        if self._fit is None:
            return False
        timed = TimedGrowth(self._series, self._claim)
        slopes = [each.value for each in (timed.excess(self._fit), timed.excess_without_step()) if each]
        at_top = timed.excess(fit_slope(self._series[0][-3:], self._series[1][-3:])).value
        return min(slopes) > thresholds.BAND or (timed.is_rising() and at_top > thresholds.BAND)

    def growth(self) -> str:
        """The growth that was measured, as text."""
        if base := exponential_base(*self._measured):
            return f"{base:.2f}^{self._axis}"
        fit = fit_for(self._measured, self.is_counted, not self._claim.power, self._axis != "n")
        return f"{self._axis}^{fit.value:z.2f}" if fit else "an unknown power"

    def _judge(self, fit: Exponent) -> Finding:
        timed, (xs, costs), power = TimedGrowth(self._series, self._claim), self._series, self._claim.power
        measured, excess = f"{self.subject} as {self.growth()}", timed.excess(fit)
        if timed.is_a_power_steeper() or (exponential_base(xs, costs) and timed.outgrows_caches()):
            return Finding("refuted", f"{measured}, well above {self._claimed}", timed.outgrows_caches(), STEEPER)
        if power and fit.span < thresholds.LEAST_SPAN:
            reason = f"{measured}, and less than {thresholds.LEAST_SPAN} times over the fitted sizes"
            return Finding("inconclusive", reason, side=FLATTER if excess.value < -thresholds.BAND else 0)
        if self._is_a_power_flatter() and fit.span >= thresholds.LEAST_SPAN:
            return Finding("refuted", f"{measured}, well below {self._claimed}", side=FLATTER)
        if power and fit.first > xs[1] and costs[-1] / fit.span < thresholds.OVERHEAD_FACTOR * overhead_of(xs, costs):
            return Finding("inconclusive", f"{measured}, but even its largest sizes are mostly fixed overhead")
        return self._in_band(timed, fit, measured)

    def _is_a_power_flatter(self) -> bool:
        """Overhead flattens a curve, so a slope that is too low must have settled on a lower power."""
        has_settled = top_slope(*self._series) < self._claim.power - 1 + thresholds.SETTLED_SLOPE
        return bool(self._claim.power) and has_settled and self._axis == "n" and not is_steepening(*self._series)

    def _in_band(self, timed: TimedGrowth, fit: Exponent, measured: str) -> Finding:
        excess, wide, allowed = timed.excess(fit), timed.excess_without_step(), shortfall_allowed(self._claim.power)
        steeper, flatter = self._neighbour(thresholds.BAND), self._neighbour(-allowed)
        is_inside = (
            wide is not None
            and -thresholds.WIDE_SHORTFALL_SHARE * allowed < wide.low
            and wide.high < thresholds.WIDE_EXCESS
            and timed.has_levelled()
            and excess.value < thresholds.BAND
        )
        is_calm = timed.has_levelled() or excess.value < thresholds.EXCESS_IF_NOT_LEVEL
        if timed.is_rising() or not (is_inside or (excess.high < thresholds.BAND and is_calm)):
            if excess.value <= 0 and not timed.is_rising():
                return Finding("inconclusive", f"{measured}, but is too uneven to rule out {steeper}", side=FLATTER)
            reason = f"{measured}. That may be {self._claimed} with cache misses or noise, or it may be steeper"
            return Finding("inconclusive", reason, side=STEEPER if excess.value > 0 else FLATTER)
        is_low = excess.value <= -allowed or not (is_inside or excess.low > -allowed)
        if wide and wide.high <= -allowed and not is_low:
            reason = f"{measured} at its largest sizes, but apart from one step as {flatter} or flatter"
            return Finding("inconclusive", reason, side=FLATTER)
        if is_low:
            reason = f"{measured}, which does not rule out {flatter}; larger sizes may be steeper"
            return Finding("inconclusive", reason, side=FLATTER)
        bounds = f"between {flatter} and {steeper}" if self._claim.power else f"below {steeper}"
        # Caches only add time, so times can show that a log factor is absent, but never that one is there.
        log_slope = 2 / math.log(fit.first * fit.last)
        is_sharp = excess.low > -thresholds.WANTED_HALF_WIDTH and excess.high < thresholds.LOG_SHARE * log_slope
        is_plain_power = bool(self._claim.power) and not self._claim.logs
        is_final = self._stated.is_exponential or (is_sharp and is_plain_power and fit.span >= thresholds.WANTED_SPAN)
        return Finding("confirmed", f"{measured}, which puts it {bounds}", is_final)

    def _neighbour(self, offset: float) -> str:
        """The claim with this much added to its power, as text."""
        if self._stated.is_exponential:
            return replace(self._stated, base=round(self._stated.base ** (1 + offset), 2)).text()
        other = replace(self._claim, power=round(self._claim.power + offset, 2))
        return "a constant" if other.is_constant else other.text(self._axis)


class WaitRule(Rule):
    """The times of calls that mostly wait. Caches do not bend those, and counts do not see them."""

    def _judge(self, fit: Exponent) -> Finding:
        if TimedGrowth(self._series, self._claim).excess(fit).low > thresholds.BAND - thresholds.WANTED_HALF_WIDTH:
            reason = f"the time, which is mostly waiting, grows as {self.growth()}, above {self._claimed}"
            return Finding("refuted", reason, True, STEEPER)
        return super()._judge(fit)._replace(is_final=True)


class CountRule(Rule):
    """Counts are exact. So along n they show a logarithm, unless the claim is exponential and dwarfs that."""

    subject = "the instruction count grows"
    is_counted = True

    def __init__(self, series: Series, claim: Claim, axis: str) -> None:
        super().__init__(series, claim, axis)
        # Along another letter, a set-up may be a small term of a higher power.
        self._is_sharp = axis == "n" and not claim.is_exponential
        self._margin = thresholds.COUNTED_BAND if self._is_sharp else thresholds.BAND
        self._counted = CountedGrowth(self._series if self._fit else ([], []), self._claim, self._margin)

    def may_be_steeper(self) -> bool:
        is_steeper = bool(self._claim.power) and self._counted.is_steeper()
        return is_steeper or super().may_be_steeper()

    def growth(self) -> str:
        """The growth of the counts' differences, which have no overhead, where that is known."""
        linear = CountedGrowth(self._measured, Claim(1), 0).excesses
        if not (linear and (self._axis == "n" or self._claim.power)) or exponential_base(*self._measured):
            return super().growth()
        return f"{self._axis}^{1 + float(np.mean(linear[-2:])):z.2f}"

    def _judge(self, fit: Exponent) -> Finding:
        counted, measured = self._counted, f"{self.subject} as {self.growth()}"
        is_slow = top_slope(*self._series) < thresholds.BAND
        has_range = self._is_sharp and len(doublings(self._series)) >= thresholds.SLOW_DOUBLINGS
        if is_slow and has_range and (found := self._if_slow(SlowGrowth(self._series))):
            return found
        is_slow_claim = self._is_sharp and not self._claim.power
        if not (is_slow_claim and is_slow) and outgrows_without_caches(self._series, self._claim, self._margin):
            return Finding("refuted", f"{measured}, above {self._claimed}", True, STEEPER)
        if is_slow_claim:
            return Finding("inconclusive", f"{measured}, but too unevenly or over too few sizes to show a logarithm")
        if not counted.excesses:
            return super()._judge(fit)._replace(is_final=False)
        is_steadily_low = counted.is_steady() and max(counted.excesses) < -thresholds.BAND and self._axis == "n"
        if is_steadily_low or (self._is_a_power_flatter() and fit.span >= thresholds.LEAST_SPAN):
            return Finding("refuted", f"{measured}, well below {self._claimed}", True, FLATTER)
        return self._by_differences(counted, measured)

    def _if_slow(self, slow: SlowGrowth) -> Finding | None:
        """Judge counts that are constant or logarithmic. Return None if they are neither."""
        claim, logs = self._claim, slow.logs()
        if is_flat := slow.is_flat():
            measured = "the instruction count does not grow"
        elif slow.is_rising() and (logs < 2 or not claim.power):  # a higher one may be a power of n that is emerging
            measured = f"{self.subject} as log^{logs:.1f} n, by {slow.per_doubling:,.0f} at each doubling"
        else:
            return None
        gap = 0 if is_flat else logs - claim.logs
        if claim.power or is_flat != claim.is_constant or gap > 1.5 * thresholds.LOG_BAND:
            side = FLATTER if claim.power or is_flat else STEEPER
            return Finding("refuted", f"{measured}, which is not {self._claimed}", True, side)
        if abs(gap) > thresholds.LOG_BAND:
            return Finding("inconclusive", f"{measured}, which is too far from {self._claimed} to confirm it", True)
        return Finding("confirmed", f"{measured}, which rules out {self._with_another_log()}", True)

    def _with_another_log(self) -> str:
        return replace(self._claim, logs=self._claim.logs + 1).text()

    def _by_differences(self, counted: CountedGrowth, measured: str) -> Finding:
        claim, allowed = self._claim, shortfall_allowed(self._claim.power)
        is_sharp = self._is_sharp and len(counted.excesses) > 1
        if is_sharp and (counted.is_rising() or (not claim.logs and min(counted.excesses) > thresholds.FAINT_LOG)):
            reason = f"{measured}, a little above {self._claimed}. That may be a steeper term, or a change of method"
            return Finding("inconclusive", reason, counted.excesses[-2] > thresholds.FAINT_LOG, STEEPER)
        if not is_sharp and counted.excesses[-1] > thresholds.COARSE_EXCESS:
            return Finding("inconclusive", f"{measured}, which may be a steeper term", True, STEEPER)
        lower = replace(claim, logs=max(claim.logs - 1, 0))
        if is_sharp and claim.logs:
            over_lower = CountedGrowth(self._series, lower, self._margin)
            # One step in the cost of an item lifts two slopes, so two alone must be as steep as a logarithm's.
            is_faint = min(over_lower.excesses, default=0) <= thresholds.FAINT_LOG
            least = thresholds.LOG_SHARE / math.log(self._series[0][-1])
            if is_faint and min(over_lower.excesses[-2:], default=0) <= least:
                reason = f"{measured}. No more than {lower.text()} shows, so {self._claimed} may be only an upper bound"
                return Finding("inconclusive", reason, over_lower.overall < self._margin, FLATTER)
        elif max(counted.excesses[-2:]) <= -allowed or (is_sharp and not counted.is_closing_in()):
            reason = f"{measured}, which is below {self._claimed}; larger sizes may be steeper"
            return Finding("inconclusive", reason, counted.is_steady(), FLATTER)
        if not is_sharp:
            bounds = f"between {self._neighbour(-allowed)} and {self._neighbour(thresholds.BAND)}"
            return Finding("confirmed", f"{measured}, which puts it {bounds}", not claim.logs)
        flatter = lower.text() if claim.logs else self._neighbour(-allowed)
        reason = f"{measured}, which rules out both {flatter} and {self._with_another_log()}"
        return Finding("confirmed", reason, True, 0, counted.excesses[-1] - counted.excesses[0] > 2 * self._margin)
