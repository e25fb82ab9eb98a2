"""Read asv result files, whether `armabench run` or plain `asv run` wrote them."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from .causes import Cause
from .curves import CAUSE_OF_STATUS, QUANTITIES, QUANTITY, Curve, Outcome, Point
from .memory import Meter
from .runs import Metadata, Run, history

# The format of the "armabench" key that a result file carries beside asv's own. Each only adds to the one before.
FORMAT = 4
_COSTS = ("seconds", "instructions", "first_call", "first_answer", "two_threads")
_NOT_RESULTS = ("machine.json", "benchmarks.json", "verdicts.json", "asv.conf.json", "comparison.json")


def read_run(path: Path) -> Run:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise ValueError(f"{path} is truncated or is not JSON; restore it, delete it or run again") from None
    try:
        stated = document.get("armabench", {})
        if document["version"] != 2 or stated.get("format", FORMAT) > FORMAT:
            raise NotImplementedError
        return _as_run(document, msgspec.convert(stated, Metadata, strict=False))
    except NotImplementedError:
        raise ValueError(f"{path} has a format that this version does not know; upgrade armabench") from None
    except (AttributeError, IndexError, KeyError, TypeError, ValueError, msgspec.ValidationError):
        raise ValueError(f"{path} is damaged, or is not an asv result file") from None


def _as_run(document: dict[str, Any], metadata: Metadata) -> Run:
    rows: dict[Curve, dict[str, dict[str, Any]]] = {}  # by curve, then by quantity
    started = 0.0
    for name, columns in document["results"].items():
        row = dict(zip(document["result_columns"], columns, strict=False))
        started = max(started, row.get("started_at") or 0)
        try:
            curve = Curve.from_asv_params(row["params"])
        except (ValueError, SyntaxError):  # someone else's benchmark
            continue
        _require_sound(curve)
        rows.setdefault(curve, {})[name.rpartition(".track_")[2]] = row
    outcomes = {curve: _outcome(curve, own, metadata) for curve, own in rows.items()}
    params = {key: str(value) for key, value in document["params"].items()}
    return Run(
        metadata.commit or str(document["commit_hash"]), float(document["date"]), started, params, outcomes, metadata
    )


def _require_sound(curve: Curve) -> None:
    """Refuse an edited file here, where it can be named, rather than in the middle of a report."""
    has_texts = all(isinstance(text, str) for text in (curve.family, curve.method, curve.problem, *curve.params))
    has_sizes = all(0 < value < math.inf for value in curve.values)
    has_claim = curve.growth is None or curve.growth.power > 0 or curve.axis != "n"
    if not (has_texts and has_sizes and has_claim and curve.metric in QUANTITY):
        raise ValueError("a field has the wrong type or range")


def _outcome(curve: Curve, rows: dict[str, dict[str, Any]], metadata: Metadata) -> Outcome:
    outcome, points, blank = Outcome(), {}, [None] * len(curve.values)
    for quantity, row in rows.items():
        for x, value, samples in zip(curve.values, row["result"] or blank, row.get("samples") or blank, strict=True):
            if value is None:
                outcome = Outcome(Cause.RAISED, "asv recorded a failure")
            elif not math.isnan(value) and quantity in QUANTITIES:
                if quantity in _COSTS and not 0 < min(samples or [value]) < math.inf:
                    raise ValueError("a cost must be positive")
                if quantity in ("memory", "leak") and not 0 <= value < math.inf:
                    raise ValueError("memory cannot be negative")
                if x not in points:
                    points[x] = Point(x, functions=metadata.functions.get(curve.name, {}).get(str(x)))
                is_sampled = quantity in ("seconds", "two_threads")
                setattr(points[x], quantity, samples or ([value] if is_sampled else value))
    if curve.name in metadata.outcomes:
        status, reason = metadata.outcomes[curve.name]
        # Formats 1 and 2 state no cause. There, a curve that is ok and has a reason declined its larger sizes.
        cause = Cause.DECLINED if status == "ok" and reason else CAUSE_OF_STATUS[status]
        outcome = metadata.details.get(curve.name) or Outcome(cause, reason)
    outcome = replace(outcome, points=[points[x] for x in sorted(points)])
    # Formats 1 and 2 had different timers under one version. Only the second timed first calls.
    versions = {quantity: str(row.get("version")) for quantity, row in rows.items()}
    outcome.timer = "0" if metadata.format == 1 and "first_call" not in rows else min(versions.values())
    outcome.first_timer = versions.get("first_call", "")
    is_plain_asv = curve.name not in metadata.details  # which names the meter only in the version
    if is_plain_asv and versions.get("memory") in (Meter.RESIDENT, Meter.PYTHON):
        outcome.memory_meter = Meter(versions["memory"])
    is_off = any((point.error or 0) > outcome.tolerance for point in outcome.points)
    if is_off and outcome.cause is not Cause.WRONG and curve.metric != "error":
        outcome.cause, outcome.reason = Cause.WRONG, f"an answer's relative error is above {outcome.tolerance:g}"
    return outcome


def read_runs(sources: Iterable[Path]) -> tuple[list[Run], list[str]]:
    """Every result in these files and folders, and a message for each file that could not be read."""
    runs, problems, seen = [], [], set()
    for source in sources:
        paths = [source]
        if source.is_dir():
            found = sorted(source.rglob("*.json"))
            hidden = {path for path in found if any(part.startswith(".") for part in path.relative_to(source).parts)}
            paths = [path for path in found if path.name not in _NOT_RESULTS and path not in hidden]
            if not paths:
                problems.append(f"{source} holds no result files")
        for path in paths:
            if path.resolve() not in seen:
                seen.add(path.resolve())
                try:
                    runs.append(read_run(path))
                except ValueError as error:
                    problems.append(str(error))
    return runs, problems


def read_latest(source: Path) -> list[Run]:
    """The results of the newest commit in a file or a folder. Raises ValueError if any is damaged or incomplete."""
    runs, problems = read_runs([source])
    if problems:
        raise ValueError("; ".join(problems))
    snapshot = history(runs)[-1]
    if gaps := snapshot.gaps():
        raise ValueError(f"{source} is incomplete: {'; '.join(gaps)}")
    return snapshot.runs
