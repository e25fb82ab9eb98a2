"""The speed and memory targets, as ratios measured in one run on one thread (docs/performance.md)."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from .._checks import AccuracyWarning, NotApplicable
from ..algorithms import banded
from ..algorithms.interface import predictor, yule_walker
from ..models.base import Model
from ..models.synthetic import synthetic
from ..models.varma import VARMA
from .answers import predictor_error
from .curves import TOLERANCE
from .inference_jobs import JOBS
from .jobs import live_radius, predictor_job
from .plan import GRID, predicted_flops
from .timing import quiet_conditions

_ENTRIES = 2**22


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


def fastest(*calls: Callable[[], Any], seconds: float = 1.0) -> list[float]:
    """Each call's best time, from interleaved rounds. A call runs twice in a row, so that it finds its own caches."""
    best, deadline, rounds = [np.inf] * len(calls), time.perf_counter() + seconds, 0
    while rounds < 4 or time.perf_counter() < deadline:
        rounds += 1
        for index, call in enumerate(calls):
            for _ in range(2):
                start = time.perf_counter()
                call()
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def _check(error: float, what: str) -> None:
    if not error <= TOLERANCE:
        raise ArithmeticError(f"{what} gave a wrong answer (relative error {error:.1e})")


def _checked(method: str, model: Model, n: int, with_out: bool = True) -> Callable[[], Any]:
    out = np.empty((n, model.d, model.d)) if with_out else None
    answer = predictor(model, n, method, out)
    _check(predictor_error(model.autocovariance(n), answer.coefficients, answer.error_covariance), method)
    return lambda: predictor(model, n, method, out)


def _over_limit(method: str, d: int, K: int, m: int) -> float:
    n = _ENTRIES // d**2
    call = _checked(method, synthetic(d, K, m, radius=live_radius(n), real=True), n)
    out, (a, b, c) = call().coefficients, np.random.default_rng(0).random((3, 512, 512))
    ours, fill, product = fastest(call, lambda: out.fill(0.5), lambda: np.matmul(a, b, out=c))
    return ours / max(fill, predicted_flops(method, d, K, m, n) * product / (2 * 512**3))


def _closed_forms() -> Iterator[Target]:
    for d, q in ((1, 1), (1, 13), (2, 1), (3, 2), (8, 2)):
        yield Target(f"state_space, (d, q) = ({d}, {q})", _over_limit("state_space", d, q, 1), 2, True, "x the limit")
    ratio, setting = max((_over_limit("closed_form", *setting), setting) for setting in GRID)
    yield Target(f"closed_form, worst of the grid: (d, K, m) = {setting}", ratio, 3, True, "x the limit")
    for method in ("closed_form", "state_space"):
        for d, K in ((1, 1), (2, 4)):
            n = _ENTRIES // d**2
            models = [synthetic(d, K, radius=radius, real=True) for radius in (live_radius(n), 0.5, 0.9, 0.99)]
            for model in models:
                out = _checked(method, model, n)().coefficients
            live, *decayed = fastest(*(lambda m=m, n=n, a=method, o=out: predictor(m, n, a, o) for m in models))  # type: ignore[misc]
            yield Target(
                f"{method}, slowest decayed model, (d, K) = ({d}, {K})", max(decayed) / live, 1, True, "x live"
            )


def _against_rivals() -> Iterator[Target]:
    n = 2**20
    model: Model = VARMA([0.5], [live_radius(n)])
    stored, right = np.ascontiguousarray(banded.assemble(banded.prepare(model), n + 1)), np.eye(1, n + 1, n)[0]
    ours, rival = fastest(_checked("auto", model, n, False), lambda: linalg.solveh_banded(stored, right, lower=True))
    yield Target("auto against solveh_banded alone, n = 2^20", rival / ours, 30, False, "x faster")

    def against_scipy(method: str, n: int) -> float:
        model = VARMA([0.5], [live_radius(n)])
        gamma = model.autocovariance(n).ravel()
        calls = _checked(method, model, n, False), lambda: linalg.solve_toeplitz(gamma[:-1], gamma[1:])
        ours, rival = fastest(*calls, seconds=0.3)
        return rival / ours

    ratio, n = min((against_scipy("auto", n), n) for n in (64, 65, 95, 127, 128, 255, 511, 1024, 4096))
    yield Target(f"auto against solve_toeplitz, worst n from 64 up: {n}", ratio, 1, False, "x faster")
    ar, ma = np.random.default_rng(0).normal(0, 0.25, (2, 2, 3, 3))
    coefficients = ar, ma[:1], np.eye(3) + 0.3
    _checked("auto", VARMA(*coefficients), 1000)
    ours, rival = fastest(lambda: predictor(VARMA(*coefficients), 1000), _checked("banded", VARMA(*coefficients), 1000))
    yield Target("a new VARMA(2,1), d = 3, plus auto, n = 1,000", ours / rival, 1, True, "x banded on a used model")
    ratio = against_scipy("durbin_levinson", 4096)
    yield Target("durbin_levinson against solve_toeplitz, n = 4,096", ratio, 8, False, "x faster")
    model, speedup = synthetic(3, 2, radius=live_radius(256), real=True), None
    try:
        job = predictor_job("nitime", model, 256)
        _check(job.error(job.call()), "nitime")
        ours, rival = fastest(_checked("durbin_levinson", model, 256), job.call)
        speedup = rival / ours
    except NotApplicable:
        pass
    yield Target("durbin_levinson against nitime, d = 3, n = 256", speedup, 100, False, "x faster")
    model = synthetic(1, 2, radius=live_radius(2048), real=True)
    gamma = model.autocovariance(2048).ravel()
    _checked("dense", model, 2048)
    ours, rival = fastest(
        lambda: yule_walker(gamma, "dense"),
        lambda: linalg.cho_solve(linalg.cho_factor(linalg.toeplitz(gamma[:-1])), gamma[1:]),
    )
    yield Target("dense, nd = 2,048", ours / rival, 1.25, True, "x SciPy's Cholesky")


def _memory() -> Iterator[Target]:
    n = 10**7
    out = np.empty((n, 1, 1))
    for method in ("closed_form", "state_space"):
        model = synthetic(1, 13, radius=live_radius(n), real=True)
        tracemalloc.start()
        predictor(model, n, method, out)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        _check(predictor_error(model.autocovariance(n), out), method)
        yield Target(f"{method}, extra memory, n = 10^7, 13 poles", 100 * peak / out.nbytes, 5, True, "% of the output")


def _start_up() -> Iterator[Target]:
    program = (
        "import time; start = time.perf_counter(); import armabench as ab; ab.predictor(ab.VARMA([0.5], [0.9]), 1000); "
        "print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, *warm = (
            float(subprocess.check_output([sys.executable, "-c", program], env=environment)) for _ in range(4)
        )
    yield Target("import and first call, with Numba's cache", min(warm), 1.5, True, "s")
    yield Target("import and first call, without it", cold, 30, True, "s")


def _inference() -> Iterator[Target]:
    for ours, rival, name, d, n, bound in (
        ("solve", "banded_solve", "banded Cholesky", 1, 10**5, 3),
        ("solve", "banded_solve", "banded Cholesky", 3, 10**5, 3),
        ("loglikelihood", "statsmodels_loglike", "arma_loglike", 1, 10**4, 1),
        ("loglikelihood", "statsmodels_loglike", "VARMAX.loglike", 3, 10**4, 20),
    ):
        try:
            jobs = JOBS[ours](d, n), JOBS[rival](d, n)
        except NotApplicable:
            speedup = None
        else:
            for job, method in zip(jobs, (ours, rival), strict=True):
                _check(job.error(job.call()), method)
            seconds = fastest(jobs[0].call, jobs[1].call)
            speedup = seconds[1] / seconds[0]
        yield Target(f"{ours} against {name}, d = {d}, n = {n:,}", speedup, bound, False, "x faster")


def measure_targets() -> Iterator[Target]:
    # Every answer is checked here, so a method's doubt about itself adds nothing.
    with quiet_conditions(), warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        for group in (_closed_forms, _against_rivals, _memory, _start_up, _inference):
            yield from group()
