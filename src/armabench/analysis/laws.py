"""Fit a method's cost as a sum of non-negative terms in n, d and M."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from .._checks import Array

_FEWEST_SETTINGS = 4
_SYMBOLS = ("n", "d", "M")


@dataclass(frozen=True)
class Law:
    formula: str
    held_out_error: float  # the median, as a fraction
    settings: int


def fit_law(
    terms: Sequence[tuple[float, float, float]], samples: Sequence[tuple[float, float, float, float]]
) -> Law | None:
    """From samples of (n, d, M, cost). Each setting is predicted by a fit that saw none of its points.

    Settings that the terms cannot tell apart count as one, so that none is predicted from its twin.
    """
    powers, table = np.array(terms, float), np.array(samples, float).reshape(-1, 4)
    _, groups = np.unique(table[:, 1:3] * powers[:, 1:].any(axis=0), axis=0, return_inverse=True)
    settings = np.unique(groups)
    if len(settings) < _FEWEST_SETTINGS:
        return None
    shares = np.prod(table[:, None, :3] ** powers, axis=2) / table[:, 3:]  # so that errors are relative
    errors = [np.abs(shares[groups == each] @ _solve(shares[groups != each]) - 1) for each in settings]
    formula = " + ".join(
        _term(constant, term) for constant, term in zip(_solve(shares), terms, strict=True) if constant
    )
    return Law(formula, round(float(np.median(np.concatenate(errors))), 3), len(settings))


def _solve(shares: Array) -> Array:
    scales = np.linalg.norm(shares, axis=0)
    return nnls(shares / scales, np.ones(len(shares)), maxiter=1000)[0] / scales


def _term(constant: float, powers: tuple[float, float, float]) -> str:
    factors = (symbol + f"^{power:g}" * (power != 1) for symbol, power in zip(_SYMBOLS, powers, strict=True) if power)
    return " ".join([f"{constant:.3g}", *factors])
