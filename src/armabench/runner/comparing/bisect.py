"""Find the first commit that regresses against a good one."""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...analysis.regressions import Thresholds
from ...meters.counting import INSTALL_HINT, has_valgrind
from ...records.comparisons import Comparison
from ..progress import say
from ..repository import git
from ..repository.checkouts import resolve
from ..session import Session
from .revisions import compare_sides, keep_profiles
from .sides import Subject, checked_out, count, count_changes, started


@dataclass
class Bisection:
    comparison: Comparison  # of GOOD with the earliest commit known to be bad, or with BAD if nothing regressed
    suspects: list[str]  # oldest first. There are several if commits that cannot run hide the first bad one.


def bisect(subject: Subject, good: str, bad: str, thresholds: Thresholds, out: Path) -> Bisection:
    if not has_valgrind():
        raise ValueError(INSTALL_HINT.partition(", or use")[0])
    root = subject.root
    good, bad = resolve(root, good), resolve(root, bad)
    if good == bad or git.ask(root, "merge-base", "--is-ancestor", good, bad) is None:
        advice = "; this clone is shallow, so fetch the rest (`fetch-depth: 0`)" * git.is_shallow(root)
        raise ValueError(f"GOOD must be an ancestor of BAD{advice}")
    lines = git.git(root, "rev-list", "--topo-order", "--reverse", "--parents", bad, f"^{good}", "--").splitlines()
    parents = {commit: rest for commit, *rest in map(str.split, lines)}
    with contextlib.ExitStack() as stack:
        base, head = stack.enter_context(checked_out(subject, (good, bad)))
        comparison = compare_sides(subject, [base, head], ["instructions"], thresholds)
        if not comparison.regressions:
            return Bisection(comparison, [])
        labels = sorted(
            {change.benchmark for change in comparison.regressions} & {curve.label for curve in base.outcomes}
        )
        if labels:
            base.outcomes = {curve: outcome for curve, outcome in base.outcomes.items() if curve.label in labels}
        say(f"{len(labels) or 'All'} curves regressed, somewhere in {len(parents)} commits.")
        seeks_crash = all(change.cause.is_failure for change in comparison.regressions)
        found = {bad: (comparison, head)}

        def test(commits: Sequence[str]) -> list[bool | None]:
            sides = stack.enter_context(checked_out(replace(subject, labels=labels), commits))
            with started(sides, "instructions") as sessions:
                count(sides, sessions)
            answers = []
            for side, session in zip(sides, sessions, strict=True):
                side.outcomes = {c: outcome for c, outcome in side.outcomes.items() if not labels or c.label in labels}
                found[side.revision] = Comparison(list(count_changes(base, side, thresholds))), side
                answer, reason = _answer(found[side.revision][0], session, seeks_crash)
                say(f"  {title(root, side.revision)}: {reason}")
                answers.append(answer)
            return answers

        suspects = search(parents, test, min(2, os.cpu_count() or 1))
        comparison, culprit = found[suspects[-1]]
        keep_profiles(comparison, [base, culprit], out)
    return Bisection(comparison, suspects)


def _answer(comparison: Comparison, session: Session | RuntimeError, seeks_crash: bool) -> tuple[bool | None, str]:
    """Whether a commit is bad, or None if it cannot tell; and that in words."""
    crashes = [change.detail for change in comparison.regressions if change.cause.is_failure]
    others = [change for change in comparison.regressions if not change.cause.is_failure]
    if not isinstance(session, Session):
        crashes, others = [str(session)], []
    if others:
        return True, f"bad ({others[0].quantity}: {others[0].detail})"
    if crashes:
        return (True, f"bad ({crashes[0]})") if seeks_crash else (None, f"skipped, since it cannot run ({crashes[0]})")
    return False, "good"


def search(parents: dict[str, list[str]], test: Callable[[Sequence[str]], list[bool | None]], width: int) -> list[str]:
    """The commits that may be the first bad one, oldest first, testing `width` at a time.

    `parents` lists a range with every commit after its parents, and ends with a bad one.
    """
    bits = {commit: 1 << index for index, commit in enumerate(parents)}
    reach: dict[str, int] = {}  # a commit and its ancestors in the range, as a set of bits
    for commit, earlier in parents.items():
        reach[commit] = bits[commit]
        for parent in earlier:
            reach[commit] |= reach.get(parent, 0)
    *_, bad = parents
    left, tested = reach[bad], {bad}
    while untested := [commit for commit in parents if left & bits[commit] and commit not in tested]:
        goals = (left.bit_count() * (index + 1) / (width + 1) for index in range(width))
        picks = {min(untested, key=lambda commit: abs((reach[commit] & left).bit_count() - goal)) for goal in goals}
        chosen = [commit for commit in untested if commit in picks]
        say(f"{left.bit_count()} commits are left; measuring {len(chosen)}.")
        tested.update(chosen)
        for commit, is_bad in zip(chosen, test(chosen), strict=True):
            # An earlier bad commit rules out a later one, whatever that one says.
            if is_bad is not None and left & bits[commit]:
                left &= reach[commit] if is_bad else ~reach[commit]
    return [commit for commit in parents if left & bits[commit]]


def title(root: Path, commit: str) -> str:
    return git.formatted(root, commit, "%h %s")
