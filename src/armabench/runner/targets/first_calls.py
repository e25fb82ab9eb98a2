"""The default method against its rivals, and what a first call pays."""

import functools
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from ..._checks import Array
from ...algorithms import banded
from ...algorithms.interface import predictor
from ...algorithms.registry import METHODS
from ...algorithms.result import Predictor
from ...models.base import Model
from ...models.files import load_model, shipped_models
from ...models.varma import VARMA
from ...records.curves import TOLERANCE
from ...workloads.answers import predictor_error, relative_error
from ...workloads.predictors import live_radius
from .ratios import Target, against_scipy, checked_call, fastest, require_right

_SEASONS = (300, 336, 1440, 10080)
_LENGTHS = (30, 1000, 30000)


def _seasonal_call(season: int, seasonal_ar: list[float], n: int) -> Predictor:
    return predictor(_seasonal(season, seasonal_ar), n)


def _seasonal(season: int, seasonal_ar: list[float]) -> VARMA:
    """An MA root this near the circle leaves no reflection coefficient zero, which is schur's slowest case."""
    return VARMA.seasonal(season, [0.5], [-0.99], seasonal_ar, [-0.6])


def _megabytes(call: Callable[[], Predictor]) -> tuple[float, Predictor]:
    tracemalloc.start()
    try:
        answer = call()
        return tracemalloc.get_traced_memory()[1] / 1e6, answer
    finally:
        tracemalloc.stop()


def _error(gamma: Array, answer: Predictor) -> float:
    if not gamma[1:].any():  # a relative residual has no meaning
        return float(np.abs(answer.coefficients).max())
    return predictor_error(gamma, answer.coefficients, answer.error_covariance)


def _long_seasons() -> Iterator[Target]:
    _seasonal_call(300, [0.3], 900)  # compiles
    peak = 0.0
    for season in _SEASONS:
        n, ratios = 3 * season, []
        for seasonal_ar in ([], [0.3]):
            call = functools.partial(_seasonal_call, season, seasonal_ar, n)
            gamma = _seasonal(season, seasonal_ar).autocovariance(n)
            memory, answer = _megabytes(call)
            require_right(_error(gamma, answer), "auto")
            solve = functools.partial(linalg.solve_toeplitz, gamma[:-1].ravel(), gamma[1:].ravel())
            if n < 10**4:
                ours, rival = fastest(call, solve, seconds=0.2)
            else:
                ours, rival = (min(timeit.repeat(each, number=1, repeat=2)) for each in (call, solve))
            peak = max(peak, memory)
            ratios.append(rival / ours)
        what = f"a new model with a season of {season:,} plus auto at 3 seasons, against solve_toeplitz alone"
        yield Target(f"{what}; the worse of with and without seasonal AR", min(ratios), 2, False, "x as fast")
    yield Target("the most memory that any of those allocates", peak, 200, True, "MB")
    memory, answer = _megabytes(lambda: _seasonal_call(1440, [0.3], 10**6))
    require_right(_error(_seasonal(1440, [0.3]).autocovariance(10**6), answer), "auto")
    yield Target("memory allocated for a season of 1,440 at n = 10^6", memory, 1000, True, "MB")


def _small_model() -> Iterator[Target]:
    what, n = "a new ARMA(2,2) plus auto at n = 16, against arma_acovf plus solve_toeplitz", 16
    try:
        from statsmodels.tsa.arima_process import arma_acovf
    except ImportError:
        yield Target(what, None, 1.5, False, "x as fast")
        return
    ar, ma = np.array([0.5, -0.2]), np.array([0.4, 0.2])
    polynomials = np.r_[1, -ar], np.r_[1, ma]

    def by_statsmodels() -> Array:
        gamma = arma_acovf(*polynomials, n + 1)
        return linalg.solve_toeplitz(gamma[:-1], gamma[1:])

    require_right(relative_error(predictor(VARMA(ar, ma), n).coefficients.ravel(), by_statsmodels()), "auto")
    ours, rival = fastest(lambda: predictor(VARMA(ar, ma), n), by_statsmodels, seconds=0.3)
    yield Target(what, rival / ours, 1.5, False, "x as fast")


def _first_call(model: VARMA, n: int, method: str) -> Predictor:
    return predictor(VARMA(model.ar, model.ma, model.sigma), n, method)


def _trial(model: VARMA, n: int, method: str, gamma: Array) -> float:
    """A rough time, or infinity if the method refuses or is wrong."""
    try:
        if n == _LENGTHS[0]:
            _first_call(model, n, method)  # compiles
        start = time.perf_counter()
        answer = _first_call(model, n, method)
        seconds = time.perf_counter() - start
    except ValueError:
        return np.inf
    return seconds if _error(gamma, answer) <= TOLERANCE else np.inf


def _auto_over_the_best(model: VARMA) -> Iterator[float]:
    """At each length. A method that has lost tenfold, and whose cost grows as n^2 or more, is not tried again."""
    methods = list(METHODS)
    for n in _LENGTHS:
        gamma, answer = model.autocovariance(n), _first_call(model, n, "auto")
        require_right(_error(gamma, answer), "auto")
        rough = {method: _trial(model, n, method, gamma) for method in dict.fromkeys([answer.method, *methods])}
        least = min(rough.values())
        close = [method for method in rough if rough[method] <= 5 * least]
        auto, *rivals = (functools.partial(_first_call, model, n, method) for method in ("auto", *close))
        heats = fastest(*rivals, seconds=0.03)
        # The two finalists run alone, so that neither finds its caches emptied by a third.
        ours, best = fastest(auto, rivals[int(np.argmin(heats))], seconds=0.08)
        methods = [method for method in methods if METHODS[method].claim not in (2, 3) or rough[method] < 10 * least]
        yield ours / best


def auto_against_the_best(models: dict[str, VARMA]) -> Iterator[Target]:
    ratios = {name: list(_auto_over_the_best(model)) for name, model in models.items()}
    for k, n in enumerate(_LENGTHS):
        ratio, name = max((each[k], name) for name, each in ratios.items())
        what = f"a new model plus auto at n = {n:,}; the worst of {len(models)}: {name}"
        yield Target(what, ratio, 1.5, True, "x the best other method")


def _against_rivals() -> Iterator[Target]:
    n = 2**20
    model: Model = VARMA([0.5], [live_radius(n)])
    stored, right = np.ascontiguousarray(banded.assemble(banded.prepare(model), n + 1)), np.eye(1, n + 1, n)[0]
    ours, rival = fastest(
        checked_call("auto", model, n, False), lambda: linalg.solveh_banded(stored, right, lower=True)
    )
    yield Target("auto against solveh_banded alone, n = 2^20", rival / ours, 30, False, "x as fast")

    ratio, n = min((against_scipy("auto", n), n) for n in (64, 65, 95, 127, 128, 255, 511, 1024, 4096))
    yield Target(f"auto against solve_toeplitz, worst n from 64 up: {n}", ratio, 1, False, "x as fast")
    ar, ma = np.random.default_rng(0).normal(0, 0.25, (2, 2, 3, 3))
    coefficients = ar, ma[:1], np.eye(3) + 0.3
    checked_call("auto", VARMA(*coefficients), 1000)
    ours, rival = fastest(
        lambda: predictor(VARMA(*coefficients), 1000), checked_call("banded", VARMA(*coefficients), 1000)
    )
    yield Target("a new VARMA(2,1), d = 3, plus auto, n = 1,000", ours / rival, 1, True, "x banded on a used model")


def _start_up(n: int) -> Iterator[Target]:
    method = predictor(VARMA([0.5], [0.9]), n).method
    program = (
        f"import time; start = time.perf_counter(); import armabench as ab; ab.predictor(ab.VARMA([0.5], [0.9]), {n}); "
        "print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, *warm = (
            float(subprocess.check_output([sys.executable, "-c", program], env=environment)) for _ in range(4)
        )
    yield Target(f"import and first call at n = {n:,} ({method}), with Numba's cache", min(warm), 1.5, True, "s")
    yield Target(f"import and first call at n = {n:,} ({method}), without it", cold, 30, True, "s")


def targets() -> Iterator[Target]:
    yield from _long_seasons()
    yield from auto_against_the_best({name: load_model(name) for name in shipped_models()})
    yield from _small_model()
    yield from _against_rivals()
    for n in (1000, 10**5):  # each route compiles kernels of its own
        yield from _start_up(n)
