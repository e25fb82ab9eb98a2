"""Test an algorithm's answers on its problem's hard cases. Nothing is timed."""

import argparse

from ..harness.report.findings import conclusion, digits_table
from ..harness.runner.checking import check_isolated
from ..harness.workloads.named_algorithm import NamedAlgorithm
from ..harness.workloads.sources import Source
from ..suite.arma_suite import SUITE
from .options import add_problem, with_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    forms = "FILE.py:FUNCTION, package.module:FUNCTION, or a method's or entry point's name"
    parser.add_argument("algorithm", metavar="ALGORITHM", help=forms)
    add_problem(parser)
    parser.add_argument("--timeout", type=float, default=30, metavar="SECONDS", help="for each call (default: 30)")


def execute(options: argparse.Namespace) -> int:
    if not 0 < options.timeout <= 1e6:
        raise ValueError(f"--timeout must be a positive number of seconds, at most 1e6, not {options.timeout:g}")
    source, table = Source.parse(options.algorithm), with_table(argparse.Namespace())
    listed = [Source.parse(each).absolute() for each in table.algorithm]
    is_of_table = any(each.absolute() in listed for each in (source, Source(source.place, "")))
    problem = options.problem or (table.problem if is_of_table else None)
    named = NamedAlgorithm(SUITE, options.algorithm, source, problem=problem)
    findings, beside = check_isolated(named, SUITE, options.timeout)
    print(digits_table(findings, beside), conclusion(findings, named), sep="\n\n")
    return findings.exit_status
