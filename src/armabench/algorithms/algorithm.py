"""How anyone adds an algorithm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..models.base import Model
from .claim import Claim

PROBLEMS = ("predictor", "yule_walker", "solve", "loglikelihood", "forecast")


@dataclass(frozen=True)
class Algorithm:
    """A function that answers `problem`, at a cost that grows as `claim`: a power of n, or text such as "n log n".

    It takes what the library's function of that name does: for the predictor, (model, n). `prepare` takes the same
    arguments, and its result replaces the first; a first call times both, and a repeat call `function` alone.
    skip(model) returns the reason why the algorithm does not apply to a model, or None.
    """

    function: Callable[..., Any]
    claim: float | str | None = None
    prepare: Callable[..., Any] | None = None
    skip: Callable[[Model], str | None] | None = None
    problem: str = "predictor"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"an algorithm must be a function, as of (model, n), not {type(self.function).__name__}")
        if self.claim is not None:
            Claim.parse(self.claim)
        if self.problem not in PROBLEMS:
            raise ValueError(f"unknown problem {self.problem!r}; choose from {', '.join(PROBLEMS)}")
