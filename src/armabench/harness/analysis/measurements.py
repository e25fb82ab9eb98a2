"""All the measurements of one curve on both sides of a comparison. What does not repeat is not held against a side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..records.causes import Cause
from ..records.comparisons import Change, Result
from ..records.curves import Curve, Outcome

# Bad news is believed once it has been seen this many times, in separate processes.
CONFIRMATIONS = 2


@dataclass(frozen=True)
class SideState:
    """One side's state, with the reason and the cause of the outcome that shows it."""

    state: str  # ok, declined, wrong, failed, absent or in doubt
    reason: str = ""
    cause: Cause = Cause.NONE
    may_settle: bool = False  # whether another measurement could end the doubt


def state_of(outcomes: Sequence[Outcome | None], confirmations: int = CONFIRMATIONS) -> SideState:
    """Sum up a side's measurements of one thing. None stands for a benchmark that the side does not have."""
    measured = [each for each in outcomes if each and each.cause is not Cause.ABSENT]
    if not measured:
        return SideState("absent", outcomes[0].reason if outcomes[0] else "it has no such benchmark", Cause.ABSENT)
    if all(each.cause is Cause.UNTRIED for each in measured):
        return SideState("in doubt", measured[0].reason, may_settle=True)
    measured = [each for each in measured if each.cause is not Cause.UNTRIED]
    wrong, failed, ok, declined = (
        [each for each in measured if each.status == status] for status in ("wrong", "failed", "ok", "skipped")
    )

    def in_doubt(seen: list[Outcome], may_settle: bool) -> SideState:
        count = f" (in {len(seen)} of {len(measured)} measurements)" if len(measured) > 1 else ""
        return SideState("in doubt", seen[0].reason + count, seen[0].cause, may_settle)

    if len(wrong) >= confirmations:
        return SideState("wrong", wrong[0].reason, Cause.WRONG)
    if wrong:  # no noise makes an answer wrong, so right ones do not clear it
        return in_doubt(wrong, len(measured) <= CONFIRMATIONS)
    if len(failed) == len(measured):
        needed = CONFIRMATIONS if failed[-1].cause.is_circumstantial else confirmations
        if len(failed) < needed or failed[-1].cause.is_inconclusive:
            return in_doubt(failed[::-1], len(failed) < CONFIRMATIONS)
        return SideState("failed", failed[-1].reason, failed[-1].cause)
    if len(failed) >= CONFIRMATIONS:
        return in_doubt(failed, False)
    return SideState("ok") if ok else SideState("declined", declined[0].reason, declined[0].cause)


def transient_failures(side: str, outcomes: Sequence[Outcome | None]) -> list[str]:
    """Words for each failure of a side that did not come back when it was measured again."""
    failed = [each for each in outcomes if each and each.status == "failed"]
    return [f"{side} failed once, and not again: {each.reason}" for each in failed if len(failed) == 1 < len(outcomes)]


class Samples(NamedTuple):
    """One quantity at one size, with a value for each measurement that reached it."""

    x: float
    base: list[float]
    head: list[float]

    @property
    def times_seen(self) -> int:
        return min(len(self.base), len(self.head))


@dataclass(frozen=True)
class Rounds:
    """The two lists are in step, with an entry for each round. None stands for a side that has no such curve."""

    curve: Curve
    bases: Sequence[Outcome | None]
    heads: Sequence[Outcome | None]
    confirmations: int = CONFIRMATIONS  # 1 for stored results, which cannot be measured again
    change: str = ""  # how HEAD's answer differs from BASE's, where nothing else can judge it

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
