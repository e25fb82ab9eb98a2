"""All the measurements of one curve on both sides, as the rules of a comparison read them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..records.comparisons import Change, Result
from ..records.curves import Curve, Outcome
from .standing import CONFIRMATIONS


class Samples(NamedTuple):
    """One quantity at one size, with a value for each measurement that reached it."""

    x: float
    base: list[float]
    head: list[float]

    @property
    def times_seen(self) -> int:
        return min(len(self.base), len(self.head))


@dataclass(frozen=True)
class Measured:
    """The two lists are in step, with an entry for each round. None stands for a side that has no such curve."""

    curve: Curve
    bases: Sequence[Outcome | None]
    heads: Sequence[Outcome | None]
    confirmations: int = CONFIRMATIONS  # 1 for stored results, which cannot be measured again

    @property
    def ok_bases(self) -> list[Outcome]:
        return [each for each in self.bases if each and each.status == "ok"]

    @property
    def ok_heads(self) -> list[Outcome]:
        return [each for each in self.heads if each and each.status == "ok"]

    def samples(self, quantity: str) -> list[Samples]:
        """The quantity at each size that both sides reached, in rising order."""
        before, after = (_by_size(side, quantity) for side in (self.ok_bases, self.ok_heads))
        return [Samples(x, before[x], after[x]) for x in sorted(before.keys() & after.keys())]

    def row(self, quantity: str, result: Result, detail: str, **fields: Any) -> Change:
        if self.curve.axis != "n":
            fields.pop("sizes", None)
        return Change(self.curve.label, quantity, result, detail, **fields)

    def confirmed(self, row: Change, times_seen: int) -> Change:
        """The row as it is, unless it is a regression that must be seen again before it is believed."""
        if row.result is Result.WORSE and times_seen < self.confirmations:
            return replace(row, result=Result.UNKNOWN, detail=f"{row.detail}, in one measurement", may_settle=True)
        return row


def _by_size(outcomes: Sequence[Outcome], quantity: str) -> dict[float, list[float]]:
    found: dict[float, list[float]] = {}
    for outcome in outcomes:
        for x, value in zip(*outcome.series(quantity), strict=True):
            found.setdefault(x, []).append(value)
    return found
