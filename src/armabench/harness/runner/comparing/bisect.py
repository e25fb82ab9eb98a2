"""Measure commits by counts, to find the first with the regression that BAD has."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...analysis.regressions import Thresholds
from ...meters.counting import INSTALL_HINT, has_valgrind
from ...records.comparisons import Change, Comparison
from ..progress import say
from ..repository import git
from ..repository.checkouts import resolve
from ..session import Session
from .revisions import compare_sides, keep_profiles
from .search import Search
from .sides import Side, Subject, checked_out, count, count_changes, proven_changes, started


@dataclass
class Bisection:
    comparison: Comparison  # of the earliest commit known to be bad, or of BAD if nothing regressed
    suspects: list[str]  # oldest first. There are several if commits that cannot be measured hide the first bad one.


def bisect(subject: Subject, good: str, bad: str, thresholds: Thresholds, out: Path) -> Bisection:
    if not has_valgrind():
        raise ValueError(INSTALL_HINT.partition(", or use")[0])
    root = subject.root
    good, bad = resolve(root, good), resolve(root, bad)
    if good == bad or git.ask(root, "merge-base", "--is-ancestor", good, bad) is None:
        advice = "; this clone is shallow, so fetch the rest (`fetch-depth: 0`)" if git.is_shallow(root) else ""
        raise ValueError(f"GOOD must be an ancestor of BAD{advice}")
    with contextlib.ExitStack() as stack:
        base, head = stack.enter_context(checked_out(subject, (good, bad)))
        whole = compare_sides(subject, [base, head], ["instructions"], thresholds)
        if not whole.regressions:
            return Bisection(whole, [])
        labels = sorted({change.benchmark for change in whole.regressions} & {curve.label for curve in base.outcomes})
        say(f"{len(labels) or 'All'} curves regressed.")
        trials = _Trials(replace(subject, labels=labels), thresholds, stack, base, head, whole)
        search = Search(root, trials.test, trials.changed_code, min(2, os.cpu_count() or 1))
        suspects = search.first_bad(good, bad)
        comparison, sides = trials.found[suspects[-1]]
        keep_profiles(comparison, sides, out)
        comparison.notes += search.notes
        if any(change.regressed and change.size for change in count_changes(sides[1], head, thresholds)):
            comparison.notes.append("BAD is slower still. To find the rest, bisect again with this commit as GOOD.")
    return Bisection(comparison, suspects)


def _kind(change: Change) -> tuple[str, str]:
    """Two regressions are the same if they are of one curve, and both of its answer, its running, or one measure."""
    if change.quantity == "status":
        return change.benchmark, "failure" if change.cause.is_failure else change.cause
    return change.benchmark, "instructions" if "instructions" in change.quantity else change.quantity


class _Trials:
    """This measures each commit once, and says whether it has one of the regressions that BAD has."""

    def __init__(
        self,
        subject: Subject,
        thresholds: Thresholds,
        stack: contextlib.ExitStack,
        good: Side,
        bad: Side,
        whole: Comparison,
    ) -> None:
        self._subject, self._thresholds, self._stack, self._good = subject, thresholds, stack, good
        self._sought = set(map(_kind, whole.regressions))
        self._seeks_failure = all(change.cause.is_failure for change in whole.regressions)
        self._sides = {side.revision: self._narrowed(side) for side in (good, bad)}
        self._errors: dict[str, Exception] = {}  # of those that cannot run at all
        self.found = {bad.revision: (whole, [good, bad])}

    def changed_code(self, commit: str) -> list[str]:
        return self.found[commit][0].changed_code or []

    def test(self, baseline: str, commits: Sequence[str]) -> list[bool | None]:
        self._measure([commit for commit in (baseline, *commits) if commit not in self._sides])
        base = self._sides[baseline]
        if not any(outcome.status == "ok" for outcome in base.outcomes.values()):
            base = self._good  # a branch forked from a commit that cannot be measured
        answers = []
        for commit in commits:
            answer, reason = self._judge(base, self._sides[commit])
            say(f"  {title(self._subject.root, commit)}: {reason}")
            answers.append(answer)
        return answers

    def _measure(self, commits: list[str]) -> None:
        if not commits:
            return
        sides = self._stack.enter_context(checked_out(self._subject, commits))
        with started(self._subject, sides, "instructions") as sessions:
            count(sides, sessions)
        for side, session in zip(sides, sessions, strict=True):
            self._sides[side.revision] = self._narrowed(side)
            if not isinstance(session, Session):
                self._errors[side.revision] = session

    def _narrowed(self, side: Side) -> Side:
        labels = self._subject.labels
        side.outcomes = {curve: each for curve, each in side.outcomes.items() if not labels or curve.label in labels}
        return side

    def _judge(self, base: Side, side: Side) -> tuple[bool | None, str]:
        """Whether it is bad, or None if that cannot be told; and the same in words."""
        comparison = Comparison(list(count_changes(base, side, self._thresholds)))
        self.found[side.revision] = comparison, [base, side]
        if error := self._errors.get(side.revision):
            is_bad = self._seeks_failure and isinstance(error, RuntimeError)
            return (True, f"bad ({error})") if is_bad else (None, f"skipped, since it cannot run ({error})")
        comparison.changed_code = proven_changes(base, side)
        for change in comparison.regressions:
            if _kind(change) in self._sought or (self._seeks_failure and change.cause.is_failure):
                return True, f"bad ({change.quantity}: {change.detail})"
        for change in comparison.changes:
            if change.quantity == "status" and (change.regressed or change.cause.is_failure):
                return None, f"skipped, since another fault hides BAD's ({change.detail})"
        return False, "good"


def title(root: Path, commit: str) -> str:
    return git.formatted(root, commit, "%h %s")
