"""How anyone adds an algorithm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..models.base import Model
from .claim import Claim


@dataclass(frozen=True)
class Algorithm:
    """function(model, n) returns the (n, d, d) coefficients at a cost that grows as `claim`: a power, or "n log n".

    With `prepare`, the call is function(prepare(model, n), n); a first call times both, and a repeat call `function`
    alone. skip(model) returns the reason why the algorithm does not apply to a model, or None.
    """

    function: Callable[..., Any]
    claim: float | str | None = None
    prepare: Callable[..., Any] | None = None
    skip: Callable[[Model], str | None] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"an algorithm must be a function of (model, n), not {type(self.function).__name__}")
        if self.claim is not None:
            Claim.parse(self.claim)
