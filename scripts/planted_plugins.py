"""Algorithms of known cost, each with a claim to judge. measure_load.py uses them."""

import functools
import math
import multiprocessing
import threading
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import armabench as ab


@numba.njit(nogil=True)
def _spin(steps: int) -> float:
    total = 1.0
    for _ in range(steps):
        total = math.sqrt(total + 2.0)
    return total


def _sleep(steps: int) -> None:
    time.sleep(steps * 1e-8)


def _spin_in(helper: Callable[..., Any], steps: int) -> None:
    _spin(0)  # compiled here, and not in each child
    worker = helper(target=_spin, args=(steps,))
    worker.start()
    worker.join()


def _costing(
    steps: Callable[[int], float], work: Callable[[int], Any] = _spin
) -> Callable[[ab.Model, int], np.ndarray]:
    def function(model: ab.Model, n: int) -> np.ndarray:
        if n > 2**19:
            raise ab.NotApplicable("this is far enough to tell")
        work(int(steps(n)))
        return ab.predictor(model, n, "state_space").coefficients

    return function


_quadratic, _answers = _costing(lambda n: n * n), {}


def _cached(model: ab.Model, n: int) -> np.ndarray:
    if (model, n) not in _answers:
        _answers[model, n] = _quadratic(model, n)
    return _answers[model, n].copy()


power_13 = ab.Algorithm(_costing(lambda n: n**1.3), "n")
power_14 = ab.Algorithm(_costing(lambda n: n**1.4), "n")
power_165 = ab.Algorithm(_costing(lambda n: n**1.65), "n^2")
power_2 = ab.Algorithm(_quadratic, "n")
sleeping = ab.Algorithm(_costing(lambda n: n * n, _sleep), "n")
in_a_thread = ab.Algorithm(_costing(lambda n: n * n, functools.partial(_spin_in, threading.Thread)), "n")
_process = multiprocessing.get_context("fork").Process
in_a_child = ab.Algorithm(_costing(lambda n: n * n, functools.partial(_spin_in, _process)), "n")
prepared = ab.Algorithm(lambda answer, n: answer.copy(), "n", prepare=_quadratic)
cached = ab.Algorithm(_cached, "n")

power_11 = ab.Algorithm(_costing(lambda n: 2 * n**1.1), "n")
with_log = ab.Algorithm(_costing(lambda n: n * math.log2(n) / 2), "n")
log_claimed = ab.Algorithm(with_log.function, "n log n")
