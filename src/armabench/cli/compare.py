"""Compare two git revisions, or two stored results."""

import argparse
from pathlib import Path

from ..analysis.regressions import Thresholds, compare_stored
from ..records.result_files import read_latest
from ..report import tables, write
from ..runner import revisions
from .options import add_algorithms, add_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name in ("base", "head"):
        parser.add_argument(name, help="a revision, '.' for the working tree, or a result file or folder")
    parser.add_argument("--metric", choices=("time", "instructions"), help="default: both")
    growth = "allowed growth, for all or for a method (default: instructions 2, time 20, memory 10)"
    parser.add_argument("--threshold", action="append", default=[], metavar="[PATTERN=]PERCENT", help=growth)
    add_algorithms(parser)
    add_out(parser)


def execute(options: argparse.Namespace) -> int:
    thresholds, sides = Thresholds(options.threshold), (options.base, options.head)
    stored = [
        side not in revisions.WORKING_TREE and not revisions.commit_of(side) and Path(side).exists() for side in sides
    ]
    options.out.mkdir(parents=True, exist_ok=True)
    if all(stored):
        base, head = (read_latest(Path(side), options.methods, options.metric) for side in sides)
        comparison = compare_stored(base, head, thresholds)
    elif any(stored):
        raise ValueError(f"{sides[stored.index(False)]!r} is not a stored result; give two results or two revisions")
    else:
        comparison = revisions.compare_revisions(*sides, options.methods, options.algorithm, options.metric, thresholds)
    write.write_comparison(comparison, options.out)
    print(tables.comparison_summary(comparison), end="")
    return 1 if comparison.regressions else 0
