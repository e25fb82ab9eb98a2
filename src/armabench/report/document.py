"""Judge a snapshot. The result is verdicts.json, from which every other report is drawn."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from ..analysis.drift import tracks
from ..analysis.exponents import Exponent, local_slopes
from ..analysis.laws import fit_law
from ..analysis.races import LEVEL, leads, race
from ..analysis.verdicts import fit_along, judge
from ..records.curves import QUANTITY, Curve, Outcome
from ..records.runs import Snapshot
from ..workloads.contenders import CORE
from ..workloads.costs import COSTS, predicted_flops
from ..workloads.inference import RIVALS
from ..workloads.predictors import CONTROL

SCHEMA = 1
SWEEPS = ("by_d", "by_K", "by_m")
_JUDGED = ("scaling", "inference", *SWEEPS)
CALLS = {"first": "first_call", "repeat": "seconds"}
Entry = dict[str, Any]


def build_document(snapshot: Snapshot, problems: list[str], history: Sequence[Snapshot] = ()) -> dict[str, Any]:
    document: dict[str, Any] = {"schema": SCHEMA, "commit": snapshot.runs[0].commit}
    document["revision"] = snapshot.runs[0].revision
    document["machines"] = list({str(run.params): run.params for run in snapshot.runs}.values())
    document |= {"curves": [], "other_curves": [], "skipped": [], "failed": []}
    for curve, outcome in snapshot.outcomes.items():
        entry: Entry = {"method": curve.method, "axis": curve.axis, "metric": curve.metric, "params": curve.params}
        entry |= {"family": curve.family, "label": curve.label, "machine": snapshot.origin[curve].params.get("machine")}
        if outcome.status in ("skipped", "failed"):
            document[outcome.status].append(entry | {"reason": outcome.reason or "it does not apply"})
        else:
            section = "curves" if curve.family in _JUDGED or outcome.status == "wrong" else "other_curves"
            document[section].append(entry | _judged(curve, outcome))
    document["races"] = list(_races(document["curves"]))
    document["fastest"] = list(_fastest(document["curves"] + document["other_curves"]))
    document["laws"] = list(_laws(document["curves"]))
    document["models"] = {name: model for run in snapshot.runs for name, model in run.about.get("models", {}).items()}
    document["revisions"] = [each.runs[0].revision for each in history]
    document["history"] = [asdict(track) for track in tracks(list(history))]
    document["missing_shards"] = snapshot.missing_shards()
    return document | {"problems": problems + snapshot.gaps() + _unmeasured(snapshot)}


def _unmeasured(snapshot: Snapshot) -> list[str]:
    """A run that checked nothing, or nothing of an algorithm that it was given, must not pass."""
    tried = {curve.method for curve, outcome in snapshot.outcomes.items() if outcome.status != "skipped"}
    named = dict.fromkeys(name for run in snapshot.runs for name in run.about.get("named", ()))
    if not tried:
        return ["nothing was measured" + ": every curve was skipped" * bool(snapshot.outcomes)]
    return [f"{name} was not measured at any setting" for name in named if name not in tried]


def exit_status(document: dict[str, Any]) -> int:
    if any(entry["verdict"] in ("refuted", "wrong_answer") for entry in document["curves"]):
        return 1
    return 2 if document["failed"] or document["problems"] else 0


def _judged(curve: Curve, outcome: Outcome) -> Entry:
    claim = curve.growth
    entry: Entry = {"claimed": claim and (claim.power if claim.power % 1 else int(claim.power))}
    entry |= {"claim": claim and claim.text(curve.axis), **_fitted(None), "local_slopes": [], "first_call": None}
    if outcome.status == "wrong":
        return entry | {"verdict": "wrong_answer", "reason": outcome.reason, "note": "", "points": []}
    repeats, firsts = outcome.series(QUANTITY[curve.metric]), outcome.series("first_call")
    points = [{"x": point.x, **point.values()} for point in outcome.points]
    points = [{key: value for key, value in point.items() if math.isfinite(value)} for point in points]
    if curve.metric in ("time", "instructions") and len(repeats[0]) > 2:
        entry |= _fitted(fit_along(curve, repeats))
        entry["local_slopes"] = [round(slope, 3) for slope in local_slopes(*repeats)]
        entry["first_call"] = _fitted(fit_along(curve, firsts)) if firsts[0] else None
    if curve.family in SWEEPS:
        for point in points:
            setting: dict[str, Any] = curve.params | {curve.axis: point["x"]}
            point["predicted_flops"] = predicted_flops(curve.method, **setting)
    verdict, reason = judge(curve, outcome)
    return entry | {"verdict": verdict, "reason": reason, "note": outcome.reason, "points": points}


def _fitted(fit: Exponent | None) -> Entry:
    return {
        "exponent": fit and round(fit.value, 3),
        "interval": fit and [round(fit.low, 3), round(fit.high, 3)],
        "fitted_range": fit and [fit.first, fit.last],
    }


def series(entry: Entry, quantity: str | None = None) -> tuple[list[float], list[float]]:
    quantity = quantity or QUANTITY[entry["metric"]]
    points = [point for point in entry["points"] if quantity in point]
    return [point["x"] for point in points], [point[quantity] for point in points]


def _races(entries: list[Entry]) -> Iterator[Entry]:
    """Each closed form, and each inference function, against its rivals on the same setting and machine."""
    timed = [
        e for e in entries if e["axis"] == "n" and e["metric"] == "time" and e["points"] and e["method"] != CONTROL
    ]
    for ours in timed:
        for rival in timed:
            if any(ours[key] != rival[key] for key in ("family", "params", "machine")):
                continue
            is_race = ours["method"] in CORE[:2] and rival["method"] not in CORE[:2]
            if (is_race or rival["method"] in RIVALS.get(ours["method"], ())) and (
                found := race(series(ours), series(rival))
            ):
                first = race(series(ours, "first_call"), series(rival, "first_call"))
                names = {"method": ours["method"], "rival": rival["method"], "params": ours["params"]}
                yield names | asdict(found) | {"first_call": first and asdict(first)}


def _fastest(entries: list[Entry]) -> Iterator[Entry]:
    """For each setting and kind of call: who leads at which sizes, and by how much the last leader ends ahead."""
    settings: dict[str, list[Entry]] = {}
    for entry in entries:
        if (entry["family"], entry["metric"]) == ("scaling", "time") and entry["points"] and entry["method"] != CONTROL:
            settings.setdefault(repr((entry["params"], entry["machine"])), []).append(entry)
    for group in settings.values():
        for call, quantity in CALLS.items():
            costs = {entry["method"]: found for entry in group if (found := series(entry, quantity))[0]}
            if not (stretches := leads(costs)):
                continue
            winner = stretches[-1].method
            ahead = {name: each for name in costs if name != winner and (each := race(costs[winner], costs[name]))}
            late = {name: each for name, each in ahead.items() if each.n >= stretches[-1].first}
            level = [name for name, each in late.items() if each.speedup < LEVEL and each.n >= stretches[-1].last]
            behind = {name: each for name, each in late.items() if each.speedup >= LEVEL}
            # The strongest of those that got nearly as far as any.
            far = [name for name, each in behind.items() if 32 * each.n >= max(other.n for other in behind.values())]
            rival = min(far, key=lambda name: behind[name].speedup, default=None)
            yield {
                **{"params": group[0]["params"], "call": call, "methods": list(costs), "level_with": level},
                "leads": [asdict(each) for each in stretches],
                "margin": rival and {"rival": rival, "n": behind[rival].n, "speedup": behind[rival].speedup},
            }


def _laws(entries: list[Entry]) -> Iterator[Entry]:
    """Of repeat calls, on the machine that measured most of each method's curves."""
    for method, count in COSTS.items():
        for metric in ("time", "instructions"):
            own = [
                e
                for e in entries
                if (e["method"], e["metric"]) == (method, metric) and "d" in {*e["params"], e["axis"]}
            ]
            machines = [entry["machine"] for entry in own]
            samples = [
                (setting["n"], setting["d"], setting["K"] * setting["m"], cost)
                for entry in own
                if entry["machine"] == max(machines, key=machines.count)
                for x, cost in zip(*series(entry), strict=True)
                if {*(setting := entry["params"] | {entry["axis"]: x})} == {"n", "d", "K", "m"}
            ]
            if law := fit_law(count.terms, samples):
                yield {"method": method, "metric": metric, **asdict(law)}
