"""Options that several commands share."""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..harness.problems.problem import MOST_SIZES
from ..harness.revisions.sides import Subject
from ..harness.runner.planning import Declarer, chosen_methods, with_files_opened, with_sources
from ..harness.workloads.request import Request
from ..harness.workloads.sources import Source
from ..suite.arma_suite import SUITE
from .project_table import NAME, find_table

OUT = Path("armabench-out")


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=OUT, metavar="DIR", help=f"for the report (default: {OUT})")


def add_algorithms(parser: argparse.ArgumentParser) -> None:
    algorithm = "FILE.py:FUNCTION, package.module:FUNCTION, a name, or FILE.py for every Algorithm in it"
    add_methods(parser)
    parser.add_argument("--algorithm", action="append", default=[], metavar="ALGORITHM", help=algorithm)
    add_problem(parser)


def add_methods(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--methods", type=_names, default=[], metavar="A,B", help="only these (default: all)")


def add_against(parser: argparse.ArgumentParser) -> None:
    against = "say whether the verdicts agree with those of this result file or folder, from any machine"
    parser.add_argument("--against", type=Path, metavar="RESULTS", help=against)


def add_problem(parser: argparse.ArgumentParser) -> None:
    def parsed(text: str) -> Any:
        try:
            return SUITE.parse_problem(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    choices = f"what the algorithm answers: {SUITE.problem_choices} (default: {SUITE.default_problem})"
    parser.add_argument("--problem", type=parsed, help=choices)


def add_scope(parser: argparse.ArgumentParser) -> None:
    """The options that choose what is measured."""
    model = "measure on this model file or shipped model, in place of the usual settings; may be repeated"
    parser.add_argument("--model", action="append", default=[], metavar="FILE_OR_NAME", help=model)
    parser.add_argument("--grid", metavar="GRID", help='or on these settings, as in "d=1,2,16 K=2 m=1,3+1"')
    sizes = "these values of n, in place of each curve's own"
    parser.add_argument("--sizes", type=_sizes, default=[], metavar="N,N,...", help=sizes)
    add_select(parser)


def add_select(parser: argparse.ArgumentParser) -> None:
    select = "only curves whose FAMILY/METHOD/SETTING holds TEXT"
    parser.add_argument("--select", default="", metavar="TEXT", help=select)


def scope_of(options: argparse.Namespace) -> Request:
    request = Request(methods=options.methods, select=options.select, sizes=options.sizes)
    if options.grid is None and not options.model:
        return request
    from ..suite import settings  # which loads the library

    grid = [] if options.grid is None else settings.parse_grid(options.grid)
    return replace(request, grid=grid, models=settings.name_models(options.model))


def subject_of(options: argparse.Namespace, root: Path) -> Subject:
    sources = sources_of(options)

    def reopened(declare: Declarer) -> Request:
        return _gate_request(options, with_files_opened(sources, SUITE, declare))

    return Subject(SUITE, root, _gate_request(options, sources), options.build, reopened)


def _gate_request(options: argparse.Namespace, sources: list[Source]) -> Request:
    """A built-in method that is given as --algorithm has curves in the gate already, so it is no plug-in there."""
    sources = list(dict.fromkeys(sources))
    gated = [each for each in sources if not options.problem and str(each) in {*SUITE.sources} & {*SUITE.methods}]
    request = with_sources(scope_of(options), SUITE, [each for each in sources if each not in gated], options.problem)
    methods = chosen_methods(options.methods, [*map(str, gated), *request.plugins], request.aliases)
    return replace(request, methods=methods)


def sources_of(options: argparse.Namespace) -> list[Source]:
    return list(map(Source.parse, options.algorithm))


def add_thresholds(parser: argparse.ArgumentParser) -> None:
    growth = "allowed growth, for all or for a method (default: instructions 2, time 20, memory 10)"
    parser.add_argument("--threshold", action="append", default=[], metavar="[PATTERN=]PERCENT", help=growth)


def add_build(parser: argparse.ArgumentParser) -> None:
    build = "a shell command that builds a checkout, run at its top, for a project that pip cannot build"
    parser.add_argument("--build", metavar="COMMAND", help=build)


def with_table(given: argparse.Namespace) -> argparse.Namespace:
    """The options, with those of the project's table wherever the command line is silent."""
    table = find_table()
    keys = table.keys
    try:
        defaults = {
            "algorithm": list(map(table.source, keys.algorithms)),
            "problem": SUITE.parse_problem(table.source(keys.problem)) if keys.problem else None,
            "metric": keys.metric,
            "threshold": table.thresholds,
            "build": keys.build,
            "model": list(map(table.model, keys.models)),
            "grid": keys.grid or None,
            "sizes": sorted(set(keys.sizes)),
        }
    except ValueError as error:
        raise ValueError(f"{NAME}: {error}") from None
    silent = {name: value for name, value in defaults.items() if getattr(given, name, None) in (None, [])}
    return argparse.Namespace(**vars(given) | silent)


def _sizes(text: str) -> list[int]:
    items = [item.strip() for item in text.split(",")]
    if not all(re.fullmatch(r"[1-9][0-9]{0,17}", item) for item in items):
        raise argparse.ArgumentTypeError(f"expected positive whole numbers below 10^18, as in 64,256, not {text!r}")
    if len(sizes := sorted(set(map(int, items)))) > MOST_SIZES:
        raise argparse.ArgumentTypeError(f"expected {MOST_SIZES} sizes at most, not {len(sizes)}")
    return sizes


def _names(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("expected method names, separated by commas")
