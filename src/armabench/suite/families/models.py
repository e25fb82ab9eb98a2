"""The models that curves run on. Each function takes n, and then a curve's setting."""

import copy
from typing import Any

import numpy as np

from ...models.base import Model
from ...models.synthetic import synthetic
from ...models.varma import VARMA
from ..problems.copied_models import as_varma


def live_radius(n: int) -> float:
    """The pole radius at which no coefficient of a history of n values decays to nothing."""
    return max(1 - 8 / n, 0.5)


def synthetic_model(n: int, d: int, K: int, m: int, radius: str | None = None) -> Model:
    """A live model, unless a radius is given."""
    return synthetic(d, K, m, radius=float(radius or live_radius(n)), real=True)


def faint_model(n: int, d: int, K: int, m: int) -> Model:
    """Live too, as its coefficients end near 1e-220; but 64^(2m) times better conditioned.

    With m of 3 or more even that is too little, so those models decay.
    """
    return synthetic(d, K, m, radius=min(max(1 - 512 / n, 0.5), 1 if m < 3 else 0.875), real=True)


def decayed_varma(n: int, d: int, K: int, m: int) -> VARMA:
    """A synthetic model as a VARMA, for the problems whose checks need coefficients."""
    return as_varma(synthetic(d, K, m, radius=0.9, real=True))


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
