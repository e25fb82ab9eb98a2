"""A target, and how its ratio is measured."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from ...algorithms.interface import predictor
from ...models.base import Model
from ...models.varma import VARMA
from ...records.curves import TOLERANCE
from ...workloads.answers import predictor_error
from ...workloads.predictors import live_radius


@dataclass(frozen=True)
class Target:
    what: str
    measured: float | None  # None if the rival is absent
    bound: float
    at_most: bool
    unit: str

    @property
    def met(self) -> bool:
        return self.measured is not None and (self.measured <= self.bound) == self.at_most


def fastest(*calls: Callable[[], Any], seconds: float = 1.0, rounds: int = 4) -> list[float]:
    """Each call's best time, from interleaved rounds. A call runs twice in a row, so that it finds its own caches."""
    best, deadline = [np.inf] * len(calls), time.perf_counter() + seconds
    while rounds > 0 or time.perf_counter() < deadline:
        rounds -= 1
        for index, call in enumerate(calls):
            for _ in range(2):
                start = time.perf_counter()
                call()
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def require_right(error: float, what: str) -> None:
    if not error <= TOLERANCE:
        raise ArithmeticError(f"{what} gave a wrong answer (relative error {error:.1e})")


def checked_call(method: str, model: Model, n: int, with_out: bool = True) -> Callable[[], Any]:
    out = np.empty((n, model.d, model.d)) if with_out else None
    answer = predictor(model, n, method, out)
    require_right(predictor_error(model.autocovariance(n), answer.coefficients, answer.error_covariance), method)
    return lambda: predictor(model, n, method, out)


def against_scipy(method: str, n: int) -> float:
    model = VARMA([0.5], [live_radius(n)])
    gamma = model.autocovariance(n).ravel()
    calls = checked_call(method, model, n, False), lambda: linalg.solve_toeplitz(gamma[:-1], gamma[1:])
    ours, rival = fastest(*calls, seconds=0.3)
    return rival / ours
