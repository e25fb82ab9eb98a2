"""Test an algorithm's answers on hard models, against exact ones. Nothing is timed."""

import argparse

from ..report.findings import conclusion, digits_table
from ..runner.trials import check_isolated
from .options import add_problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    forms = "FILE.py:FUNCTION, package.module:FUNCTION, or a method's or entry point's name"
    parser.add_argument("algorithm", metavar="ALGORITHM", help=forms)
    add_problem(parser)
    parser.add_argument("--timeout", type=float, default=30, metavar="SECONDS", help="for each call (default: 30)")


def execute(options: argparse.Namespace) -> int:
    if not 0 < options.timeout <= 1e6:
        raise ValueError(f"--timeout must be a positive number of seconds, at most 1e6, not {options.timeout:g}")
    findings, beside = check_isolated(options.algorithm, options.problem, options.timeout)
    print(digits_table(findings, beside), conclusion(findings, ascii(options.algorithm)), sep="\n\n")
    return findings.exit_status
