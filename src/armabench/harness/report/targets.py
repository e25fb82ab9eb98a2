"""The speed and memory targets, as a Markdown table."""

from collections.abc import Mapping, Sequence

from ..analysis.targets import Result
from ..records.curves import Curve, Outcome
from .tables import markdown_table


def targets_table(results: Sequence[Result], outcomes: Mapping[Curve, Outcome]) -> str:
    rows = []
    for result in results:
        target = result.target
        what = target.what.format(case=result.case.name, rival=result.rival or "its peers")
        measured = _why_not(result, outcomes) if result.value is None else f"{result.value:.3g} {target.unit}"
        bound = f"{'at most' if target.at_most else 'over'} {target.bound:g}"
        rows.append((what, measured, bound, "yes" if result.is_met else "no"))
    return markdown_table(("what", "measured", "target", "met"), rows)


def _why_not(result: Result, outcomes: Mapping[Curve, Outcome]) -> str:
    lacking = [cost.curve for cost in (result.case.ours, *result.case.yardsticks) if cost.read(outcomes) is None]
    reasons = (outcomes.get(curve, Outcome()).reason or f"{curve.method} stopped short" for curve in lacking)
    return f"not measured: {'; '.join(reasons)}"
