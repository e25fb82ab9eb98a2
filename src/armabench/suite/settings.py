"""The user's own settings: a grid of d, K and m, and model files."""

import hashlib
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from ..harness.records.runs import StoredModel
from ..models.files import load_model
from ..models.varma import VARMA
from .families.models import setting_text
from .families.scaling import MOST_STATES

BASE = {"d": 2, "K": 2, "m": 1}
_NUMBER = "[0-9]{1,9}"
_LARGEST, _MOST_SETTINGS = {"d": 64, "K": MOST_STATES, "m": 16}, 64


def parse_grid(text: str) -> list[tuple[int, ...]]:
    """Read the shapes of a grid such as "d=1,2,16 K=2 m=1,2,3+1". A letter that is left out keeps its base value."""
    chosen: dict[str, list[tuple[int, ...]]] = {}
    for item in re.sub(r"\s*([=,+])\s*", r"\1", text).split() or [""]:
        letter, _, values = item.partition("=")
        if letter not in BASE or not re.fullmatch(rf"{_NUMBER}([,{'+' * (letter == 'm')}]{_NUMBER})*", values):
            raise ValueError(
                f'--grid takes the letters d, K and m with whole numbers, as in "d=1,2 K=3" or "m=3+1", not {item!r}'
            )
        if letter in chosen:
            raise ValueError(f"--grid names {letter} twice")
        chosen[letter] = sorted({tuple(map(int, value.split("+"))) for value in values.split(",")})
        if outside := [each for value in chosen[letter] for each in value if not 1 <= each <= _LARGEST[letter]]:
            raise ValueError(f"--grid: {letter} must be at least 1 and at most {_LARGEST[letter]}, not {outside[0]}")
    ds, Ks, ms = (chosen.get(letter, [(base,)]) for letter, base in BASE.items())
    if (count := len(ds) * len(Ks) * len(ms)) > _MOST_SETTINGS:
        raise ValueError(f"--grid is too large: it has {count} settings; the limit is {_MOST_SETTINGS}")
    shapes = (_shape(d, K if "K" in chosen or len(m) == 1 else len(m), m) for (d,) in ds for (K,) in Ks for m in ms)
    return list(dict.fromkeys(shapes))


def _shape(d: int, K: int, m: tuple[int, ...]) -> tuple[int, ...]:
    text = setting_text((d, K, *m))
    if len(m) not in (1, K):
        raise ValueError(f"--grid: {text} gives multiplicities to {len(m)} poles, so K must be {len(m)} or be left out")
    if (states := d * sum(m) * K // len(m)) > MOST_STATES:
        raise ValueError(f"--grid is too large: {text} has {states} states; the limit is {MOST_STATES}")
    return (d, K, m[0]) if len(set(m)) == 1 else (d, K, *m)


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
