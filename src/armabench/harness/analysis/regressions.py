"""Decide whether HEAD is worse than BASE (docs/ci.md)."""

import fnmatch
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from ..records.causes import Cause
from ..records.code import LoadedCode, changed_code
from ..records.comparisons import ANSWERS, COSTS, FIRST_CALL, Change, Comparison, Growth
from ..records.curves import QUANTITY, Curve, Outcome, Point, caveats_of
from ..records.runs import HARDWARE, LIBRARIES, Snapshot, differences
from .exponents import fit_exponent
from .thresholds import UNPAIRED_NOISE

# Allowed growth, in percent.
_DEFAULT_THRESHOLDS = {"instructions": 2.0, "time": 20.0, "memory": 10.0}
_EXPONENT_RISE = 0.3
_MEMORY_NOISE = 1 << 16
_ERROR_GROWTH, _ERROR_NOISE = 100, 1e-14
_MOST_FUNCTIONS = 8
_LAST_CHANGE_OF_SWEEPS = 3  # the format since which the suite's sweeps have had the same settings
_CONDITIONS = {
    "machines": (*HARDWARE, "core"),
    "library versions": LIBRARIES,
    "models": ["model"],
    "inputs": ["inputs", "n"],
    "timers": ["timer"],
}


class Thresholds:
    """Rules of the form [PATTERN=]PERCENT. The last that matches a method, or "label/quantity", wins."""

    def __init__(self, rules: Sequence[str] = ()) -> None:
        self._rules, self._used = [], set[str]()
        self.aliases: dict[str, list[str]] = {}  # other names of a method, which patterns match too
        for rule in rules:
            pattern, _, number = rule.rpartition("=")
            try:
                percent = float(number.removesuffix("%"))
            except ValueError:
                percent = math.nan
            if not 0 <= percent < math.inf:
                raise ValueError(f"--threshold takes [PATTERN=]PERCENT with a percentage of 0 or more, not {rule!r}")
            self._rules.append((pattern or "*", percent))

    def ratio(self, curve: Curve, quantity: str, default: float | None = None) -> float:
        percent = _DEFAULT_THRESHOLDS[quantity] if default is None else default
        curves = [replace(curve, method=name) for name in (curve.method, *self.aliases.get(curve.method, ()))]
        names = [name for each in curves for name in (each.method, each.label, f"{each.label}/{quantity}")]
        for pattern, value in self._rules:
            if any(fnmatch.fnmatchcase(name, pattern) for name in names):
                percent = value
                self._used.add(pattern)
        return 1 + percent / 100

    def unused(self) -> list[str]:
        return [f"--threshold {pattern} matched nothing." for pattern, _ in self._rules if pattern not in self._used]


def common_points(base: Outcome, head: Outcome, quantity: str) -> list[tuple[float, float, float]]:
    """(x, base, head) where both have the quantity."""
    later = dict(zip(*head.series(quantity), strict=True))
    return [(x, value, later[x]) for x, value in zip(*base.series(quantity), strict=True) if x in later]


def are_comparable(base: Outcome, head: Outcome) -> bool:
    """Whether both ran, and on the same inputs."""
    return base.status == head.status == "ok" and not differences(base.inputs, head.inputs)


def compare_curve(curve: Curve, base: Outcome | None, head: Outcome | None, thresholds: Thresholds) -> Iterator[Change]:
    """Compare everything but the cost: whether it still runs and is right, its accuracy and its memory."""
    for side, outcome in (("BASE", base), ("HEAD", head)):
        if outcome and outcome.cause is Cause.FAULTY_PROBLEM:
            yield Change(curve.label, "status", f"cannot be compared: in {side}, {outcome.reason}", cause=outcome.cause)
            return
    if head and head.status == "ok" and (unchecked := head.unchecked(curve.axis)):
        yield Change(curve.label, ANSWERS, unchecked)
    if head is None or head.status == "skipped":
        if base is not None and base.status == "ok":
            yield Change(
                curve.label, "status", f"vanished: {head.reason if head else 'HEAD has no such benchmark'}", True
            )
        elif head is not None:
            yield Change(curve.label, "status", f"skipped: {head.reason}")
        return
    if head.status == "failed" and base is not None and base.status == "failed":
        yield Change(curve.label, "status", f"failed on both sides; in BASE {base.reason}", cause=head.cause)
    elif head.status in ("wrong", "failed"):
        kind = "wrong answer" if head.status == "wrong" else "crashed"
        yield Change(curve.label, "status", f"{kind}: {head.reason}", True, cause=head.cause)
    elif base is None:
        yield Change(curve.label, "status", "new", is_new=True)
    elif base.status != "ok":
        yield Change(curve.label, "status", f"was {base.status} in BASE: {base.reason}")
    elif not are_comparable(base, head):
        detail = "cannot be compared: the problem's inputs differ between the sides. If they are random, seed them"
        yield Change(curve.label, "status", detail, cause=Cause.FAULTY_PROBLEM)
    else:
        if head.reason and (lost := {point.x for point in base.points} - {point.x for point in head.points}):
            yield Change(curve.label, "status", f"{len(lost)} points vanished: {head.reason}", True)
        if base.has_check and head.has_check and (errors := common_points(base, head, "error")):
            x, before, after = max(errors, key=lambda pair: pair[2] / max(pair[1], _ERROR_NOISE))
            worse = after > _ERROR_GROWTH * max(before, _ERROR_NOISE)
            yield Change(curve.label, "accuracy", f"{before:.1e} -> {after:.1e} at {x:,}", worse)
        if sizes := common_points(base, head, "memory"):
            limit = thresholds.ratio(curve, "memory")
            x, before, after = max(sizes, key=lambda pair: pair[2] - limit * pair[1])
            worse = after > limit * before + _MEMORY_NOISE
            better = not worse and any(old > limit * new + _MEMORY_NOISE for _, old, new in sizes)
            if better:
                x, before, after = max(sizes, key=lambda pair: pair[1] - pair[2])
            yield Change(curve.label, "memory", f"{before:,.0f} -> {after:,.0f} bytes at {x:,}", worse, better)


def compare_exponent(curve: Curve, base: Outcome, head: Outcome, gates: bool) -> Iterator[Change]:
    """Compare the two sides' exponents, both fitted to the sizes that both reached."""
    xs, *costs = np.array(common_points(base, head, QUANTITY[curve.metric])).reshape(-1, 3).T.tolist()
    before, after = (fit_exponent(xs, each) for each in costs)
    if before and after:
        # Removing overhead also steepens a curve, and that is no regression.
        worse = gates and after.value > before.value + _EXPONENT_RISE and costs[1][-1] > costs[0][-1]
        yield Change(curve.label, f"exponent ({curve.metric})", f"{before.value:.2f} -> {after.value:.2f}", worse)


def compare_counts(curve: Curve, base: Outcome, head: Outcome, thresholds: Thresholds) -> Iterator[Change]:
    """Compare the counts of repeat calls and of first calls, each at the size where it grew most."""
    limit = thresholds.ratio(curve, "instructions")
    if not (base.series("housekeeping")[0] and head.series("housekeeping")[0]):
        base, head = base.with_housekeeping(), head.with_housekeeping()
    for quantity, name in (("instructions", "instructions"), ("first_call", f"{FIRST_CALL} instructions")):
        if counts := common_points(base, head, quantity):
            x, before, after = max(counts, key=lambda pair: pair[2] / pair[1])
            worse = after > before * limit
            better = not worse and any(old > new * max(limit, 1.02) for _, old, new in counts)
            if better:
                x, before, after = min(counts, key=lambda pair: pair[2] / pair[1])
            points = (next(point for point in side.points if point.x == x) for side in (base, head))
            detail = f"{after / before - 1:+.2%} at {x:,} ({before:,.0f} -> {after:,.0f})"
            yield Change(curve.label, name, detail, worse, better, x, _grown(quantity, *points) if worse else ())
    yield from compare_exponent(curve, base, head, gates=True)


def _grown(quantity: str, base: Point, head: Point) -> tuple[Growth, ...]:
    """The functions that have at least a fiftieth of all the growth. There are none if a side has no profile."""
    before, after = ((point.functions or {}).get(quantity) for point in (base, head))
    if not (before and after):
        return ()
    gains = {name: cost - before.get(name, 0) for name, cost in after.items() if cost > before.get(name, 0)}
    names = sorted((name for name in gains if gains[name] > sum(gains.values()) / 50), key=lambda name: -gains[name])
    return tuple(Growth(name, before.get(name, 0), after[name]) for name in names[:_MOST_FUNCTIONS])


def conclude(comparison: Comparison, wanted: Sequence[str], thresholds: Thresholds) -> Comparison:
    """Add what stands in the way of a pass. Each method that was asked for must have been compared, or be new."""
    changes = comparison.changes
    told = {c.method for c in changes if c.regressed or c.quantity in COSTS}
    # A new method does not make up for others that BASE could not run.
    if wanted or all(c.is_new for c in changes):
        told |= {c.method for c in changes if c.is_new}
    broken = [c for c in changes if c.cause.is_failure and not c.regressed]  # on both sides
    comparison.problems += [f"{c.benchmark} {c.detail}" for c in broken]
    comparison.problems += [
        f"{c.benchmark} is slower, perhaps past the threshold: its {c.quantity} is {c.detail}"
        for c in changes
        if c.is_undecided and not comparison.regressions
    ]
    untold: Sequence[str | None] = [name for name in wanted if name not in told]
    if not (wanted or told):
        untold = [None]
    for method in untold:
        own = [c for c in changes if c.quantity == "status" and method in (None, c.method)]
        if not any(c in broken for c in own):
            what = "no cost" if method is None else f"no cost of {method}"
            why = f": {own[0].benchmark} {own[0].detail}" if own else ""
            comparison.problems.append(f"{what} could be compared{why}")
    compared = {(c.benchmark, c.quantity) for c in changes}
    if any((label, f"{FIRST_CALL} {cost}") not in compared for label, cost in compared if cost in COSTS[:2]):
        comparison.notes.append(
            "One side was measured by a release that records no first calls, and counts the memory allocator too. "
            "So only repeat calls were compared, with the allocator's instructions on both sides."
        )
    comparison.notes += thresholds.unused()
    return comparison


def paired_interval(ratios: Sequence[float], comparisons: int) -> tuple[float, float, float]:
    """The geometric mean of paired ratios, and its bounds at 95% for all `comparisons` together (Bonferroni)."""
    logs = np.log(ratios)
    half = stdtrit(len(logs) - 1, 1 - 0.025 / comparisons) * logs.std(ddof=1) / math.sqrt(len(logs))
    return math.exp(logs.mean()), math.exp(logs.mean() - half), math.exp(logs.mean() + half)


def _compare_stored_times(curve: Curve, base: Outcome, head: Outcome, thresholds: Thresholds) -> Iterator[Change]:
    limit = thresholds.ratio(curve, "time", 100 * (UNPAIRED_NOISE - 1))
    for quantity, name in (("seconds", "time"), ("first_call", f"{FIRST_CALL} time")):
        if ratios := [after / before for _, before, after in common_points(base, head, quantity)[-3:]]:
            detail = f"{min(ratios):.2f} to {max(ratios):.2f} times, at the largest sizes"
            yield Change(curve.label, name, detail, min(ratios) > limit, max(ratios) < 1 / max(limit, 1.2))
    yield from compare_exponent(curve, base, head, gates=False)


def _stored_changes(base: Snapshot, head: Snapshot) -> list[str] | None:
    """The code that differs between two stored results. It is None if some does, and a result lists no files."""
    runs = [*base.runs, *head.runs]
    digests = {run.metadata.digest for run in runs}
    is_same = len(digests) == 1 and "" not in digests
    if not (is_same or all(run.metadata.code for run in runs)):
        return None

    def loaded_code(side: Snapshot) -> LoadedCode:
        files = {name: digest for run in side.runs for name, digest in run.metadata.code.items()}
        packages = {name: side.runs[0].params.get(name, "") for name in LIBRARIES}
        packages |= {name: version for each in side.outcomes.values() for name, version in each.packages.items()}
        return LoadedCode({} if is_same else files, packages)

    return sorted(changed_code(loaded_code(base), loaded_code(head)))


def compare_stored(base: Snapshot, head: Snapshot, wanted: Sequence[str], thresholds: Thresholds) -> Comparison:
    comparison, notes = Comparison(changed_code=_stored_changes(base, head)), {}
    sides = [{curve.name: curve for curve in side.outcomes} for side in (base, head)]
    if not any(name in sides[1] for name in sides[0]):
        raise ValueError(
            "the two results have no benchmark in common; record both with the same profile and metric, "
            "and check that they hold what --methods and --metric ask for"
        )
    for name, curve in (sides[0] | sides[1]).items():
        before, after = (
            side.outcomes.get(curves.get(name, curve)) for side, curves in zip((base, head), sides, strict=True)
        )
        if (
            after is None
            and curve.is_sweep
            and base.origin[curve].metadata.format
            < min(_LAST_CHANGE_OF_SWEEPS, *(run.metadata.format for run in head.runs))
        ):
            notes["The sweeps have other settings in HEAD's release, so they are not compared."] = True
            continue
        comparison.changes += compare_curve(curve, before, after, thresholds)
        if not (before and after and are_comparable(before, after)) or curve.metric == "error":
            continue
        old, new = base.origin[sides[0][name]], head.origin[sides[1][name]]
        counted, differing = (
            curve.metric == "instructions",
            differences(base.conditions(sides[0][name]), head.conditions(curve)),
        )
        if differing:
            kinds = " and ".join(kind for kind, keys in _CONDITIONS.items() if differing.keys() & keys)
            details = "; ".join(f"{key}: {values[0]} and {values[1]}" for key, values in differing.items())
            what = "Instruction counts" if counted else "Times"
            notes[f"The results come from different {kinds} ({details}). {what} are not compared."] = True
            continue
        comparison.changes += (compare_counts if counted else _compare_stored_times)(curve, before, after, thresholds)
        if not counted:
            notes["Stored times are not paired, so only a large slowdown counts. Compare revisions for more."] = True
        elif old.params.get("machine") != new.params.get("machine"):
            notes["The results come from different machines. Instruction counts are still compared."] = True
    comparison.notes += [*notes, *caveats_of([*base.outcomes.values(), *head.outcomes.values()])]
    # Stored results pass only if a benchmark that both have was compared.
    if not any(change.regressed or change.quantity in COSTS for change in comparison.changes) and not wanted:
        comparison.problems.append(" ".join(["no cost could be compared.", *notes]))
        return comparison
    return conclude(comparison, wanted, thresholds)
