"""What a report says, as typed data. The fields are the keys of verdicts.json."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

from ..analysis.drift import Track
from ..analysis.laws import Law
from ..analysis.races import Race, Standing
from ..analysis.thresholds import BAND, LEAST_SPAN, OVERHEAD_FACTOR
from ..records.causes import TOLERANCE
from ..records.curves import QUANTITY, SWEEP, Series
from ..records.growth_claims import Claim
from ..records.runs import StoredModel
from .presentation import Presentation

_Item = TypeVar("_Item")
_Key = TypeVar("_Key")


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


@dataclass(frozen=True)
class AtSetting:
    params: dict[str, Any]
    problem: str

    @property
    def setting(self) -> str:
        """Its parameters as text; or the problem's name, if it has none."""
        return " ".join(f"{key}={value}" for key, value in self.params.items()) or self.problem


@dataclass(frozen=True)
class Entry(AtSetting):
    """What a report says of any curve."""

    method: str
    axis: str
    metric: str
    family: str
    label: str
    machine: str | None
    reason: str

    @property
    def is_sweep(self) -> bool:
        return self.family.startswith(SWEEP)

    def params_at(self, x: float) -> dict[str, Any]:
        return self.params | {self.axis: x}


class Skipped(Entry):
    verdict = "skipped"


@dataclass(frozen=True)
class Failed(Entry):
    points: list[dict[str, float]]  # those before the failure
    verdict = "failed"


@dataclass(frozen=True, kw_only=True)
class Fit:
    exponent: float | None = None
    interval: tuple[float, float] | None = None
    fitted_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class MemoryVerdict:
    claim: str
    verdict: str
    reason: str
    exponent: float | None  # over the largest sizes; None if the peak is too small to have one


@dataclass(frozen=True)
class Measured(Fit, Entry):
    """A curve that ran. Its own fit is of repeat calls."""

    verdict: str
    claim: str | None
    claimed: float | None  # the claim's power
    decided_by: str = "time"  # the metric behind its verdict; or with no claim, behind `growth`
    growth: list[str] = field(default_factory=list)  # those of the usual growths that are not ruled out
    note: str = ""  # why it ends early
    tolerance: float = TOLERANCE
    unchecked: str = ""  # says which of its answers were timed without a check, if any were
    waited: float | None = None  # of the time that it wanted a processor, the share that it had none
    local_slopes: list[float] = field(default_factory=list)
    first_call: Fit | None = None
    points: list[dict[str, float]] = field(default_factory=list)  # x, and each quantity that was measured there
    memory_verdict: MemoryVerdict | None = None
    memory_caveat: str = ""  # says what its figures of memory leave out, if anything
    # For each time that has three samples or more, by quantity: x, the fastest sample and the median.
    spreads: dict[str, list[tuple[float, float, float]]] = field(default_factory=dict)

    @property
    def own_claim(self) -> Claim:
        """Its claim along its own axis."""
        if not self.claim or self.claim.startswith("independent"):
            return Claim(0)
        claim = Claim.read(self.claim)
        return dict(claim.others).get(self.axis, claim)

    @property
    def is_unchecked(self) -> bool:
        """Whether none of its answers was checked."""
        return bool(self.points) and not any("error" in point for point in self.points)

    @property
    def shown_name(self) -> str:
        return f"{self.method} (unchecked)" if self.is_unchecked else self.method

    @property
    def shown_verdict(self) -> str:
        return f"{self.verdict} (unchecked)" if self.is_unchecked else self.verdict

    def clear_power(self, quantity: str | None = None) -> float | None:
        """The fitted power of its first or repeat calls, unless overhead dominates the range that it was fitted to."""
        fit, (xs, costs) = self.first_call if quantity == "first_call" else self, self.series(quantity)
        if not (fit and fit.fitted_range):
            return None
        if (fit.exponent or 0) < (self.exponent or 0) - BAND / 2:
            return None  # a first call does all that a repeat call does, so only its fixed costs can flatten it
        start = costs[xs.index(fit.fitted_range[0])]
        is_clear = fit.fitted_range[0] == xs[0] or start >= OVERHEAD_FACTOR * min(costs)
        return fit.exponent if is_clear and costs[-1] >= LEAST_SPAN * start else None

    def series(self, quantity: str | None = None) -> Series:
        quantity = quantity or QUANTITY[self.metric]
        points = [point for point in self.points if quantity in point]
        return [point["x"] for point in points], [point[quantity] for point in points]


def law_samples(entries: Iterable[Measured], letters: Sequence[str], presentation: Presentation) -> list[list[float]]:
    """The letters' values followed by the repeat call's cost, at each point that has a value for every letter."""
    samples = []
    for entry in entries:
        for x, cost in zip(*entry.series(), strict=True):
            variables = presentation.variables(entry.params_at(x))
            values: list[Any] = [variables.get(letter) for letter in letters]
            if all(isinstance(value, int | float) and value > 0 for value in values):
                samples.append([*values, cost])
    return samples


@dataclass(frozen=True)
class Pairing(Race, AtSetting):
    """A method against a rival. Its own race is of repeat calls."""

    method: str
    rival: str
    first_call: Race | None


@dataclass(frozen=True)
class Fastest(Standing, AtSetting):
    call: str
    methods: list[str]


@dataclass(frozen=True)
class CostLaw(Law):
    method: str
    metric: str


@dataclass(frozen=True)
class Revision:
    """One place in the history."""

    revision: str
    date: str  # of its commit, in UTC
    subject: str
    tags: list[str]
    borrowed: list[str]  # the files that came from the working tree

    @property
    def short_name(self) -> str:
        return self.tags[-1] if self.tags else self.revision


@dataclass(frozen=True)
class Agreement:
    """One curve in two sets of results. In each pair the report's own comes first."""

    label: str
    metric: str
    claim: str | None
    verdicts: tuple[str, str]
    powers: tuple[float | None, float | None]
    memory_verdicts: tuple[str | None, str | None]
    agrees: bool | None  # None if one set could not tell, or if the two did not ask the same question
    remark: str = ""  # why the two did not ask the same question, or how their verdicts on memory contradict
    method: str = ""
    memory_claim: str | None = None  # if both have the same


@dataclass(frozen=True)
class Crossovers(AtSetting):
    """One race in two sets of results: the sizes from which the method stays ahead, if it does."""

    method: str
    rival: str
    call: str
    sizes: tuple[float | None, float | None]


@dataclass(frozen=True)
class Against:
    """The other set of results, and the races that both have."""

    revision: str
    machines: list[dict[str, str]]
    crossovers: list[Crossovers]
    result: str  # "agree", "disagree" or "unknown"


@dataclass(frozen=True, kw_only=True)
class Document:
    schema: int = 1
    commit: str
    revision: str
    machines: list[dict[str, str]]
    curves: list[Measured]
    other_curves: list[Measured]
    skipped: list[Skipped]
    failed: list[Failed]
    races: list[Pairing]
    fastest: list[Fastest]
    laws: list[CostLaw]
    models: dict[str, StoredModel]
    named: list[str]  # the algorithms that the run was given
    chosen: list[str]  # the methods that --methods named
    revisions: list[str]
    commits: list[Revision]  # in step with `revisions`
    history: list[Track]
    missing_shards: list[str]
    problems: list[str]
    caveats: list[str]  # on the conditions of measuring
    against: Against | None = None
    agreement: list[Agreement] | None = None
    # These two are no part of verdicts.json.
    presentation: Presentation = field(compare=False)
    inputs: dict[str, dict[tuple[str, str], str]]  # the digests of a user's problem, by setting and size

    @property
    def measured(self) -> list[Measured]:
        return self.curves + self.other_curves

    @property
    def claimed(self) -> list[Measured]:
        """The curves that have a claim to judge, or a wrong answer."""
        entries = [entry for entry in self.curves if entry.claim or entry.verdict == "wrong_answer"]
        methods = [entry.method for entry in entries]
        return sorted(entries, key=lambda entry: (entry.metric != "time", methods.index(entry.method)))

    @property
    def unclaimed(self) -> list[Measured]:
        """The curves of the user's algorithms that have no claim, and whose growth is named instead."""
        return [each for each in self.curves if each.method in self.named and each.points and not each.claim]

    @property
    def memory_claimed(self) -> list[Measured]:
        """Each verdict on memory as an entry of its own, whose metric is "memory"."""
        entries, seen = [], set()
        for entry in sorted(self.curves, key=lambda entry: entry.metric != "time"):
            found = entry.memory_verdict
            if found and (entry.label, found.verdict) not in seen:  # a curve may be both timed and counted
                seen.add((entry.label, found.verdict))
                unfitted = replace(entry, interval=None, fitted_range=None, local_slopes=[], first_call=None, note="")
                entries.append(replace(unfitted, **vars(found), metric="memory"))
        return entries

    @property
    def listed(self) -> list[Measured | Skipped | Failed]:
        """The entries whose verdicts are shown."""
        return [*self.claimed, *self.memory_claimed, *self.skipped, *self.failed]

    def is_on_model(self, entry: AtSetting) -> bool:
        """Whether its setting is a model that the user gave."""
        return entry.params.get("model") in self.models

    def place_of(self, entry: AtSetting) -> str:
        """Its setting, after its problem's name unless that goes without saying."""
        is_plain = entry.problem in (self.presentation.default_problem, entry.setting)
        return entry.setting if is_plain else f"{entry.problem}, {entry.setting}"

    @property
    def exit_status(self) -> int:
        if any(entry.verdict in ("refuted", "wrong_answer") for entry in (*self.curves, *self.memory_claimed)):
            return 1
        result = self.against.result if self.against else "agree"
        if result == "disagree":
            return 1
        return 2 if self.failed or self.problems or result == "unknown" else 0

    def to_json(self) -> str:
        content = asdict(self)
        del content["presentation"], content["inputs"]
        if self.against is None:
            del content["against"], content["agreement"]
        return json.dumps(content, indent=1, allow_nan=False) + "\n"
