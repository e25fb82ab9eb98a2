"""Why a call or a curve ended. Code branches on the cause; the reason is for people."""

import enum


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

    @property
    def is_excused(self) -> bool:
        return self in (Cause.DECLINED, Cause.WARNED)

    @property
    def is_failure(self) -> bool:
        """Whether it gave neither an answer nor an excuse."""
        return not (self.is_excused or self in (Cause.NONE, Cause.WRONG))

    @property
    def ends_process(self) -> bool:
        return self in (Cause.CRASHED, Cause.KILLED, Cause.TIMED_OUT)


class Stop(Exception):
    """The end of some work. For a wrong answer, `wrong_at` holds its size and its error."""

    def __init__(self, cause: Cause, reason: str, wrong_at: tuple[float, float] | None = None) -> None:
        super().__init__(cause, reason, wrong_at)  # so that it can be pickled
        self.cause, self.reason, self.wrong_at = cause, reason, wrong_at

    def __str__(self) -> str:
        return self.reason
