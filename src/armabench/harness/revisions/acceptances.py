"""The lines in commit messages that accept a slowdown or a changed answer."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..analysis.allowed_growth import ACCEPT_CHANGE, ACCEPT_REGRESSION, Allowance, Thresholds, limited_quantity
from ..checkout import git
from ..checkout.trees import WORKING_TREE
from ..records.comparisons import STATUS, Change

# Any line of a message counts, since a squash moves trailers away from its end, and may make bullets of them.
_TRAILER = re.compile(rf"^[ \t*+-]*({ACCEPT_REGRESSION}|{ACCEPT_CHANGE})[ \t]*:(.*)$", re.IGNORECASE | re.MULTILINE)
_REVERT = re.compile(r"This reverts commit ([0-9a-f]{7,64})")


@dataclass(frozen=True)
class Trailer:
    commit: str
    text: str  # after the colon
    is_change: bool  # or else it accepts a slowdown
    reverted_by: str = ""

    @property
    def rule(self) -> Allowance | None:
        """What it accepts, or None if it cannot be read. A merged commit cannot be mended, so that is no error."""
        if self.is_change:
            return Allowance(self.text, 0) if self.text else None
        try:
            return Allowance.parse(self.text) if self.text.rpartition("=")[0].strip() else None
        except ValueError:
            return None

    def notice(self, thresholds: Thresholds, rows: Sequence[Change]) -> str:
        name, form = (ACCEPT_CHANGE, "PATTERN") if self.is_change else (ACCEPT_REGRESSION, "PATTERN=PERCENT")
        if not (rule := self.rule):
            return f"Commit {self.commit} accepts nothing: {name} takes {form}, not {self.text!r}."
        if self.reverted_by:
            return f"Commit {self.commit} no longer accepts anything for {rule.pattern}: {self.reverted_by} reverts it."
        if not any(thresholds.matches(rule.pattern, row.benchmark, limited_quantity(row) or STATUS) for row in rows):
            return f"Commit {self.commit} accepts nothing: {rule.pattern} matches no routine that was compared."
        what = "a changed answer" if self.is_change else f"up to {rule.percent:g}% more"
        return f"Commit {self.commit} accepts {what} for {rule.pattern}."


def trailers_between(root: Path, base: str, head: str) -> list[Trailer]:
    """The trailers of the commits that HEAD has and BASE lacks, oldest first."""
    first, last = (git.commit_of(root, "HEAD" if each in WORKING_TREE else each) for each in (base, head))
    if not (first and last):
        return []
    listing = git.git(root, "rev-list", "--topo-order", "--format=%x00%H %h %B%x00", last, f"^{first}", "--")
    found, reverted_by = list[Trailer](), dict[str, str]()
    for commit, short, message in (entry.split(" ", 2) for entry in listing.split("\0")[1::2]):
        if commit not in reverted_by:  # a revert that is reverted undoes nothing
            reverted_by |= dict.fromkeys(_reverted(root, message), short)
        found[:0] = [
            Trailer(short, text.strip(), name.lower() == ACCEPT_CHANGE.lower(), reverted_by.get(commit, ""))
            for name, text in _TRAILER.findall(message)
        ]
    return found


def _reverted(root: Path, message: str) -> Iterator[str]:
    """The commits that a message says it reverts. With a merge go all that it brought in."""
    for commit in filter(None, (git.commit_of(root, each) for each in _REVERT.findall(message))):
        yield from (git.ask(root, "rev-list", commit, f"^{commit}^", "--") or commit).split()


def accepting(thresholds: Thresholds, trailers: Sequence[Trailer]) -> Thresholds:
    live = [(each.is_change, each.rule) for each in trailers if each.rule and not each.reverted_by]
    slowdowns = [rule for is_change, rule in live if rule and not is_change]
    return thresholds.accepting(slowdowns, [rule.pattern for is_change, rule in live if rule and is_change])
