"""Find the first commit that has the regression that BAD has."""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..analysis.allowed_growth import Thresholds
from ..analysis.regressions import unmet_requests
from ..checkout import git
from ..checkout.builds import BuildFailed
from ..checkout.trees import resolve
from ..meters.counting import INSTALL_HINT, has_valgrind
from ..records.causes import Cause
from ..records.comparisons import COSTS, HARD_CASE, STATUS, Change, Comparison, Result
from ..worker.progress import say
from ..workloads.request import METRICS
from .acceptances import accepting, trailers_between
from .comparing import hard_case_rows, keep_profiles, prepare, with_evidence
from .engine import compare_sides
from .sides import Side, Subject, checked_out, side_by_side

# From a good commit and some later ones, to whether each has the regression, or None where it cannot tell.
Test = Callable[[str, Sequence[str]], list[bool | None]]
_MOST_RECHECKED = 4


@dataclass
class Search:
    root: Path
    test: Test
    changed_code: Callable[[str], list[str]]  # of a commit that was measured, against its good one
    width: int  # commits that are measured at once
    notes: list[str] = field(default_factory=list)

    def first_bad(self, good: str, bad: str) -> list[str]:
        """The commits that may be the one, oldest first. Those before the last could not be measured."""
        line = self._line(good, bad)
        answers: dict[str, bool | None] = {bad: True}
        while True:
            suspects = narrow(line, answers, lambda commits: self.test(good, commits), self.width)
            if not self._was_mended(good, line, suspects[-1], answers):
                return suspects if len(suspects) > 1 else self._in_merged_branch(line, good, suspects[0])

    def _line(self, good: str, bad: str) -> list[str]:
        """List one line of descent after GOOD, by first parents where it can.

        A branch that forked earlier is not on it.
        """
        rows = git.git(self.root, "rev-list", "--ancestry-path", "--parents", bad, f"^{good}", "--").splitlines()
        parents = {commit: rest for commit, *rest in map(str.split, rows)}
        line = [bad]
        while (earlier := next(each for each in parents[line[-1]] if each in parents or each == good)) != good:
            line.append(earlier)
        return line[::-1]

    def _was_mended(self, good: str, line: list[str], culprit: str, answers: dict[str, bool | None]) -> bool:
        """Whether a later commit undoes the culprit's slip, so that BAD's regression came later.

        It would edit the same code.
        """
        place = line.index(culprit)
        edited = self._edits(([good, *line])[place], culprit)
        code = edited & set(self.changed_code(culprit)) or edited
        steps = zip(line[place:], line[place + 1 :], strict=False)
        later = [commit for before, commit in steps if commit not in answers and code & self._edits(before, commit)]
        for start in range(0, min(len(later), _MOST_RECHECKED), self.width):
            chosen = later[start : start + self.width]
            say(f"Later commits edit the same code; measuring {len(chosen)}, in case one mended it.")
            answers.update(zip(chosen, self.test(good, chosen), strict=True))
            if any(answers[commit] is False for commit in chosen):
                return True
        if left := later[_MOST_RECHECKED:]:
            self.notes.append(f"{len(left)} later commits edit the same code, and were not measured; one may mend it.")
        return False

    def _edits(self, before: str, after: str) -> set[str]:
        return set(git.listed(self.root, "diff-tree", "-r", "--name-only", before, after))

    def _in_merged_branch(self, line: list[str], good: str, merge: str) -> list[str]:
        """Go on inside a merged branch, against the commit that it forked from, which may be slower than GOOD."""
        previous = [good, *line][line.index(merge)]
        for tip in git.formatted(self.root, merge, "%P").split():
            fork = git.ask(self.root, "merge-base", previous, tip)
            if fork and fork != tip and self.test(fork, [tip]) == [True]:
                return self.first_bad(fork, tip)
        return [merge]


def narrow(
    line: list[str], answers: dict[str, bool | None], test: Callable[[Sequence[str]], list[bool | None]], width: int
) -> list[str]:
    """Narrow a line that ends in a bad commit, to those after the last good one up to a bad one. `answers` grows."""
    while True:
        start = max((place + 1 for place, commit in enumerate(line) if answers.get(commit) is False), default=0)
        end = next(place for place in range(start, len(line)) if answers.get(line[place]))
        untested = [commit for commit in line[start:end] if commit not in answers]
        if not untested:
            return line[start : end + 1]
        places = {(len(untested) + 1) * part // (width + 1) - 1 for part in range(1, width + 1)}
        chosen = [untested[place] for place in sorted(places) if place >= 0]
        say(f"{end + 1 - start} commits are left; measuring {len(chosen)}.")
        answers.update(zip(chosen, test(chosen), strict=True))


@dataclass
class Bisection:
    comparison: Comparison  # of the earliest commit known to be bad, or of BAD if nothing regressed
    suspects: list[str]  # oldest first. There are several if commits that cannot be measured hide the first bad one.


def bisect(subject: Subject, good: str, bad: str, cost: str, thresholds: Thresholds, out: Path) -> Bisection:
    """Search from GOOD to BAD. `cost` is the metric by which costs are compared, if no answer regressed."""
    root = subject.root
    good, bad = resolve(root, good), resolve(root, bad)
    if good == bad or git.ask(root, "merge-base", "--is-ancestor", good, bad) is None:
        advice = "; this clone is shallow, so fetch the rest (`fetch-depth: 0`)" if git.is_shallow(root) else ""
        raise ValueError(f"GOOD must be an ancestor of BAD{advice}")
    with contextlib.ExitStack() as stack:
        ends = stack.enter_context(checked_out(subject, (good, bad)))
        prepare(subject, ends, "time")
        thresholds.aliases, trailers = subject.request.aliases, trailers_between(root, good, bad)
        metric, changes = _first_regressions(subject, ends, cost, accepting(thresholds, trailers))
        whole = with_evidence(changes, ends)
        if not whole.rows(Result.WORSE):
            whole.notices += [each.notice(thresholds, changes) for each in trailers]
            whole.changes += _unseen_edits(root, ends)
            return Bisection(whole, [])
        trials = _Trials(subject, thresholds, stack, ends, whole, metric)
        search = Search(root, trials.test, trials.changed_code, 1 if metric == "time" else min(2, os.cpu_count() or 1))
        suspects = search.first_bad(good, bad)
        comparison, sides = trials.found[suspects[-1]]
        keep_profiles(comparison, sides, out)
        comparison.notes += [*search.notes, *thresholds.unused()]
        if metric != cost:
            comparison.notes.append("BAD fails or answers wrongly, so no cost was compared.")
        elif trials.bad_is_slower_than(sides[1]):
            comparison.notes.append("BAD is slower still. To find the rest, bisect again with this commit as GOOD.")
    return Bisection(comparison, suspects)


def _first_regressions(
    subject: Subject, ends: Sequence[Side], cost: str, thresholds: Thresholds
) -> tuple[str, list[Change]]:
    """Compare GOOD with BAD in three ways, from the quickest. Return the first to find a regression, and its rows."""
    cases = hard_case_rows(subject, ends, thresholds)
    if any(row.result is Result.WORSE for row in cases):
        return HARD_CASE, cases
    say("Checking the curves' answers on both sides.")
    statuses = [row for row in compare_sides(ends, "answers", thresholds) if row.quantity == STATUS]
    if any(row.result is Result.WORSE for row in statuses):
        return "answers", [*cases, *statuses]
    if cost == "instructions" and not has_valgrind():
        raise ValueError(f"no answer regressed, and {INSTALL_HINT}")
    say(f"Comparing {cost} on both sides.")
    doubts = [row for row in statuses if row.result is Result.UNKNOWN]
    rows = [*cases, *doubts, *compare_sides(ends, cost, thresholds)]
    # An algorithm that is new since GOOD may have been slowed down by any commit after its first.
    return cost, [*rows, *unmet_requests(rows, subject.request.methods, may_be_new=False)]


def _unseen_edits(root: Path, ends: Sequence[Side]) -> list[Change]:
    """An unknown row for each file that GOOD borrowed and that was edited since, as the regression may be in that."""
    good, bad = ends
    rows = []
    for name in sorted(good.installation.borrowed):
        span = bad.revision, f"^{good.revision}", "--", f":(literal){name}"
        if len(edits := git.git(root, "rev-list", "--abbrev-commit", *span).split()) > 1:
            detail = f"GOOD ran today's copy, so edits to it were not compared; give {edits[-1]} as GOOD"
            rows.append(Change(name, STATUS, Result.UNKNOWN, detail))
    return rows


def _kind(change: Change) -> tuple[str, str]:
    """Two regressions are alike if they share a curve or case, and a kind: a wrong answer, a failure or a quantity."""
    if change.quantity in (STATUS, HARD_CASE):
        return change.benchmark, "failure" if change.cause.is_failure else change.cause
    return change.benchmark, "cost" if change.quantity in (*COSTS, "exponent (instructions)") else change.quantity


class _Trials:
    """This compares commits with a good one in what BAD regressed in, and says whether each has that regression."""

    def __init__(
        self,
        subject: Subject,
        thresholds: Thresholds,
        stack: contextlib.ExitStack,
        ends: Sequence[Side],
        whole: Comparison,
        metric: str,
    ) -> None:
        self._subject, self._thresholds, self._stack, self._metric = subject, thresholds, stack, metric
        self._good, self._bad = ends
        regressions = whole.rows(Result.WORSE)
        self._sought = set(map(_kind, regressions))
        self._seeks_failure = all(change.cause.is_failure for change in regressions)
        labels = (row.benchmark for row in regressions if any(map(row.is_about, subject.methods)))
        self._labels = list(dict.fromkeys(labels))
        self._sides: dict[str, Side | BuildFailed] = {side.revision: side for side in ends}
        self.found = {self._bad.revision: (whole, ends)}

    def changed_code(self, commit: str) -> list[str]:
        return self.found[commit][0].changed_code or []

    def bad_is_slower_than(self, side: Side) -> bool:
        rows = self._rows([side, self._bad]) if side is not self._bad else []
        return any(row.result is Result.WORSE and row.quantity in COSTS for row in rows)

    def test(self, baseline: str, commits: Sequence[str]) -> list[bool | None]:
        self._build([commit for commit in (baseline, *commits) if commit not in self._sides])
        sides = [side for side in self._sides.values() if isinstance(side, Side)]
        judged = side_by_side(lambda commit: self._judge(baseline, commit), commits, sides)
        for commit, (_, reason) in zip(commits, judged, strict=True):
            say(f"  {git.title(self._subject.root, commit)}: {reason}")
        return [answer for answer, _ in judged]

    def _build(self, commits: list[str]) -> None:
        def built(side: Side) -> Side | BuildFailed:
            try:
                side.prepare()
            except BuildFailed as error:
                return error
            return side

        if commits:
            sides = self._stack.enter_context(checked_out(self._subject, commits))
            self._sides |= zip(commits, side_by_side(built, sides, sides), strict=True)

    def _rows(self, sides: Sequence[Side]) -> list[Change]:
        thresholds = accepting(self._thresholds, trailers_between(self._subject.root, *(s.revision for s in sides)))
        if self._metric == HARD_CASE:
            return hard_case_rows(self._subject, sides, thresholds, self._labels)
        return compare_sides(sides, self._metric, thresholds, self._labels)

    def _judge(self, baseline: str, commit: str) -> tuple[bool | None, str]:
        """Whether it is bad, or None if that cannot be told; and the same in words."""
        base, side = self._sides[baseline], self._sides[commit]
        if isinstance(side, BuildFailed):
            return None, f"skipped, since it cannot run ({side})"
        base = self._good if isinstance(base, BuildFailed) else base
        comparison = with_evidence(self._rows([base, side]), [base, side])
        self.found[commit] = comparison, [base, side]
        for change in comparison.rows(Result.WORSE):
            if _kind(change) in self._sought or (self._seeks_failure and change.cause.is_failure):
                return True, f"bad ({change.quantity}: {change.detail})"
        for change in filter(self._hides_regression, comparison.changes):
            if base is not self._good:  # a branch may have forked from a commit that cannot be measured
                return self._judge(self._good.revision, commit)
            return None, f"skipped, since it cannot be told whether it has BAD's regression ({change.detail})"
        return False, "good"

    def _hides_regression(self, change: Change) -> bool:
        """Whether this row leaves the commit in doubt. A commit from before the algorithm existed counts as good."""
        if change.result is Result.UNKNOWN and change.cause is Cause.ABSENT:
            return False
        is_about_it = change.quantity in (STATUS, HARD_CASE) or _kind(change) in self._sought
        is_uncompared = change.result is Result.NEW and self._metric in METRICS
        return is_about_it and (not change.result.passes or is_uncompared)
