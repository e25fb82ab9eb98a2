"""What a meter is given, and how a family of curves declares it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ..algorithms.result import Predictor
from ..records.curves import Curve
from .contenders import Contender


@dataclass(frozen=True)
class Job:
    """The work behind one point. Only `call` is timed or counted. `error` judges what it returns."""

    call: Callable[[], Any]
    error: Callable[[Any], float]
    preparation: float = 0.0  # seconds spent before the first call


@dataclass(frozen=True)
class Limits:
    """Where a ladder of sizes ends, and how much effort its points get."""

    budget: float = math.inf  # the ladder ends before a point would cost more
    largest: float = math.inf  # or pass this value
    reserve: float = 0.0  # replaces both while the exponent is unclear
    rounds: int = 3
    timeout: float = 600  # seconds, for the whole timed curve
    is_open_ended: bool = False  # nothing is known of the work, so it gets patience, and a guard on time and memory
    is_one_kernel: bool = False  # so tracing its memory does not slow it down


@dataclass(frozen=True)
class Workload:
    """One curve, whole. It can be pickled, since another process may measure it."""

    curve: Curve
    make_job: Callable[..., Job]  # takes the curve's setting and its axis, as keywords
    limits: Limits = Limits()

    def job(self, x: float) -> Job:
        return self.make_job(**self.curve.params, **{self.curve.axis: x})


@dataclass(frozen=True)
class Scope:
    """What a family may know of a request."""

    full: bool
    metric: str
    guests: tuple[Contender, ...] = ()  # the algorithms that were named or installed


Family = Callable[[Scope], Iterable[Workload]]


def ladder(first: float, last: float, per_octave: int = 1) -> tuple[int, ...]:
    steps = range(round(per_octave * math.log2(first)), round(per_octave * math.log2(last)) + 1)
    return tuple(round(2 ** (step / per_octave)) for step in steps)


def numbers_of(answer: Any) -> Any:
    return answer.coefficients if isinstance(answer, Predictor) else answer
