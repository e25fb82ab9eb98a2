"""Give each curve that was planned its rows: whether HEAD is the same, better or worse, or that this is unknown.

A row passes only on what was observed. Noise, a crash or a missing result can only move it towards unknown.
"""

import functools
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ..records.causes import Cause
from ..records.comparisons import COSTS, EVERY_BENCHMARK, HARD_CASE, STATUS, Change, Result
from ..records.curves import CASES, QUANTITY, Curve, Meter, Outcome
from ..records.runs import differences
from .allowed_growth import Thresholds
from .measurements import CONFIRMATIONS, Rounds, Samples, SideState, state_of, transient_failures

_LEAK_NOISE = 2 << 10  # bytes a call. A block that is never written to still takes a page of 4 KiB.
_ERROR_GROWTH, _ERROR_NOISE = 100, 1e-14

CostRule = Callable[[Rounds, Thresholds], Iterator[Change]]


def compare_curve(measured: Rounds, thresholds: Thresholds, costs: CostRule | None) -> list[Change]:
    """A curve's rows. If both sides answered, they are its status, its accuracy, its memory, and its costs."""
    status, *others = _rows(measured, thresholds, costs)
    is_accepted = thresholds.accepts_change(measured.curve.label)
    if status.is_changed_answer:  # BASE has none
        status = replace(status, result=Result.NEW) if is_accepted else status
    elif measured.change and (status.result.passes if is_accepted else status.result is Result.WORSE):
        result = Result.ACCEPTED if is_accepted else status.result
        status = replace(
            status, result=result, detail=f"changed answer: {measured.change}", remark="", is_changed_answer=True
        )
    return [status, *others]


def _rows(measured: Rounds, thresholds: Thresholds, costs: CostRule | None) -> list[Change]:
    base, head = (state_of(side, measured.confirmations) for side in (measured.bases, measured.heads))
    has_both = base.state == head.state == "ok"
    if has_both and differences(measured.ok_bases[0].inputs, measured.ok_heads[0].inputs):
        return [_other_inputs(measured)]
    if measured.curve.metric == CASES or not has_both:
        result, detail = _status(base, head, measured.curve, all(each.has_check for each in measured.heads if each))
        cause = Cause.UNSEEN if (base.cause, head.state) == (Cause.UNSEEN, "ok") else head.cause
        remark = "BASE gets it wrong too" if result is Result.SAME and head.state != "ok" else ""
        row = measured.row(STATUS, result, detail, cause=cause, remark=remark)
        if result is Result.UNKNOWN:
            is_first_answer = head.state == "ok" and base.state in ("absent", "declined")
            return [replace(row, may_settle=base.may_settle or head.may_settle, is_changed_answer=is_first_answer)]
        return [measured.confirmed(row, len(measured.heads))]
    failures = [*transient_failures("BASE", measured.bases), *transient_failures("HEAD", measured.heads)]
    unchecked = max(measured.ok_heads, key=lambda outcome: len(outcome.points)).unchecked(measured.curve.axis)
    status = replace(_reach(measured), remark="; ".join(filter(None, (*failures, unchecked))))

    def rows_by(limits: Thresholds) -> list[Change]:
        return [*_memory(measured, limits), *(costs(measured, limits) if costs else ())]

    rows = rows_by(thresholds)
    if thresholds.accepted:
        rows = _with_acceptances(rows, rows_by(thresholds.raised()))
    return [status, *_accuracy(measured), *rows]


def _other_inputs(measured: Rounds) -> Change:
    """The row of sides whose inputs differ. A second measurement shows whether each side's own inputs repeat."""
    if any(differences(side[0].inputs, side[-1].inputs) for side in (measured.ok_bases, measured.ok_heads)):
        detail = "its inputs differ in every process. Seed any random numbers, and let `setup` make any temporary file"
    else:
        detail = (
            "its inputs differ between the sides, as when HEAD edits the code that makes them or their class. "
            "Let the inputs be plain data, and let `setup` build any object from those"
        )
    may_settle = len(measured.heads) < measured.confirmations
    return measured.row(STATUS, Result.UNKNOWN, detail, cause=Cause.FAULTY_PROBLEM, may_settle=may_settle)


def _with_acceptances(strict: list[Change], lenient: list[Change]) -> list[Change]:
    """A row is accepted if it passes only by the raised thresholds. A steeper exponent goes with its counts."""
    failing = {row.quantity: row for row in lenient if not row.result.passes}
    counts = [row for row in strict if row.quantity.endswith("instructions") and not row.result.passes]
    if counts and not any(row.quantity in failing for row in counts):
        failing = {quantity: row for quantity, row in failing.items() if not quantity.startswith("exponent")}
    rows = []
    for row in strict:
        if not row.result.passes:
            detail = next((each.detail for each in lenient if each.quantity == row.quantity), row.detail)
            accepted = replace(row, result=Result.ACCEPTED, detail=detail, may_settle=False)
            row = failing.get(row.quantity, accepted)
        rows.append(row)
    return rows


def _status(base: SideState, head: SideState, curve: Curve, has_check: bool) -> tuple[Result, str]:
    """What the two sides' answers show, and the reason.

    A hard case needs only HEAD's answer, if a check found that right. A curve needs BASE's too, for a cost to compare.
    """
    is_case = curve.metric == CASES
    is_chance = base.cause.is_circumstantial or head.cause.is_circumstantial
    match base.state, head.state:
        case _, "in doubt":
            return Result.UNKNOWN, f"in HEAD, {head.reason}"
        case ("ok", "ok") | ("in doubt", "ok") if is_case and (has_check or base.state == "ok"):
            return Result.SAME, "right"
        case "in doubt", _:
            return Result.UNKNOWN, f"in BASE, {base.reason}"
        case "wrong", _ if is_case and not has_check:
            return Result.UNKNOWN, f"nothing checks it, and BASE's own answers vary: {base.reason}"
        case "wrong" | "failed", "wrong" | "failed" if is_case:
            return (Result.UNKNOWN, f"neither side answers: {head.reason}") if is_chance else (Result.SAME, head.reason)
        case "wrong", "wrong":
            return Result.UNKNOWN, f"wrong on both sides, so no cost counts; in HEAD {head.reason}"
        case "failed", "failed":
            return Result.UNKNOWN, f"it fails on both sides; in BASE, {base.reason}"
        case "failed", state if not is_case and (state != "wrong" or is_chance):
            return Result.UNKNOWN, f"in BASE, {base.reason}"
        case _, "wrong" | "failed":
            return Result.WORSE, f"{'wrong answer' if head.state == 'wrong' else 'crashed'}: {head.reason}"
        case "absent", "absent" if not is_case:
            return Result.UNKNOWN, f"neither revision has {curve.method!r} ({head.reason})"
        case "absent" | "declined", "absent" | "declined":
            return Result.DECLINED, (head if head.state == "declined" else base).reason
        case "ok", "declined" if is_case:
            return Result.WORSE, f"newly declined: {head.reason}"
        case ("ok", _) | (_, "absent"):
            return Result.WORSE, f"vanished: in HEAD, {head.reason}"
        case "wrong" | "failed", _:
            return Result.BETTER, f"HEAD no longer has BASE's fault: {base.reason}"
        case _ if not (has_check or is_case):
            return Result.UNKNOWN, "BASE has no answers to compare with, and the problem has no check"
    return Result.NEW, "new" if base.state == "absent" else f"new, since BASE declines it: {base.reason}"


def _reach(measured: Rounds) -> Change:
    """The status of a curve that both sides answered: whether they got through the sizes that were planned."""
    sides = measured.ok_bases, measured.ok_heads
    base_sizes, head_sizes = ({point.x for outcome in side for point in outcome.points} for side in sides)
    # A curve that ends at its budget states no reason.
    base_stop, head_stop = (side[-1] if all(outcome.reason for outcome in side) else None for side in sides)

    def is_declined(stop: Outcome) -> bool:
        return stop.cause.is_declined or measured.curve.metric == "error"

    if head_stop and is_declined(head_stop) and (lost := base_sizes - head_sizes):
        detail = f"{len(lost)} {'point' if len(lost) == 1 else 'points'} vanished: {head_stop.reason}"
        return measured.confirmed(measured.row(STATUS, Result.WORSE, detail, cause=head_stop.cause), len(sides[1]))
    for name, stop, side in (("HEAD", head_stop, sides[1]), ("BASE", base_stop, sides[0])):
        if stop and not is_declined(stop):
            if name == "BASE" and len(side) >= CONFIRMATIONS and head_sizes - base_sizes:
                return measured.row(STATUS, Result.BETTER, f"HEAD reaches more sizes, since BASE {stop.reason}")
            detail = f"{name} {stop.reason}; --sizes can choose smaller ones"
            return measured.row(STATUS, Result.UNKNOWN, detail, may_settle=len(side) < CONFIRMATIONS)
    return measured.row(STATUS, Result.SAME, f"both sides answer at {len(base_sizes & head_sizes)} of its sizes")


def _accuracy(measured: Rounds) -> Iterator[Change]:
    has_checks = measured.ok_bases[0].has_check and measured.ok_heads[0].has_check
    if has_checks and (errors := measured.samples("error")):
        yield _against_ceiling(
            measured, "accuracy", errors, lambda error: _ERROR_GROWTH * max(error, _ERROR_NOISE), ".1e"
        )


def _memory(measured: Rounds, thresholds: Thresholds) -> Iterator[Change]:
    """The rows of the peak and of leaks. Figures of different meters are not alike, and are never compared."""
    # Only some rounds measure memory.
    bases, heads = ([o for o in side if o.memory_meter] or side for side in (measured.ok_bases, measured.ok_heads))
    measured, before, after = replace(measured, bases=bases, heads=heads), bases[0].memory_meter, heads[0].memory_meter
    if before.is_like(after):
        noise = max(each.memory_noise for each in (*measured.ok_bases, *measured.ok_heads))
        for quantity, unit, margin in (("memory", " bytes", noise), ("leak", " bytes a call", _LEAK_NOISE)):
            unit += f" ({after.caveat})" if after.caveat else ""
            yield from _bytes_row(measured, quantity, thresholds.ratio(measured.curve.label, quantity), margin, unit)
    elif before is Meter.EARLIER:
        yield measured.row("memory", Result.NEW, "BASE's release saw only Python's allocations, in a repeat call")
    else:
        yield measured.row("memory", Result.UNKNOWN, "the sides measured memory in different ways")


def _bytes_row(measured: Rounds, quantity: str, ratio: float, noise: float, unit: str) -> Iterator[Change]:
    def ceiling(size: float) -> float:
        return ratio * size + noise

    samples = measured.samples(quantity)
    row = _against_ceiling(measured, quantity, samples, ceiling, ",.0f", unit) if samples else None
    # If BASE used 0 bytes, no percentage can accept the rise.
    if row and all(max(each.base) or max(each.head) <= noise for each in samples):
        row = replace(row, passes_at=max((max(each.head) - noise) / (max(each.base) or 1) for each in samples))
    if row and row.result is Result.SAME:
        row = replace(row, detail=f"{row.detail}; the limit is BASE plus {ratio - 1:.0%} plus {noise:,.0f} bytes")
        best = max(samples, key=lambda each: min(each.base) - ceiling(max(each.head)))
        if min(best.base) > ceiling(max(best.head)):
            detail = f"{min(best.base):,.0f} -> {max(best.head):,.0f}{unit} at {best.x:,}"
            row = replace(row, result=Result.BETTER, detail=detail)
    # Earlier releases left out the slowest sizes on purpose.
    if quantity == "memory" and measured.ok_heads[0].memory_meter and not (row and row.result is Result.WORSE):
        answered = {each.x for each in measured.samples(QUANTITY[measured.curve.metric])}
        if missing := answered - {each.x for each in samples}:
            may_settle = len(measured.heads) < CONFIRMATIONS
            row = measured.row(
                quantity, Result.UNKNOWN, f"it was not measured at {min(missing):,}", may_settle=may_settle
            )
    if row:
        yield row


def _against_ceiling(
    measured: Rounds,
    quantity: str,
    samples: list[Samples],
    ceiling: Callable[[float], float],
    style: str,
    unit: str = "",
) -> Change:
    """HEAD is worse if it always exceeds the ceiling of BASE's value, and passes if most measurements do not."""

    def excess(each: Samples, pick: Callable[[list[float]], float]) -> float:
        return pick(each.head) / ceiling(max(each.base))

    for result, pick in ((Result.WORSE, min), (Result.UNKNOWN, statistics.median_high)):
        worst = max(samples, key=functools.partial(excess, pick=pick))
        detail = f"{max(worst.base):{style}} -> {pick(worst.head):{style}}{unit} at {worst.x:,}"
        if excess(worst, pick) > 1:
            if result is Result.WORSE:
                return measured.confirmed(measured.row(quantity, result, detail), worst.times_seen)
            return measured.row(quantity, result, f"{detail}, but not in every measurement")
    return measured.row(quantity, Result.SAME, detail)


def unmet_requests(changes: Sequence[Change], wanted: Sequence[str], may_be_new: bool = True) -> list[Change]:
    """An unknown row for each `wanted` method of which no cost was compared; with none wanted, one for them all.

    Without these, rows that were all declined would make a pass.
    """
    if any(each.benchmark == EVERY_BENCHMARK for each in changes):
        return []
    unmet = []
    for method in wanted or [""]:
        own = [each for each in changes if each.quantity != HARD_CASE and (not method or each.is_about(method))]
        is_compared = any(each.quantity in COSTS and each.result.was_compared for each in own)
        is_explained = any(not each.result.passes for each in own)
        is_new = any(each.result is Result.NEW for each in own)
        if not (is_compared or is_explained or (is_new and may_be_new)):
            example = f": {own[0].benchmark} is {own[0].result} ({own[0].detail})" if own else ""
            unmet.append(
                Change(method or EVERY_BENCHMARK, STATUS, Result.UNKNOWN, f"no cost could be compared{example}")
            )
    return unmet
