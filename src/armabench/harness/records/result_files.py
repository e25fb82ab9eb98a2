"""Read and write asv's result files. Plain `asv run` may have written one that is read here."""

import contextlib
import json
import math
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from ..._files import write_atomically
from .causes import Cause
from .curves import CAUSE_OF_STATUS, QUANTITIES, QUANTITY, Curve, Meter, Outcome, Point
from .runs import Metadata, Run, history

# The format of the "armabench" key that a result file carries beside asv's own. Each only adds to the one before.
FORMAT = 5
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
    has_claim = curve.claim is None or curve.growth  # which raises ValueError if it cannot be read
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


class ResultWriter:
    """One run's result file. It grows under a name of its own, and replaces an earlier result only once whole.

    The caller holds the folder's lock.
    """

    def __init__(
        self, folder: Path, name: str, params: dict[str, str], commit: tuple[str, int], metadata: Metadata
    ) -> None:
        from asv.results import Results

        self._folder, self._params = folder, params
        self.path = folder / params["machine"] / f"{commit[0][:8]}-{name}.json"
        self._partial = self.path.with_name(f"{self.path.stem}-partial.json")
        # asv would average edited code into its commit's point. It leaves out a hash that git does not know.
        filed = metadata.digest if metadata.edited else commit[0]
        self._no_results = lambda: Results(params, {}, filed, commit[1], params["python"], name, {})
        self._document, self._metadata = _as_document(self._no_results()), metadata

    def is_stored(self) -> bool:
        """Whether a whole result of this code and request is there, from the same machine and libraries."""
        try:
            earlier = read_run(self.path)
        except ValueError:
            return False
        is_alike = (earlier.metadata.digest, earlier.params) == (self._metadata.digest, self._params)
        return is_alike and not any(outcome.cause.is_circumstantial for outcome in earlier.outcomes.values())

    def resume(self) -> set[Curve]:
        """Take over an interrupted run of the same code and request, and return the curves that it finished."""
        try:
            earlier = read_run(self._partial)
        except ValueError:
            return set()
        stored = json.loads(self._partial.read_bytes())
        is_alike = all(stored[key] == self._document[key] for key in ("params", "result_columns"))
        if earlier.metadata.digest != self._metadata.digest or not is_alike:
            return set()
        self._document, self._metadata = stored, earlier.metadata
        return {curve for curve, outcome in earlier.outcomes.items() if outcome.status != "failed"}

    def describe(self, machine: dict[str, str], benchmarks: list[dict[str, Any]]) -> None:
        """The two files that `asv publish` needs beside the results. Benchmarks of earlier runs stay listed."""
        write_atomically(self.path.with_name("machine.json"), json.dumps({**machine, "version": 1}, indent=1) + "\n")
        _list_benchmarks(self._folder, benchmarks)

    def add(self, curve: Curve, outcome: Outcome, benchmarks: dict[str, Any]) -> None:
        added = self._no_results()  # asv's writer is slow, so it sees each curve once
        for quantity, benchmark in benchmarks.items():
            result = _as_result([outcome.asv_value(quantity, x) for x in curve.values])
            added.add_result(benchmark, result, record_samples=True)
        self._document["results"] |= _as_document(added)["results"]
        self._metadata.outcomes[curve.name] = outcome.status, outcome.reason
        self._metadata.details[curve.name] = replace(outcome, points=[])
        if functions := {str(point.x): point.functions for point in outcome.points if point.functions}:
            self._metadata.functions[curve.name] = functions
        self._save()

    def finish(self, code: dict[str, str] | None = None) -> Path:
        """Return the file that holds this run. It stays partial if it would put a failure in a good result's place."""
        self._metadata.code = code or self._metadata.code
        self._save()
        with contextlib.suppress(ValueError):  # there is no earlier result
            if read_run(self._partial).spoils(read_run(self.path)):
                return self._partial
        return self._partial.replace(self.path)

    def _save(self) -> None:
        self._document["armabench"] = msgspec.to_builtins(self._metadata)
        write_atomically(self._partial, json.dumps(self._document, separators=(",", ":")) + "\n")


def copy_results(source: Path, target: Path) -> None:
    """Add the whole results of one folder to another."""
    for path in source.glob("*/*.json"):
        if not path.stem.endswith("-partial"):
            (target / path.parent.name).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target / path.relative_to(source))
    _list_benchmarks(target, [each for each in _listed_benchmarks(source).values() if isinstance(each, dict)])


def _listed_benchmarks(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / "benchmarks.json").read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}


def _list_benchmarks(folder: Path, benchmarks: list[dict[str, Any]]) -> None:
    # asv publishes the rows of the listed version alone, so older ones of a quantity go with their version.
    versions = {_measure(benchmark): benchmark["version"] for benchmark in benchmarks}
    listed = {
        name: each
        for name, each in _listed_benchmarks(folder).items()
        if not isinstance(each, dict) or versions.get(_measure(each), each.get("version")) == each.get("version")
    }
    listed |= {benchmark["name"]: benchmark for benchmark in benchmarks} | {"version": 2}
    lines = (f"{json.dumps(name)}: {json.dumps(listed[name])}" for name in sorted(listed))
    write_atomically(folder / "benchmarks.json", "{\n" + ",\n".join(lines) + "\n}\n")


def _measure(benchmark: dict[str, Any]) -> tuple[str, str]:
    """A benchmark's metric and quantity. Someone else's benchmark may have neither."""
    params = dict(zip(benchmark.get("param_names", ()), benchmark.get("params", ()), strict=False))
    return str(params.get("metric")), str(benchmark.get("name")).rpartition(".")[2]


def _as_result(values: list[Any]) -> Any:
    from asv.runner import BenchmarkResult

    results, samples, numbers = [], [], []
    for value in values:
        sampled = value if isinstance(value, dict) else {}
        samples.append(sampled.get("samples"))
        numbers.append(sampled.get("number"))
        if isinstance(value, float):
            value = float(f"{value:.5g}")
        results.append(True if sampled else value)  # asv takes the median itself
    return BenchmarkResult(results, samples, numbers, 0, "", None)


def _as_document(results: Any) -> dict[str, Any]:
    """The JSON that asv would store."""
    with tempfile.TemporaryDirectory() as scratch:
        results.save(scratch)
        return dict(json.loads(next(Path(scratch).rglob("*.json")).read_bytes()))
