"""Follow each cost through the stored commits: its steps, a slow creep, and changes of machine or library."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..records.comparisons import FIRST_CALL, Result, method_of
from ..records.curves import QUANTITY, Curve
from ..records.runs import LIBRARIES, Snapshot, differences
from .allowed_growth import Thresholds
from .stored import compare_outcomes
from .thresholds import UNPAIRED_NOISE

# The smallest change that is marked, by metric.
_THRESHOLDS = {"instructions": 1.02, "time": 1.2}
_SMOOTHED = 3  # times, to a median
# The first kind that covers every change names it. Any other change is the machine's.
_KINDS = {"timer": {"timer"}, "library": {*LIBRARIES, "timer"}, "model": {"model", "timer"}}
_KINDS["inputs"] = {"inputs", "n", "timer"}
_IN_WORDS = {  # these are digests and version numbers, which tell a reader nothing
    "inputs": "the problem makes other values",
    "model": "its file holds other numbers",
    "timer": "another release took the times",
}
_BACKING = 3  # results on each side, for a step in time that is smaller than two lone times can show
_Facts = dict[int, dict[str, str]]  # by snapshot
# From the places of two results and the rules of --threshold, to what `compare` says of their cost.
_Judge = Callable[[int, int, Sequence[str]], Result]


@dataclass(frozen=True)
class Mark:
    kind: str  # step, creep, machine, library, model, inputs or timer
    index: int  # of the snapshot
    revision: str
    detail: str
    ratio: float | None = None


@dataclass(frozen=True)
class Track:
    """A track follows one cost of one curve, with a value or None for each snapshot."""

    label: str
    quantity: str
    metric: str
    x: float  # the largest size that all of them reached
    values: list[float | None]
    events: list[Mark]

    @property
    def name(self) -> str:
        """The routine, with its setting if it has one. Any other family's curve keeps its whole label."""
        routine, setting = method_of(self.label), self.label.rpartition("/")[2]
        if not self.label.startswith("gate/"):
            return self.label
        return f"{routine} at {setting}" if "=" in setting else routine


def tracks(snapshots: list[Snapshot]) -> Iterator[Track]:
    """Yield a track for every cost that two snapshots or more hold."""
    found: dict[tuple[str, str, str], dict[int, tuple[Curve, dict[float, float]]]] = {}
    counted = (
        pair for snapshot in snapshots for pair in snapshot.outcomes.items() if pair[1].series("instructions")[0]
    )
    whole = {curve.label for curve, outcome in counted if not outcome.series("housekeeping")[0]}
    for index, snapshot in enumerate(snapshots):
        for curve, outcome in snapshot.outcomes.items():
            outcome = outcome.with_housekeeping() if curve.label in whole else outcome
            for quantity in (QUANTITY[curve.metric], "first_call") if curve.metric in _THRESHOLDS else ():
                if outcome.status == "ok" and (costs := dict(zip(*outcome.series(quantity), strict=True))):
                    found.setdefault((curve.label, quantity, curve.metric), {})[index] = curve, costs
    for (label, quantity, metric), measured in found.items():
        sizes = set.intersection(*(set(costs) for _, costs in measured.values()))
        if len(measured) < 2 or not sizes:
            continue
        values = {index: costs[max(sizes)] for index, (_, costs) in measured.items()}
        conditions = {index: snapshots[index].conditions(curve) for index, (curve, _) in measured.items()}
        if quantity == "first_call" and metric == "time":
            for index, (curve, _) in measured.items():
                conditions[index]["timer"] = snapshots[index].outcomes[curve].first_timer
        results = {index: (curve, snapshots[index]) for index, (curve, _) in measured.items()}
        judge = functools.partial(_compared, results, f"{FIRST_CALL} {metric}" if quantity == "first_call" else metric)
        packages = {index: snapshots[index].outcomes[curve].packages for index, (curve, _) in measured.items()}
        revisions = [snapshot.runs[0].revision for snapshot in snapshots]
        events = sorted(_events(metric, conditions, packages, values, revisions, judge), key=lambda each: each.index)
        yield Track(label, quantity, metric, max(sizes), [values.get(i) for i in range(len(snapshots))], events)


def _compared(
    results: dict[int, tuple[Curve, Snapshot]], cost: str, earlier: int, later: int, rules: Sequence[str]
) -> Result:
    base, head = (snapshot.outcomes[curve] for curve, snapshot in (results[earlier], results[later]))
    rows = compare_outcomes(results[later][0], base, head, Thresholds(rules))
    return next((row.result for row in rows if row.quantity == cost), Result.UNKNOWN)


def _events(
    metric: str, conditions: _Facts, packages: _Facts, values: dict[int, float], revisions: list[str], judge: _Judge
) -> Iterator[Mark]:
    """Yield the marks of one track. Only results from the same conditions are compared with each other.

    A package counts only where both load it, since a commit that starts to use one is to blame for its cost.
    """

    def are_alike(first: int, second: int) -> bool:
        return conditions[first] == conditions[second] and not differences(packages[first], packages[second])

    groups: list[list[int]] = []
    for previous, index in zip([None, *conditions], conditions, strict=False):
        latest_first = sorted(groups, key=max, reverse=True)
        if group := next((group for group in latest_first if all(are_alike(each, index) for each in group)), None):
            group.append(index)
            continue
        groups.append([index])
        if previous is not None:
            changed = differences(conditions[previous], conditions[index])
            kind = next((kind for kind, keys in _KINDS.items() if changed.keys() <= keys), "machine")
            versions = {name: version for each in latest_first[0] for name, version in packages[each].items()}
            if upgraded := differences(versions, packages[index]):
                kind, changed = "library" if kind == "timer" else kind, changed | upgraded
            words = (_IN_WORDS.get(key, f"{key} {before} to {after}") for key, (before, after) in changed.items())
            yield Mark(kind, index, revisions[index], "; ".join(words) or _IN_WORDS["timer"])
    for group in groups:
        costs = [values[index] for index in group]
        steps = dict(_steps(costs, metric, group, judge))
        for at, ratio in steps.items():
            yield Mark("step", group[at], revisions[group[at]], f"{ratio - 1:+.1%}", round(ratio, 4))
        creep = _creep(costs, steps, metric)
        if creep and judge(group[creep[0]], group[-1], _backed_up(metric)) is Result.WORSE:
            best, ratio = creep
            detail = f"{ratio - 1:+.1%} since {revisions[group[best]]}, the best earlier result"
            if any(at > best for at in steps):
                detail += ", apart from its steps"
            yield Mark("creep", group[-1], revisions[group[-1]], detail, round(ratio, 4))


def _plateaus(costs: Sequence[float], metric: str) -> list[tuple[int, int, float]]:
    """Fit asv's piecewise-constant model to the costs, and return each plateau as (first, stop, level).

    Its own choice of penalty allows for correlated noise, and so misses plain steps in a few dozen results.
    """
    from asv.step_detect import solve_potts  # asv is slow to import

    logs = np.log(costs)
    noise = min(float(np.median(np.abs(np.diff(logs)))), 0.1) if metric == "time" else 0
    stops, levels, _ = solve_potts(logs.tolist(), [1.0] * len(logs), max(5 * noise, math.log(_THRESHOLDS[metric]) / 2))
    return list(zip([0, *stops], stops, map(math.exp, levels), strict=False))


def _backed_up(metric: str) -> list[str]:
    """The --threshold for a change that further results back up. It is lower than that of two lone times."""
    return [str(100 * (_THRESHOLDS[metric] - 1))]


def _steps(costs: list[float], metric: str, places: list[int], judge: _Judge) -> Iterator[tuple[int, float]]:
    """Yield each step's place and ratio. The fit proposes a step, and `compare` must find it between the neighbours."""

    def size(ratio: float) -> float:
        return max(ratio, 1 / ratio)

    for (first, at, before), (_, stop, after) in itertools.pairwise(_plateaus(costs, metric) if costs[1:] else []):
        ratio = min(costs[at] / costs[at - 1], after / before, key=size)
        low, high = sorted((costs[first:at], costs[at:stop]), key=min)
        is_backed = min(len(low), len(high)) >= _BACKING and max(low) < min(high)
        # A gain is a loss seen backwards.
        faster, slower = (places[at - 1], places[at]) if ratio > 1 else (places[at], places[at - 1])
        is_found = judge(faster, slower, _backed_up(metric) if is_backed else []) is Result.WORSE
        # Neither noise nor load explains so large a step, although it may show only at the largest size.
        if size(ratio) > _THRESHOLDS[metric] and (is_found or size(ratio) > UNPAIRED_NOISE**2):
            yield at, ratio


def _creep(costs: list[float], steps: dict[int, float], metric: str) -> tuple[int, float] | None:
    """The best earlier result, and how far the newest has risen from it by changes too small to be steps."""
    width = _SMOOTHED if metric == "time" else 1
    if len(costs) < 2 * width + 1:
        return None
    stepless = np.array(costs) / np.cumprod([steps.get(at, 1.0) for at in range(len(costs))])
    raw, levels = (
        np.median(np.lib.stride_tricks.sliding_window_view(each, width), axis=1) for each in (np.array(costs), stepless)
    )
    if metric == "time":  # the lowest of many noisy medians is low by luck, so asv's plateaus must agree
        plateaus = [level for _, _, level in _plateaus(stepless.tolist(), metric)]
        if plateaus[-1] <= _THRESHOLDS[metric] ** 0.5 * min(plateaus):
            return None
    best = len(raw) - 1 - int(raw[::-1].argmin())
    ratio = float(min(levels[-1] / levels[best], raw[-1] / raw[best]))
    return (best + width // 2, ratio) if ratio > _THRESHOLDS[metric] else None
