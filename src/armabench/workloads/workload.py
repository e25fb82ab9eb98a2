"""What a meter is given, and how a family of curves declares it."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ..algorithms.result import Predictor
from ..models.base import Model
from ..models.poles import PoleModel
from ..models.varma import VARMA
from ..records.curves import Curve
from .contenders import Contender

# A change in a model's numbers that no check can see, but that a cache of answers would.
_NUDGE = 2.0**-46


@dataclass(frozen=True)
class Job:
    """The work behind one point: call(*prepare(model)), whose answer `error` judges.

    A first call builds the model, prepares and calls. A repeat call is `call` alone, on a model that was used before.
    It is always handed a preparation of its own, since it may overwrite one.
    """

    call: Callable[..., Any]
    error: Callable[[Any], float]
    model: Model | None = None
    prepare: Callable[[Model], tuple[Any, ...]] = lambda model: (model,)

    def arguments(self, model: Model | None) -> tuple[Any, ...]:
        return () if model is None else self.prepare(model)

    def answer(self) -> Any:
        return self.call(*self.arguments(self.model))

    def builder(self, serial: int) -> Callable[[], Model | None]:
        """Builds the model from its numbers, which each serial but 0 changes in their last digits."""
        model, factor = self.model, 1 - serial * _NUDGE
        if isinstance(model, PoleModel):
            residues = [factor * terms for terms in model.residues]
            return functools.partial(PoleModel, model.poles, residues, model.constant, factor * model.polynomial)
        if isinstance(model, VARMA):
            return functools.partial(VARMA, factor * model.ar, factor * model.ma, model.sigma)
        return lambda: model


@dataclass(frozen=True)
class Limits:
    """Where a ladder of sizes ends, and how much effort its points get."""

    budget: float = math.inf  # the ladder ends before a point would cost more
    largest: float = math.inf  # or pass this value
    reserve: float = 0.0  # these replace both while the exponent is unclear
    ceiling: float = math.inf
    rounds: int = 3
    slow_rounds: int = 1  # of those, how many the slow points join
    timeout: float = 600  # seconds, for the whole timed curve
    is_open_ended: bool = False  # nothing is known of the work, so it gets patience, and a guard on time and memory
    is_profiled: bool = False  # counts name the Python functions too, which takes two more calls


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
    grid: tuple[tuple[int, int, int], ...] = ()  # (d, K, m)
    models: tuple[tuple[str, str], ...] = ()  # a name, and what load_model takes


Family = Callable[[Scope], Iterable[Workload]]


def ladder(first: float, last: float, per_octave: int = 1) -> tuple[int, ...]:
    steps = range(round(per_octave * math.log2(first)), round(per_octave * math.log2(last)) + 1)
    return tuple(round(2 ** (step / per_octave)) for step in steps)


def numbers_of(answer: Any) -> Any:
    return answer.coefficients if isinstance(answer, Predictor) else answer
