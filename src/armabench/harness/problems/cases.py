"""A hard case is an input on which `check` tries an algorithm, at one size or several."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..records.causes import Cause, Stop
from .answer_comparison import HOPELESS
from .jobs import Job


class Assessment(NamedTuple):
    error: float  # HOPELESS for an answer that is malformed
    reason: str = ""  # why it is wrong, if its error is more than the case allows


class HardCase:
    """A case that the problem's own check judges. A suite may subclass it, to know more than that check does."""

    sizes: tuple[int, ...] = (0,)  # the sizes that are tried; 0 stands for none
    takes_any_size = False  # whether the smallest failing size may be sought among the others
    plain_size: int | None = None  # a size at which any right algorithm, for any related problem, passes it
    is_exhaustive = True  # whether all its sizes are tried, however long that takes
    full_accuracy_error = math.inf  # a larger error, where it is allowed, has lost digits

    def inputs(self, n: int) -> tuple[Any, ...]:
        raise NotImplementedError

    def allowed_error(self, n: int, tolerance: float) -> float:
        """The largest error that is no fault. It is infinite where no digit is owed."""
        return tolerance

    def assess(self, answer: Any, n: int, job: Job) -> Assessment:
        assert job.error
        try:
            error = job.error(answer) or 0.0
        except Stop as stop:
            if stop.cause is not Cause.WRONG:
                raise
            return Assessment(stop.wrong_at[1] if stop.wrong_at else HOPELESS, stop.reason)
        return Assessment(error, f"the check finds an error of {error:.1e}, and the tolerance is {job.tolerance:g}")

    def is_evidence(self, n: int) -> bool:
        """Whether a good answer at this size speaks for the algorithm."""
        return True

    def columns(self) -> dict[str, str]:
        """Further cells for its row in the table of results, by their headings."""
        return {}

    def model_code(self) -> str:
        """The expression that builds its model, if it has one, for the code that repeats a failure."""
        return ""


class GivenCase(HardCase):
    """A tuple of arguments from a problem's `cases`."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self._arguments = arguments

    def inputs(self, n: int) -> tuple[Any, ...]:
        return self._arguments


class OrdinaryCase(HardCase):
    """A problem's own inputs at one setting, and at its smaller sizes."""

    is_exhaustive = False

    def __init__(self, make_inputs: Callable[[int], tuple[Any, ...]], sizes: tuple[int, ...]) -> None:
        self._make_inputs, self.sizes = make_inputs, sizes

    def inputs(self, n: int) -> tuple[Any, ...]:
        return self._make_inputs(n)
