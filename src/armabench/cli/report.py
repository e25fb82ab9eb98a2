"""Rebuild the report from result files, merging shards. It measures nothing."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..harness.records.result_files import read_runs
from ..harness.records.runs import Run, Snapshot, history
from ..harness.report import reproduction, write
from ..harness.report.document import build_document
from ..harness.report.entries import Document
from ..harness.report.summary import side_by_side_text, terminal_summary, wrapped
from ..harness.report.tables import listed, printable
from ..harness.runner.identity import on_this_history
from ..harness.worker.progress import say
from ..suite.arma_suite import presentation_for
from .options import OUT, add_against, add_methods, add_out, add_select


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, nargs="*", help=f"files or folders (default: {OUT}/results, or results)")
    add_against(parser)
    add_methods(parser)
    add_select(parser)
    add_out(parser)


def execute(options: argparse.Namespace) -> int:
    defaults = [path for path in (options.out / "results", OUT / "results", Path("results")) if path.is_dir()]
    sources = options.results or defaults[:1]
    if not sources:
        raise ValueError("there are no results here; measure some with `armabench run`, or name their folder")
    other = reference_of(options.against)
    stored, problems = _read(sources)
    kept, others = on_this_history(stored, sources[0])
    judged = _newest_of_each(sources, history(stored)) if len(sources) > 1 else history(kept)[-1:]
    _say_what_is_not_judged(judged, history(kept), others)
    caveats = _narrow(stored, judged, options.methods, options.select)
    snapshots, statuses = history([run for run in kept if run.outcomes or not caveats]), []
    for snapshot in judged:
        is_last, run = snapshot is judged[-1], snapshot.runs[0]
        document = judge(Snapshot(snapshot.runs), problems, snapshots if is_last else (), other)
        document = replace(document, caveats=[*caveats, *document.caveats])
        place = re.sub(r"[^\w+-]", "_", f"{run.revision}-{run.params.get('machine', '')}")
        if len(judged) > 1:
            print(printable(f"Revision {run.revision}, on {run.params.get('machine', 'an unknown machine')}:"))
        folder = options.out if is_last else options.out / place
        statuses.append(show(document, folder, options.verbose, has_tables=True))
    return 1 if 1 in statuses else max(statuses)


def _read(sources: Sequence[Path]) -> tuple[list[Run], list[str]]:
    stored, problems = read_runs(sources)
    if not stored:
        raise ValueError("; ".join(problems))
    return stored, problems


def _newest(source: Path, runs: list[Run]) -> Snapshot:
    return history(on_this_history(runs, source)[0])[-1]


def _newest_of_each(sources: Sequence[Path], snapshots: list[Snapshot]) -> list[Snapshot]:
    """The snapshots that are the newest in any one of these files or folders."""
    newest = [_newest(source, runs).runs[0] for source in sources if (runs := read_runs([source])[0])]
    keys = {(run.revision, run.params.get("machine")) for run in newest}
    return [each for each in snapshots if any((run.revision, run.params.get("machine")) in keys for run in each.runs)]


def _say_what_is_not_judged(judged: list[Snapshot], snapshots: list[Snapshot], others: list[Run]) -> None:
    seen = {id(run) for snapshot in judged for run in snapshot.runs}
    if revisions := ", ".join(dict.fromkeys(run.revision for run in others if id(run) not in seen)):
        say(f"Left out, since HEAD does not descend from them: {revisions}. Name their files to judge them.")
    if earlier := [each.runs[0].revision for each in snapshots if id(each.runs[0]) not in seen]:
        newest = listed([each.runs[0].revision for each in judged])
        say(f"Reporting on revision {newest}. For another, such as {earlier[-1]}, pass its result files as arguments.")


def _narrow(runs: list[Run], judged: list[Snapshot], methods: list[str], text: str) -> list[str]:
    """Drop the curves that --methods and --select leave out. Returns a sentence that says so, if there were any."""
    if not (methods or text):
        return []
    shown = [run for snapshot in judged for run in snapshot.runs]
    curves = {curve for run in shown for curve in run.outcomes}
    known = {curve.method for curve in curves}
    aliases = {alias for run in shown for names in run.metadata.aliases.values() for alias in names}
    if unknown := [name for name in methods if name not in known | aliases]:
        raise ValueError(f"these results have no method {unknown[0]!r}; they have {', '.join(sorted(known))}")
    for run in runs:
        run.narrow(methods, text)
    if not (left := {curve for run in shown for curve in run.outcomes}):
        example = min((curve.label for curve in curves), default="scaling/dense/d=1 K=1 m=1")
        raise ValueError(f"no curve is left; --select matches part of a label such as {example!r}")
    return [f"--methods and --select chose {len(left)} of {len(curves)} curves. The others are not judged here."]


def reference_of(source: Path | None) -> Document | None:
    """Judge the newest results of --against."""
    if source is None:
        return None
    runs, problems = _read([source])
    if problems:
        raise ValueError("; ".join(problems))
    return judge(_newest(source, runs), [])


def judge(
    snapshot: Snapshot, problems: list[str], snapshots: Sequence[Snapshot] = (), other: Document | None = None
) -> Document:
    """`snapshots` are its history, and `other` the results to put beside it."""
    document = build_document(snapshot, presentation_for(snapshot), problems, snapshots)
    return reproduction.side_by_side(document, other) if other else document


def show(document: Document, folder: Path, verbose: bool, has_tables: bool = False) -> int:
    """Write the report, print its summary, and return the exit status."""
    write.write_report(document, folder)
    print(f"{terminal_summary(document, verbose)}Report: {folder / 'index.html'}")
    if document.against:
        if has_tables or verbose:
            print(f"\n{side_by_side_text(document, verbose)}".rstrip())
        answer, *details = reproduction.conclusion(document)
        print("", *wrapped([*details, answer]), sep="\n")
    return document.exit_status
