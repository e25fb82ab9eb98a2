"""What a meter is given, and how a family of curves declares it."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..problems.jobs import Job
from ..records.curves import Curve

# Seconds after which one step of a worker, such as one size of a curve, counts as hanging. A suite may have to compile.
OWN_TIMEOUT, PLUGIN_TIMEOUT = 600, 150
PLUGIN_BUDGETS = {"time": 2.0, "instructions": 4e9}  # the most that a plug-in's first call may cost, by metric
# A timed ladder can usually tell from calls this long. Where rivals race, it goes further, for their crossovers.
_ALONE_SECONDS, _RACING_SECONDS = 0.05, 0.25
_UNCLEAR_SECONDS = 8.0  # the longest call of a plug-in's curve that cannot tell yet
GATE_BUDGETS = {"time": 0.05, "instructions": 1.5e8}  # the same in the gate, which needs no asymptotic regime
_GIVEN_SIZE_BUDGETS = {"time": 16.0, "instructions": PLUGIN_BUDGETS["instructions"]}  # more would soon count as a hang


# What a point takes with all its samples and checks, and how many budgets the top of a ladder adds to that.
_POINT_SECONDS, _LARGE_POINT_SECONDS, _BUDGETS_SPENT = 0.05, 0.25, 10


@dataclass(frozen=True)
class Limits:
    """Where a ladder of sizes ends, and how much effort its points get."""

    budget: float = math.inf  # the ladder ends before a point would cost more
    largest: float = math.inf  # or pass this value
    extended_budget: float = 0.0  # while the exponent is unclear, the ladder may go on to these two
    extended_largest: float = math.inf
    rounds: int = 3
    slow_rounds: int = 1  # of those, how many the slow points join
    first_call_rounds: int = 2  # and how many time the first calls again, each in a new process
    is_plugin: bool = False  # nothing is known of the work, so it gets patience, and a shorter time-out
    is_gated: bool = False  # its counts must repeat closely, so it is warmed for longer, and makes every repeat call
    names_functions: bool = False  # its counts name the Python functions too, which takes two more calls
    is_cold: bool = False  # every call starts from nothing, so none is made to warm up or to gauge memory
    measures_memory: bool = True
    seeks_leaks: bool = False
    # Nothing is known of a user's problem either, so its own work at one size has limits too.
    input_seconds: float = math.inf  # the ladder ends before its inputs would take longer to make and copy
    kept_bytes: float = math.inf  # or before they, or an answer, would be larger
    peak_bytes: float = math.inf  # or before a call would take more; a check ends there too
    check_seconds: float = math.inf  # answers go unchecked from the size at which a check would take longer
    counted_seconds: float = 60  # a plug-in's size that takes Callgrind longer is its last
    spare_sizes: frozenset[int] = frozenset()  # these are left out, unless a doubling would grow the cost too much
    has_given_sizes: bool = False  # the user chose them, so a ladder that ends early says so

    @property
    def names_native(self) -> bool:
        """Whether counts name the functions of its shared objects, which slows Callgrind down."""
        return self.is_plugin and self.names_functions

    @property
    def timeout(self) -> float:
        return PLUGIN_TIMEOUT if self.is_plugin else OWN_TIMEOUT


@dataclass(frozen=True)
class Workload:
    """A workload is one curve with the work behind it. It can be pickled, since a worker measures it."""

    curve: Curve
    make_job: Callable[..., Job]  # takes the curve's setting and its axis, as keywords
    limits: Limits = Limits()
    group: str = ""  # curves of one family, setting and group are timed in turns; with none, it is timed alone
    n_choices: tuple[int, ...] = ()  # for a sweep whose setting names no n; a trial before it is measured picks `n`
    n: int | None = None
    needs_peers: bool = False  # its problem has no check, so its answers are compared with other algorithms'
    answers: Path | None = None  # the folder in which they are kept for that
    memory_claim: float | str | None = None  # along its axis
    setting: dict[str, int | float | str] | None = None  # a user's, as it was given
    load: Callable[[], object] | None = None  # imports its code, if a process may do that and then fork
    _set_up: dict[float, Job] = field(default_factory=dict, init=False, compare=False)

    def job(self, x: float) -> Job:
        """The job at x. One that ran an algorithm's `setup` is kept, so that a process runs that once."""
        fixed = {"n": self.n} if self.n else {}
        job = self._set_up.get(x) or self.make_job(**self.curve.params, **fixed, **{self.curve.axis: x})
        return self._set_up.setdefault(x, job) if job.is_set_up else job

    def preload(self) -> None:
        """Import its code here if that is allowed, so that each fork of this process need not."""
        if self.load:
            with contextlib.suppress(Exception):  # its worker will report the failure
                self.load()

    def at_sizes(self, sizes: tuple[int, ...]) -> "Workload":
        """The same work at values of n that the user chose. Only a call that would take too long ends such a ladder."""
        if self.curve.axis != "n":
            return replace(self, n_choices=sizes) if self.n_choices else self
        budget = _GIVEN_SIZE_BUDGETS.get(self.curve.metric, _GIVEN_SIZE_BUDGETS["time"])
        limits = replace(self.limits, budget=budget, largest=math.inf, extended_budget=0.0, has_given_sizes=True)
        limits = replace(limits, input_seconds=math.inf, kept_bytes=math.inf, spare_sizes=frozenset())
        return replace(self, curve=replace(self.curve, values=sizes), limits=limits)

    @property
    def work(self) -> float:
        """Roughly the seconds that timing it takes, for a run's estimate of what is left. Counted curves are alike."""
        if self.curve.metric != "time":
            return 1.0 if self.curve.metric == "instructions" else _POINT_SECONDS
        points = sum(x <= self.limits.largest for x in {*self.curve.values} - self.limits.spare_sizes)
        if self.curve.is_sweep:  # every point is a large one
            return _LARGE_POINT_SECONDS * points
        return _POINT_SECONDS * points + (_BUDGETS_SPENT * self.limits.budget if self.limits.budget < math.inf else 0)

    @property
    def peer_key(self) -> tuple[str, str, str]:
        """What curves have in common if they differ only in their algorithm."""
        return self.curve.family, self.curve.problem, self.curve.setting

    @property
    def keeps_answers(self) -> bool:
        """Whether its answers are compared afterwards: with its peers', or in the gate with the other side's."""
        return self.needs_peers or (self.curve.family == "gate" and bool(self.curve.problem))

    def races(self, other: "Workload") -> bool:
        return bool(self.group) and (self.peer_key, self.group) == (other.peer_key, other.group)

    def is_peer_of(self, other: "Workload") -> bool:
        return self.needs_peers and self.peer_key == other.peer_key


def plugin_limits(metric: str, is_racing: bool, has_memory_claim: bool) -> Limits:
    """Memory shows its growth only at large sizes, so a claim on that gets the whole budget."""
    if metric != "time":
        return Limits(PLUGIN_BUDGETS[metric], is_plugin=True)
    budget = PLUGIN_BUDGETS[metric] if has_memory_claim else _RACING_SECONDS if is_racing else _ALONE_SECONDS
    return Limits(budget, extended_budget=_UNCLEAR_SECONDS, is_plugin=True)


def gate_limits(metric: str, is_plugin: bool = False) -> Limits:
    limits = Limits(GATE_BUDGETS[metric], rounds=4, slow_rounds=0, is_plugin=is_plugin)
    return replace(limits, is_gated=True, names_functions=True, seeks_leaks=True)


def plugin_sizes(top: float, metric: str, is_fine: bool = True) -> tuple[int, ...]:
    """The ladder for a plug-in. By time it has finer steps in the range where a cost of any power may end."""
    if metric == "time" and is_fine:
        return (*ladder(4, 16), *ladder(23, min(2**16, top), 2), *ladder(2**17, top))
    return ladder(4, top)


def ladder(first: float, last: float, per_octave: int = 1) -> tuple[int, ...]:
    steps = range(round(per_octave * math.log2(first)), round(per_octave * math.log2(last)) + 1)
    return tuple(round(2 ** (step / per_octave)) for step in steps)
