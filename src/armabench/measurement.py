"""Measure functions from a script or a notebook. Their workers are forks of the caller, so they need no file."""

import base64
import functools
import html
import io
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .harness.meters import measuring
from .harness.meters.conditions import InThisProcess, can_fork, in_timing_worker
from .harness.meters.counting import INSTALL_HINT, has_valgrind
from .harness.problems.problem import Algorithm, Problem, valid_sizes
from .harness.records.causes import Stop
from .harness.records.curves import Curve, Outcome
from .harness.records.growth_claims import Claim
from .harness.records.runs import Run, Snapshot
from .harness.report.document import build_document
from .harness.report.entries import Document
from .harness.report.exports import point_rows
from .harness.report.summary import terminal_summary
from .harness.report.write import write_report
from .harness.runner.recording import describe_libraries, describe_machine, metadata_of
from .harness.workloads.named_algorithm import NamedAlgorithm
from .harness.workloads.request import METRICS, Request, no_such_curve, workloads_of
from .harness.workloads.sources import Source, process_restored
from .harness.workloads.workload import Workload
from .suite.arma_suite import SUITE, presentation_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Given = Algorithm | Callable[..., Any] | str
StatedClaim = float | str | None


class Report:
    """What `measure` found. Its text is the summary that `armabench run` prints, and a notebook adds the figure."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self.curves: list[dict[str, Any]] = json.loads(document.to_json())["curves"]  # as in verdicts.json
        self.points: list[dict[str, Any]] = point_rows(document)  # as in points.csv

    def figure(self) -> "Figure":
        """The headline figure. Raises ValueError if no curve has points to draw."""
        from .harness.report import drawing, plots  # they load matplotlib

        if not (plan := plots.plan_figures(self._document).get("headline")):
            raise ValueError("no curve has points to draw; the report's text says why")
        with drawing.in_style():
            figure = plan.layout.together()
        vars(figure)["_repr_png_"] = functools.partial(_png, figure)  # so that a notebook shows it without pyplot
        return figure

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `armabench run`'s report to a folder."""
        write_report(self._document, Path(folder))

    def __repr__(self) -> str:
        return terminal_summary(self._document).rstrip()

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        parts = [f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>']
        if any(entry.points for entry in self._document.curves):
            encoded = base64.b64encode(_png(self.figure())).decode()
            parts.append(f'<img alt="Cost against n" src="data:image/png;base64,{encoded}">')
        return {"text/plain": repr(self), "text/html": "".join(parts)}


def _png(figure: "Figure") -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=100)
    return picture.getvalue()


@process_restored()
def measure(
    algorithms: Given | Sequence[Given] | Mapping[str, Given],
    problem: str | Problem | None = None,
    claim: StatedClaim = None,
    memory_claim: StatedClaim = None,
    metric: str = "time",
    sizes: Iterable[int] | None = None,
) -> Report:
    """Measure how the cost of some algorithms grows, check their answers, and judge their claims.

    `algorithms` is a function or an Algorithm, a list of them, or a dict from names to them. The claims are for all
    of them, in place of their own. Without a claim, the report names the growth. `sizes` replaces the problem's.

    It writes no file. A refuted claim or a wrong answer is in the report, and raises nothing.
    """
    if metric not in METRICS:
        raise ValueError(f"metric must be 'time' or 'instructions', not {metric!r}")
    if metric == "instructions" and not has_valgrind():
        raise ValueError(INSTALL_HINT)
    plugins = _plugins(algorithms, problem, claim, memory_claim)
    request = Request(metric=metric, methods=list(plugins), plugins=plugins)
    request = request if sizes is None else replace(request, sizes=list(valid_sizes(sizes)))
    if not (workloads := workloads_of(request, SUITE)):
        raise no_such_curve(request, SUITE)
    outcomes: dict[Curve, Outcome] = {}
    for batch in measuring.batches(workloads):
        outcomes |= zip((each.curve for each in batch), measure_here(batch), strict=True)
    metadata, params = metadata_of(request, SUITE), describe_machine() | describe_libraries(metric)
    metadata.named = list(plugins)
    snapshot = Snapshot([Run("", 1000 * time.time(), 0, params, outcomes, metadata)])
    return Report(build_document(snapshot, presentation_for(snapshot), []))


def _plugins(algorithms: Any, problem: Any, claim: StatedClaim, memory_claim: StatedClaim) -> dict[str, NamedAlgorithm]:
    if not isinstance(algorithms, Mapping):
        listed = algorithms if isinstance(algorithms, list | tuple) else [algorithms]
        algorithms = dict(zip(_numbered([_name_of(each) for each in listed]), listed, strict=True))
    if not algorithms or not all(isinstance(name, str) and name and "/" not in name for name in algorithms):
        raise ValueError("give one algorithm or more; in a dict, each name must be text with no slash in it")
    loaded = (named_algorithm(name, each, problem) for name, each in algorithms.items())
    return {each.name: with_claims(each, claim, memory_claim) for each in loaded}


def _name_of(algorithm: Any) -> str:
    if isinstance(algorithm, str):
        return Source.parse(algorithm).name
    name = getattr(algorithm.function if isinstance(algorithm, Algorithm) else algorithm, "__name__", "")
    return name if name.isidentifier() else "algorithm"


def _numbered(names: list[str]) -> list[str]:
    """The names, with a number after each that occurs more than once."""
    return [
        f"{name}_{names[:place].count(name) + 1}" if names.count(name) > 1 else name for place, name in enumerate(names)
    ]


def named_algorithm(name: str, algorithm: Given, problem: str | Problem | None) -> NamedAlgorithm:
    """The algorithm under a name. Raises ValueError unless it can be loaded, and takes its problem's arguments."""
    if isinstance(algorithm, str):
        source: Source | Algorithm = Source.parse(algorithm)
    else:
        source = algorithm if isinstance(algorithm, Algorithm) else Algorithm(algorithm)
    named = NamedAlgorithm(SUITE, name, source, problem=None if problem is None else SUITE.parse_problem(problem))
    try:
        named.require_arguments()
    except Stop as stop:
        raise ValueError(stop.reason) from None
    return named


def with_claims(named: NamedAlgorithm, claim: StatedClaim, memory_claim: StatedClaim) -> NamedAlgorithm:
    """The algorithm with these claims, or else its own. Raises ValueError if one is no claim."""
    stored = None if claim is None else Claim.parse(claim).stored
    return replace(named, claim=stored, memory_claim=memory_claim).absolute().declared()


def measure_here(batch: Sequence[Workload]) -> list[Outcome]:
    """Measure curves in forks of this process; or in this process itself, if a fork of it would not work."""
    # If the library is not loaded yet, it will find the limit of one thread in the worker's variables.
    library = sys.modules.get("armabench.algorithms.interface")
    threads = library.set_num_threads(1) if library else None
    try:
        SUITE.compile(batch)
        SUITE.warm_up(batch)  # once, for all the workers
        with tempfile.TemporaryDirectory(prefix="armabench-") as answers:
            batch = [replace(each, answers=Path(answers)) for each in batch]
            return measuring.measure(batch, start=in_timing_worker if can_fork() else InThisProcess)
    finally:
        if library:
            library.set_num_threads(threads)
