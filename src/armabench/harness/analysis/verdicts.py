"""Judge a claim, by one rule for every algorithm (docs/verdicts.md)."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..records.curves import QUANTITY, Curve, Outcome, Series
from ..records.growth_claims import Claim
from . import thresholds
from .growth import CountedGrowth, Exponent, TimedGrowth, fit_exponent, fit_slope, local_slopes, top_slope

Verdict = tuple[str, str]  # and its reason


def fit_along(curve: Curve, series: Series) -> Exponent | None:
    """Fit a curve's exponent. A sweep may be flat or short, with no top to seek, and is then fitted whole."""
    fit = fit_exponent(*series)
    is_short = fit is not None and fit.span < thresholds.LEAST_SPAN
    if curve.is_sweep and (is_short or not (curve.growth and curve.growth.power)):
        return fit_slope(*series) if len(series[0]) > 2 else None
    # Counts have no noise to average out, so their largest sizes say the most.
    top = fit_exponent(series[0][-thresholds.FEWEST_POINTS :], series[1][-thresholds.FEWEST_POINTS :])
    return top if top and top.span >= thresholds.LEAST_SPAN and curve.metric == "instructions" else fit


def judge(curve: Curve, outcome: Outcome) -> Verdict:
    return seen_twice(functools.partial(_judge_despite_load, curve), outcome)


def seen_twice(rule: Callable[[Outcome], Verdict], outcome: Outcome) -> Verdict:
    """A refutation stands only if a second measurement, where there is one, refutes the claim too."""
    verdict, reason = rule(outcome)
    if verdict != "refuted":
        return verdict, reason
    if outcome.again is None:
        return verdict, f"{reason}; only one measurement is on record"
    second, why = rule(outcome.again)
    if second != "refuted":
        return "inconclusive", f"two measurements disagree. In the first, {reason}. In the second, {why}"
    return verdict, f"{reason}, in two separate measurements"


def stated_verdict(curve: Curve, outcome: Outcome) -> Verdict:
    """The verdict as a user is told it, with a word on any answers that went unchecked."""
    verdict, reason = judge(curve, outcome)
    if outcome.fixed_n:
        reason = f"at n = {outcome.fixed_n:,} {reason}"
    if unchecked := outcome.unchecked(curve.axis):
        reason = f"{reason}; {unchecked}"
    return verdict, reason


def _judge_despite_load(curve: Curve, outcome: Outcome) -> Verdict:
    """The clock cannot see short-lived helpers wait for a processor. So a refutation must survive the most they can."""
    verdict, reason = _judge_once(curve, outcome)
    waited = outcome.waited or 0
    if verdict != "refuted" or not (outcome.delegates and waited):
        return verdict, reason
    points = []
    for point in outcome.points:
        costs: dict[str, Any] = {name: point.value(name) for name in ("seconds", "first_call", "first_answer")}
        least = {
            name: [max(cost * (1 - waited), min(cost, thresholds.TIME_SLICE))] for name, cost in costs.items() if cost
        }
        points.append(replace(point, **least))  # type: ignore[arg-type]
    if _judge_once(curve, replace(outcome, points=points))[0] == "refuted":
        return verdict, reason
    return (
        "inconclusive",
        f"{reason}; but it works in other threads or processes, which the machine's load may have held up",
    )


def _judge_once(curve: Curve, outcome: Outcome) -> Verdict:
    claim, repeats = curve.growth, outcome.series(QUANTITY[curve.metric])
    if claim is None:
        return "inconclusive", "no exponent is claimed"
    rule, fit = _Rule(curve, claim), fit_along(curve, repeats)
    if fit is None or len(repeats[0]) < thresholds.FEWEST_POINTS:
        return "inconclusive", f"fewer than {thresholds.FEWEST_POINTS} points"
    if rule.is_steeper(repeats):
        return "refuted", f"it grows as {rule.described(repeats)}, and keeps gaining on {rule.claimed}"
    answers, firsts = outcome.series("first_answer"), outcome.series("first_call")
    if rule.is_steeper(answers):
        excess = answers[1][-1] / repeats[1][-1]
        reason = (
            f"a first answer grows as {rule.described(answers)}, and ends at {excess:,.1f} times a repeat call's cost"
        )
        return "refuted" if excess > thresholds.REUSE or curve.metric == "instructions" else "inconclusive", reason
    if rule.may_be_steeper(firsts):
        prepared, part = outcome.series("preparation"), ""
        if prepared[0] and rule.may_be_steeper(prepared):
            part = f", and its preparation as {rule.described(prepared)}"
        return (
            "inconclusive",
            f"a first call grows as {rule.described(firsts)}{part}; at larger ones it may outgrow the claim",
        )
    verdict, reason = rule.judge_repeats(repeats, fit)
    if verdict == "confirmed" and not firsts[0]:
        reason += "; no first call was recorded"
    return verdict, reason


def is_unclear(curve: Curve, outcome: Outcome) -> bool:
    """Whether the nearest whole power is not confirmed yet. The claimed power plays no part."""
    fit = fit_exponent(*outcome.series(QUANTITY[curve.metric]))
    if fit is None:
        return False
    nearest = Claim(max(round(fit.value), 0 if curve.is_sweep else 1), curve.growth.logs if curve.growth else 0)
    return judge(replace(curve, claim=nearest.stored), outcome)[0] != "confirmed"


def shortfall_allowed(power: float) -> float:
    """The width of the band below a claim of this power."""
    return max(thresholds.BAND, thresholds.SHORTFALL_SHARE * power)


def outgrows_without_caches(series: Series, claim: Claim, margin: float) -> bool:
    """Whether a cost that has no cache to blame, as counts and bytes have none, keeps gaining on the claim."""
    if len(series[0]) < thresholds.FEWEST_POINTS:
        return False
    if len((counted := CountedGrowth(series, claim, margin)).excesses) > 1:
        return counted.is_steeper()
    xs, costs = (each[-thresholds.FEWEST_POINTS :] for each in series)
    return TimedGrowth(series, claim).excess(fit_slope(xs, costs)).low > thresholds.BAND


class _Rule:
    def __init__(self, curve: Curve, claim: Claim) -> None:
        self._curve, self._claim, self._axis = curve, claim, curve.axis
        self.claimed = claim.text(curve.axis) if claim.power or claim.logs else "a constant"
        # Along another letter, a set-up may be a small term of a higher power, so counts get the band of times.
        self._margin = thresholds.COUNTED_BAND if curve.axis == "n" else thresholds.BAND

    def described(self, series: Series) -> str:
        """The growth at the top of the curve, as text. A table's power is fitted over more sizes."""
        return f"{self._axis}^{top_slope(*series):.2f} over its last sizes"

    def _counted(self, series: Series, claim: Claim | None = None) -> CountedGrowth | None:
        """The growth of the counts. It is None for times, and for too few counts, which are judged as times."""
        if self._curve.metric != "instructions":
            return None
        growth = CountedGrowth(series, claim or self._claim, self._margin)
        return growth if growth.excesses else None

    def is_steeper(self, series: Series) -> bool:
        if self._curve.metric == "instructions":
            return outgrows_without_caches(series, self._claim, self._margin)
        return len(series[0]) >= thresholds.FEWEST_POINTS and TimedGrowth(series, self._claim).is_steeper()

    def may_be_steeper(self, series: Series) -> bool:
        """Whether first calls may outgrow the claim. They have few samples, and may be mostly set-up."""
        fit = fit_along(self._curve, series)
        if fit is None or min(series[1]) <= 0:
            return False
        if counted := self._counted(series):
            return counted.is_steeper() or (
                counted.is_rising() and self._excess_at_top(series) > self._margin - thresholds.COUNTED_BAND
            )
        timed = TimedGrowth(series, self._claim)
        slopes = [each.value for each in (timed.excess(fit), timed.excess_without_step()) if each]
        return (
            timed.is_steeper()
            or min(slopes) > thresholds.BAND
            or (timed.is_rising() and self._excess_at_top(series) > thresholds.BAND)
        )

    def _excess_at_top(self, series: Series) -> float:
        return TimedGrowth(series, self._claim).excess(fit_slope(series[0][-3:], series[1][-3:])).value

    def judge_repeats(self, series: Series, fit: Exponent) -> Verdict:
        (xs, costs), power = series, self._claim.power
        if power and fit.span < thresholds.LEAST_SPAN and not self._counted(series):
            return "inconclusive", f"the cost grows less than {thresholds.LEAST_SPAN} times over the fitted range"
        excess = TimedGrowth(series, self._claim).excess(fit)
        # Overhead flattens a curve, so a slope that is too low must have settled on a lower power.
        has_settled = fit.span >= thresholds.LEAST_SPAN and top_slope(xs, costs) < power - 1 + thresholds.SETTLED_SLOPE
        if has_settled and self._axis == "n" and not self._is_steepening(series):
            return "refuted", f"it has settled at {self.described(series)}, well below {self.claimed}"
        if counted := self._counted(series):
            return self._by_counts(series, counted)
        if power and fit.first > xs[1] and costs[-1] / fit.span < thresholds.OVERHEAD_FACTOR * min(costs):
            return "inconclusive", "even the largest sizes are too near the fixed overhead"
        return self._by_times(series, fit, excess)

    @staticmethod
    def _is_steepening(series: Series) -> bool:
        xs, costs = series
        earlier = top_slope(xs[:-2], costs[:-2]) if len(xs) > 4 else local_slopes(xs, costs)[0]
        return fit_slope(xs[-3:], costs[-3:]).value > earlier + thresholds.STEEPENING

    def _by_times(self, series: Series, fit: Exponent, excess: Exponent) -> Verdict:
        timed, allowed = TimedGrowth(series, self._claim), shortfall_allowed(self._claim.power)
        measured = f"it grows as {self._axis}^{fit.value:.2f} ({fit.low:.2f} to {fit.high:.2f})"
        steeper, flatter = self._neighbour(thresholds.BAND), self._neighbour(-allowed)
        wide = timed.excess_without_step()
        is_inside = (
            wide is not None
            and -thresholds.WIDE_SHORTFALL_SHARE * allowed < wide.low
            and wide.high < thresholds.WIDE_EXCESS
        )
        is_inside = is_inside and timed.has_levelled() and excess.value < thresholds.BAND
        is_calm = timed.has_levelled() or excess.value < thresholds.EXCESS_IF_NOT_LEVEL
        is_under = excess.high < thresholds.BAND and is_calm
        if timed.is_rising():
            return (
                "inconclusive",
                f"{measured}, but faster at the largest sizes: that may be a cache step, or a steeper term",
            )
        if not (is_inside or is_under):
            doubt = (
                "but has not levelled off enough" if excess.high < thresholds.BAND else "which is too high or too wide"
            )
            return "inconclusive", f"{measured}, {doubt} to rule out {steeper}"
        if excess.value <= -allowed or not (is_inside or excess.low > -allowed):
            return "inconclusive", f"{measured}, which does not rule out {flatter}; the slope may still be rising"
        if wide and wide.high <= -allowed:
            return "inconclusive", f"{measured}, but over more sizes, apart from one step, as {flatter} or flatter"
        if not self._claim.power:
            return "confirmed", f"{measured}. That rules out {steeper} or steeper, but not a weaker dependence"
        aside = ", apart from one step" if excess.high >= thresholds.BAND or excess.low <= -allowed else ""
        fading = ", a little under the claim" if excess.high < 0 else ""
        return "confirmed", (
            f"{measured}{fading}. That rules out {steeper} or steeper and {flatter} or flatter{aside}, "
            "but no power between them, and no log factor"
        )

    def _by_counts(self, series: Series, counted: CountedGrowth) -> Verdict:
        claim, excess = self._claim, counted.excesses[-1]
        is_sharp = self._margin == thresholds.COUNTED_BAND and len(counted.excesses) > 1
        measured = f"its increments grow as {self.claimed} times {self._axis}^{excess:+.2f}"
        allowed = shortfall_allowed(claim.power)
        if counted.is_rising() if is_sharp else excess > thresholds.COARSE_EXCESS:
            return "inconclusive", f"{measured}, which may be a steeper term, or a change of method"
        if max(counted.excesses[-2:]) <= -allowed or (is_sharp and not counted.is_closing_in()):
            return "inconclusive", f"{measured}, which does not rule out a lower power"
        if not is_sharp:
            ruled_out = f"{self._neighbour(thresholds.BAND)} or steeper and {self._neighbour(-allowed)} or flatter"
            return "confirmed", f"{measured}. That rules out {ruled_out}, but no power between them, and no log factor"
        lower = Claim(claim.power, max(claim.logs - 1, 0))
        if claim.logs and not CountedGrowth(series, lower, self._margin).is_rising():
            return "inconclusive", f"{measured}, which does not rule out {lower.text(self._axis)}"
        return "confirmed", (
            f"{measured}. That rules out a further factor of log n or n^0.1 on the leading term, and "
            f"{lower.text() if claim.logs else self._neighbour(-allowed)}. It cannot tell log n from n^0.1, "
            f"or see a term that is still small at n = {series[0][-1]:,}"
        )

    def _neighbour(self, offset: float) -> str:
        power = round(self._claim.power + offset, 2)
        return replace(self._claim, power=power).text(self._axis) if power or self._claim.logs else "a constant"
