"""Try an algorithm's hard cases on both sides. A case that is newly wrong, or newly declined, is a regression."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

from ...analysis.standing import CONFIRMATIONS, Standing, standing
from ...meters.trials import ListedCase, Listing, Question, Status, Trial
from ...problems.answers import difference
from ...records.causes import Cause, FaultyProblem, Stop
from ...records.comparisons import HARD_CASE, Change, Result
from ...records.curves import Outcome, Point
from ...workloads.named_algorithm import NamedAlgorithm
from ..case_worker import CaseWorker
from ..checking import reproduction, shrink

_MOST_TRIES = 4  # enough for each side to fail once, and for a regression then to be seen twice


@dataclass
class CaseSide:
    """One side's trials of one algorithm. `worker` is None if the side's release cannot try hard cases."""

    worker: CaseWorker | None
    is_interrupted: Callable[[], bool] = lambda: False
    listing: Listing | None = None
    loads: list[Outcome] = field(default_factory=list)  # how each try to load the algorithm went
    trials: dict[tuple[str, int], list[Trial]] = field(default_factory=lambda: defaultdict(list))  # by case and n

    @property
    def cases(self) -> dict[str, ListedCase]:
        """The curves already cover a problem's ordinary inputs."""
        return {case.name: case for case in self.listing.cases if not case.is_ordinary} if self.listing else {}

    def try_cases(self, names: Collection[str]) -> None:
        """Try these cases, or all if none is named, in a new process. A hang ends it, since each costs a time-out."""
        if not self.worker:
            return
        with contextlib.closing(self.worker):
            try:
                self.listing = self.worker.listing()
            except Stop as stop:
                self.loads.append(Outcome(stop.cause, stop.reason))
                return
            for case in (case for case in self.cases.values() if case.name in names or not names):
                if self._try(self.worker, case) is Cause.TIMED_OUT:
                    break

    def _try(self, worker: CaseWorker, case: ListedCase) -> Cause:
        """Try a case's sizes, up to one that ends the process, and return the last cause."""
        for n in case.sizes:
            if self.is_interrupted():
                raise KeyboardInterrupt
            try:
                trial = worker(Question(case.name, n))
            except FaultyProblem as fault:
                trial = Trial(case.name, n, Status.UNKNOWN, Cause.FAULTY_PROBLEM, str(fault))
            self.trials[case.name, n].append(trial)
            if trial.cause.ends_process or trial.cause is Cause.FAULTY_PROBLEM:
                break
        return trial.cause

    def standing_at(self, case: str, n: int, expected: Trial | None = None) -> Standing:
        """What its trials at this size show. Without a check, its answers are held against the `expected` trial's."""
        if not self.worker:
            return Standing("in doubt", "its release cannot try hard cases in a comparison")
        if not self.listing:
            return standing(self.loads)
        if case not in self.cases or n not in self.cases[case].sizes:
            return Standing("absent", "its problem has no such case", Cause.ABSENT)
        # A size that a crash kept it from reaching shares that crash.
        reached = [size for size in self.cases[case].sizes if size <= n and self.trials[case, size]]
        if not reached:
            return Standing("in doubt", "it was not tried, since an earlier case hangs", may_settle=True)
        return standing([_as_outcome(trial, expected, self.listing) for trial in self.trials[case, reached[-1]]])


def _as_outcome(trial: Trial, expected: Trial | None, listing: Listing) -> Outcome:
    if trial.status > Status.LOST_DIGITS:
        return Outcome(Cause.WRONG if trial.cause is Cause.NONE else trial.cause, trial.reason)
    if expected and trial.inputs != expected.inputs:
        return Outcome(
            Cause.FAULTY_PROBLEM, "the case's inputs differ from BASE's first. If they are random, seed them"
        )
    if expected and (gap := difference(trial.answer, expected.answer)).error > listing.tolerance:
        return Outcome(Cause.WRONG, f"{gap.text} as BASE first had it")
    return Outcome(points=[Point(trial.n)])


Both = Callable[[Callable[[CaseSide], None], Sequence[CaseSide]], object]  # does the work for both sides at once


def compare_cases(
    named: NamedAlgorithm, base: CaseSide, head: CaseSide, on_both: Both, names: Collection[str] = ()
) -> list[Change]:
    """A row for each hard case, or for each that is named. `named` is the algorithm as the user gave it."""
    pending = names
    for _ in range(_MOST_TRIES):
        on_both(functools.partial(CaseSide.try_cases, names=pending), (base, head))
        if head.listing:
            cases = [case for name, case in (base.cases | head.cases).items() if name in names or not names]
            rows = {case.name: _row(named.name, case, base, head) for case in cases}
        else:
            rows = {"": _unloaded(named.name, head)}
        # After a regression the rest cannot change the answer, and each further hang would cost a time-out.
        if any(row.result is Result.WORSE for row in rows.values()) or not any(row.may_settle for row in rows.values()):
            break
        pending = [name for name, row in rows.items() if row.may_settle and name] or names
    for name, row in rows.items():
        if row.result is Result.WORSE and name in head.cases:
            rows[name] = _as_check_shows_it(row, named, head.cases[name], head)
            break
    return list(rows.values())


def label_of(method: str, case: str) -> str:
    return f"cases/{method}/{case}"


def _unloaded(method: str, head: CaseSide) -> Change:
    """The row of an algorithm whose cases HEAD cannot list. If that is HEAD's fault, its curves say so."""
    found = head.standing_at("", 0)
    detail = f"HEAD cannot try them: {found.reason}"
    return Change(label_of(method, "all"), HARD_CASE, Result.UNKNOWN, detail, found.cause, found.may_settle)


def _row(method: str, case: ListedCase, base: CaseSide, head: CaseSide) -> Change:
    """The row of the size at which the case fares worst; of equals, the smallest that has something to tell."""
    rows = [_row_at(label_of(method, case.name), case.name, n, base, head) for n in case.sizes]
    worst = min(rows, key=lambda row: (row.result.rank, not row.remark))
    return replace(worst, may_settle=worst.result is Result.UNKNOWN and any(row.may_settle for row in rows))


def _row_at(label: str, case: str, n: int, base: CaseSide, head: CaseSide) -> Change:
    assert head.listing
    has_check = head.listing.has_check
    answered = (trial for trial in base.trials[case, n] if trial.status is Status.RIGHT)
    is_base_unchecked = base.listing and not (has_check or base.listing.has_check)
    expected = next(answered, None) if is_base_unchecked else None  # BASE too must repeat it
    before, after = (side.standing_at(case, n, expected) for side in (base, head))
    result, detail, remark = _result(before, after, has_check, is_tried=base.worker is not None)
    row = Change(label, HARD_CASE, result, f"n = {n}: {detail}" if n and detail else detail, after.cause, size=n)
    if result is Result.WORSE and after.state == "declined" and len(head.trials[case, n]) < CONFIRMATIONS:
        return replace(row, result=Result.UNKNOWN, may_settle=True)
    may_settle = result is Result.UNKNOWN and (before.may_settle or after.may_settle)
    return replace(row, detail=row.detail or "right", remark=remark, may_settle=may_settle)


def _result(base: Standing, head: Standing, has_check: bool, is_tried: bool) -> tuple[Result, str, str]:
    """The result at one size, its detail, and any remark. An answer that a check found right needs nothing of BASE."""
    match base.state, head.state:
        case _, "in doubt":
            return Result.UNKNOWN, f"in HEAD, {head.reason}", ""
        case "wrong", _ if not has_check:
            return Result.UNKNOWN, f"nothing checks it, and BASE's own answers vary: {base.reason}", ""
        case "wrong" | "failed", "ok" | "declined":
            return Result.BETTER, f"HEAD no longer has BASE's fault: {base.reason}", ""
        case "declined", "ok":
            return Result.BETTER, "HEAD answers what BASE declines", ""
        case "absent", "ok":
            return Result.NEW, "", ""
        case state, "ok" if has_check or state == "ok":
            return Result.SAME, "", ""
        case "absent" | "declined", "absent" | "declined":
            return Result.DECLINED, head.reason, ""
        case _, "declined" if not is_tried:
            return Result.NEW, f"HEAD declines it: {head.reason}", ""
        case "in doubt", _:
            return Result.UNKNOWN, f"in BASE, {base.reason}; in HEAD, {head.reason or 'nothing checks it'}", ""
        case "ok", "declined":
            return Result.WORSE, f"newly declined: {head.reason}", ""
        case _, "absent":
            return Result.WORSE, f"vanished: in HEAD, {head.reason}", ""
        case "wrong" | "failed", _ if base.cause.is_circumstantial or head.cause.is_circumstantial:
            return Result.UNKNOWN, f"neither side answers; in HEAD, {head.reason}", ""
        case "wrong" | "failed", _:
            return Result.SAME, head.reason, "BASE gets it wrong too"
    return Result.WORSE, head.reason, ""


def _as_check_shows_it(row: Change, named: NamedAlgorithm, case: ListedCase, head: CaseSide) -> Change:
    """The simplest regression, at its smallest size, and with code that repeats it."""
    assert head.listing and head.worker
    failures = [trial for trial in head.trials[case.name, int(row.size or 0)] if trial.status is Status.WRONG]
    if not failures:
        return row
    failure = failures[-1]
    with contextlib.closing(head.worker), contextlib.suppress(FaultyProblem):
        failure = shrink(head.worker, case, failure)
    detail = f"n = {failure.n}: {failure.reason}" if failure.n else failure.reason
    code = reproduction(named, head.listing.problem, case, failure.n)
    return replace(row, detail=detail, size=failure.n, reproduction=code)
