"""Write a predictor as a table, CSV, JSON or .npy, a few rows at a time."""

import itertools
import json
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from .._checks import Array
from ..algorithms.result import Predictor

FORMATS = ("table", "csv", "json", "npy")


def write_predictor(result: Predictor, kind: str, file: BinaryIO) -> None:
    if kind == "npy":
        np.save(file, result.coefficients)
    else:
        file.writelines(text.encode() for text in {"table": _table, "csv": _csv, "json": _json}[kind](result))


def _columns(phi: Array) -> list[str]:
    indices = range(1, phi.shape[1] + 1)
    names = [f"phi_{a}_{b}" for a, b in itertools.product(indices, indices)] if len(indices) > 1 else ["phi"]
    return ["lag", *(name + part for name in names for part in (("_re", "_im") if phi.dtype.kind == "c" else ("",)))]


def _rows(phi: Array) -> Iterator[tuple[int, list[float]]]:
    flat = phi.view(np.float64).reshape(len(phi), -1)
    chunks = (flat[start : start + 4096].tolist() for start in range(0, len(flat), 4096))
    return enumerate(itertools.chain.from_iterable(chunks), 1)


def _table(result: Predictor) -> Iterator[str]:
    lag, *names = _columns(result.coefficients)
    yield f"{lag:>8}" + "".join(f"{name:>18}" for name in names) + "\n"
    for j, values in _rows(result.coefficients):
        yield f"{j:>8}" + "".join(f"{value:>18.10g}" for value in values) + "\n"
    yield f"\nerror covariance (method {result.method}):\n"
    for row in result.error_covariance:
        yield " " * 8 + "".join(f" {value:>17.10g}" for value in row) + "\n"


def _csv(result: Predictor) -> Iterator[str]:
    yield ",".join(_columns(result.coefficients)) + "\n"
    for j, values in _rows(result.coefficients):
        yield ",".join(map(repr, (j, *values))) + "\n"


def _json(result: Predictor) -> Iterator[str]:
    def encode(value: Any) -> str:
        return json.dumps(value, default=lambda number: str(number).strip("()"), allow_nan=False)

    head = {
        "method": result.method,
        "n": len(result.coefficients),
        "error_covariance": result.error_covariance.tolist(),
    }
    yield encode(head)[:-1] + ', "coefficients": ['
    for j, matrix in enumerate(result.coefficients):
        yield (",\n" if j else "\n") + encode(matrix.tolist())
    yield "\n]}\n"
