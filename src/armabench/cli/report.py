"""Rebuild the report from result files, merging shards."""

import argparse
from pathlib import Path

from ..harness.records.result_files import read_runs
from ..harness.records.runs import history
from ..harness.report import write
from ..harness.report.entries import Document
from ..harness.report.summary import terminal_summary
from ..harness.runner.progress import say
from ..harness.runner.recording.ancestry import on_this_history
from ..suite.report.presentation import presentation_for
from .options import OUT, add_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, nargs="*", help=f"files or folders (default: {OUT}/results, or results)")
    add_out(parser)


def execute(options: argparse.Namespace) -> int:
    defaults = [path for path in (options.out / "results", OUT / "results", Path("results")) if path.is_dir()]
    if not (options.results or defaults):
        raise ValueError("there are no results here; measure some with `armabench run`, or name their folder")
    stored, problems = read_runs(options.results or defaults[:1])
    if not stored:
        raise ValueError("; ".join(problems))
    kept, others = on_this_history(stored, (options.results or defaults)[0])
    snapshots = history(kept)
    if others:
        revisions = ", ".join(dict.fromkeys(run.revision for run in others))
        say(f"Left out, since HEAD does not descend from them: {revisions}. Name their files to judge them.")
    if earlier := [snapshot.runs[0].revision for snapshot in snapshots[:-1]]:
        shown = earlier if len(earlier) <= 5 else ["...", *earlier[-5:]]
        say(
            f"Judging revision {snapshots[-1].runs[0].revision}. Results of other code or machines are only in the "
            f"page's history: {', '.join(shown)}. Name their files to judge them."
        )
    return show(
        write.write_report(snapshots[-1], presentation_for(snapshots[-1]), snapshots, problems, options.out), options
    )


def show(document: Document, options: argparse.Namespace) -> int:
    print(f"{terminal_summary(document, options.verbose)}Report: {options.out / 'index.html'}")
    return document.exit_status
