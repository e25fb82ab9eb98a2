"""Write asv result files."""

import contextlib
import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from ..._files import write_atomically
from .curves import Curve, Outcome
from .result_files import read_run
from .runs import Metadata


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
