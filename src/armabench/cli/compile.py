"""Compile every kernel into the cache, on all cores, so that no later call waits for the compiler."""

import argparse

from ..harness.workloads.request import METRICS
from ..suite.compiling import compile_everything


def add_arguments(parser: argparse.ArgumentParser) -> None:
    metric = "instructions compiles for the processor that Valgrind presents (default: time, which is this one)"
    parser.add_argument("--metric", choices=METRICS, default="time", help=metric)


def execute(options: argparse.Namespace) -> int:
    print(f"The kernels are in {compile_everything(options.metric)}")
    return 0
