"""Read asv result files, whether `armabench run` or plain `asv run` wrote them."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .curves import QUANTITIES, QUANTITY, TOLERANCE, Curve, Outcome, Point, Status
from .runs import Run, Snapshot, history

# Of the "armabench" key that a result file carries beside asv's own. Format 2 only adds to format 1.
FORMAT = 2
MAX_SHARDS = 1000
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
        about = document.get("armabench", {})
        if document["version"] != 2 or about.get("format", FORMAT) > FORMAT:
            raise NotImplementedError
        rows = {
            name: dict(zip(document["result_columns"], row, strict=False)) for name, row in document["results"].items()
        }
        started = max((row.get("started_at") or 0 for row in rows.values()), default=0)
        outcomes = _outcomes(rows, about.get("outcomes", {}))
        params = {key: str(value) for key, value in document["params"].items()}
        for curve, outcome in outcomes.items():
            for point in outcome.points:
                point.functions = about.get("functions", {}).get(curve.name, {}).get(str(point.x))
        commit = str(about.get("commit", document["commit_hash"]))  # asv must not take edited code for its commit
        run = Run(commit, float(document["date"]), float(started), params, outcomes, about)
        _check_fields(run)
        return run
    except NotImplementedError:
        raise ValueError(f"{path} has a format that this version does not know; upgrade armabench") from None
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise ValueError(f"{path} is damaged, or is not an asv result file") from None


def _check_fields(run: Run) -> None:
    """Refuse an edited file here, where it can be named, rather than in the middle of a report."""
    index, count = run.shard
    texts = [run.revision, run.about.get("request", ""), *run.about.get("planned", ())]
    is_sound = 1 <= index <= count <= MAX_SHARDS
    for curve, outcome in run.outcomes.items():
        texts += [curve.family, curve.method, outcome.reason, *curve.params]
        is_sound &= curve.metric in QUANTITY and outcome.status in ("ok", "skipped", "wrong", "failed")
        is_sound &= all(0 < value < math.inf for value in curve.values)
        is_sound &= curve.growth is None or curve.growth.power > 0 or curve.axis != "n"
        for functions in (each for point in outcome.points for each in (point.functions or {}).values()):
            is_sound &= all(0 <= cost < math.inf for cost in functions.values())
    models = run.about.get("models", {}).values()
    is_sound &= all(isinstance(model[key], list) for model in models for key in ("ar", "ma", "sigma"))
    texts += run.about.get("named", ())
    if run.lineage:
        texts.append(run.lineage[0])
    if not (is_sound and all(isinstance(text, str) for text in texts)):
        raise ValueError("a field has the wrong type or range")


def _outcomes(rows: dict[str, dict[str, Any]], stated: dict[str, tuple[Status, str]]) -> dict[Curve, Outcome]:
    points: dict[Curve, dict[float, Point]] = {}
    failed = set()
    for name, row in rows.items():
        try:
            curve = Curve.from_asv_params(row["params"])
        except (ValueError, SyntaxError):  # someone else's benchmark
            continue
        quantity, blank = name.rpartition(".track_")[2], [None] * len(curve.values)
        found = points.setdefault(curve, {})
        for x, value, samples in zip(curve.values, row["result"] or blank, row.get("samples") or blank, strict=True):
            if value is None:
                failed.add(curve)
            elif not math.isnan(value) and quantity in QUANTITIES:
                if quantity in _COSTS and not 0 < min(samples or [value]) < math.inf:
                    raise ValueError("a cost must be positive")
                cost = samples or ([value] if quantity in ("seconds", "two_threads") else value)
                setattr(found.setdefault(x, Point(x)), quantity, cost)
    outcomes = {}
    for curve, found in points.items():
        outcome = outcomes[curve] = Outcome("ok" if found else "skipped", "", [found[x] for x in sorted(found)])
        if curve in failed:
            outcome.status, outcome.reason = "failed", "asv recorded a failure"
        outcome.status, outcome.reason = stated.get(curve.name, (outcome.status, outcome.reason))
        is_off = any((point.error or 0) > TOLERANCE for point in outcome.points)
        if is_off and outcome.status != "wrong" and curve.metric != "error":
            outcome.status, outcome.reason = "wrong", f"an answer's relative error is above {TOLERANCE:g}"
    return outcomes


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


def read_latest(source: Path, methods: list[str], metric: str | None) -> Snapshot:
    """The newest commit's results, for these methods (or all) and this metric (or all). Damage is an error."""
    runs, problems = read_runs([source])
    if problems:
        raise ValueError("; ".join(problems))
    snapshot = history(runs)[-1]
    if gaps := snapshot.gaps():
        raise ValueError(f"{source} is incomplete: {'; '.join(gaps)}")
    snapshot.outcomes = {
        curve: outcome
        for curve, outcome in snapshot.outcomes.items()
        if curve.method in (methods or [curve.method]) and metric in (None, curve.metric)
    }
    return snapshot
