"""Measure the speed and memory targets, as a Markdown table."""

import argparse

from ..models.files import load_models
from ..runner.targets import measure_targets


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        action="append",
        default=[],
        metavar="FILE",
        help="measure only auto against the best other method, on this model or JSON list of models; may be repeated",
    )


def execute(options: argparse.Namespace) -> int:
    models = {name: model for source in options.model for name, model in load_models(source).items()}
    print("| what | measured | target | met |\n|---|---|---|---|")
    for target in measure_targets(models):
        measured = "the rival is not installed" if target.measured is None else f"{target.measured:.3g} {target.unit}"
        bound = f"{'at most' if target.at_most else 'over'} {target.bound:g}"
        print(f"| {target.what} | {measured} | {bound} | {'yes' if target.met else 'no'} |", flush=True)
    return 0
