"""Compare two sessions' wall times in paired rounds, which see through a noisy machine."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ...analysis.regressions import (
    Thresholds,
    are_comparable,
    common_points,
    compare_curve,
    compare_exponent,
    paired_interval,
)
from ...meters.agreement import check_against_base
from ...records.causes import Cause
from ...records.comparisons import FIRST_CALL, Change
from ...records.curves import Curve, Outcome
from ..progress import say
from ..session import Session
from .sides import as_baseline

_ROUNDS, _REPEAT_ROUNDS = 8, 16
# After this long, a curve that has enough rounds for an interval goes on only while a suspicion is unsettled.
_PASS_SECONDS, _FEWEST_ROUNDS = 100, 5
_CALLS = {"seconds": "time", "first_call": f"{FIRST_CALL} time"}
_Round = tuple[Outcome, Outcome]


def by_time(base: Session, head: Session, thresholds: Thresholds, answers: Sequence[Path] = ()) -> Iterator[Change]:
    """Compare every curve of two sessions. `answers` are the folders in which each keeps those without a check."""
    timed = []
    named = [{curve.name: curve for curve in session.benchmarks} for session in (base, head)]
    for name, curve in (named[0] | named[1]).items():
        before, after = (
            session.measure(side[name]) if name in side else None
            for session, side in zip((base, head), named, strict=True)
        )
        if before and after and after.status == "ok" and answers:
            after = check_against_base(answers, curve, before, after)
        yield from compare_curve(curve, as_baseline(before, after), after, thresholds)
        if not (before and after and are_comparable(before, after)):
            continue
        if before.timer != after.timer:
            yield Change(curve.label, "status", "not timed: the two revisions' clocks differ, so only counts compare")
        else:
            yield from compare_exponent(curve, before, after, gates=False)
            timed.append((named[0][name], named[1][name]))
    comparisons = 2 * len(_CALLS) * len(timed)  # the smallest and the largest size of each curve

    def is_unsettled(curve: Curve, rounds: list[_Round]) -> bool:
        found = list(_time_changes(curve, rounds, comparisons, thresholds))
        return any(is_suspect for _, is_suspect in found) and not any(change.regressed for change, _ in found)

    suspects = []
    for pair, rounds in zip(timed, _paired_rounds(base, head, timed, _ROUNDS), strict=True):
        found = list(_time_changes(pair[1], rounds, comparisons, thresholds))
        if any(is_suspect for _, is_suspect in found):
            suspects.append(pair)
        else:
            yield from (change for change, _ in found)
    if suspects:
        say(f"{len(suspects)} curves look slower; repeating them in new processes.")
        base.close()
        head.close()
        repeated = _paired_rounds(base, head, suspects, _REPEAT_ROUNDS, is_unsettled)
        for pair, rounds in zip(suspects, repeated, strict=True):
            for change, _ in _time_changes(pair[1], rounds, comparisons, thresholds):
                yield replace(change, detail=f"{change.detail}, on repeating")


def _paired_rounds(
    base: Session,
    head: Session,
    pairs: list[tuple[Curve, Curve]],
    rounds: int,
    goes_on: Callable[[Curve, list[_Round]], bool] = lambda *_: False,
) -> list[list[_Round]]:
    """Time each curve on both sides in rounds. Each round is two new processes in a row, in alternating order."""
    found: list[list[_Round]] = [[] for _ in pairs]
    deadline = time.monotonic() + _PASS_SECONDS
    for number in tqdm(range(rounds), unit="round", disable=None):
        is_late = number >= _FEWEST_ROUNDS and time.monotonic() > deadline
        for pair, measured in zip(pairs, found, strict=True):
            if is_late and not goes_on(pair[1], measured):
                continue
            order = (0, 1) if number % 2 else (1, 0)
            outcomes = {side: (base, head)[side].measure(pair[side]) for side in order}
            measured.append((outcomes[0], outcomes[1]))
    return found


def _time_changes(
    curve: Curve, rounds: list[_Round], comparisons: int, thresholds: Thresholds
) -> Iterator[tuple[Change, bool]]:
    """Yield the worse of a curve's two ends for each kind of call, and whether it looks slower on average."""
    if broken := next((after for _, after in rounds if after.status != "ok"), None):
        detail, is_to_blame = (
            f"{broken.status} in a later round: {broken.reason}",
            broken.cause is not Cause.FAULTY_PROBLEM,
        )
        yield Change(curve.label, "time" if is_to_blame else "status", detail, is_to_blame, cause=broken.cause), False
        return
    limit = thresholds.ratio(curve, "time")
    for quantity, name in _CALLS.items():
        ratios: dict[float, list[float]] = {}
        for before, after in rounds:
            for x, old, new in common_points(before, after, quantity):
                ratios.setdefault(x, []).append(new / old)
        if sizes := [x for x, values in ratios.items() if len(values) >= _FEWEST_ROUNDS]:
            intervals = {x: paired_interval(ratios[x], comparisons) for x in (min(sizes), max(sizes))}
            x = max(intervals, key=lambda x: (intervals[x][0] > limit, intervals[x][1]))
            mean, low, high = intervals[x]
            detail = f"{mean:.2f} times [{low:.2f}, {high:.2f}] at {x:,}"
            change = Change(
                curve.label, name, detail, low > limit, high < 1 / limit, is_undecided=1 < low <= limit < mean
            )
            yield change, mean > limit
        elif quantity == "seconds":
            yield Change(curve.label, "status", "not timed: BASE failed in too many rounds"), False
