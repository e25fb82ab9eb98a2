"""One line that says what a comparison covered, and what its metrics cannot see."""

from ..records.comparisons import COSTS, HARD_CASE, Comparison, Result
from .tables import listed, span

_MOST_SETTINGS = 4
_BLIND_SPOTS = {
    ("instructions",): "Counts do not see cache misses, stalls, waiting or other processes",
    ("time",): "Times do not see a slowdown that is within their threshold, or work on more than one core",
    ("instructions", "time"): "Neither sees work on more than one core, or a stall within the threshold of times",
    (): "No cost was compared",
}


def coverage_line(comparison: Comparison) -> str:
    costs = [row for row in comparison.changes if row.quantity in COSTS and row.result.was_compared]
    cases = [row for row in comparison.changes if row.quantity == HARD_CASE and row.result is not Result.UNKNOWN]
    declined = sum(row.result is Result.DECLINED for row in cases)
    parts = []
    if settings := list(dict.fromkeys(row.benchmark.rpartition("/")[2] for row in costs)):
        named = f" ({'; '.join(settings)})" if len(settings) <= _MOST_SETTINGS else ""
        parts.append(_counted(len(settings), "setting") + named)
    if sizes := [n for row in costs for n in row.sizes]:
        tops = [max(row.sizes) for row in costs if row.sizes]
        lower = f" (the shortest curve to {min(tops):,})" if min(tops) < max(tops) else ""
        parts.append(f"n = {span(min(sizes), max(sizes))}{lower}")
    parts.append(_counted(len(cases), "hard case") + (f" ({declined} declined by both)" if declined else ""))
    metrics = tuple(sorted({row.quantity.split()[-1] for row in costs}))
    by = f", by {listed(metrics)}" if metrics else ""
    line = f"Covered: {listed(parts)}{by}. {_BLIND_SPOTS[metrics]}."
    if comparison.is_stored and "time" in metrics:
        return f"{line} Stored times are not paired, so by default their threshold is 90%."
    return line


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count or 'no'} {noun}s"
