"""Measure the speed and memory targets, as a Markdown table."""

import argparse

from ..runner.targets import measure_targets


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def execute(options: argparse.Namespace) -> int:
    print("| what | measured | target | met |\n|---|---|---|---|")
    for target in measure_targets():
        measured = "the rival is not installed" if target.measured is None else f"{target.measured:.3g} {target.unit}"
        bound = f"{'at most' if target.at_most else 'over'} {target.bound:g}"
        print(f"| {target.what} | {measured} | {bound} | {'yes' if target.met else 'no'} |", flush=True)
    return 0
