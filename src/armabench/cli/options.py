"""Options that several commands share."""

import argparse
from pathlib import Path

OUT = Path("armabench-out")


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=OUT, metavar="DIR", help=f"for the report (default: {OUT})")


def add_algorithms(parser: argparse.ArgumentParser) -> None:
    algorithm = "your own function, which takes (model, n) and returns the (n,d,d) coefficients"
    parser.add_argument("--methods", type=_names, default=[], metavar="A,B", help="default: all")
    parser.add_argument("--algorithm", action="append", default=[], metavar="FILE.py:FUNCTION", help=algorithm)


def _names(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("expected method names, separated by commas")
