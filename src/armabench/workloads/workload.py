"""What a meter is given, and how a family of curves declares it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ..models.varma import VARMA
from ..problems.problem import Job
from ..records.curves import Curve
from .contenders import Contender

# Seconds after which one step of a worker, such as one size of a curve, counts as hanging. Ours may have to compile.
OWN_TIMEOUT, GUEST_TIMEOUT = 600, 150
GUEST_INSTRUCTIONS = 4e9  # the most for one call


@dataclass(frozen=True)
class Limits:
    """Where a ladder of sizes ends, and how much effort its points get."""

    budget: float = math.inf  # the ladder ends before a point would cost more
    largest: float = math.inf  # or pass this value
    reserve: float = 0.0  # these replace both while the exponent is unclear
    ceiling: float = math.inf
    rounds: int = 3
    slow_rounds: int = 1  # of those, how many the slow points join
    is_guest: bool = False  # nothing is known of the work, so it gets patience, and a guard on time and memory
    is_profiled: bool = False  # counts name the Python functions too, which takes two more calls
    is_cold: bool = False  # every call starts from nothing, so none is made to warm up or to trace

    @property
    def names_native(self) -> bool:
        """Whether counts name the functions of its shared objects, which slows Callgrind down."""
        return self.is_guest and self.is_profiled

    @property
    def timeout(self) -> float:
        return GUEST_TIMEOUT if self.is_guest else OWN_TIMEOUT


@dataclass(frozen=True)
class Workload:
    """One curve, whole. It can be pickled, since a worker measures it."""

    curve: Curve
    make_job: Callable[..., Job]  # takes the curve's setting and its axis, as keywords
    limits: Limits = Limits()
    heat: str = ""  # curves of one family, setting and heat are timed in alternation; with none, it is timed alone

    def job(self, x: float) -> Job:
        return self.make_job(**self.curve.params, **{self.curve.axis: x})

    def races(self, other: "Workload") -> bool:
        ours, theirs = ((each.curve.family, each.curve.setting, each.heat) for each in (self, other))
        return bool(self.heat) and ours == theirs


@dataclass(frozen=True)
class Scope:
    """What a family may know of a request."""

    full: bool
    metric: str
    guests: tuple[Contender, ...] = ()  # the algorithms that were named or installed
    grid: tuple[tuple[int, int, int], ...] = ()  # (d, K, m)
    models: Mapping[str, VARMA] = field(default_factory=dict)


Family = Callable[[Scope], Iterable[Workload]]


def guest_sizes(top: float, metric: str, is_fine: bool = True) -> tuple[int, ...]:
    """Times get finer steps where a cost of any power may end."""
    if metric == "time" and is_fine:
        return (*ladder(4, 16), *ladder(23, min(2**16, top), 2), *ladder(2**17, top))
    return ladder(4, top)


def ladder(first: float, last: float, per_octave: int = 1) -> tuple[int, ...]:
    steps = range(round(per_octave * math.log2(first)), round(per_octave * math.log2(last)) + 1)
    return tuple(round(2 ** (step / per_octave)) for step in steps)
