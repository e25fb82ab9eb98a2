"""Each method's error as a model nears a singularity, against 80-digit arithmetic."""

import decimal
import warnings

import numpy as np

from .._checks import AccuracyWarning, Array
from ..algorithms.interface import predictor
from ..models.varma import VARMA
from .curves import TOLERANCE, Curve, Outcome


def _coefficients(family: str, x: float) -> tuple[float, float, float]:
    """a, b_1 and b_2 of an ARMA(1,2)."""
    if family == "ar_circle":
        return 1 - x, 0.9, 0.0
    if family == "ma_circle":
        return 0.5, x - 1, 0.0
    return 0.5, x - 1.9, 0.95 * (0.95 - x)  # MA roots 0.95 and 0.95 - x


def _reference(coefficients: tuple[float, float, float], n: int) -> Array:
    with decimal.localcontext(prec=80):
        a, b1, b2 = map(decimal.Decimal, coefficients)
        moving = {0: 1 + b1 * b1 + b2 * b2, 1: b1 + b1 * b2, 2: b2}
        powers = [a**k for k in range(n + 3)]
        gamma = [sum(moving[abs(j)] * powers[abs(k - j)] for j in range(-2, 3)) for k in range(n + 1)]
        phi: list[decimal.Decimal] = []
        variance = decimal.Decimal(gamma[0])
        for k in range(n):
            reflection = (gamma[k + 1] - sum(value * gamma[k - j] for j, value in enumerate(phi))) / variance
            phi = [x - reflection * y for x, y in zip(phi, reversed(phi), strict=True)] + [reflection]
            variance *= 1 - reflection * reflection
        return np.array(phi, float)


def measure_accuracy(curve: Curve) -> Outcome:
    """A method may refuse a point, or warn about it. A large error with neither is a wrong answer."""
    outcome, n = Outcome(), curve.params["n"]
    for x in curve.values:
        a, *ma = coefficients = _coefficients(curve.family, x)
        with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as caught:
            try:
                found = predictor(VARMA([a], ma), n, curve.method).coefficients.ravel()
            except ValueError:
                outcome.reason = "it refuses the missing points"
                continue
        expected = _reference(coefficients, n)
        error = float(np.nan_to_num(np.abs(found - expected).max() / max(1, np.abs(expected).max()), nan=1e99))
        outcome.points.append({"x": x, "error": error})
        if error > TOLERANCE and not caught:
            outcome.status, outcome.reason = "wrong", f"error {error:.1e} at {curve.axis} {x:g}, with no warning"
    return outcome
