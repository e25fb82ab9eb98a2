"""A job is the work behind one point of a curve. It is all that a meter knows of a problem and an algorithm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..records.causes import TOLERANCE
from .answers import settled
from .inputs import Inputs

Check = Callable[[Any], float | None]  # from an answer to its relative error, or to None if it goes unchecked
Preparation = Callable[[Any], tuple[Any, ...]]  # from what was built to a call's arguments


def nothing_to_build() -> Callable[[], None]:
    return lambda: None


@dataclass(frozen=True)
class Job:
    """A first call has three steps: it builds the model if there is one, prepares the arguments, and calls.

    builder() returns the function for the first step, and preparation() the function for the second. Getting either
    copies the inputs, and belongs to no call.
    A repeat call is `call` alone. It keeps the model, but gets new arguments, since a call may overwrite them.
    """

    call: Callable[..., Any]
    error: Check | None  # None if the problem has no way to check an answer
    builder: Callable[[], Callable[[], Any]] = nothing_to_build
    preparation: Callable[[], Preparation] = lambda: lambda model: ()
    explain: Callable[[Any], str] = lambda answer: ""  # names a familiar mistake in a wrong answer
    settle: Callable[[Any], Any] = settled
    tolerance: float = TOLERANCE
    has_one_answer: bool = True  # so that an answer which matches a checked one needs no check of its own
    inputs: Inputs | None = None  # those of a user's problem
    output_bytes: int = 0  # of an output that its preparation supplies, which is left out of its memory
    set_threads: Callable[[int], object] = lambda count: None  # for a curve that measures a second thread

    def arguments(self, model: Any) -> tuple[Any, ...]:
        return self.preparation()(model)

    def answer(self) -> Any:
        """Make a first call, and return its answer."""
        return self.call(*self.arguments(self.builder()()))
