"""A comparison is a table with one row for each thing that was planned, and its exit status follows from those rows."""

import enum
from dataclasses import asdict, dataclass, field
from typing import Any

from .causes import Cause

# The quantities of rows. A curve that cannot be compared has only a status row, which says why.
STATUS, HARD_CASE, WAITING = "status", "hard case", "waiting"
FIRST_CALL = "first call"
COSTS = ("instructions", "time", f"{FIRST_CALL} instructions", f"{FIRST_CALL} time")
EVERY_BENCHMARK = "every benchmark"  # stands for a label, in a row that is about them all


class Result(enum.StrEnum):
    """How a row ends. The most pressing comes first."""

    WORSE = "worse"
    UNKNOWN = "unknown"
    ACCEPTED = "accepted"  # it is past the threshold, and within what a commit message accepts
    BETTER = "better"
    NEW = "new"  # HEAD's answers were checked, and BASE has nothing to compare with
    DECLINED = "declined by both"
    SAME = "same"

    @property
    def rank(self) -> int:
        return list(Result).index(self)

    @property
    def was_compared(self) -> bool:
        return self in (Result.SAME, Result.BETTER, Result.ACCEPTED, Result.WORSE)

    @property
    def passes(self) -> bool:
        return self not in (Result.WORSE, Result.UNKNOWN)


def method_of(label: str) -> str:
    """The method in a curve's label."""
    return label.partition("/")[2].rpartition("/")[0]


@dataclass(frozen=True)
class Growth:
    """The instructions of one function, on both sides."""

    name: str
    base: int
    head: int


@dataclass(frozen=True)
class Change:
    """A change is one row of a comparison: one quantity of one curve, or one hard case of one algorithm."""

    benchmark: str
    quantity: str
    result: Result
    detail: str
    cause: Cause = Cause.NONE  # where HEAD gave no right answer
    may_settle: bool = False  # it is unknown, and another measurement could decide it
    sizes: tuple[float, ...] = ()  # the values of n at which a cost was compared
    size: float | None = None  # the one that a row of counts or a hard case shows
    functions: tuple[Growth, ...] = ()  # behind a regression in counts, largest growth first
    remark: str = ""  # what a reader should know even if the row passes
    reproduction: str = ""  # code that repeats a failure
    passes_at: float | None = None  # the least threshold that it would pass, as a ratio
    growth: tuple[float, float] | None = None  # of a cost: HEAD's over BASE's, and the size at which that was found
    is_changed_answer: bool = False  # whether only BASE's answers could judge HEAD's, and they differ or are lacking

    @property
    def text(self) -> str:
        return "; ".join(filter(None, (self.detail, self.remark)))

    @property
    def routine(self) -> str:
        return method_of(self.benchmark) or self.benchmark

    def is_about(self, method: str) -> bool:
        return self.benchmark.partition("/")[2].startswith(f"{method}/")

    def as_json(self) -> dict[str, Any]:
        """Its fields, and the flags by which earlier releases stated its result."""
        private = "may_settle", "passes_at", "growth", "is_changed_answer"
        fields = {key: value for key, value in asdict(self).items() if key not in private}
        return fields | {
            "regressed": self.result is Result.WORSE,
            "improved": self.result is Result.BETTER,
            "is_new": self.result is Result.NEW and self.quantity == STATUS,
            "is_undecided": self.may_settle and self.quantity in COSTS,
        }


@dataclass
class Comparison:
    changes: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    changed_code: list[str] | None = None  # files and packages that were loaded and differ; None if that is unknown
    is_stored: bool = False  # whether its sides are stored results, which cannot be measured again
    notices: list[str] = field(default_factory=list)  # what was borrowed, accepted or loosened; shown before the rows
    trailers: list[str] = field(default_factory=list)  # the lines of a commit message that would accept its regressions

    def rows(self, result: Result) -> list[Change]:
        return [change for change in self.changes if change.result is result]

    @property
    def exit_status(self) -> int:
        if self.rows(Result.WORSE):
            return 1
        return 2 if self.rows(Result.UNKNOWN) or not self.changes else 0
