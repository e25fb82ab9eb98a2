"""Fit a method's cost as a sum of non-negative terms, each a product of powers of n and of other letters."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from ..records.growth_claims import Claim

_FEWEST_SETTINGS = 4
Shape = tuple[Claim, ...]  # of a term: its growth along each letter of its law


@dataclass(frozen=True)
class Term:
    constant: float
    powers: tuple[float, ...]  # these two have an entry for each letter of its law
    logs: tuple[float, ...]

    @property
    def shape(self) -> Shape:
        return tuple(map(Claim, self.powers, self.logs))

    def factors(self, letters: Sequence[str]) -> str:
        pairs = zip(letters, self.shape, strict=True)
        return " ".join(growth.text(letter) for letter, growth in pairs if growth != Claim(0))


@dataclass(frozen=True)
class Law:
    formula: str
    held_out_error: float  # the median over the settings of each one's median, as a fraction
    settings: int
    worst_error: float  # of any setting
    terms: list[Term]
    letters: tuple[str, ...]  # the first is n

    def predict(self, values: Array) -> Array:
        """The cost at each row of `values`, which has a column for each letter."""
        return sum((term.constant * _evaluated(term.shape, values) for term in self.terms), np.zeros(len(values)))


def shapes_under(claim: Claim) -> list[Shape]:
    """The terms that a claim allows: along each letter the claimed growth, one power less, or none. The first leads."""
    growths = [claim.along_n, *(growth for _, growth in claim.others)]
    options = [dict.fromkeys((each, Claim(max(each.power - 1, 0)), Claim(0))) for each in growths]
    return list(itertools.product(*options))


def fit_law(letters: Sequence[str], shapes: Sequence[Shape], samples: Sequence[Sequence[float]]) -> Law | None:
    """Fit samples of the letters' values followed by the cost. Each setting is predicted by a fit that never saw it.

    Settings that the terms cannot tell apart count as one, so that none is predicted from its twin.
    """
    table = np.array(samples, float).reshape(-1, len(letters) + 1)
    values, costs = table[:, :-1], table[:, -1]
    matters = [any(shape[column] != Claim(0) for shape in shapes) for column in range(1, len(letters))]
    groups = np.unique(values[:, 1:] * matters, axis=0, return_inverse=True)[1].ravel()
    settings = np.unique(groups)
    if len(settings) < _FEWEST_SETTINGS:
        return None
    shares = np.column_stack([_evaluated(shape, values) / costs for shape in shapes])  # so that errors are relative
    weights = 1 / np.sqrt(np.bincount(groups)[groups])  # each setting has the same say, however often it was measured
    errors = [
        np.median(np.abs(shares[groups == each] @ _solve(shares[groups != each], weights[groups != each]) - 1))
        for each in settings
    ]
    terms = [
        Term(float(f"{constant:.3g}"), tuple(each.power for each in shape), tuple(each.logs for each in shape))
        for constant, shape in zip(_solve(shares, weights), shapes, strict=True)
        if constant
    ]
    formula = " + ".join(f"{term.constant:.3g} {term.factors(letters)}".strip() for term in terms)
    median, worst = round(float(np.median(errors)), 3), round(float(max(errors)), 3)
    return Law(formula, median, len(settings), worst, terms, tuple(letters))


def _evaluated(shape: Shape, values: Array) -> Array:
    return np.exp(sum(growth.logarithm(column) for growth, column in zip(shape, values.T, strict=True)))


def _solve(shares: Array, weights: Array) -> Array:
    from scipy.optimize import nnls  # which is slow to import, and which a comparison never needs

    scales = np.linalg.norm(shares, axis=0)
    return nnls(weights[:, None] * shares / scales, weights, maxiter=1000 + 30 * len(scales))[0] / scales
