"""Check answers against each other: those of rivals where nothing else checks them, and HEAD's against BASE's."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..problems.answers import HOPELESS, Difference, difference, is_vacuous
from ..records.causes import Cause, Stop
from ..records.curves import Curve, Outcome

UNSTEADY_INPUTS = "the problem's inputs differ from one process to the next; seed their random numbers"
_TWO_ERRORS = 2.1  # tolerances, by which two answers that pass the same reference can differ


def answer_path(folder: Path, curve: Curve, x: float) -> Path:
    return folder / f"{curve.name}.{x}.answer"


def cross_check(folder: Path, outcomes: Mapping[Curve, Outcome]) -> None:
    """Compare peers at each size that two or more reached. One that a majority does not agree with is wrong."""
    peers = {curve: outcome for curve, outcome in outcomes.items() if outcome.status != "wrong"}
    wrong: dict[Curve, Stop] = {}
    for x in sorted({point.x for outcome in peers.values() for point in outcome.points}):
        points = {c: p for c, outcome in peers.items() for p in outcome.points if p.x == x and c not in wrong}
        if len(points) < 2:
            break
        if len({peers[curve].inputs[str(x)] for curve in points}) > 1:
            for outcome in peers.values():
                outcome.end(Stop(Cause.FAULTY_PROBLEM, UNSTEADY_INPUTS))
            return
        answers = {curve: _kept(folder, curve, x) for curve in points}
        for curve, point in points.items():
            gaps = {other: _gap(answers[curve], answers[other]) for other in points if other != curve}
            agreeing = [gap.error for gap in gaps.values() if gap.error <= peers[curve].tolerance]
            if 2 * (len(agreeing) + 1) > len(points):
                point.error = None if is_vacuous(answers[curve]) else max(agreeing)
                continue
            other = max(gaps, key=lambda each: gaps[each].error)
            doubt = "; either may be the wrong one" if len(points) == 2 else ""
            wrong[curve] = _disagreement(x, gaps[other], f"{other.method} has it{doubt}")
    for curve, stop in wrong.items():
        peers[curve].end(stop)


def check_against_base(folders: Sequence[Path], curve: Curve, base: Outcome, head: Outcome) -> Outcome:
    """HEAD's outcome, once its answers have been compared with BASE's. Each side kept them in one of the `folders`.

    That matters with a reference too, which may call the very code that was edited.
    """
    head = replace(head, points=[replace(point) for point in head.points])
    for point in head.points:
        is_same_input = base.inputs.get(str(point.x)) == head.inputs.get(str(point.x))
        are_kept = all(answer_path(folder, curve, point.x).exists() for folder in folders)
        if not (are_kept or base.has_check or head.has_check) and point.x in (each.x for each in base.points):
            head.end(Stop(Cause.UNMEASURED, f"an answer at size {point.x:,} was lost before it was compared"))
            break
        if is_same_input and are_kept:
            before, after = (_kept(folder, curve, point.x) for folder in folders)
            gap = _gap(after, before)
            if head.has_check and point.error is not None:
                if gap.error > _TWO_ERRORS * max(base.tolerance, head.tolerance):
                    reason = f"the problem's reference has changed: {_disagreement(point.x, gap, 'BASE has it')}"
                    head.end(Stop(Cause.FAULTY_PROBLEM, reason))
                    break
            elif gap.error > head.tolerance:
                head.end(_disagreement(point.x, gap, "BASE has it"))
                break
            if point.error is None and not is_vacuous(after):
                point.error = gap.error
    return head


def _kept(folder: Path, curve: Curve, x: float) -> Any:
    return pickle.loads(answer_path(folder, curve, x).read_bytes())


def _gap(answer: Any, other: Any) -> Difference:
    """The larger of the errors that each has against the other, since neither is known to be right.

    If one has floats where the other has whole numbers, only the error against the floats counts.
    """
    gap = difference(answer, other)
    errors = [error for error in (gap.error, gap.error and difference(other, answer).error) if error < HOPELESS]
    return gap._replace(error=max(errors, default=HOPELESS))


def _disagreement(x: float, gap: Difference, other: str) -> Stop:
    return Stop(Cause.WRONG, f"at size {x:,} {gap.text} as {other}", (x, gap.error))
