"""A job is the work behind one point of a curve, or one hard case. It is all that a meter knows of an algorithm."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._checks import AccuracyWarning, NotApplicable, TooLarge
from ..records.causes import TOLERANCE, Cause, FaultyProblem, Stop
from .answer_comparison import HOPELESS, settled
from .inputs import Inputs

# Each is told which part of a problem is running, or "" when none is. A worker passes this on to its supervisor, which
# then knows whom to blame for a crash or a hang.
listeners: list[Callable[[str], None]] = []
_parts = [""]  # one may run inside another, as when a reference has its inputs made anew
Check = Callable[[Any], float | None]  # from an answer to its relative error, or to None if it goes unchecked
Arguments = tuple[Any, ...]
Preparation = Callable[[Arguments], Arguments]  # from the arguments that were built to all of a call's


@contextlib.contextmanager
def running(part: str, may_decline: bool = False) -> Iterator[None]:
    """Run a part of a problem, such as its "reference", and turn its errors into a FaultyProblem.

    A part that `may_decline` can instead end a curve as an algorithm can, as by raising NotApplicable.
    """
    _parts.append(part)
    _announce()
    try:
        yield
    except (Stop, FaultyProblem):
        raise
    except (Exception, SystemExit) as error:
        if may_decline and isinstance(error, NotApplicable | TooLarge | AccuracyWarning):
            raise
        raise FaultyProblem(f"the problem's {part} raised {type(error).__name__}: {error}") from error
    finally:
        _parts.pop()
        _announce()


def _announce() -> None:
    for listener in listeners:
        listener(_parts[-1])


@dataclass(frozen=True)
class Job:
    """A first call has three steps: it builds the arguments that calls share, if any; prepares them all; and calls.

    builder() returns the function for the first step, and preparation() the function for the second. Getting either
    copies the inputs, and belongs to no call.
    A repeat call is `call` alone. It keeps what was built, but gets other arguments anew, as a call may overwrite them.
    """

    call: Callable[..., Any]
    error: Check | None  # None if the problem has no way to check an answer
    builder: Callable[[], Callable[[], Arguments]] = lambda: tuple
    preparation: Callable[[], Preparation] = lambda: tuple
    explain: Callable[[Any], str] = lambda answer: ""  # names a familiar mistake in a wrong answer
    settle: Callable[[Any], Any] = settled
    tolerance: float = TOLERANCE
    has_one_answer: bool = True  # so that an answer which matches a checked one needs no check of its own
    inputs: Inputs | None = None  # those of a user's problem
    output_bytes: int = 0  # of an output that its preparation supplies, which is left out of its memory
    set_threads: Callable[[int], object] = lambda count: None  # for a curve that measures a second thread
    is_set_up: bool = False  # whether making it ran the algorithm's `setup`

    def arguments(self, built: Arguments) -> Arguments:
        return self.preparation()(built)

    def first_call(self) -> Callable[[], tuple[Arguments, Any]]:
        """Copy the inputs now. The function makes a first call, and returns what it built and its answer."""
        build, prepare = self.builder(), self.preparation()
        return lambda: (built := build(), self.settle(self.call(*prepare(built))))

    def answer(self) -> Any:
        """Make a first call, and return its answer."""
        return self.first_call()()[1]

    def repeat(self, built: Arguments) -> Any:
        return self.settle(self.call(*self.arguments(built)))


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
