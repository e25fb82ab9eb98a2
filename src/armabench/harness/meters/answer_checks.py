"""Check every answer: by its problem's check, against its rivals' where there is none, and HEAD's against BASE's."""

import hashlib
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..problems.answer_comparison import (
    HOPELESS,
    Difference,
    Incomparable,
    difference,
    is_identical,
    is_vacuous,
    snapshot,
)
from ..problems.inputs import CANNOT_PICKLE
from ..problems.jobs import Job
from ..records.causes import Cause, Stop
from ..records.curves import CASES, Curve, Outcome

_ALIKE_SHARE = 0.001  # of the tolerance; answers this close are too alike for any check to tell apart
UNSTEADY_ANSWERS = "If it draws random numbers, seed them in each call, or give the problem a check"
UNSTEADY_INPUTS = "the problem's inputs differ from one process to the next; seed their random numbers"
_NOTHING_TO_COMPARE = (
    "every answer is None or NaN, so agreeing shows nothing; return what the function computed or changed"
)
_TWO_ERRORS = 2.1  # tolerances, by which two answers that pass the same reference can differ


class AnswerChecker:
    """A check costs more than most answers do. So an answer passes if each entry matches one that was checked."""

    def __init__(self, job: Job, x: float) -> None:
        self._job, self._x = job, x
        self._alike = _ALIKE_SHARE * job.tolerance if job.has_one_answer else 0
        self._accepted: tuple[type, Any] | None = None  # the type and the snapshot of an answer that passed
        self.error: float | None = None  # of the first answer
        self.digest: str | None = None  # of the first answer, if it could be checked

    def check(self, answer: Any) -> None:
        """Raise Stop if the answer is wrong."""
        kind, kept = self._accepted or (None, None)
        if type(answer) is kind and (is_identical(answer, kept) or difference(answer, kept).error <= self._alike):
            return
        try:
            kind, kept = type(answer), snapshot(answer)  # now, since a check may overwrite it
        except Incomparable:
            kind = Incomparable  # so that each later answer is checked too
        digest = "" if self._accepted else _digest_of(answer)
        error = self._checked(answer)
        if not self._accepted:
            self.error, self.digest = error, None if error is None else digest
        self._accepted = kind, kept

    def _checked(self, answer: Any) -> float | None:
        job, where = self._job, f"at size {self._x:,}"
        try:
            error = job.error(answer) if job.error else None
        except Stop as stop:
            if stop.cause is not Cause.WRONG:
                raise
            later = ", in a later call," if self._accepted else ""
            error = stop.wrong_at[1] if stop.wrong_at else HOPELESS
            raise Stop(stop.cause, f"{where}{later} {stop.reason}{job.explain(answer)}", (self._x, error)) from None
        if error is not None and not error <= job.tolerance:
            which = "a later" if self._accepted else "the"
            reason = f"{which} answer {where} has relative error {error:.1e}{job.explain(answer)}"
            raise Stop(Cause.WRONG, reason, (self._x, error if error < HOPELESS else HOPELESS))
        return error


def check_unless_known(job: Job, x: float, answer: Any, digest: str | None) -> None:
    """Check an answer in a further process, unless it has the checked one's digest, or that could not be checked."""
    if digest is not None and not (digest and digest == _digest_of(answer)):
        AnswerChecker(job, x).check(answer)


def _digest_of(answer: Any) -> str:
    """A digest of an answer's bits. It is empty for one that cannot be pickled."""
    digest = hashlib.sha256()
    try:
        digest.update(pickle.dumps(answer, 5, buffer_callback=lambda buffer: digest.update(buffer.raw())))
    except CANNOT_PICKLE:
        return ""
    return digest.hexdigest()


def answer_path(folder: Path, curve: Curve, x: float) -> Path:
    return folder / f"{curve.name}.{x}.answer"


def cross_check(folder: Path, outcomes: Mapping[Curve, Outcome]) -> None:
    """Compare peers at each size that two or more reached. One that a majority does not agree with is wrong."""
    peers = {curve: outcome for curve, outcome in outcomes.items() if outcome.status != "wrong"}
    wrong: dict[Curve, Stop] = {}
    for x in sorted({point.x for outcome in peers.values() for point in outcome.points}):
        points = {c: p for c, outcome in peers.items() for p in outcome.points if p.x == x and c not in wrong}
        if len(points) < 2:
            continue
        if len({peers[curve].inputs[str(x)] for curve in points}) > 1:
            for outcome in peers.values():
                outcome.end(Stop(Cause.FAULTY_PROBLEM, UNSTEADY_INPUTS))
            return
        answers = {curve: _kept(folder, curve, x) for curve in points}
        for curve, point in points.items():
            gaps = {other: _mutual_difference(answers[curve], answers[other]) for other in points if other != curve}
            agreeing = [gap.error for gap in gaps.values() if gap.error <= peers[curve].tolerance]
            if 2 * (len(agreeing) + 1) > len(points):
                point.error = None if is_vacuous(answers[curve]) else max(agreeing)
                continue
            other = max(gaps, key=lambda each: gaps[each].error)
            doubt = "; either may be the wrong one" if len(points) == 2 else ""
            wrong[curve] = _disagreement(x, gaps[other], f"{other.method} has it{doubt}")
    for curve, stop in wrong.items():
        peers[curve].end(stop)


def check_against_base(
    folders: Sequence[Path], curve: Curve, base: Outcome, head: Outcome, accepts_change: bool
) -> tuple[Outcome, str]:
    """HEAD's outcome, once its answers have been compared with BASE's. Each side kept them in one of the `folders`.

    That matters with a reference too, which may call the very code that was edited.
    The text is the first difference, if neither side has a check that could say which answer is right.
    """
    head, change = replace(head, points=[replace(point) for point in head.points]), ""
    for point in head.points:
        is_same_input = base.inputs.get(str(point.x)) == head.inputs.get(str(point.x))
        are_kept = all(answer_path(folder, curve, point.x).exists() for folder in folders)
        if not (are_kept or base.has_check or head.has_check) and point.x in (each.x for each in base.points):
            head.end(Stop(Cause.UNMEASURED, f"an answer at size {point.x:,} was lost before it was compared"))
            break
        if is_same_input and are_kept:
            before, after = (_kept(folder, curve, point.x) for folder in folders)
            gap = _mutual_difference(after, before)
            if head.has_check and point.error is not None:
                if gap.error > _TWO_ERRORS * max(base.tolerance, head.tolerance):
                    reason = f"the problem's reference has changed: {_disagreement(point.x, gap, 'BASE has it')}"
                    head.end(Stop(Cause.FAULTY_PROBLEM, reason))
                    break
            elif gap.error > head.tolerance:
                stop = _disagreement(point.x, gap, "BASE has it")
                change = "" if base.has_check or head.has_check else stop.reason
                if not (change and accepts_change):
                    head.end(stop)
                break
            if point.error is None and not is_vacuous(after):
                point.error = gap.error
    if head.status == base.status == "ok" and not head.has_check and _are_all_vacuous(folders[1], curve, head):
        head.end(Stop(Cause.FAULTY_PROBLEM, _NOTHING_TO_COMPARE))
    return head, change


def _are_all_vacuous(folder: Path, curve: Curve, outcome: Outcome) -> bool:
    sizes = [point.x for point in outcome.points if answer_path(folder, curve, point.x).exists()]
    return curve.metric != CASES and all(is_vacuous(_kept(folder, curve, x)) for x in sizes)


def _kept(folder: Path, curve: Curve, x: float) -> Any:
    return pickle.loads(answer_path(folder, curve, x).read_bytes())


def _mutual_difference(answer: Any, other: Any) -> Difference:
    """The larger of the errors that each has against the other, since neither is known to be right.

    If one has floats where the other has whole numbers, only the error against the floats counts.
    """
    gap = difference(answer, other)
    errors = [error for error in (gap.error, gap.error and difference(other, answer).error) if error < HOPELESS]
    return gap._replace(error=max(errors, default=HOPELESS))


def _disagreement(x: float, gap: Difference, other: str) -> Stop:
    return Stop(Cause.WRONG, f"{f'at size {x:,} ' if x else ''}{gap.text} as {other}", (x, gap.error))
