"""An algorithm is a function that answers a problem, with what its owner declares about it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..records.claims import Claim


@dataclass(frozen=True)
class Algorithm:
    function: Callable[..., Any]
    claim: float | str | None = None
    prepare: Callable[..., Any] | None = None
    skip: Callable[..., str | None] | None = None
    problem: Any = None  # a Problem, or the name of one
    memory_claim: float | str | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"an algorithm must be a function, not {type(self.function).__name__}")
        if self.claim is not None:
            Claim.parse(self.claim)
        if self.memory_claim is not None:
            Claim.parse_bound(self.memory_claim)

    def takes(self, count: int) -> bool:
        """Whether its function and its preparation can be called with this many arguments."""
        return all(accepts(each, count) for each in (self.function, self.prepare) if each)


def accepts(function: Callable[..., Any], count: int) -> bool:
    """Whether the function can be called with this many arguments. Compiled code may have no signature to deny it."""
    try:
        # A Numba kernel keeps its signature on the Python function that it was made from.
        inspect.signature(getattr(function, "py_func", function), follow_wrapped=False).bind(*range(count))
    except ValueError:
        return True
    except TypeError:
        return False
    return True
