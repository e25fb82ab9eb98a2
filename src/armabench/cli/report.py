"""Rebuild the report from result files, merging shards."""

import argparse
from pathlib import Path

from ..records.result_files import read_runs
from ..records.runs import history
from ..report import write
from ..report.document import exit_status
from ..report.tables import verdict_summary
from ..runner import run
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
    snapshots = history(stored)
    if earlier := [snapshot.runs[0].revision for snapshot in snapshots[:-1]]:
        run.say(
            f"Judging revision {snapshots[-1].runs[0].revision}. Results of other code or machines are only in the "
            f"page's history: {', '.join(earlier)}. Name their files to judge them."
        )
    return show(write.write_report(snapshots[-1], snapshots, problems, options.out), options.out)


def show(document: dict[str, object], folder: Path) -> int:
    print(f"{verdict_summary(document)}Report: {folder / 'index.html'}")
    return exit_status(document)
