"""Measure two sides, and go on measuring each row until it is settled, or more would not settle it."""

import functools
import math
import time
from collections.abc import Sequence
from dataclasses import replace

from ..analysis.allowed_growth import Thresholds
from ..analysis.cost_rules import FEWEST_ROUNDS, by_counts, by_paired_times
from ..analysis.measurements import CONFIRMATIONS, Rounds
from ..analysis.regressions import CostRule, compare_curve
from ..meters.answer_checks import check_against_base
from ..records.causes import Cause
from ..records.comparisons import COSTS, EVERY_BENCHMARK, HARD_CASE, STATUS, Change, Result
from ..records.curves import CASES, Curve, Outcome
from ..worker.progress import say
from .sides import CannotStart, Side, side_by_side

# Rounds come in blocks, each on new servers. After the first, they go on only while a row is unsettled.
_TIMED_BLOCKS = (FEWEST_ROUNDS, 10, 15, 20)
_OTHER_BLOCKS = (1, 1, 1, 1)  # enough for each side to fail once, and for a regression then to be seen twice
_LATE_SECONDS = 600  # the most that the timed rounds after the second block may take


def compare_sides(sides: Sequence[Side], kind: str, thresholds: Thresholds, labels: Sequence[str] = ()) -> list[Change]:
    """The rows of all that BASE and HEAD have of one kind, or of what has these labels.

    The kind is "cases", "instructions" or "time"; or "answers", which runs the curves natively and compares no cost.
    """
    table, deadline = _Table(sides, kind, thresholds), math.inf
    for block, rounds in enumerate(_TIMED_BLOCKS if kind == "time" else _OTHER_BLOCKS):
        if block:
            labels = list(dict.fromkeys(curve.label for curve in table.pending))
            say(f"Measuring again, to be sure: {', '.join(dict.fromkeys(curve.method for curve in table.pending))}.")
        if block == 2 and kind == "time":
            deadline = time.monotonic() + _LATE_SECONDS
        try:
            table.plan(labels, is_again=block > 0)
        except CannotStart as error:
            if error.side is sides[1] and not block:
                return [Change(EVERY_BENCHMARK, STATUS, Result.WORSE, f"crashed: {error}", Cause.CRASHED)]
            name = "BASE" if error.side is sides[0] else "HEAD"
            return [Change(EVERY_BENCHMARK, STATUS, Result.UNKNOWN, f"{name} cannot run: {error}")]
        for _ in range(rounds):
            if table.pending and time.monotonic() < deadline:
                table.add_round()
        if block and kind == "time":  # one regression decides its curve, so the curve's other rows get no more blocks
            table.pending = [curve for curve in table.pending if not table.has_regressed(curve)]
        if kind == CASES and any(map(table.has_regressed, table.rows_of)):
            break  # the other cases cannot change the answer, and each further hang would cost a time-out
        if not table.pending or time.monotonic() > deadline:
            break
    return table.rows() if kind != CASES else _one_row_for_each_case(table)


class _Table:
    """The rows of two sides, as they stand after the measurements so far."""

    def __init__(self, sides: Sequence[Side], kind: str, thresholds: Thresholds) -> None:
        self._sides, self._kind, self._thresholds = sides, kind, thresholds
        self._costs: CostRule | None = by_counts if kind == "instructions" else None
        self._measured: dict[Curve, Rounds] = {}
        self.rows_of: dict[Curve, list[Change]] = {}
        self._absent: list[Change] = []
        self.pending: list[Curve] = []
        self._round = 0

    def plan(self, labels: Sequence[str], is_again: bool) -> None:
        """Make the sides ready to measure. The first time, take HEAD's curves as the plan, and those that it lacks."""
        old, new = side_by_side(lambda side: side.plan(self._kind, labels, is_again), self._sides, self._sides)
        if not is_again:
            known = {curve.label for curve in new}
            self.pending = new + [curve for curve in old if curve.label not in known and curve.values]
            lacking = sorted({*labels} - known - {curve.label for curve in old})
            self._absent = [
                Change(each, STATUS, Result.UNKNOWN, "neither side has it", Cause.ABSENT) for each in lacking
            ]
        if self._kind == "time":
            sizes = sum(len(curve.values) for curve in self.pending)
            self._costs = functools.partial(by_paired_times, comparisons=2 * max(sizes, 1))

    def add_round(self) -> None:
        """Times are taken side after side, in alternating order. All else ignores load, so both sides work at once."""
        if self._kind == "time":
            for curve in self.pending:
                rows = self.rows_of.get(curve, ())
                is_open = not rows or any(row.may_settle and row.quantity not in COSTS for row in rows)
                needs_memory = is_open and self._times_gauged(curve) < CONFIRMATIONS
                order = self._sides if self._round % 2 else self._sides[::-1]
                outcomes = {side: side.time(curve, needs_memory) for side in order}
                self._add(curve, *(outcomes[side] for side in self._sides))
        else:
            both = side_by_side(
                lambda side: side.measure(self._kind, self.pending, self._round), self._sides, self._sides
            )
            for curve, base, head in zip(self.pending, *both, strict=True):
                self._add(curve, base, head)
        self._round += 1
        self.pending = [curve for curve in self.pending if any(row.may_settle for row in self.rows_of[curve])]

    def _add(self, curve: Curve, base: Outcome | None, head: Outcome | None) -> None:
        known, change = self._measured.get(curve, Rounds(curve, [], [])), ""
        if base and head and head.status == "ok":
            folders, accepts = [side.answers for side in self._sides], self._thresholds.accepts_change(curve.label)
            head, change = check_against_base(folders, curve, base, head, accepts)
        self._measured[curve] = Rounds(curve, [*known.bases, base], [*known.heads, head], change=known.change or change)
        self.rows_of[curve] = compare_curve(self._measured[curve], self._thresholds, self._costs)

    def _times_gauged(self, curve: Curve) -> int:
        """How often its memory has been measured on both sides."""
        measured = self._measured.get(curve, Rounds(curve, [], []))
        return min(sum(bool(each.memory_meter) for each in side) for side in (measured.ok_bases, measured.ok_heads))

    def has_regressed(self, curve: Curve) -> bool:
        return any(row.result is Result.WORSE for row in self.rows_of[curve])

    def rows(self) -> list[Change]:
        return [*(row for rows in self.rows_of.values() for row in rows), *self._absent]


def _one_row_for_each_case(table: _Table) -> list[Change]:
    """The row of the size at which each case fares worst; of equals, the smallest that has something to tell."""
    worst: dict[str, Change] = {}
    for curve, (row,) in table.rows_of.items():
        n = curve.values[0] if curve.values else 0
        row = replace(row, quantity=HARD_CASE, detail=f"n = {n}: {row.detail}" if n else row.detail, size=n)
        worst[curve.label] = min(worst.get(curve.label, row), row, key=lambda each: (each.result.rank, not each.remark))
    return list(worst.values())
