"""Decide whether HEAD is worse than BASE (docs/ci.md)."""

import fnmatch
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from ..records.comparisons import Change, Comparison
from ..records.curves import QUANTITY, Curve, Outcome
from ..records.runs import HARDWARE, LIBRARIES, Snapshot
from .exponents import fit_exponent

# Allowed growth, in percent.
_DEFAULT_THRESHOLDS = {"instructions": 2.0, "time": 20.0, "memory": 10.0}
# Separate runs of the same code differ by up to 1.7 times on a shared machine.
_UNPAIRED_TIME_THRESHOLD = 90.0
_EXPONENT_RISE = 0.3
_MEMORY_NOISE = 1 << 16
_ERROR_GROWTH, _ERROR_NOISE = 100, 1e-14


class Thresholds:
    """Rules of the form [PATTERN=]PERCENT. The last that matches a method, or "label/quantity", wins."""

    def __init__(self, rules: Sequence[str] = ()) -> None:
        self._rules, self._used = [], set[str]()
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
        for pattern, value in self._rules:
            if any(
                fnmatch.fnmatchcase(name, pattern) for name in (curve.method, curve.label, f"{curve.label}/{quantity}")
            ):
                percent = value
                self._used.add(pattern)
        return 1 + percent / 100

    def unused(self) -> list[str]:
        return [f"--threshold {pattern} matched nothing." for pattern, _ in self._rules if pattern not in self._used]


def common_points(base: Outcome, head: Outcome, quantity: str) -> list[tuple[float, float, float]]:
    """(x, base, head) where both have the quantity."""
    later = dict(zip(*head.series(quantity), strict=True))
    return [(x, value, later[x]) for x, value in zip(*base.series(quantity), strict=True) if x in later]


def compare_curve(curve: Curve, base: Outcome | None, head: Outcome | None, thresholds: Thresholds) -> Iterator[Change]:
    """Everything but the cost: whether it still runs and is right, its accuracy and its memory."""
    if head is None or (head.status == "skipped" and base is not None):
        if base is not None and base.status == "ok":
            yield Change(
                curve.label, "status", f"vanished: {head.reason if head else 'HEAD has no such benchmark'}", True
            )
        return
    if head.status in ("wrong", "failed"):
        yield Change(
            curve.label, "status", f"{'wrong answer' if head.status == 'wrong' else 'crashed'}: {head.reason}", True
        )
    elif base is None or base.status != "ok":
        yield Change(curve.label, "status", "new" if base is None else f"was {base.status} in BASE")
    else:
        if head.reason and (lost := set(base.series("error")[0]) - set(head.series("error")[0])):
            yield Change(curve.label, "status", f"{len(lost)} points vanished: {head.reason}", True)
        if errors := common_points(base, head, "error"):
            x, before, after = max(errors, key=lambda pair: pair[2] / max(pair[1], _ERROR_NOISE))
            worse = after > _ERROR_GROWTH * max(before, _ERROR_NOISE)
            yield Change(curve.label, "accuracy", f"{before:.1e} -> {after:.1e} at {x:,}", worse)
        if sizes := common_points(base, head, "memory"):
            limit = thresholds.ratio(curve, "memory")
            x, before, after = max(sizes, key=lambda pair: pair[2] - limit * pair[1])
            worse = after > limit * before + _MEMORY_NOISE
            yield Change(curve.label, "memory", f"{before:,.0f} -> {after:,.0f} bytes at {x:,}", worse)


def compare_exponent(curve: Curve, base: Outcome, head: Outcome, gates: bool) -> Iterator[Change]:
    """Both fits use the sizes that both sides reached."""
    xs, *costs = np.array(common_points(base, head, QUANTITY[curve.metric])).reshape(-1, 3).T.tolist()
    before, after = (fit_exponent(xs, each) for each in costs)
    if before and after:
        # Removing overhead also steepens a curve, and that is no regression.
        worse = gates and after.value > before.value + _EXPONENT_RISE and costs[1][-1] > costs[0][-1]
        yield Change(curve.label, f"exponent ({curve.metric})", f"{before.value:.2f} -> {after.value:.2f}", worse)


def compare_counts(curve: Curve, base: Outcome, head: Outcome, thresholds: Thresholds) -> Iterator[Change]:
    if counts := common_points(base, head, "instructions"):
        x, before, after = max(counts, key=lambda pair: pair[2] / pair[1])
        detail = f"{after / before - 1:+.2%} at {x:,} ({before:,.0f} -> {after:,.0f})"
        yield Change(curve.label, "instructions", detail, after > before * thresholds.ratio(curve, "instructions"))
        yield from compare_exponent(curve, base, head, gates=True)


def paired_interval(ratios: Sequence[float], comparisons: int) -> tuple[float, float, float]:
    """The geometric mean of paired ratios, and its bounds at 95% for all `comparisons` together (Bonferroni)."""
    logs = np.log(ratios)
    half = stdtrit(len(logs) - 1, 1 - 0.025 / comparisons) * logs.std(ddof=1) / math.sqrt(len(logs))
    return math.exp(logs.mean()), math.exp(logs.mean() - half), math.exp(logs.mean() + half)


def _compare_stored_times(curve: Curve, base: Outcome, head: Outcome, thresholds: Thresholds) -> Iterator[Change]:
    if top := common_points(base, head, "seconds")[-3:]:
        ratios = [after / before for _, before, after in top]
        worse = min(ratios) > thresholds.ratio(curve, "time", _UNPAIRED_TIME_THRESHOLD)
        yield Change(curve.label, "time", f"{min(ratios):.2f} to {max(ratios):.2f} times, at the largest sizes", worse)
        yield from compare_exponent(curve, base, head, gates=False)


def compare_stored(base: Snapshot, head: Snapshot, thresholds: Thresholds) -> Comparison:
    comparison, notes = Comparison(), {}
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
        comparison.changes += compare_curve(curve, before, after, thresholds)
        if not (before and after and before.status == after.status == "ok") or curve.metric == "error":
            continue
        counted = curve.metric == "instructions"
        old, new = base.origin[sides[0][name]].params, head.origin[sides[1][name]].params
        differing = [key for key in (*HARDWARE, *LIBRARIES) if old.get(key) != new.get(key)]
        # Counts depend on the code and the instruction set, not on the processor's speed.
        blocked = bool(set(differing) - {"machine", "cpu", "num_cpu"} if counted else differing)
        if differing:
            kinds = [
                kind
                for kind, keys in (("machines", HARDWARE), ("library versions", LIBRARIES))
                if {*keys} & {*differing}
            ]
            details = "; ".join(f"{key}: {old.get(key)} and {new.get(key)}" for key in differing)
            consequence = (
                f"{'Instruction counts' if counted else 'Times'} are {'not' if blocked else 'still'} compared."
            )
            notes[f"The results come from different {' and '.join(kinds)} ({details}). {consequence}"] = True
        if not blocked:
            comparison.changes += (compare_counts if counted else _compare_stored_times)(
                curve, before, after, thresholds
            )
            if not counted:
                notes["Stored times are not paired, so only a large slowdown counts. Compare revisions for more."] = (
                    True
                )
    comparison.notes += [*notes, *thresholds.unused()]
    return comparison
