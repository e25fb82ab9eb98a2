"""What comparing two versions finds."""

from dataclasses import dataclass, field

from .causes import Cause

FIRST_CALL = "first call"
ANSWERS = "answers"  # the quantity of a row that says which of HEAD's answers went unchecked
# A comparison has told something only if it compared one of these.
COSTS = ("instructions", "time", f"{FIRST_CALL} instructions", f"{FIRST_CALL} time")


def method_of(label: str) -> str:
    return label.partition("/")[2].rpartition("/")[0]


@dataclass(frozen=True)
class Growth:
    """The instructions of one function, on both sides."""

    name: str
    base: int
    head: int


@dataclass(frozen=True)
class Change:
    """A change is one row of a comparison: one quantity of one curve."""

    benchmark: str
    quantity: str
    detail: str
    regressed: bool = False
    improved: bool = False
    size: float | None = None  # at which a count was compared
    functions: tuple[Growth, ...] = ()  # behind a regression in counts, largest growth first
    cause: Cause = Cause.NONE  # where HEAD gave no right answer
    is_new: bool = False  # BASE has no such curve
    is_undecided: bool = False  # slower, and on average past the threshold, but its interval holds the threshold

    @property
    def method(self) -> str:
        return method_of(self.benchmark)


@dataclass
class Comparison:
    changes: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # reasons why it cannot tell
    changed_code: list[str] | None = None  # files and packages that were loaded and differ; None if that is unknown

    @property
    def regressions(self) -> list[Change]:
        return [change for change in self.changes if change.regressed]

    @property
    def exit_status(self) -> int:
        return 1 if self.regressions else 2 if self.problems else 0
