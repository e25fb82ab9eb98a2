"""Compute a model's predictor coefficients.

The model is X_t = A_1 X_{t-1} + ... + Z_t + B_1 Z_{t-1} + ..., so the MA sign is plus, as in R.
"""

import argparse
import sys
from pathlib import Path

from .._files import replacing
from ..algorithms.interface import predictor
from ..algorithms.registry import METHODS
from ..models.files import load_model, shipped_models
from .coefficients import FORMATS, write_predictor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help=f"a JSON or TOML file with ar, ma and sigma; or {', '.join(shipped_models())}")
    parser.add_argument("-n", type=int, required=True, help="the number of past values")
    parser.add_argument("--method", choices=("auto", *METHODS), default="auto", help="default: auto")
    parser.add_argument("--out", type=Path, metavar="FILE", help="ending in .csv, .json, .npy or .txt")
    parser.add_argument("--format", choices=FORMATS, help="default: by the ending of --out, or a table")


def execute(options: argparse.Namespace) -> int:
    ending = options.out.suffix.lower().lstrip(".").replace("txt", "table") if options.out else "table"
    if (kind := options.format or ending) not in FORMATS:
        raise ValueError(f"--out must end in .csv, .json, .npy or .txt, or come with --format; got {options.out}")
    if kind == "npy" and not options.out:
        raise ValueError("--format npy is binary, so it needs --out FILE")
    if options.out and options.out.resolve() == Path(options.model).resolve():
        raise ValueError("--out is the model file itself; choose another name")
    result = predictor(load_model(options.model), options.n, options.method)
    if options.out:
        with replacing(options.out) as file:
            write_predictor(result, kind, file)
    else:
        write_predictor(result, kind, sys.stdout.buffer)
        sys.stdout.flush()
    return 0
