"""A target is a bound on a ratio between the costs of stored curves."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...harness.records.curves import Curve, Outcome
from ...harness.report.tables import markdown_table

AS_FAST = "x as fast"  # the rival's cost over ours; every other unit is ours over the rival's, or ours alone
THE_LIMIT = "x the limit"  # against the slowest of its yardsticks, where the others are against the fastest


@dataclass(frozen=True)
class Cost:
    """A cost is one stored number of one curve, times a factor."""

    curve: Curve
    x: float
    quantity: str = "seconds"
    factor: float = 1.0

    def read(self, outcomes: Mapping[Curve, Outcome]) -> float | None:
        outcome = outcomes.get(self.curve, Outcome())
        values = dict(zip(*outcome.series(self.quantity), strict=True))
        return self.factor * values[self.x] if outcome.status == "ok" and self.x in values else None


@dataclass(frozen=True)
class Case:
    ours: Cost
    yardsticks: Sequence[Cost] = ()
    name: str = ""


@dataclass(frozen=True)
class Target:
    """A target is a bound on a ratio of costs. It is judged by its worst case, or by the median one."""

    what: str
    cases: Sequence[Case]
    bound: float
    unit: str = AS_FAST
    is_median: bool = False

    @property
    def at_most(self) -> bool:
        return self.unit != AS_FAST


@dataclass(frozen=True)
class Evaluation:
    target: Target
    value: float | None  # None if a case could not be measured
    case: Case  # the worst, or the one that could not
    rival: str = ""  # the method that it was held against

    @property
    def is_met(self) -> bool:
        return self.value is not None and (self.value <= self.target.bound) == self.target.at_most


def evaluate(target: Target, outcomes: Mapping[Curve, Outcome]) -> Evaluation:
    results = []
    for case in target.cases:
        ours = case.ours.read(outcomes)
        costs = {each.curve.method: each.read(outcomes) for each in case.yardsticks}
        measured = {method: cost for method, cost in costs.items() if cost}
        # A rival may be absent, or decline, while another stands in. The limit needs all its parts.
        needed = len(costs) if target.unit == THE_LIMIT else min(len(costs), 1)
        if ours is None or len(measured) < needed:
            return Evaluation(target, None, case)
        pick = max if target.unit == THE_LIMIT else min
        rival = pick(measured, key=measured.__getitem__, default="")
        results.append((ours / measured.get(rival, 1), case, rival))
    ratio, case, rival = max(results, key=lambda result: result[0])
    if target.is_median:
        ratio = statistics.median(result[0] for result in results)
    return Evaluation(target, ratio if target.at_most else 1 / ratio, case, rival)


def targets_table(results: Sequence[Evaluation], outcomes: Mapping[Curve, Outcome]) -> str:
    rows = []
    for result in results:
        target = result.target
        what = target.what.format(case=result.case.name, rival=result.rival or "its peers")
        measured = _why_not(result, outcomes) if result.value is None else f"{result.value:.3g} {target.unit}"
        bound = f"{'at most' if target.at_most else 'over'} {target.bound:g}"
        rows.append((what, measured, bound, "yes" if result.is_met else "no"))
    return markdown_table(("what", "measured", "target", "met"), rows)


def _why_not(result: Evaluation, outcomes: Mapping[Curve, Outcome]) -> str:
    lacking = [cost.curve for cost in (result.case.ours, *result.case.yardsticks) if cost.read(outcomes) is None]
    reasons = (outcomes.get(curve, Outcome()).reason or f"{curve.method} stopped short" for curve in lacking)
    return f"not measured: {'; '.join(reasons)}"
