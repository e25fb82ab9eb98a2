"""The models that curves run on. Each function takes n, and then a curve's setting."""

import copy
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...models.base import Model
from ...models.synthetic import synthetic
from ...models.varma import VARMA
from ..problems.copied_models import as_varma


def live_radius(n: int) -> float:
    """The pole radius at which no coefficient of a history of n values decays to nothing."""
    return max(1 - 8 / n, 0.5)


def multiplicities(K: int, m: int | str) -> list[int]:
    """One for each pole. A setting's m is a number for all of them, or text such as "3+1"."""
    return [m] * K if isinstance(m, int) else list(map(int, m.split("+")))


def total_multiplicity(setting: Mapping[str, Any]) -> int:
    """M, or 0 for a setting that is no synthetic model's."""
    is_synthetic = isinstance(setting.get("K"), int) and re.fullmatch(r"[0-9]+(\+[0-9]+)*", str(setting.get("m")))
    return sum(multiplicities(setting["K"], setting["m"])) if is_synthetic else 0


def setting_text(shape: tuple[int, ...]) -> str:
    """A shape is d, K and m; or d, K and a multiplicity for each pole."""
    d, K, *m = shape
    return f"d={d} K={K} m={'+'.join(map(str, m))}"


def synthetic_model(n: int, d: int, K: int, m: int | str, radius: str | None = None) -> Model:
    """A live model, unless a radius is given."""
    return synthetic(d, K, multiplicities(K, m), radius=float(radius or live_radius(n)), real=True)


def faint_model(n: int, d: int, K: int, m: int | str) -> Model:
    """Live too, as its coefficients end near 1e-220; but 64^(2m) times better conditioned.

    With m of 3 or more even that is too little, so those models decay.
    """
    counts = multiplicities(K, m)
    return synthetic(d, K, counts, radius=min(max(1 - 512 / n, 0.5), 1 if max(counts) < 3 else 0.875), real=True)


def decayed_varma(n: int, d: int, K: int, m: int | str) -> VARMA:
    """A synthetic model as a VARMA, for the problems whose checks need coefficients."""
    return as_varma(synthetic(d, K, multiplicities(K, m), radius=0.9, real=True))


def live_arma(n: int, **_: Any) -> VARMA:
    return VARMA([0.5], [live_radius(n)])


def fixed_model(original: Model, n: int, **_: Any) -> Model:
    """A copy has none of the original's set-up."""
    return copy.copy(original)


def identified_model(n: int, d: int, p: int = 1) -> VARMA:
    """A VARMA(p, 1), for p = 1 or 2, whose coefficients a fit can tell."""
    ring = np.roll(np.eye(d), 1, axis=0)
    first, second = 0.4 * np.eye(d) + 0.2 * ring, 0.3 * np.eye(d) + 0.1 * ring.T  # each is A in a factor 1 - A B
    ar = [first] if p == 1 else [first + second, -first @ second]
    return VARMA(ar, [0.6 * np.eye(d) - 0.1 * ring.T], 0.8 * np.eye(d) + 0.2)
