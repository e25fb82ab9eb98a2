"""Why a call or a curve ended. Code branches on the cause; the reason is for people."""

import enum

# Unless its problem says otherwise, an answer is wrong if its relative error is above this.
TOLERANCE = 1e-6


class Cause(enum.StrEnum):
    NONE = enum.auto()  # it answered
    DECLINED = enum.auto()  # it said that it does not apply
    WARNED = enum.auto()  # it said that its answer is inaccurate
    WRONG = enum.auto()
    REFUSED = enum.auto()  # it raised an error of the kind that a singular matrix causes
    RAISED = enum.auto()  # any other error
    ABSENT = enum.auto()  # there is no such file, module or function
    UNABLE = enum.auto()  # the machine lacks a package, or memory
    CRASHED = enum.auto()
    KILLED = enum.auto()  # from outside, as when memory runs out
    TIMED_OUT = enum.auto()
    FAULTY_PROBLEM = enum.auto()  # the problem's own code failed, which says nothing of the algorithm
    UNMEASURED = enum.auto()  # the meter could not run it, or its result was lost
    UNTRIED = enum.auto()  # it has not had its turn yet
    UNSEEN = enum.auto()  # it worked where the meter does not look

    @property
    def is_declined(self) -> bool:
        return self in (Cause.DECLINED, Cause.WARNED)

    @property
    def is_failure(self) -> bool:
        """Whether there was no answer, although the algorithm did not decline."""
        return not (self.is_declined or self in (Cause.NONE, Cause.WRONG))

    @property
    def ends_process(self) -> bool:
        return self in (Cause.CRASHED, Cause.KILLED, Cause.TIMED_OUT)

    @property
    def is_circumstantial(self) -> bool:
        """Whether the machine may be to blame, so that one such failure says nothing of the algorithm."""
        return self in (Cause.UNABLE, Cause.KILLED, Cause.TIMED_OUT, Cause.UNMEASURED)

    @property
    def is_inconclusive(self) -> bool:
        """Whether it says nothing of the algorithm, however often it happens."""
        return self in (Cause.FAULTY_PROBLEM, Cause.UNMEASURED, Cause.UNSEEN)


class FaultyProblem(ValueError):
    """A problem makes no sense, or its own code failed. No algorithm is to blame."""


class Stop(Exception):
    """Ends a call or a curve, for a cause. For a wrong answer, `wrong_at` holds the size and the error."""

    def __init__(self, cause: Cause, reason: str, wrong_at: tuple[float, float] | None = None) -> None:
        super().__init__(cause, reason, wrong_at)  # so that it can be pickled
        self.cause, self.reason, self.wrong_at = cause, reason, wrong_at

    def __str__(self) -> str:
        return self.reason
