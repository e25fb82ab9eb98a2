"""Solves and likelihoods, against their peers."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import linalg

from ..._checks import Array, NotApplicable
from ...inference.toeplitz import forecast, loglikelihood, solve
from ...models.varma import VARMA
from ...workloads.answers import relative_error
from ...workloads.inference import JOBS
from ...workloads.workload import Job
from .ratios import Target, fastest, require_right


def targets() -> Iterator[Target]:
    yield from _likelihoods()
    for d in (1, 3):
        what = f"solve on a used model against banded Cholesky, d = {d}, n = 100,000"
        yield Target(what, _speedup("solve", "banded_solve", is_first=False, d=d, n=10**5), 3, False, "x as fast")
    yield from _long_seasons()


def _speedup(ours: str, rival: str, is_first: bool = True, **setting: int) -> float | None:
    try:
        jobs = {name: JOBS[name](**setting) for name in (ours, rival)}
    except NotApplicable:
        return None
    for name, job in jobs.items():
        require_right(job.error(job.answer()), name)
    seconds = fastest(*(_timed_call(job, is_first) for job in jobs.values()))
    return seconds[1] / seconds[0]


def _timed_call(job: Job, is_first: bool) -> Callable[[], Any]:
    if job.model is None:
        return job.call
    call, build = job.call, job.builder(0)
    return (lambda: call(build())) if is_first else job.answer


def _likelihoods() -> Iterator[Target]:
    for d in (1, 3):
        for n in (100, 1000, 10**4, 10**5):
            what = f"a new VARMA(2,1) and its loglikelihood against AS 311 in C, d = {d}, n = {n:,}"
            speedup = _speedup("loglikelihood", "as311", d=d, n=n, p=2)
            yield Target(what, speedup, 0.5 if n == 100 else 1, False, "x as fast")
    for name, d, n, bound in (("arma_loglike", 1, 100, 2), ("arma_loglike", 1, 1000, 2), ("VARMAX", 3, 10**4, 20)):
        what = f"a new VARMA(2,1) and its loglikelihood against statsmodels' {name}, d = {d}, n = {n:,}"
        yield Target(what, _speedup("loglikelihood", "statsmodels_loglike", d=d, n=n, p=2), bound, False, "x as fast")


def _seasonal(*seasons: int) -> VARMA:
    return VARMA.seasonal(seasons, [0.5], [-0.4], [[0.6]] * len(seasons), [[-0.8]] * len(seasons))


def _autocovariance(model: VARMA, n: int) -> Array:
    """Lags 0..n-1 from the spectral density, which shares nothing with the solvers. 0.6^100 is below rounding."""
    size = 1 << (n + 100 * len(model.ar)).bit_length()
    ar, ma = (np.fft.rfft(np.append(1, lags), size) for lags in (-model.ar, model.ma))
    return np.fft.irfft(np.abs(ma / ar) ** 2)[:n]


def _long_seasons() -> Iterator[Target]:
    for seasons in ((336,), (48, 336), (1440,), (10_080,)):
        names = " and ".join(f"{season:,}" for season in seasons)
        what = f"a new seasonal ARMA and solve against solve_toeplitz given gamma, season {names}, n = 3 seasons"
        yield Target(what, _against_solve_toeplitz(seasons), 1, False, "x as fast")
    n, season = 10**6, 1440
    x, gamma = np.random.default_rng(0).standard_normal(n), _autocovariance(_seasonal(season), n + 1)
    (solution, likelihood, at_zero, ahead), peak, seconds = _traced(
        lambda: solve(_seasonal(season), x),
        lambda: loglikelihood(_seasonal(season), x),
        lambda: loglikelihood(_seasonal(season), 0 * x),
        lambda: forecast(_seasonal(season), x, 1).mean.item(),
    )
    require_right(relative_error(linalg.matmul_toeplitz(gamma[:-1], solution), x), "solve")
    require_right(relative_error(2 * (at_zero - likelihood), x @ solution), "loglikelihood")
    require_right(relative_error(ahead, gamma[:0:-1] @ solution), "forecast")
    what = "the worst of solve, loglikelihood and forecast, a season of 1,440, n = 10^6"
    yield Target(f"memory of {what}", peak / 1e6, 1000, True, "MB")
    yield Target(f"time of {what}", seconds, 5, True, "s")


def _against_solve_toeplitz(seasons: tuple[int, ...]) -> float:
    x = np.random.default_rng(0).standard_normal(3 * max(seasons))
    gamma = _autocovariance(_seasonal(*seasons), len(x))
    calls = lambda: solve(_seasonal(*seasons), x), lambda: linalg.solve_toeplitz(gamma, x)
    require_right(relative_error(calls[0](), calls[1]()), "solve")
    ours, rival = fastest(*calls, seconds=0.3)
    return rival / ours


def _traced(*calls: Callable[[], Any]) -> tuple[list[Any], int, float]:
    """The answers, the most memory that any call took, and the longest time."""
    answers, peak, seconds = [], 0, 0.0
    for call in calls:
        tracemalloc.start()
        start = time.perf_counter()
        answers.append(call())
        peak, seconds = max(peak, tracemalloc.get_traced_memory()[1]), max(seconds, time.perf_counter() - start)
        tracemalloc.stop()
    return answers, peak, seconds
