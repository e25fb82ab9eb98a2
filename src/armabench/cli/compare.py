"""Compare two git revisions, or two stored results."""

import argparse
from pathlib import Path

from ..harness.analysis.allowed_growth import Thresholds
from ..harness.analysis.stored import compare_stored
from ..harness.checkout import git
from ..harness.checkout.trees import WORKING_TREE, repository_here
from ..harness.records.comparisons import Comparison
from ..harness.records.result_files import read_latest
from ..harness.records.runs import Run, Snapshot, adopt_names
from ..harness.report import write
from ..harness.report.comparison import comparison_text
from ..harness.revisions.comparing import compare_revisions
from ..harness.runner.planning import by_present_names
from ..harness.worker.progress import say
from .options import add_algorithms, add_build, add_out, add_scope, add_thresholds, subject_of, with_table
from .project_table import loosenings, table_at


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name in ("base", "head"):
        parser.add_argument(name, help="a revision, '.' for the working tree, or a result file or folder")
    parser.add_argument("--metric", choices=("time", "instructions"), help="default: both")
    add_build(parser)
    for name in ("base", "head"):
        added = f"a version, wheel or folder, as pip takes it, to install for {name.upper()} alone; may be repeated"
        parser.add_argument(f"--{name}-with", action="append", default=[], metavar="REQUIREMENT", help=added)
    add_thresholds(parser)
    add_algorithms(parser)
    add_scope(parser)
    add_out(parser)


def execute(given: argparse.Namespace) -> int:
    given.out.mkdir(parents=True, exist_ok=True)
    write.forget_comparison(given.out)
    options = with_table(given)
    thresholds, sides = Thresholds(options.threshold), (options.base, options.head)
    paths = [side not in WORKING_TREE and Path(side).exists() for side in sides]
    revisions = [side in WORKING_TREE or git.commit_of(Path(), side) is not None for side in sides]
    stored = [is_path and not is_revision for is_path, is_revision in zip(paths, revisions, strict=True)]
    both = [side for side, is_path, is_revision in zip(sides, paths, revisions, strict=True) if is_path and is_revision]
    ambiguities = [
        f"{side!r} is ambiguous: it is both a git revision and a path. Write ./{side} for the stored result"
        for side in both
    ]
    requirements = options.base_with, options.head_with
    if all(stored):
        if given.build or any(requirements) or given.model or given.grid is not None or given.sizes:
            raise ValueError(
                "--build, --base-with, --head-with, --model, --grid and --sizes need two revisions, since stored "
                "results are not run again; --select and --methods choose among their curves"
            )
        comparison = _compare_results([read_latest(Path(side)) for side in sides], options, thresholds)
    elif any(stored):
        other = sides[stored.index(False)]
        raise ValueError("".join(ambiguities) or f"{other!r} is not a stored result; give two results or two revisions")
    else:
        try:
            subject = subject_of(options, repository_here())
        except git.GitError as error:
            raise ValueError(f"{sides[0]!r} and {sides[1]!r} are not stored results, and {error}") from None
        for ambiguity in ambiguities:
            say(f"armabench: warning: {ambiguity}; the revision is compared.")
        comparison = compare_revisions(subject, sides, requirements, options.metric, thresholds, options.out)
        before, after = (table_at(subject.root, side) for side in sides)
        comparison.notices += loosenings(before, after, comparison.changes, subject.request.aliases)
    write.write_comparison(comparison, options.out)
    print(comparison_text(comparison, options.out, options.verbose), end="")
    return comparison.exit_status


def _compare_results(sides: list[list[Run]], options: argparse.Namespace, thresholds: Thresholds) -> Comparison:
    runs = [*sides[0], *sides[1]]
    adopt_names(runs)
    thresholds.aliases = {name: others for run in runs for name, others in run.metadata.aliases.items()}
    methods = by_present_names(options.methods, thresholds.aliases)
    for run in runs:
        run.metadata.aliases = thresholds.aliases
        run.narrow(methods, options.select)
        run.outcomes = {curve: each for curve, each in run.outcomes.items() if options.metric in (None, curve.metric)}
    return compare_stored(Snapshot(sides[0]), Snapshot(sides[1]), methods, thresholds)
