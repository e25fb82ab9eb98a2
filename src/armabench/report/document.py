"""Judge a snapshot. The result is verdicts.json, from which every other report is drawn."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import mode
from typing import Any

from ..analysis.drift import tracks
from ..analysis.exponents import local_slopes
from ..analysis.laws import fit_law
from ..analysis.races import Times, race, standing, times
from ..analysis.verdicts import fit_along, judge
from ..records.curves import QUANTITY, Curve, Outcome, Series, caveats_of
from ..records.runs import Snapshot
from ..workloads.contenders import CORE, OF_COEFFICIENTS, problem_of
from ..workloads.controls import CONTROL
from ..workloads.costs import COSTS, predicted_flops
from ..workloads.inference import INFERENCE_METHODS, RIVALS
from .entries import CostLaw, Document, Entry, Failed, Fastest, Fit, Measured, Pairing, Skipped, sized_costs

SWEEPS = ("by_d", "by_K", "by_m")
_JUDGED = ("scaling", "inference", *SWEEPS)
_CALLS = {"first": "first_call", "repeat": "seconds"}
_CLOSED_FORMS = CORE[:2]
_Field = dict[Curve, Outcome]  # curves whose times can be compared
_Fields = list[tuple[str, _Field]]  # each with its problem


def build_document(snapshot: Snapshot, problems: list[str], history: Sequence[Snapshot] = ()) -> Document:
    curves, other_curves, skipped, failed = [], [], [], []
    for curve, outcome in snapshot.outcomes.items():
        machine = snapshot.origin[curve].params.get("machine")
        reason = outcome.reason or "it does not apply"
        about = curve.params, curve.method, curve.axis, curve.metric, curve.family, curve.label
        entry = Entry(*about, machine, reason, _problem(snapshot, curve))
        if outcome.status == "skipped":
            skipped.append(Skipped(**vars(entry)))
        elif outcome.status == "failed":
            failed.append(Failed(**vars(entry), points=_points(curve, outcome)))
        elif outcome.status == "wrong" or curve.family in _JUDGED:
            curves.append(_judged(entry, curve, outcome))
        else:
            other_curves.append(_judged(entry, curve, outcome))
    fields, named = _fields(snapshot), list(dict.fromkeys(name for run in snapshot.runs for name in run.about.named))
    return Document(
        commit=snapshot.runs[0].commit,
        revision=snapshot.runs[0].revision,
        machines=list({str(run.params): run.params for run in snapshot.runs}.values()),
        curves=curves,
        other_curves=other_curves,
        skipped=skipped,
        failed=failed,
        races=list(_races(fields, named)),
        fastest=list(_fastest(fields)),
        laws=list(_laws(curves)),
        models={name: model for run in snapshot.runs for name, model in run.about.models.items()},
        named=named,
        revisions=[each.runs[0].revision for each in history],
        history=list(tracks(list(history))),
        missing_shards=snapshot.missing_shards(),
        problems=problems + snapshot.gaps() + _unmeasured(snapshot, named),
        caveats=caveats_of(list(snapshot.outcomes.values())),
    )


def _problem(snapshot: Snapshot, curve: Curve) -> str:
    about = snapshot.origin[curve].about
    is_older_plugin = curve.family == "scaling" or curve.method in about.named
    return about.problems.get(curve.method) or ("predictor" if is_older_plugin else problem_of(curve.method))


def _unmeasured(snapshot: Snapshot, named: list[str]) -> list[str]:
    """A run that checked nothing, or nothing of an algorithm that it was given, must not pass."""
    tried = {curve.method for curve, outcome in snapshot.outcomes.items() if outcome.status != "skipped"}
    if not tried:
        return ["nothing was measured: every curve was skipped" if snapshot.outcomes else "nothing was measured"]
    return [f"{name} was not measured at any setting" for name in named if name not in tried]


def _judged(entry: Entry, curve: Curve, outcome: Outcome) -> Measured:
    claim, power = None, None
    if growth := curve.growth:
        claim = growth.text(curve.axis)
        power = growth.power if growth.power % 1 else int(growth.power)
    unjudged = Measured(**vars(entry), verdict="inconclusive", claim=claim, claimed=power, waited=outcome.waited)
    if outcome.status == "wrong":
        return replace(unjudged, verdict="wrong_answer", reason=outcome.reason)
    verdict, reason = judge(curve, outcome)
    judged = replace(unjudged, verdict=verdict, reason=reason, note=outcome.reason, points=_points(curve, outcome))
    repeats, firsts = outcome.series(QUANTITY[curve.metric]), outcome.series("first_call")
    if curve.metric not in ("time", "instructions") or len(repeats[0]) < 3:
        return judged
    slopes = [round(slope, 3) for slope in local_slopes(*repeats)]
    first_call = _fit(curve, firsts) if firsts[0] else None
    return replace(judged, **vars(_fit(curve, repeats)), local_slopes=slopes, first_call=first_call)


def _points(curve: Curve, outcome: Outcome) -> list[dict[str, float]]:
    points = []
    for point in outcome.points:
        values = {name: value for name, value in point.values().items() if math.isfinite(value)}
        if curve.family in SWEEPS:
            setting: dict[str, Any] = curve.params | {curve.axis: point.x}
            values["predicted_flops"] = predicted_flops(curve.method, **setting)
        points.append({"x": point.x, **values})
    return points


def _fit(curve: Curve, series: Series) -> Fit:
    fit = fit_along(curve, series)
    if fit is None:
        return Fit()
    interval = round(fit.low, 3), round(fit.high, 3)
    return Fit(exponent=round(fit.value, 3), interval=interval, fitted_range=(fit.first, fit.last))


def _fields(snapshot: Snapshot) -> _Fields:
    """The times along n, by problem, setting and machine."""
    fields: dict[tuple[str, str, str | None], _Field] = {}
    for curve, outcome in snapshot.outcomes.items():
        is_timed = curve.family in _JUDGED and curve.axis == "n" and curve.metric == "time"
        if is_timed and outcome.status == "ok" and curve.method != CONTROL:
            machine = snapshot.origin[curve].params.get("machine")
            problem = "predictor" if (own := _problem(snapshot, curve)) in OF_COEFFICIENTS else own
            fields.setdefault((problem, curve.setting, machine), {})[curve] = outcome
    return [(problem, field) for (problem, _, _), field in fields.items()]


def _times(field: _Field, call: str) -> dict[str, Times]:
    """By method, for those that recorded this kind of call."""
    found = {curve.method: times(outcome, _CALLS[call]) for curve, outcome in field.items()}
    return {method: each for method, each in found.items() if each}


def _are_raced(method: str, rival: str) -> bool:
    if method in _CLOSED_FORMS:
        return rival not in _CLOSED_FORMS
    return method in RIVALS


def _races(fields: _Fields, named: list[str]) -> Iterator[Pairing]:
    """Each closed form, each inference function and each algorithm that was named, against its rivals."""
    for _, field in fields:
        params = next(iter(field)).params
        repeats, firsts = _times(field, "repeat"), _times(field, "first")
        for method, rival in itertools.permutations(repeats, 2):
            if (method in named or _are_raced(method, rival)) and (repeat := race(repeats[method], repeats[rival])):
                first = race(firsts[method], firsts[rival]) if method in firsts and rival in firsts else None
                yield Pairing(params, **vars(repeat), method=method, rival=rival, first_call=first)


def _fastest(fields: _Fields) -> Iterator[Fastest]:
    for (problem, field), call in itertools.product(fields, _CALLS):
        curve, costs = next(iter(field)), _times(field, call)
        if costs.keys() - {*INFERENCE_METHODS} and (found := standing(costs)):
            yield Fastest(curve.params, **vars(found), call=call, methods=list(costs), problem=problem)


def _laws(entries: list[Measured]) -> Iterator[CostLaw]:
    """Of repeat calls, on the machine that measured most of each method's curves."""
    synthetic = [entry for entry in entries if "d" in entry.params or entry.axis == "d"]
    for method, metric in itertools.product(COSTS, ("time", "instructions")):
        own = [entry for entry in synthetic if (entry.method, entry.metric) == (method, metric)]
        machines = [entry.machine for entry in own]
        samples = [sample for entry in own if entry.machine == mode(machines) for sample in sized_costs(entry)]
        if law := fit_law(COSTS[method].terms, samples):
            yield CostLaw(**vars(law), method=method, metric=metric)
