"""Judge a claim, by one rule for every algorithm (docs/verdicts.md).

Times are judged first. Where caches or a log factor could explain what they show, instruction counts decide.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..records.curves import BUSY, QUANTITY, Curve, Outcome, Series
from ..records.growth_claims import Claim
from . import thresholds
from .growth import Exponent, TimedGrowth, exponential_base, fit_exponent, is_steepening, top_slope
from .rules import FLATTER, STEEPER, CountRule, Finding, Rule, WaitRule, fit_for

Verdict = tuple[str, str]  # and its reason
_NAMED_GROWTHS = Claim(0), Claim(0, 1), Claim(1), Claim(1, 1), Claim(2), Claim(3)
_HOW_TO_SETTLE = "Instruction counts would settle it: use --metric instructions, which needs valgrind"


class Judgement(NamedTuple):
    """All that a report says of a curve's growth."""

    verdict: str
    reason: str
    decided_by: str  # the metric
    growth: list[str]  # the named growths that are not ruled out


def fit_along(curve: Curve, series: Series) -> Exponent | None:
    return fit_for(series, curve.metric == "instructions", not (curve.growth and curve.growth.power), curve.is_sweep)


def _series_to_judge(metric: str, outcome: Outcome) -> tuple[Series, bool]:
    """The costs of repeat calls; or of first answers, if repeat calls are cached. The flag says which."""
    repeats, answers = outcome.series(QUANTITY[metric]), outcome.series("first_answer")
    reuse = thresholds.REUSE.get(metric, thresholds.CACHES_RISE)
    is_cached = bool(repeats[0] and answers[0]) and answers[1][-1] > reuse * max(repeats[1][-1], min(answers[1]))
    return (answers if is_cached else repeats), is_cached


def _rule(metric: str, outcome: Outcome) -> type[Rule]:
    return CountRule if metric == "instructions" else WaitRule if outcome.mostly_waits else Rule


def assess(metric: str, axis: str, claim: Claim, outcome: Outcome) -> Finding:
    """What one measurement, by one metric, says of a claim."""
    rule, (series, is_cached) = _rule(metric, outcome), _series_to_judge(metric, outcome)
    found = rule(series, claim, axis).judge()
    if is_cached:
        found = found._replace(reason=f"repeat calls are cached, so first calls are judged: {found.reason}")
    if found.verdict == "refuted" and not found.is_final and outcome.delegates and (outcome.waited or 0) > BUSY:
        doubt = "but it works in other threads or processes, which the machine's load may have held up"
        return found._replace(verdict="inconclusive", reason=f"{found.reason}; {doubt}")
    firsts, prepared = (rule(outcome.series(quantity), claim, axis) for quantity in ("first_call", "preparation"))
    are_counted = outcome.counts is not None and outcome.counts.status == "ok"  # which page faults do not bend
    if found.verdict != "refuted" and found.side != STEEPER and not are_counted and firsts.may_be_steeper():
        part = f", and its preparation as {prepared.growth()}" if prepared.may_be_steeper() else ""
        reason = f"a first call grows as {firsts.growth()}{part}, which may outgrow the claim"
        return Finding("inconclusive", reason, metric == "instructions", STEEPER)
    return found


def _decide(curve: Curve, claim: Claim, outcome: Outcome) -> tuple[Finding, str]:
    """The finding that stands for one measurement, and its metric."""
    timed, counts = assess(curve.metric, curve.axis, claim, outcome), outcome.counts
    if timed.is_final or curve.metric == "instructions":
        return timed, curve.metric
    if counts is None or counts.status != "ok":
        if timed.side == STEEPER and timed.verdict == "inconclusive":
            advice = f"It could not be counted: {counts.reason}" if counts else _HOW_TO_SETTLE
            timed = timed._replace(reason=f"{timed.reason}. {advice}")
        return timed, curve.metric
    counted, times = assess("instructions", curve.axis, claim, counts), _series_to_judge(curve.metric, outcome)[0]
    if counted.verdict == "inconclusive" and counted.side == STEEPER and _excess(times, claim) > 2 * thresholds.BAND:
        reason = f"the time grows as {Rule(times, claim, curve.axis).growth()}, and the instruction count also gains on"
        return Finding("refuted", f"{reason} {claim.text(curve.axis)}", True, STEEPER), "time"
    if not _outweighs(counted, timed) or _misses_work(_series_to_judge("instructions", counts)[0], times):
        return timed, curve.metric
    last = counts.points[-1].x
    sizes = f"{curve.axis} = {last:,}" + (f" at n = {counts.fixed_n:,}" if counts.fixed_n else "")
    reason = f"up to {sizes}, {counted.reason}. The time grows as {Rule(times, claim, curve.axis).growth()}"
    if {counted.verdict, timed.verdict} == {"confirmed", "refuted"} and _may_change_later(counted, times, last):
        return Finding("inconclusive", f"{reason}. The two disagree, so larger sizes may take another route"), "time"
    if timed.side == STEEPER and counted.verdict == "confirmed":
        reason += ", which is steeper, probably because of cache misses"
    return counted._replace(reason=reason), "instructions"


def _outweighs(counted: Finding, timed: Finding) -> bool:
    """Whether counts have the last word. They do not if they only lean the way that the times have already gone."""
    leans_alike = counted.verdict == "inconclusive" and timed.verdict == "refuted" and counted.side == timed.side
    return counted.is_final and not leans_alike and not (counted.is_climbing and timed.side == STEEPER)


def _excess(series: Series, claim: Claim) -> float:
    """By how much the fitted power is surely above the claim's."""
    return TimedGrowth(series, claim).excess(fit).low if (fit := fit_exponent(*series)) else 0.0


def _misses_work(counts: Series, times: Series) -> bool:
    """Whether the times outgrow the counts by more than caches explain, as work in the system's kernel makes them."""
    if exponential_base(*counts) or len(times[0]) < thresholds.FEWEST_POINTS:
        return False
    return TimedGrowth(times, Claim(max(top_slope(*counts), 0))).outgrows_caches()


def _may_change_later(counted: Finding, times: Series, last_counted: float) -> bool:
    """Whether a steeper term or another method, past the counted sizes, could explain the times."""
    return counted.side != STEEPER and times[0][-1] > 2 * last_counted


def judge(curve: Curve, outcome: Outcome) -> Verdict:
    claim = curve.growth
    if claim is None:
        return "inconclusive", "no growth is claimed"
    return seen_twice(lambda each: _decide(curve, claim, each)[0][:2], outcome)


def seen_twice(rule: Callable[[Outcome], Verdict], outcome: Outcome) -> Verdict:
    """A refutation stands only if a second measurement, where there is one, refutes the claim too."""
    verdict, reason = rule(outcome)
    if verdict != "refuted":
        return verdict, reason
    if outcome.again is None:
        return verdict, f"{reason}. Only one measurement is on record"
    second, why = rule(outcome.again)
    if second != "refuted":
        return "inconclusive", f"two measurements disagree. In the first, {reason}. In the second, {why}"
    return verdict, f"{reason}. This was seen in two separate measurements"


def named_growths(curve: Curve, outcome: Outcome) -> tuple[list[str], str]:
    """The usual growths that the measurements do not rule out, and the metric that tells.

    If one of them would be confirmed, or the claim is, the others are ruled out by that.
    """
    series = _series_to_judge(curve.metric, outcome)[0]
    if len(series[0]) < thresholds.FEWEST_POINTS:
        return [*(each.text() for each in _NAMED_GROWTHS), "exponential"], curve.metric
    if exponential_base(*series):
        return ["exponential"], curve.metric
    # Overhead hides a steeper term, and caches add one power at most.
    near = (each for each in _NAMED_GROWTHS if each.power > top_slope(*series) - 1 - thresholds.BAND)
    decided = {each.text(): _decide(curve, each, outcome) for each in near}
    confirmed = {name: pair for name, pair in decided.items() if pair[0].verdict == "confirmed"}
    sure = {name: pair for name, pair in confirmed.items() if pair[0].is_final}
    if not confirmed and curve.growth and (own := _decide(curve, curve.growth, outcome))[0].verdict == "confirmed":
        return [], own[1]
    left = sure or confirmed or {name: pair for name, pair in decided.items() if pair[0].verdict != "refuted"}
    metrics = {metric for _, metric in (left or decided).values()}
    return list(left), "instructions" if "instructions" in metrics else curve.metric


def judgement(curve: Curve, outcome: Outcome) -> Judgement:
    """The verdict as a user is told it: with what else fits, and a word on any answers that went unchecked."""
    (verdict, reason), claim = judge(curve, outcome), curve.growth
    is_cost_along_n = curve.axis == "n" and curve.metric in ("time", "instructions")
    growth, metric = named_growths(curve, outcome) if is_cost_along_n else ([], curve.metric)
    if claim:
        metric = _decide(curve, claim, outcome)[1]
        others = [name for name in growth if name not in (claim.text(), "exponential")]
        if others and verdict == "confirmed":
            reason += f". These {_costs(metric)} cannot tell {claim.text()} from {' or '.join(others)}"
    elif is_cost_along_n:
        reason = _naming(curve, outcome, growth, metric)
    if outcome.fixed_n:
        reason = f"at n = {outcome.fixed_n:,} {reason}"
    if unchecked := outcome.unchecked(curve.axis):
        reason = f"{reason}; {unchecked}"
    return Judgement(verdict, reason, metric, growth)


def _costs(metric: str) -> str:
    return "counts" if metric == "instructions" else "times"


def _naming(curve: Curve, outcome: Outcome, growth: list[str], metric: str) -> str:
    """The reason of a curve that has no claim: how it grows, and which usual growths that fits."""
    if len(outcome.points) < thresholds.FEWEST_POINTS:
        return f"fewer than {thresholds.FEWEST_POINTS} sizes were measured, which is too few to name its growth"
    outcomes = {curve.metric: outcome} | ({metric: outcome.counts} if outcome.counts and metric != curve.metric else {})
    rules = [_rule(name, each)(_series_to_judge(name, each)[0], Claim(1), "n") for name, each in outcomes.items()]
    measured = [f"{rule.subject} as {rule.growth()}" for rule in rules]
    if not growth:
        fits = "That fits none of the usual growths"
    elif len(growth) == 1:
        fits = f"Of the common complexities, only {growth[0]} fits"
    else:
        fits = f"That fits {' or '.join(growth)}, and these {_costs(metric)} cannot tell them apart"
    return f"{', and '.join(measured)}. {fits}"


def is_unclear(curve: Curve, outcome: Outcome) -> bool:
    """Whether the times do not yet confirm the growth that is nearest to them. The claimed power plays no part."""
    series = _series_to_judge(curve.metric, outcome)[0]
    fit = fit_exponent(*series)
    if fit is None or exponential_base(*series):
        return False
    is_precise = fit.high - fit.value < thresholds.COUNTED_BAND and not is_steepening(*series)
    power = fit.value if is_precise and curve.problem else round(fit.value)
    nearest = Claim(max(power, 0), curve.growth.logs if curve.growth else 0)
    return assess(curve.metric, curve.axis, nearest, outcome).verdict != "confirmed"


def may_steepen(curve: Curve, outcome: Outcome, is_long: bool) -> bool:
    """Whether a steeper term may be taking over, so that a further size could confirm the claim or refute it.

    Once its calls are long, only a curve that is below its claim and shows some sign of that is worth following.
    """
    series = _series_to_judge(curve.metric, outcome)[0]
    if not curve.growth or len(series[0]) < thresholds.FEWEST_POINTS:
        return False
    found = assess(curve.metric, curve.axis, curve.growth, outcome)
    if found.side == FLATTER:
        return not is_long or is_steepening(*series)
    return not (is_long or found.is_final) and top_slope(*series) > curve.growth.power + 2 * thresholds.BAND > 1


def needs_counts(curve: Curve, outcome: Outcome, any_doubt: bool) -> bool:
    """Whether counts could change the verdict of these times. Without `any_doubt`, only a suspected excess counts."""
    series, claims = _series_to_judge(curve.metric, outcome)[0], [curve.growth]
    if outcome.mostly_waits or not (fit := fit_exponent(*series)):
        return False
    if curve.growth is None:
        if not any_doubt or outcome.memory_claim is not None or exponential_base(*series):
            return False
        claims = list(_NAMED_GROWTHS)
    findings = [assess(curve.metric, curve.axis, claim, outcome) for claim in claims if claim]
    if any(each.is_final and (curve.growth or each.verdict == "confirmed") for each in findings):
        return False
    return any_doubt or TimedGrowth(series, curve.growth or Claim(0)).excess(fit).value > thresholds.BAND
