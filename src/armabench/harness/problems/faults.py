"""Tell a fault in a problem's own code from one in the algorithm."""

import contextlib
from collections.abc import Callable, Iterator

from ..._checks import AccuracyWarning, NotApplicable, TooLarge
from ..records.causes import FaultyProblem, Stop

# Each is told which part of a problem begins to run, and "" when that ends. A worker passes this on to its
# supervisor, which then knows whom to blame for a crash or a hang.
listeners: list[Callable[[str], None]] = []


@contextlib.contextmanager
def running(part: str, may_decline: bool = False) -> Iterator[None]:
    """Run a part of a problem, such as its "reference", and turn its errors into a FaultyProblem.

    A part that `may_decline` can instead end a curve as an algorithm can, as by raising NotApplicable.
    """
    _announce(part)
    try:
        yield
    except (Stop, FaultyProblem):
        raise
    except (Exception, SystemExit) as error:
        if may_decline and isinstance(error, NotApplicable | TooLarge | AccuracyWarning):
            raise
        raise FaultyProblem(f"the problem's {part} raised {type(error).__name__}: {error}") from error
    finally:
        _announce("")


def _announce(part: str) -> None:
    for listener in listeners:
        listener(part)
