"""Judge a claim on memory. It is an upper bound, so a peak that grows more slowly confirms it (docs/verdicts.md)."""

import functools
import math
from dataclasses import replace

from ..records.curves import Curve, Outcome, Series, in_bytes
from ..records.growth_claims import Claim
from . import thresholds
from .growth import TimedGrowth, top_slope
from .rules import outgrows_without_caches
from .verdicts import Verdict, seen_twice


def judge_memory(curve: Curve, outcome: Outcome) -> Verdict:
    if outcome.memory_claim is None:
        return "inconclusive", "no bound on memory is claimed"
    verdict, reason = seen_twice(functools.partial(_judge_once, curve.axis, Claim.read(outcome.memory_claim)), outcome)
    caveat = outcome.memory_meter.caveat
    return verdict, f"{reason} ({caveat})" if caveat else reason


def memory_exponent(outcome: Outcome) -> float | None:
    """The power at which the peak grows over the largest sizes. It is None where the peak is too small to have one."""
    ends = _top(outcome.series("memory"))
    return _slope(*ends) if ends else None


def _top(series: Series) -> Series | None:
    """The last point, and the one at a quarter of its size or less."""
    xs, peaks = series
    first = max((index for index, x in enumerate(xs) if x * thresholds.TOP_SIZES <= xs[-1] * 1.02), default=None)
    if first is None or min(peaks[first], peaks[-1]) < thresholds.LEAST_PEAK:
        return None
    return [xs[first], xs[-1]], [peaks[first], peaks[-1]]


def _slope(xs: list[float], peaks: list[float]) -> float:
    return math.log(peaks[1] / peaks[0]) / math.log(xs[1] / xs[0])


def _judge_once(axis: str, claim: Claim, outcome: Outcome) -> Verdict:
    xs, peaks = series = outcome.series("memory")
    risen = _above_noise(series, outcome.memory_noise)
    if outgrows_without_caches(risen, claim, thresholds.BAND):
        growth = f"{axis}^{top_slope(*risen):.2f}"
        return "refuted", f"its memory grows as {growth} to {in_bytes(peaks[-1])}, past {claim.as_bound(axis)}"
    if len(xs) < len(outcome.points):
        return "inconclusive", f"its memory could be measured at only {len(xs)} of {len(outcome.points)} sizes"
    if len(xs) < thresholds.FEWEST_POINTS or xs[-1] < thresholds.TOP_SIZES * xs[0]:
        return (
            "inconclusive",
            f"its memory needs {thresholds.FEWEST_POINTS} sizes, over a factor of {thresholds.TOP_SIZES}",
        )
    top = _top(series)
    return _by_growth(axis, claim, series, top) if top else _by_smallness(axis, claim, xs[-1], peaks[-1])


def _above_noise(series: Series, noise: float) -> Series:
    """The last points, from where the peak has risen clear of its least value."""
    xs, peaks = series
    first = 1 + max((index for index, peak in enumerate(peaks) if peak <= min(peaks) + noise), default=0)
    return xs[first:], peaks[first:]


def _by_growth(axis: str, claim: Claim, series: Series, top: Series) -> Verdict:
    (first, last), (earlier, peak) = top
    measured = f"its memory grows as {axis}^{_slope(*top):z.2f} to {in_bytes(peak)}"
    excess = _slope(*top) - float(claim.logarithm(last) - claim.logarithm(first)) / math.log(last / first)
    floored = [max(each, thresholds.LEAST_PEAK) for each in series[1]]
    steeper = _times_power(claim, thresholds.BAND, axis)
    if excess >= thresholds.BAND:
        doubt = "too few of its peaks are clear of the noise to refute that; give it larger sizes"
        return "inconclusive", f"{measured}, which is past {claim.as_bound(axis)}, but {doubt}"
    if TimedGrowth((series[0], floored), claim).is_rising():
        return "inconclusive", f"{measured}, which does not rule out {steeper}"
    is_mostly_overhead = peak < thresholds.LEAST_SPAN * min(floored)
    if is_mostly_overhead and _term(claim, 1, last) < abs(peak - earlier) + thresholds.LEAST_PEAK:
        return "inconclusive", f"{measured}, which is mostly fixed, and could hide {_times_power(claim, 1, axis)}"
    return "confirmed", f"{measured}. That rules out {steeper} or steeper, but no term that is still small at {last:,}"


def _by_smallness(axis: str, claim: Claim, last: float, peak: float) -> Verdict:
    measured = f"its memory is {in_bytes(peak)} at {last:,}, too little to fit a power to"
    # A peak that has begun to show must be under the band, and one that has not, under the next power.
    for offset in (thresholds.BAND, 1) if peak < thresholds.LEAST_PEAK else (thresholds.BAND,):
        if _term(claim, offset, last) > max(peak, thresholds.LEAST_PEAK):
            term = _times_power(claim, offset, axis)
            return "confirmed", f"{measured}. That rules out {thresholds.TERM_BYTES} {term} bytes or more"
    return "inconclusive", measured


def _term(claim: Claim, offset: float, x: float) -> float:
    """The bytes of one float for each unit of the claim, with `offset` added to its power."""
    return thresholds.TERM_BYTES * math.exp(min(float(claim.logarithm(x)) + offset * math.log(x), 100))


def _times_power(claim: Claim, offset: float, axis: str) -> str:
    return replace(claim, power=round(claim.power + offset, 2)).text(axis)
