"""Fit a method's cost as a sum of non-negative terms in n, d and M."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from .._checks import Array

_FEWEST_SETTINGS = 4
_SYMBOLS = ("n", "d", "M")


@dataclass(frozen=True)
class Term:
    constant: float
    powers: tuple[float, float, float]  # of n, d and M

    @property
    def factors(self) -> str:
        pairs = zip(_SYMBOLS, self.powers, strict=True)
        return " ".join(symbol + f"^{power:g}" * (power != 1) for symbol, power in pairs if power)


@dataclass(frozen=True)
class Law:
    formula: str
    held_out_error: float  # the median over the settings of each one's median, as a fraction
    settings: int
    worst_error: float  # of any setting
    terms: list[Term]

    def predict(self, n: float, d: float, M: float) -> float:
        return sum(
            term.constant * n ** term.powers[0] * d ** term.powers[1] * M ** term.powers[2] for term in self.terms
        )


def fit_law(
    terms: Sequence[tuple[float, float, float]], samples: Sequence[tuple[float, float, float, float]]
) -> Law | None:
    """From samples of (n, d, M, cost). Each setting is predicted by a fit that saw none of its points.

    Settings that the terms cannot tell apart count as one, so that none is predicted from its twin.
    """
    powers, table = np.array(terms, float), np.array(samples, float).reshape(-1, 4)
    _, groups = np.unique(table[:, 1:3] * powers[:, 1:].any(axis=0), axis=0, return_inverse=True)
    groups = groups.ravel()
    settings = np.unique(groups)
    if len(settings) < _FEWEST_SETTINGS:
        return None
    shares = np.prod(table[:, None, :3] ** powers, axis=2) / table[:, 3:]  # so that errors are relative
    weights = 1 / np.sqrt(np.bincount(groups)[groups])  # each setting has the same say, however often it was measured
    errors = [
        np.median(np.abs(shares[groups == each] @ _solve(shares[groups != each], weights[groups != each]) - 1))
        for each in settings
    ]
    constants = _solve(shares, weights)
    found = [Term(float(f"{constant:.3g}"), term) for constant, term in zip(constants, terms, strict=True) if constant]
    formula = " + ".join(f"{term.constant:.3g} {term.factors}".strip() for term in found)
    return Law(formula, round(float(np.median(errors)), 3), len(settings), round(float(max(errors)), 3), found)


def _solve(shares: Array, weights: Array) -> Array:
    scales = np.linalg.norm(shares, axis=0)
    return nnls(weights[:, None] * shares / scales, weights, maxiter=1000)[0] / scales
