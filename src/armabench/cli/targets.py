"""Measure the speed and memory targets, as a Markdown table. Their curves are stored like any others."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from ..harness.records.result_files import read_run
from ..harness.report.tables import printable
from ..harness.runner.recording import run
from ..harness.worker.progress import say
from ..harness.workloads.request import Request
from ..suite.arma_suite import SUITE
from ..suite.families.scope import Scope
from ..suite.targets import plan_targets
from ..suite.targets.ratios import evaluate, targets_table
from .options import add_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model = "measure only auto against the best other method, on this model or JSON list of models; may be repeated"
    parser.add_argument("--model", action="append", default=[], metavar="FILE", help=model)
    parser.add_argument("--select", default="", metavar="TEXT", help="measure only the rows that hold this text")
    parser.add_argument("--results", type=Path, metavar="DIR", help="where asv's files go (default: OUT/targets)")
    stored = "measure nothing, and print the table of this result file"
    parser.add_argument("--stored", type=Path, metavar="FILE", help=stored)
    add_out(parser)


def execute(options: argparse.Namespace) -> int:
    sources = [os.path.abspath(each) if Path(each).is_file() else each for each in options.model]
    request = Request("targets", models=dict(zip(sources, sources, strict=True)))
    targets, _ = plan_targets(Scope.of(request))
    if options.select:
        targets = [target for target in targets if options.select.casefold() in target.what.casefold()]
        if not targets:
            raise ValueError(f"no target holds the text {options.select!r}; docs/performance.md lists them")
        costs = (cost for target in targets for case in target.cases for cost in (case.ours, *case.yardsticks))
        request = replace(request, labels=sorted({cost.curve.label for cost in costs}))
    file = options.stored or run(request, SUITE, options.results or options.out / "targets", [], [])
    outcomes = read_run(file).outcomes
    results = [evaluate(target, outcomes) for target in targets]
    print(targets_table(results, outcomes))
    wrong = [curve for curve, outcome in outcomes.items() if outcome.status == "wrong"]
    for curve in wrong:
        say(printable(f"wrong answer: {curve.label}: {outcomes[curve].reason}"))
    if wrong:
        return 1
    return 2 if any(case.ours.read(outcomes) is None for target in targets for case in target.cases) else 0
