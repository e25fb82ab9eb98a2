"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from ..harness.workloads.sources import Source
from ..suite.arma_suite import SUITE

OUT = Path("armabench-out")


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=OUT, metavar="DIR", help=f"for the report (default: {OUT})")


def add_algorithms(parser: argparse.ArgumentParser) -> None:
    algorithm = "FILE.py:FUNCTION, package.module:FUNCTION or a name"
    parser.add_argument("--methods", type=_names, default=[], metavar="A,B", help="default: all")
    parser.add_argument("--algorithm", action="append", default=[], metavar="ALGORITHM", help=algorithm)
    add_problem(parser)


def add_problem(parser: argparse.ArgumentParser) -> None:
    def parsed(text: str) -> Any:
        try:
            return SUITE.parse_problem(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    choices = f"what the algorithm answers: {SUITE.problem_choices} (default: {SUITE.default_problem})"
    parser.add_argument("--problem", type=parsed, help=choices)


def sources_of(options: argparse.Namespace) -> list[Source]:
    return list(map(Source.parse, options.algorithm))


def add_thresholds(parser: argparse.ArgumentParser) -> None:
    growth = "allowed growth, for all or for a method (default: instructions 2, time 20, memory 10)"
    parser.add_argument("--threshold", action="append", default=[], metavar="[PATTERN=]PERCENT", help=growth)


def add_build(parser: argparse.ArgumentParser) -> None:
    build = "a shell command that builds a checkout, run at its top, for a project that pip cannot build"
    parser.add_argument("--build", default="", metavar="COMMAND", help=build)


def add_verbose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--verbose", action="store_true", help="print every row, not only the summary")


def _names(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("expected method names, separated by commas")
