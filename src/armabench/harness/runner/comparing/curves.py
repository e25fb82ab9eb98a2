"""Measure two sides' curves, and go on measuring each until its rows are settled, or more would not settle them."""

import contextlib
import functools
import math
import time
from collections.abc import Sequence
from dataclasses import replace

from tqdm import tqdm

from ...analysis.allowed_growth import Thresholds
from ...analysis.cost_rules import FEWEST_ROUNDS, by_counts, by_paired_times
from ...analysis.measured import Measured
from ...analysis.regressions import CostRule, compare_curve
from ...meters.agreement import check_against_base
from ...records.causes import Cause
from ...records.comparisons import EVERY_BENCHMARK, STATUS, Change, Result
from ...records.curves import Outcome
from ..progress import say
from .measurements import CannotStart, Measurements, side_by_side

# Enough for each side to fail once, and for a regression then to be seen twice.
_MOST_MEASUREMENTS = 4
# Timed rounds come in blocks, each on new servers. After the first, they go on only while a row is unsettled.
_BLOCKS = (FEWEST_ROUNDS, 10, 15, 20)
_LATE_SECONDS = 600  # the most that the rounds after the second block may take


class _Table:
    """The rows of two sides by one metric, as they stand after the measurements so far."""

    def __init__(self, sides: Sequence[Measurements], metric: str, thresholds: Thresholds) -> None:
        self._sides, self._metric, self._thresholds = sides, metric, thresholds
        self._measured: dict[str, Measured] = {}
        self._rows: dict[str, list[Change]] = {}

    def planned(self) -> list[str]:
        """The labels of the curves that either side has."""
        return list(dict.fromkeys(label for side in self._sides for label in side.curves[self._metric]))

    def add(self, label: str, base: Outcome | None, head: Outcome | None, costs: CostRule | None) -> None:
        old, new = (side.curves[self._metric].get(label) for side in self._sides)
        if not (curve := new or old):
            self._rows[label] = [Change(label, STATUS, Result.UNKNOWN, "neither side has it", Cause.ABSENT)]
            return
        if base and head and head.status == "ok":
            head = check_against_base([side.answers for side in self._sides], curve, base, head)
        known = self._measured.get(label, Measured(curve, [], []))
        self._measured[label] = replace(known, bases=[*known.bases, base], heads=[*known.heads, head])
        self._rows[label] = compare_curve(self._measured[label], self._thresholds, costs)

    def unsettled(self) -> list[str]:
        return [label for label, rows in self._rows.items() if any(row.may_settle for row in rows)]

    def has_regressed(self, label: str) -> bool:
        return any(row.result is Result.WORSE for row in self._rows[label])

    def rows(self) -> list[Change]:
        return [row for rows in self._rows.values() for row in rows]


def compare_curves(
    sides: Sequence[Measurements], metric: str, thresholds: Thresholds, labels: Sequence[str] = ()
) -> list[Change]:
    """The rows of BASE's and HEAD's curves, or of those with these labels.

    The metric is "instructions" or "time"; or "answers", which runs the curves natively and compares no cost.
    """
    try:
        if metric == "time":
            return _in_paired_rounds(sides, thresholds, labels)
        if metric == "answers":
            return _concurrently(sides, "time", thresholds, labels, None)
        return _concurrently(sides, metric, thresholds, labels, by_counts)
    except CannotStart as error:
        base, head = sides
        if error.side is head and not head.curves["time" if metric == "answers" else metric]:
            return [Change(EVERY_BENCHMARK, STATUS, Result.WORSE, f"crashed: {error}", Cause.CRASHED)]
        name = "BASE" if error.side is base else "HEAD"
        return [Change(EVERY_BENCHMARK, STATUS, Result.UNKNOWN, f"{name} cannot run: {error}")]


def _concurrently(
    sides: Sequence[Measurements], metric: str, thresholds: Thresholds, labels: Sequence[str], costs: CostRule | None
) -> list[Change]:
    """Counts and answers ignore load, so the sides are measured at once."""
    table = _Table(sides, metric, thresholds)
    for index in range(_MOST_MEASUREMENTS):
        if index:
            say(f"Measuring {_curves(labels)} again, in new processes.")
        catch_up = functools.partial(Measurements.catch_up, metric=metric, labels=labels, count=index + 1)
        side_by_side(catch_up, sides, sides)
        for label in labels or table.planned():
            base, head = (side.outcome(metric, label, index) for side in sides)
            table.add(label, base, head, costs)
        if not (labels := table.unsettled()):
            break
    return table.rows()


def _in_paired_rounds(sides: Sequence[Measurements], thresholds: Thresholds, labels: Sequence[str]) -> list[Change]:
    """In each round, both sides time a curve one after the other, in new processes and in alternating order."""
    table, deadline = _Table(sides, "time", thresholds), math.inf
    for block, rounds in enumerate(_BLOCKS):
        if block:
            say(f"{_curves(labels)} could not be settled yet; timing more rounds, in new processes.")
        if block == 2:
            deadline = time.monotonic() + _LATE_SECONDS
        with contextlib.ExitStack() as stack:
            side_by_side(stack.enter_context, [side.session("time", labels) for side in sides], sides)
            labels = labels or table.planned()
            sizes = sum(len(curve.values) for label, curve in sides[1].curves["time"].items() if label in labels)
            costs = functools.partial(by_paired_times, comparisons=2 * max(sizes, 1))
            for number in tqdm(range(rounds), unit="round", disable=None):
                for label in labels:
                    outcomes = {side: side.measure("time", label) for side in (sides if number % 2 else sides[::-1])}
                    table.add(label, outcomes[sides[0]], outcomes[sides[1]], costs)
                labels = [label for label in table.unsettled() if label in labels]
                if not labels or time.monotonic() > deadline:
                    return table.rows()
        # One regression decides its curve, so the curve's other rows get no further blocks.
        if not (labels := [label for label in labels if not (block and table.has_regressed(label))]):
            break
    return table.rows()


def _curves(labels: Sequence[str]) -> str:
    return "1 curve" if len(labels) == 1 else f"{len(labels)} curves"
