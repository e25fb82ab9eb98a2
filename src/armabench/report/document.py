"""Judge a snapshot. The result is verdicts.json, from which every other report is drawn."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ..analysis.exponents import fit_exponent, fit_slope, local_slopes
from ..analysis.races import race
from ..analysis.verdicts import judge
from ..records.curves import QUANTITY, Curve, Outcome
from ..records.runs import Snapshot
from ..workloads.contenders import CORE
from ..workloads.inference import INFERENCE
from ..workloads.predictors import CONTROL
from ..workloads.scaling import predicted_flops

SCHEMA = 1
SWEEPS = ("by_d", "by_K", "by_m")
_JUDGED = ("scaling", "inference", *SWEEPS)
Entry = dict[str, Any]


def build_document(snapshot: Snapshot, problems: list[str]) -> dict[str, Any]:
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
    document["missing_shards"] = snapshot.missing_shards()
    return document | {"problems": problems + snapshot.gaps()}


def exit_status(document: dict[str, Any]) -> int:
    if any(entry["verdict"] in ("refuted", "wrong_answer") for entry in document["curves"]):
        return 1
    return 2 if document["failed"] or document["problems"] else 0


def _judged(curve: Curve, outcome: Outcome) -> Entry:
    claim = curve.claim if curve.claim is None or curve.claim % 1 else int(curve.claim)
    entry: Entry = {"claimed": claim, "exponent": None, "interval": None, "fitted_range": None, "local_slopes": []}
    if outcome.status == "wrong":
        return entry | {"verdict": "wrong_answer", "reason": outcome.reason, "note": "", "points": []}
    xs, costs = outcome.series(QUANTITY[curve.metric])
    points = [{"x": point.x, **point.values()} for point in outcome.points]
    points = [{key: value for key, value in point.items() if math.isfinite(value)} for point in points]
    fit = None
    if curve.metric in ("time", "instructions") and len(xs) > 2:
        fit = fit_slope(xs, costs) if curve.family in SWEEPS else fit_exponent(xs, costs)
        entry["local_slopes"] = [round(slope, 3) for slope in local_slopes(xs, costs)]
    if fit:
        entry["exponent"], *entry["interval"] = (round(value, 3) for value in (fit.value, fit.low, fit.high))
        entry["fitted_range"] = [fit.first, fit.last]
    if curve.family in SWEEPS:
        for point in points:
            setting: dict[str, Any] = curve.params | {curve.axis: point["x"]}
            point["predicted_flops"] = predicted_flops(curve.method, **setting)
    verdict, reason = judge(fit, claim, xs, costs) if claim else ("inconclusive", "no exponent is claimed")
    return entry | {"verdict": verdict, "reason": reason, "note": outcome.reason, "points": points}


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
            if (is_race or INFERENCE.get(ours["method"]) == rival["method"]) and (
                found := race(series(ours), series(rival))
            ):
                yield {"method": ours["method"], "rival": rival["method"], "params": ours["params"], **asdict(found)}
