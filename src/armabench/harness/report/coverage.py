"""One line that says what a comparison covered, and what its metrics cannot see."""

from ..records.comparisons import COSTS, HARD_CASE, Change, Comparison, Result
from .tables import listed, span

_MOST_SETTINGS = 4
_BLIND_SPOTS = {
    ("instructions",): "Counts do not see cache misses, stalls, waiting or other processes.",
    ("time",): "Times do not see a slowdown that is within their threshold.",
    ("instructions", "time"): "Neither sees a stall or a wait that is within the threshold of times.",
}


def coverage_line(comparison: Comparison) -> str:
    costs = [row for row in comparison.changes if row.quantity in COSTS and row.result.was_compared]
    cases = [row for row in comparison.changes if row.quantity == HARD_CASE and row.result is not Result.UNKNOWN]
    declined = sum(row.result is Result.DECLINED for row in cases)
    of_cases = _counted(len(cases), "hard case") + (f" ({declined} declined by both)" if declined else "")
    if not costs:
        return f"Covered: {of_cases}. No cost was compared."
    metrics = tuple(sorted({row.quantity.split()[-1] for row in costs}))
    line = f"Covered: {_settings(costs)}{_sizes(costs)}, by {listed(metrics)}; and {of_cases}. {_BLIND_SPOTS[metrics]}"
    if comparison.is_stored and "time" in metrics:
        return f"{line} For stored times that is 90% by default."
    return line


def _settings(costs: list[Change]) -> str:
    settings = list(dict.fromkeys(row.benchmark.rpartition("/")[2] for row in costs))
    names = f" ({'; '.join(settings)})" if len(settings) <= _MOST_SETTINGS and "=" in "".join(settings) else ""
    return _counted(len(settings), "setting") + names


def _sizes(costs: list[Change]) -> str:
    ladders = [row.sizes for row in costs if row.sizes]
    if not ladders:
        return ""
    tops = list(map(max, ladders))
    shortest = f" (the shortest curve ends at {min(tops):,})" if min(tops) < max(tops) else ""
    return f" at n = {span(min(map(min, ladders)), max(tops))}{shortest}"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count or 'no'} {noun}s"
