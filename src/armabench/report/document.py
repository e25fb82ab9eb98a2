"""Judge a snapshot. The result is verdicts.json, from which every other report is drawn."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import mode

from ..analysis.drift import tracks
from ..analysis.exponents import local_slopes
from ..analysis.laws import fit_law
from ..analysis.races import race, standing
from ..analysis.verdicts import fit_along, judge
from ..records.curves import QUANTITY, Curve, Outcome, Series
from ..records.runs import Snapshot
from ..workloads.contenders import CORE
from ..workloads.controls import CONTROL
from ..workloads.costs import COSTS, predicted_flops
from ..workloads.inference import RIVALS
from .entries import CostLaw, Document, Entry, Failed, Fastest, Fit, Measured, Pairing, Skipped, grouped

SWEEPS = ("by_d", "by_K", "by_m")
_JUDGED = ("scaling", "inference", *SWEEPS)
CALLS = {"first": "first_call", "repeat": "seconds"}
_CLOSED_FORMS = CORE[:2]


def build_document(snapshot: Snapshot, problems: list[str], history: Sequence[Snapshot] = ()) -> Document:
    curves, other_curves, skipped, failed = [], [], [], []
    for curve, outcome in snapshot.outcomes.items():
        machine = snapshot.origin[curve].params.get("machine")
        reason = outcome.reason or "it does not apply"
        entry = Entry(curve.params, curve.method, curve.axis, curve.metric, curve.family, curve.label, machine, reason)
        if outcome.status == "skipped":
            skipped.append(Skipped(**vars(entry)))
        elif outcome.status == "failed":
            failed.append(Failed(**vars(entry)))
        elif outcome.status == "wrong" or curve.family in _JUDGED:
            curves.append(_judged(entry, curve, outcome))
        else:
            other_curves.append(_judged(entry, curve, outcome))
    return Document(
        commit=snapshot.runs[0].commit,
        revision=snapshot.runs[0].revision,
        machines=list({str(run.params): run.params for run in snapshot.runs}.values()),
        curves=curves,
        other_curves=other_curves,
        skipped=skipped,
        failed=failed,
        races=list(_races(curves)),
        fastest=list(_fastest(curves)),
        laws=list(_laws(curves)),
        models={name: model for run in snapshot.runs for name, model in run.about.models.items()},
        revisions=[each.runs[0].revision for each in history],
        history=list(tracks(list(history))),
        missing_shards=snapshot.missing_shards(),
        problems=problems + snapshot.gaps() + _unmeasured(snapshot),
    )


def _unmeasured(snapshot: Snapshot) -> list[str]:
    """A run that checked nothing, or nothing of an algorithm that it was given, must not pass."""
    tried = {curve.method for curve, outcome in snapshot.outcomes.items() if outcome.status != "skipped"}
    named = dict.fromkeys(name for run in snapshot.runs for name in run.about.named)
    if not tried:
        return ["nothing was measured: every curve was skipped" if snapshot.outcomes else "nothing was measured"]
    return [f"{name} was not measured at any setting" for name in named if name not in tried]


def _judged(entry: Entry, curve: Curve, outcome: Outcome) -> Measured:
    claim, power = None, None
    if growth := curve.growth:
        claim = growth.text(curve.axis)
        power = growth.power if growth.power % 1 else int(growth.power)
    unjudged = Measured(**vars(entry), verdict="inconclusive", claim=claim, claimed=power)
    if outcome.status == "wrong":
        return replace(unjudged, verdict="wrong_answer", reason=outcome.reason)
    points = []
    for point in outcome.points:
        values = {name: value for name, value in point.values().items() if math.isfinite(value)}
        if curve.family in SWEEPS:
            values["predicted_flops"] = predicted_flops(curve.method, **entry.params_at(point.x))
        points.append({"x": point.x, **values})
    verdict, reason = judge(curve, outcome)
    judged = replace(unjudged, verdict=verdict, reason=reason, note=outcome.reason, points=points)
    repeats, firsts = outcome.series(QUANTITY[curve.metric]), outcome.series("first_call")
    if curve.metric not in ("time", "instructions") or len(repeats[0]) < 3:
        return judged
    slopes = [round(slope, 3) for slope in local_slopes(*repeats)]
    first_call = _fit(curve, firsts) if firsts[0] else None
    return replace(judged, **vars(_fit(curve, repeats)), local_slopes=slopes, first_call=first_call)


def _fit(curve: Curve, series: Series) -> Fit:
    fit = fit_along(curve, series)
    if fit is None:
        return Fit()
    interval = round(fit.low, 3), round(fit.high, 3)
    return Fit(exponent=round(fit.value, 3), interval=interval, fitted_range=(fit.first, fit.last))


def _comparable(entries: list[Measured]) -> list[list[Measured]]:
    """The times along n, in groups of one family, setting and machine."""
    timed = [e for e in entries if e.axis == "n" and e.metric == "time" and e.points and e.method != CONTROL]
    return list(grouped(timed, lambda entry: (entry.family, entry.setting, entry.machine)).values())


def _are_raced(method: str, rival: str) -> bool:
    if method in _CLOSED_FORMS:
        return rival not in _CLOSED_FORMS
    return rival in RIVALS.get(method, ())


def _races(entries: list[Measured]) -> Iterator[Pairing]:
    """Each closed form, and each inference function, against its rivals."""
    pairs = [pair for group in _comparable(entries) for pair in itertools.permutations(group, 2)]
    for ours, rival in sorted(pairs, key=lambda pair: entries.index(pair[0])):
        if _are_raced(ours.method, rival.method) and (repeat := race(ours.series(), rival.series())):
            first = race(ours.series("first_call"), rival.series("first_call"))
            yield Pairing(ours.params, **vars(repeat), method=ours.method, rival=rival.method, first_call=first)


def _fastest(entries: list[Measured]) -> Iterator[Fastest]:
    for group in _comparable([entry for entry in entries if entry.family == "scaling"]):
        for call, quantity in CALLS.items():
            costs = {entry.method: entry.series(quantity) for entry in group if entry.series(quantity)[0]}
            if found := standing(costs):
                yield Fastest(group[0].params, **vars(found), call=call, methods=list(costs))


def _laws(entries: list[Measured]) -> Iterator[CostLaw]:
    """Of repeat calls, on the machine that measured most of each method's curves."""
    synthetic = [entry for entry in entries if "d" in entry.params or entry.axis == "d"]
    for method, metric in itertools.product(COSTS, ("time", "instructions")):
        own = [entry for entry in synthetic if (entry.method, entry.metric) == (method, metric)]
        machines = [entry.machine for entry in own]
        samples = []
        for entry in own:
            for x, cost in zip(*entry.series(), strict=True):
                at = entry.params_at(x)
                if entry.machine == mode(machines) and at.keys() == {"n", "d", "K", "m"}:
                    samples.append((at["n"], at["d"], at["K"] * at["m"], cost))
        if law := fit_law(COSTS[method].terms, samples):
            yield CostLaw(**vars(law), method=method, metric=metric)
