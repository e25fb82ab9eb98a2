"""Read the slowdowns that the commit messages between two revisions accept."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ...analysis.allowed_growth import TRAILER, Rule
from ..repository import git
from ..repository.checkouts import WORKING_TREE

# Any line of a message counts, since a squash moves trailers away from its end.
_LINE = re.compile(rf"^[ \t]*{TRAILER}[ \t]*:(.*)$", re.IGNORECASE | re.MULTILINE)


@dataclass
class Acceptances:
    rules: list[Rule] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # a sentence on each trailer


def acceptances_between(root: Path, base: str, head: str) -> Acceptances:
    first, last = (git.commit_of(root, "HEAD" if each in WORKING_TREE else each) for each in (base, head))
    found = Acceptances()
    if not (first and last):
        return found
    listing = git.git(root, "rev-list", "--reverse", "--format=%x00%h %B%x00", last, f"^{first}", "--")
    for entry in listing.split("\0")[1::2]:
        commit, _, message = entry.partition(" ")
        for text in map(str.strip, _LINE.findall(message)):
            try:
                rule = Rule.parse(text)
            except ValueError:
                rule = None
            # A commit that has been merged cannot be mended, so a faulty trailer is no error.
            if rule and text.rpartition("=")[0].strip():
                found.rules.append(rule)
                found.notices.append(f"Commit {commit} accepts up to {rule.percent:g}% more for {rule.pattern}.")
            else:
                found.notices.append(f"Commit {commit} accepts nothing: {TRAILER} takes PATTERN=PERCENT, not {text!r}.")
    return found
