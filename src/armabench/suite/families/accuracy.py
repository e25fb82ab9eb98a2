"""Each method's error as a model nears a singularity, against 80-digit arithmetic."""

import decimal
import functools
from collections.abc import Callable, Iterator

import numpy as np

from ..._checks import Array
from ...algorithms.interface import predictor
from ...algorithms.registry import METHODS
from ...harness.problems.answer_comparison import HOPELESS
from ...harness.problems.jobs import Job
from ...harness.records.curves import Curve
from ...harness.workloads.workload import Workload
from ...models.varma import VARMA
from .scope import Scope

_Coefficients = tuple[float, float, float]  # a, b_1 and b_2 of an ARMA(1,2)


def ma_circle(distance: float) -> _Coefficients:
    return 0.5, distance - 1, 0.0


def ar_circle(distance: float) -> _Coefficients:
    return 1 - distance, 0.9, 0.0


def root_gap(gap: float) -> _Coefficients:
    return 0.5, gap - 1.9, 0.95 * (0.95 - gap)  # MA roots 0.95 and 0.95 - gap


def accuracy(scope: Scope) -> Iterator[Workload]:
    for family in (ma_circle, ar_circle, root_gap):
        for name in (name for name, method in METHODS.items() if not method.package):
            curve = Curve(family.__name__, name, "n=200", "error", tuple(10.0**-k for k in range(9, 0, -1)))
            yield Workload(curve, functools.partial(_job, name, family), group="accuracy")


def _job(method: str, family: Callable[..., _Coefficients], n: int, **nearness: float) -> Job:
    a, *ma = coefficients = family(**nearness)

    def error(found: Array) -> float:
        expected = _reference(coefficients, n)
        return float(np.nan_to_num(np.abs(found - expected).max() / max(1, np.abs(expected).max()), nan=HOPELESS))

    return Job(lambda: predictor(VARMA([a], ma), n, method).coefficients.ravel(), error)


def _reference(coefficients: _Coefficients, n: int) -> Array:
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
