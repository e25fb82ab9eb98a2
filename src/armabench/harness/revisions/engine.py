"""Measure two sides, and go on measuring each row until it is settled, or more would not settle it."""

import contextlib
import functools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

from tqdm import tqdm

from ..analysis.allowed_growth import Thresholds
from ..analysis.cost_rules import FEWEST_ROUNDS, by_counts, by_paired_times
from ..analysis.measurements import CONFIRMATIONS, Measured, Standing, standing
from ..analysis.regressions import CostRule, compare_curve
from ..meters.answer_checks import check_against_base
from ..meters.trials import ListedCase, Listing, Question, Status, Trial
from ..problems.answer_comparison import difference
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.comparisons import EVERY_BENCHMARK, HARD_CASE, STATUS, Change, Result
from ..records.curves import Outcome, Point
from ..runner.checking import CaseWorker, reproduction, shrink
from ..worker.progress import say
from ..workloads.named_algorithm import NamedAlgorithm
from .sides import CannotStart, Measurements, side_by_side

# Enough for each side to fail once, and for a regression then to be seen twice.
_MOST_MEASUREMENTS = 4
# Timed rounds come in blocks, each on new servers. After the first, they go on only while a row is unsettled.
_BLOCKS = (FEWEST_ROUNDS, 10, 15, 20)
_LATE_SECONDS = 600  # the most that the rounds after the second block may take
_MOST_TRIES = 4  # enough for each side to fail once, and for a regression then to be seen twice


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
