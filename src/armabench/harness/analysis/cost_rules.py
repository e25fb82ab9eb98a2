"""The three rules that compare costs: for counts, for times that were taken in pairs, and for stored times.

Each bounds HEAD's cost over BASE's at every size. HEAD is worse if a lower bound is past the threshold, and passes
only if no upper bound is. So noise, which widens the bounds, can only make a row unknown.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # which imports its `special` only when that is used

from ..records.comparisons import FIRST_CALL, WAITING, Change, Growth, Result
from ..records.curves import BUSY, QUANTITY, Outcome
from .allowed_growth import Thresholds
from .growth import fit_exponent
from .measurements import CONFIRMATIONS, Rounds, Samples
from .thresholds import UNPAIRED_NOISE

FEWEST_ROUNDS = 5  # for an interval. Only later rounds, on new servers, can raise an alarm.
_TRIMMED_SHARE = 1 / 4  # of the rounds at each end, since a shared machine has fast spells and slow ones
# The chances that a ratio which is at the threshold is taken for worse, and for a pass, at any one look.
_FALSE_ALARM, _FALSE_PASS = 0.01, 0.05
_STEADY_COUNTS = 1.01  # the counts of deterministic code repeat well within this ratio
_LEAST_GAIN = {"instructions": 1.02, "time": 1.2}  # a smaller one is not called better, whatever the threshold
_EXPONENT_RISE = 0.3
_LEAST_WAIT = 0.001  # seconds; a shorter one may be the system's
_MOST_FUNCTIONS = 8


class _Bounds(NamedTuple):
    """Bounds on HEAD's cost over BASE's at one size."""

    x: float
    low: float
    high: float
    ratio: float  # as measured
    text: str


def _judged(measured: Rounds, name: str, bounds: Sequence[_Bounds], limit: float) -> Change:
    """The row of one cost. It shows the size that decides it."""
    gain = max(limit, _LEAST_GAIN[name.split()[-1]])
    most_surely_worse, least_surely_fine = max(bounds, key=lambda b: b.low), max(bounds, key=lambda b: b.high)
    best = min(bounds, key=lambda b: b.high)
    if most_surely_worse.low > limit:
        result, shown = Result.WORSE, most_surely_worse
    elif least_surely_fine.high > limit:
        result, shown = Result.UNKNOWN, least_surely_fine
    else:
        result, shown = (Result.BETTER, best) if best.high < 1 / gain else (Result.SAME, least_surely_fine)
    size = shown.x if measured.curve.metric == "instructions" else None
    sizes = tuple(each.x for each in bounds)
    row = measured.row(name, result, shown.text, sizes=sizes, size=size, passes_at=least_surely_fine.high)
    return replace(row, growth=(shown.ratio, shown.x))


def _calls(measured: Rounds, unit: str) -> Iterator[tuple[str, str] | Change]:
    """The quantity and the row's name for each kind of call; or its row, if the sides measure it in different ways."""
    base, head = measured.ok_bases[0], measured.ok_heads[0]
    yield "seconds" if unit == "time" else "instructions", unit
    name = f"{FIRST_CALL} {unit}"
    before, after = (each.first_timer if each.series("first_call")[0] else None for each in (base, head))
    if before == after:
        yield from () if before is None else [("first_call", name)]
    elif (before or "") < (after or "") or before is None:
        yield measured.row(name, Result.NEW, "BASE's release did not measure first calls in this way")
    else:
        yield measured.row(name, Result.UNKNOWN, "HEAD's release did not measure first calls in this way")


def _like_samples(measured: Rounds, quantity: str) -> list[Samples]:
    """The samples, without any size at which HEAD's call was truly the first and BASE's was not."""
    samples = measured.samples(quantity)
    if quantity != "first_call":
        return samples
    before, after = (side[0].sizes_answered_before() for side in (measured.ok_bases, measured.ok_heads))
    return [each for each in samples if each.x not in before - after] or samples


def _no_common_size(measured: Rounds, name: str) -> Change:
    return measured.row(name, Result.UNKNOWN, "the sides have no size in common")


def by_counts(measured: Rounds, thresholds: Thresholds) -> Iterator[Change]:
    """Counts repeat, so one measurement can pass them. If they moved either way, it takes a second to believe it."""
    if not all(each.series("housekeeping")[0] for each in (*measured.ok_bases, *measured.ok_heads)):
        bases, heads = ([o and o.with_housekeeping() for o in side] for side in (measured.bases, measured.heads))
        measured = replace(measured, bases=bases, heads=heads)
    every = [*measured.samples("instructions"), *measured.samples("first_call")]
    spread = max((max(side) / min(side) for each in every for side in (each.base, each.head)), default=1)
    # Two measurements say little about the range of counts that vary, so they get a wide margin.
    margin = spread**2 if spread > _STEADY_COUNTS else 1
    for call in _calls(measured, "instructions"):
        yield call if isinstance(call, Change) else _count_row(measured, *call, thresholds, margin)
    if margin == 1:
        yield from _exponent(measured, gates=True)
    yield from _waiting(measured, thresholds)


def _count_row(measured: Rounds, quantity: str, name: str, thresholds: Thresholds, margin: float) -> Change:
    samples, bounds = {each.x: each for each in _like_samples(measured, quantity)}, []
    if not samples:
        return _no_common_size(measured, name)
    for x, base, head in samples.values():
        text = f"{min(head) / min(base) - 1:+.2%} at {x:,} ({min(base):,.0f} -> {min(head):,.0f})"
        low, high = min(head) / max(base) / margin, max(head) / min(base) * margin
        bounds.append(_Bounds(x, low, high, min(head) / min(base), text))
    row = _judged(measured, name, bounds, thresholds.ratio(measured.curve.label, "instructions"))
    if row.result is not Result.SAME and samples[row.size or 0].times_seen < measured.confirmations:
        return replace(row, result=Result.UNKNOWN, detail=f"{row.detail}, in one measurement", may_settle=True)
    if row.result is Result.UNKNOWN and margin > 1:
        advice = "seed any random numbers, or use --metric time"
        return replace(row, detail=f"its counts do not repeat, but vary by {margin**0.5 - 1:.1%}; {advice}")
    if row.result is Result.UNKNOWN:
        return replace(row, detail=f"{row.detail}: past the threshold in one measurement, and not in another")
    return replace(row, functions=_grown(measured, quantity, row.size)) if row.result is Result.WORSE else row


def _grown(measured: Rounds, quantity: str, x: float | None) -> tuple[Growth, ...]:
    """The functions that have at least a fiftieth of all the growth. There are none if a side has no profile."""
    sides = measured.ok_bases, measured.ok_heads
    # The first measurement names no Python function.
    points = (next(point for outcome in side[::-1] for point in outcome.points if point.x == x) for side in sides)
    before, after = ((point.functions or {}).get(quantity) for point in points)
    if not (before and after):
        return ()
    gains = {name: cost - before.get(name, 0) for name, cost in after.items() if cost > before.get(name, 0)}
    names = sorted((name for name in gains if gains[name] > sum(gains.values()) / 50), key=lambda name: -gains[name])
    return tuple(Growth(name, before.get(name, 0), after[name]) for name in names[:_MOST_FUNCTIONS])


def _exponent(measured: Rounds, gates: bool) -> Iterator[Change]:
    """Compare the two sides' exponents, both fitted to the sizes that both reached."""
    samples = measured.samples(QUANTITY[measured.curve.metric])
    xs, bases, heads = [s.x for s in samples], [min(s.base) for s in samples], [min(s.head) for s in samples]
    before, after = fit_exponent(xs, bases), fit_exponent(xs, heads)
    if before and after:
        # Removing overhead also steepens a curve, and that is no regression.
        is_worse = gates and after.value > before.value + _EXPONENT_RISE and heads[-1] > bases[-1]
        detail = f"{before.value:.2f} -> {after.value:.2f}{'' if gates else ', which is only reported'}"
        row = measured.row(f"exponent ({measured.curve.metric})", Result.WORSE if is_worse else Result.SAME, detail)
        yield measured.confirmed(row, samples[-1].times_seen)


def _waiting(measured: Rounds, thresholds: Thresholds) -> Iterator[Change]:
    """A row if HEAD sleeps, or waits for something outside, for so much longer that its time would be a regression."""
    allowed, longer = thresholds.ratio(measured.curve.label, "time") - 1, {}
    sides = measured.ok_bases, measured.ok_heads
    for size in measured.ok_heads[-1].waits:
        base, head = ([each.waits[size] for each in side if size in each.waits] for side in sides)
        if base:
            extra = min(each.idle for each in head) - min(each.idle for each in base)
            if extra > max(allowed * min(each.seconds for each in base), _LEAST_WAIT):
                longer[size] = extra, len(head)
    if longer:
        size = max(longer, key=longer.__getitem__)
        extra, times_seen = longer[size]
        detail = f"HEAD waits {1e3 * extra:,.1f} ms longer at {int(size):,}, which counts do not see; use --metric time"
        yield measured.row(WAITING, Result.UNKNOWN, detail, may_settle=times_seen < CONFIRMATIONS)


def by_paired_times(measured: Rounds, thresholds: Thresholds, comparisons: int) -> Iterator[Change]:
    """In each round the sides were timed in turn. `comparisons` counts the intervals that could raise an alarm."""
    if measured.ok_bases[0].timer != measured.ok_heads[0].timer:
        detail = "the two revisions' clocks differ, so only counts compare; use --metric instructions"
        yield measured.row("time", Result.UNKNOWN, detail)
        return
    limit = thresholds.ratio(measured.curve.label, "time")
    for call in _calls(measured, "time"):
        yield call if isinstance(call, Change) else _paired_row(measured, *call, limit, comparisons)
    yield from _exponent(measured, gates=False)


def _paired_row(measured: Rounds, quantity: str, name: str, limit: float, comparisons: int) -> Change:
    ratios: dict[float, list[float]] = {each.x: [] for each in _like_samples(measured, quantity)}
    for base, head in zip(measured.bases, measured.heads, strict=True):
        for x, (before,), (after,) in replace(measured, bases=[base], heads=[head]).samples(quantity):
            ratios.get(x, []).append(after / before)
    # A size at the edge of the budget is reached in only some rounds, and might never get enough. It is left out,
    # unless every round that missed it was cut short for a stated reason.
    most = max(map(len, ratios.values()), default=0)
    whole = [{point.x for point in each.points} for each in (*measured.ok_bases, *measured.ok_heads) if not each.reason]
    ratios = {x: each for x, each in ratios.items() if 2 * len(each) >= most or all(x in sizes for sizes in whole)}
    if not ratios:
        return _no_common_size(measured, name)
    if min(map(len, ratios.values())) < FEWEST_ROUNDS:
        return measured.row(name, Result.UNKNOWN, f"fewer than {FEWEST_ROUNDS} rounds could be timed", may_settle=True)
    bounds = []
    for x, values in ratios.items():
        # A server's layout in memory can favour one side, so the rounds that raise a suspicion do not confirm it.
        repeated = values[FEWEST_ROUNDS:]
        mean, low, high = paired_interval(repeated if len(repeated) >= FEWEST_ROUNDS else values, comparisons)
        if not (is_confirmed := low > limit and len(repeated) >= FEWEST_ROUNDS):
            mean, low, high = paired_interval(values, comparisons)
        text = f"{mean:.2f} times as long ({low:.2f} to {high:.2f}) at {measured.curve.axis} = {x:,}"
        bounds.append(_Bounds(x, low if is_confirmed else min(low, limit), high, mean, text))
    row = _judged(measured, name, bounds, limit)
    if row.result is Result.UNKNOWN:
        return replace(row, detail=f"{row.detail}, which may be past the threshold of {limit:.2f}", may_settle=True)
    return row


def paired_interval(ratios: Sequence[float], comparisons: int) -> tuple[float, float, float]:
    """The trimmed geometric mean of paired ratios, and its bounds (Tukey and McLaughlin).

    Any one comparison can raise an alarm, so the lower bound holds for all `comparisons` together (Bonferroni).
    A pass needs every one of them, so the upper bound need only hold for its own.
    """
    logs = np.sort(np.log(ratios))
    trimmed = int(len(logs) * _TRIMMED_SHARE)
    kept = logs[trimmed : len(logs) - trimmed]
    error = logs.clip(kept[0], kept[-1]).std(ddof=1) * math.sqrt(len(logs)) / len(kept)
    below, above = (
        error * scipy.special.stdtrit(len(kept) - 1, 1 - tail) for tail in (_FALSE_ALARM / comparisons, _FALSE_PASS)
    )
    return math.exp(kept.mean()), math.exp(kept.mean() - below), math.exp(kept.mean() + above)


def by_stored_times(measured: Rounds, thresholds: Thresholds) -> Iterator[Change]:
    """Times of separate runs are noisy, so only a large change that shows at the three largest sizes is believed."""
    limit = thresholds.ratio(measured.curve.label, "time", 100 * (UNPAIRED_NOISE - 1))
    base_margin, head_margin = (_busy_margin(side[0]) for side in (measured.ok_bases, measured.ok_heads))
    for call in _calls(measured, "time"):
        if isinstance(call, Change):
            yield call
        elif top := _like_samples(measured, call[0])[-3:]:
            ratios = [min(each.head) / min(each.base) for each in top]
            text = f"{min(ratios):.2f} to {max(ratios):.2f} times, at the largest sizes"
            low, high = min(ratios) / head_margin, max(ratios) * base_margin
            bounds = [_Bounds(each.x, low, high, ratio, text) for each, ratio in zip(top, ratios, strict=True)]
            row = _judged(measured, call[1], bounds, limit)
            if row.result is Result.UNKNOWN:
                doubt = "but one ran on a busy machine" if base_margin * head_margin > 1 else "which may be noise"
                row = replace(row, detail=f"{text}, {doubt}; compare revisions to tell")
            yield row
        else:
            yield _no_common_size(measured, call[1])
    yield from _exponent(measured, gates=False)


def _busy_margin(outcome: Outcome) -> float:
    """The factor by which shared caches may have slowed a curve, if it ran on a busy machine."""
    return UNPAIRED_NOISE if (outcome.waited or 0) > BUSY else 1
