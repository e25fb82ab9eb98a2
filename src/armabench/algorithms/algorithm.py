"""How anyone adds an algorithm."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..models.base import Model


@dataclass(frozen=True)
class Algorithm:
    """function(model, n) returns the (n, d, d) coefficients at a cost that grows as n^claim.

    With `prepare`, the call is function(prepare(model, n), n), and only `function` is timed. skip(model) returns the
    reason why the algorithm does not apply to a model, or None.
    """

    function: Callable[[Any, int], Any]
    claim: float | None = None
    prepare: Callable[[Model, int], Any] | None = None
    skip: Callable[[Model], str | None] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"an algorithm must be a function of (model, n), not {type(self.function).__name__}")
        if self.claim is not None:
            check_claim(self.claim)


def check_claim(claim: Any) -> None:
    if not isinstance(claim, numbers.Real) or not 0 < float(claim) < math.inf:
        raise ValueError(f"the claimed exponent must be a positive number, not {claim!r}")
