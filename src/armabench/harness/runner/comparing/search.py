"""Find the commit at which a regression entered a history, given a way to measure commits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..progress import say
from ..repository import git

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
