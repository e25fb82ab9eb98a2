"""The user's own settings: a grid of d, K and m, and model files."""

import hashlib
import itertools
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from ..harness.records.runs import StoredModel
from ..models.files import load_model
from ..models.varma import VARMA
from .families.scaling import MOST_STATES

_BASE = {"d": 2, "K": 2, "m": 1}
_LARGEST, _MOST_SETTINGS = {"d": 64, "K": MOST_STATES, "m": 16}, 64


def parse_grid(text: str) -> list[tuple[int, ...]]:
    """Read a grid from text such as "d=1,2,16 K=3 m=1,2". A letter that is left out keeps its base value."""
    chosen: dict[str, list[int]] = {}
    for item in re.sub(r"\s*([=,])\s*", r"\1", text).split() or [""]:
        letter, _, numbers = item.partition("=")
        if letter not in _BASE or not re.fullmatch(r"[0-9]{1,9}(,[0-9]{1,9})*", numbers):
            raise ValueError(f'--grid takes the letters d, K and m with whole numbers, as in "d=1,2 K=3", not {item!r}')
        if letter in chosen:
            raise ValueError(f"--grid names {letter} twice")
        chosen[letter] = sorted(set(map(int, numbers.split(","))))
        if outside := [value for value in chosen[letter] if not 1 <= value <= _LARGEST[letter]]:
            raise ValueError(f"--grid: {letter} must be at least 1 and at most {_LARGEST[letter]}, not {outside[0]}")
    d, K, m = (chosen.get(letter, [base]) for letter, base in _BASE.items())
    if (states := d[-1] * K[-1] * m[-1]) > MOST_STATES:
        raise ValueError(
            f"--grid is too large: d={d[-1]} K={K[-1]} m={m[-1]} has {states} states; the limit is {MOST_STATES}"
        )
    if (count := len(d) * len(K) * len(m)) > _MOST_SETTINGS:
        raise ValueError(f"--grid is too large: it has {count} settings; the limit is {_MOST_SETTINGS}")
    return list(itertools.product(d, K, m))


def name_models(sources: list[str]) -> dict[str, str]:
    """A name for each that can stand in a curve's setting, and what load_model takes from any folder."""
    named: dict[str, str] = {}
    found = list(dict.fromkeys(os.path.abspath(each) if Path(each).is_file() else each for each in sources))
    for source in found:
        description = describe_model(load_model(source))
        stem = _distinct_stem(Path(source), [Path(other) for other in found if other != source])
        name = re.sub(r"\W", "_", stem, flags=re.ASCII)[:40]
        if name in named or name.isdigit() or not stem.isascii():
            name += "_" + hashlib.sha256(repr((stem, description)).encode()).hexdigest()[:6]
        named[name] = source
    return named


def _distinct_stem(path: Path, others: list[Path]) -> str:
    """A file's stem, with the nearest folder or else the ending that tells it from others of its name."""
    namesakes = [other for other in others if other.stem == path.stem]
    if not namesakes or not path.is_absolute():
        return path.stem
    for depth in range(2, len(path.parts)):
        if all(other.parts[-depth : 1 - depth] != path.parts[-depth : 1 - depth] for other in namesakes):
            return f"{path.parts[-depth]}_{path.stem}"
    return path.name


def describe_model(model: VARMA) -> StoredModel:
    """The numbers of a model, as a model file would hold them."""
    return {"ar": _listed(model.ar), "ma": _listed(model.ma), "sigma": _listed(model.sigma)}


def _listed(array: Array) -> Any:
    return (array.astype(str) if np.iscomplexobj(array) else array).tolist()
