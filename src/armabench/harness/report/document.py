"""Judge a snapshot. The result is verdicts.json, from which every other report is drawn."""

import datetime
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median, mode

from ..analysis.drift import tracks
from ..analysis.growth import local_slopes
from ..analysis.laws import fit_law, shapes_under
from ..analysis.memory_bounds import judge_memory, memory_exponent
from ..analysis.races import FEWEST_SAMPLES, Times, race, standing, times
from ..analysis.verdicts import fit_along, judgement
from ..records.causes import Cause
from ..records.curves import QUANTITY, Curve, Outcome, Series, caveats_of
from ..records.growth_claims import Claim
from ..records.runs import Snapshot
from ..workloads.request import METRICS
from .entries import (
    CostLaw,
    Document,
    Entry,
    Failed,
    Fastest,
    Fit,
    Measured,
    MemoryVerdict,
    Pairing,
    Revision,
    Skipped,
    grouped,
    law_samples,
)
from .presentation import Presentation

_CALLS = {"first": "first_call", "repeat": "seconds"}
_Field = dict[Curve, Outcome]  # curves whose times can be compared
_Fields = list[tuple[str, _Field]]  # each with its problem


def build_document(
    snapshot: Snapshot, presentation: Presentation, problems: list[str], history: Sequence[Snapshot] = ()
) -> Document:
    """Judge a snapshot. `problems` are messages on what could not be read, and make the exit status 2."""
    curves, other_curves, skipped, failed, faults = [], [], [], [], []
    for curve, outcome in snapshot.outcomes.items():
        entry = _entry(snapshot, curve, presentation)
        if outcome.cause is Cause.FAULTY_PROBLEM:
            faults.append(f"{entry.problem}: {outcome.reason}")
        elif outcome.status == "skipped":
            skipped.append(Skipped(**vars(entry)))
        elif outcome.status == "failed":
            failed.append(Failed(**vars(entry), points=_points(curve, outcome, presentation)))
        elif outcome.status == "wrong" or curve.is_sweep or curve.family in presentation.judged_families:
            curves.append(_judged(entry, curve, outcome, presentation))
        else:
            other_curves.append(_judged(entry, curve, outcome, presentation))
    fields = _fields(snapshot, presentation)
    named = list(dict.fromkeys(name for run in snapshot.runs for name in run.metadata.named))
    return Document(
        commit=snapshot.runs[0].commit,
        revision=snapshot.runs[0].revision,
        machines=list({str(run.params): run.params for run in snapshot.runs}.values()),
        curves=curves,
        other_curves=other_curves,
        skipped=skipped,
        failed=failed,
        races=list(_races(fields, named, presentation)),
        fastest=list(_fastest(fields, presentation)),
        laws=list(_laws(snapshot, curves, presentation)),
        models={name: model for run in snapshot.runs for name, model in run.metadata.models.items()},
        named=named,
        chosen=list(dict.fromkeys(name for run in snapshot.runs for name in run.metadata.methods)),
        revisions=[each.runs[0].revision for each in history],
        commits=list(map(_revision, history)),
        history=list(tracks(list(history))),
        missing_shards=snapshot.missing_shards(),
        problems=[*problems, *dict.fromkeys(faults), *snapshot.gaps(), *_unmeasured(snapshot, named)],
        caveats=caveats_of(list(snapshot.outcomes.values())),
        presentation=presentation,
        inputs=_inputs(snapshot),
    )


def _inputs(snapshot: Snapshot) -> dict[str, dict[tuple[str, str], str]]:
    """A sweep's inputs are left out, since each run chooses its n."""
    found: dict[str, dict[tuple[str, str], str]] = {curve.problem: {} for curve in snapshot.outcomes if curve.problem}
    for curve, outcome in snapshot.outcomes.items():
        if curve.problem and not curve.is_sweep:
            found[curve.problem] |= {(curve.setting, size): digest for size, digest in outcome.inputs.items()}
    return found


def _revision(snapshot: Snapshot) -> Revision:
    run = max(snapshot.runs, key=lambda run: run.started)
    try:
        date = datetime.datetime.fromtimestamp(run.date / 1000, datetime.UTC).date().isoformat()
    except (OverflowError, OSError, ValueError):
        date = ""
    metadata = run.metadata
    subject, tags = (f"Edits after: {metadata.subject}", []) if metadata.edited else (metadata.subject, metadata.tags)
    return Revision(run.revision, date, subject, tags, metadata.borrowed)


def _entry(snapshot: Snapshot, curve: Curve, presentation: Presentation) -> Entry:
    run, outcome = snapshot.origin[curve], snapshot.outcomes[curve]
    return Entry(
        params=(outcome.setting or curve.params) | ({"n": outcome.fixed_n} if outcome.fixed_n else {}),
        problem=presentation.problem_of(curve, run.metadata),
        method=curve.method,
        axis=curve.axis,
        metric=curve.metric,
        family=curve.family,
        label=curve.label,
        machine=run.params.get("machine"),
        reason=outcome.reason or "it does not apply",
    )


def _unmeasured(snapshot: Snapshot, named: list[str]) -> list[str]:
    """A run that checked nothing, or nothing of an algorithm that it was given, must not pass."""
    tried = {curve.method for curve, outcome in snapshot.outcomes.items() if outcome.status != "skipped"}
    if not tried:
        return ["nothing was measured: every curve was skipped" if snapshot.outcomes else "nothing was measured"]
    return [f"{name} was not measured at any setting" for name in named if name not in tried]


def _judged(entry: Entry, curve: Curve, outcome: Outcome, presentation: Presentation) -> Measured:
    claim, power = None, None
    if growth := curve.growth:
        claim = growth.text(curve.axis)
        power = growth.power if growth.power % 1 else int(growth.power)
    unjudged = Measured(
        **vars(entry),
        verdict="inconclusive",
        decided_by="instructions" if curve.metric == "instructions" else "time",
        claim=claim,
        claimed=power,
        waited=outcome.waited,
        tolerance=outcome.tolerance,
    )
    if outcome.status == "wrong":
        return replace(unjudged, verdict="wrong_answer", reason=outcome.reason)
    judged = replace(unjudged, **judgement(curve, outcome)._asdict(), note=outcome.reason)
    judged = replace(judged, unchecked=outcome.unchecked(curve.axis), points=_points(curve, outcome, presentation))
    judged = replace(judged, memory_verdict=_memory_verdict(curve, outcome), spreads=_spreads(outcome))
    if outcome.series("memory")[0]:
        judged = replace(judged, memory_caveat=outcome.memory_meter.caveat)
    repeats, firsts = outcome.series(QUANTITY[curve.metric]), outcome.series("first_call")
    if curve.metric not in METRICS or len(repeats[0]) < 3:
        return judged
    slopes = [round(slope, 3) for slope in local_slopes(*repeats)]
    first_call = _fit(curve, firsts) if firsts[0] else None
    return replace(judged, **vars(_fit(curve, repeats)), local_slopes=slopes, first_call=first_call)


def _memory_verdict(curve: Curve, outcome: Outcome) -> MemoryVerdict | None:
    if outcome.memory_claim is None:
        return None
    claim, exponent = Claim.read(outcome.memory_claim), memory_exponent(outcome)
    text = "O(1)" if claim.is_constant else claim.text(curve.axis)
    return MemoryVerdict(text, *judge_memory(curve, outcome), exponent and round(exponent, 3))


def _points(curve: Curve, outcome: Outcome, presentation: Presentation) -> list[dict[str, float]]:
    points = []
    for point in outcome.points:
        values = {name: value for name, value in point.values().items() if math.isfinite(value)}
        points.append({"x": point.x, **values, **presentation.derived_values(curve, point.x)})
    return points


def _spreads(outcome: Outcome) -> dict[str, list[tuple[float, float, float]]]:
    spreads: dict[str, list[tuple[float, float, float]]] = {}
    for point, quantity in itertools.product(outcome.points, _CALLS.values()):
        samples = getattr(point, quantity)
        if isinstance(samples, list) and len(samples) >= FEWEST_SAMPLES and all(map(math.isfinite, samples)):
            spreads.setdefault(quantity, []).append((point.x, min(samples), median(samples)))
    return spreads


def _fit(curve: Curve, series: Series) -> Fit:
    fit = fit_along(curve, series)
    if fit is None:
        return Fit()
    interval = round(fit.low, 3), round(fit.high, 3)
    return Fit(exponent=round(fit.value, 3), interval=interval, fitted_range=(fit.first, fit.last))


def _fields(snapshot: Snapshot, presentation: Presentation) -> _Fields:
    """The times along n, by problem, setting and machine."""
    fields: dict[tuple[str, str, str | None], _Field] = {}
    for curve, outcome in snapshot.outcomes.items():
        is_timed = curve.family in presentation.judged_families and curve.metric == "time"
        if is_timed and outcome.status == "ok" and curve.method != presentation.control:
            run = snapshot.origin[curve]
            problem = presentation.problem_of(curve, run.metadata)
            problem = presentation.contests.get(problem, problem)
            fields.setdefault((problem, curve.setting, run.params.get("machine")), {})[curve] = outcome
    return [(problem, field) for (problem, _, _), field in fields.items()]


def _times(field: _Field, call: str) -> dict[str, Times]:
    """The times of this kind of call, by method, for the methods that recorded it."""
    found = {curve.method: times(outcome, _CALLS[call]) for curve, outcome in field.items()}
    return {method: each for method, each in found.items() if each}


def _races(fields: _Fields, named: list[str], presentation: Presentation) -> Iterator[Pairing]:
    """Race each algorithm that was named against every other, and each built-in one against its rivals."""
    for problem, field in fields:
        params = next(iter(field)).params
        repeats, firsts = _times(field, "repeat"), _times(field, "first")
        for method, rival in itertools.permutations(repeats, 2):
            is_raced = method in named or (method in presentation.raced and rival not in presentation.raced[method])
            if is_raced and (repeat := race(repeats[method], repeats[rival])):
                first = race(firsts[method], firsts[rival]) if method in firsts and rival in firsts else None
                yield Pairing(params, problem, **vars(repeat), method=method, rival=rival, first_call=first)


def _fastest(fields: _Fields, presentation: Presentation) -> Iterator[Fastest]:
    for (problem, field), call in itertools.product(fields, _CALLS):
        curve, costs = next(iter(field)), _times(field, call)
        if (curve.problem or costs.keys() - presentation.unranked) and (found := standing(costs)):
            yield Fastest(curve.params, problem, **vars(found), call=call, methods=list(costs))


def _laws(snapshot: Snapshot, entries: list[Measured], presentation: Presentation) -> Iterator[CostLaw]:
    """Fit the repeat calls of each method that has a law, on the machine that measured most of its curves."""
    claims = {name: Claim.read(text) for run in snapshot.runs for name, text in run.metadata.claims.items()}
    groups = grouped(entries, lambda entry: (entry.method, entry.metric, entry.problem))
    methods = [*presentation.main_methods, *(entry.method for entry in entries)]
    for method, metric, problem in sorted(groups, key=lambda key: (methods.index(key[0]), key[1] != "time")):
        form = presentation.laws.get(method) if problem == presentation.default_problem else None
        if (claim := claims.get(method)) and not claim.is_exponential:
            form = ("n", *dict(claim.others)), shapes_under(claim)
        if form is None or metric not in METRICS:
            continue
        own = groups[method, metric, problem]
        if claim and any(entry.verdict == "refuted" for entry in own):
            continue  # the claim's terms are known not to hold
        machine = mode(entry.machine for entry in own)
        samples = law_samples((entry for entry in own if entry.machine == machine), form[0], presentation)
        if law := fit_law(*form, samples):
            yield CostLaw(**vars(law), method=method, metric=metric)
