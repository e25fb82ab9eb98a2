"""The default method and the solvers against their rivals, and what a first call pays."""

import functools
import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import linalg

from ..._checks import Array
from ...algorithms import banded
from ...algorithms.registry import METHODS
from ...harness.problems.jobs import Job
from ...harness.workloads.workload import Limits
from ...models.varma import VARMA
from ..families.models import live_arma, synthetic_model
from ..families.scaling import is_too_large
from ..problems.on_models import check_on
from ..problems.predictor import PREDICTOR, predictor_error
from .planner import NewModel, Planner, from_numbers, megabytes
from .ratios import Case, Target

# Past these sizes a rival has long been ten times behind, and takes seconds.
_LONGEST = {"statsmodels": 30, "nitime": 30, "dense": 1000, "scipy": 1000, "slicot": 1000}
_PEERS = ("scipy", "slicot")
_START_UP = """import os, sys, numpy, armabench as ab
numpy.savez(sys.stdout.buffer, ab.predictor(ab.VARMA([0.5], [0.9]), int(sys.argv[1])).coefficients)
sys.stdout.flush()
os._exit(0)"""


def targets(planner: Planner) -> Iterator[Target]:
    yield from _long_seasons(planner)
    yield from _auto(planner)
    yield from _solvers(planner)
    yield from _start_up(planner)


def auto_against_the_best(planner: Planner, models: Mapping[str, VARMA]) -> Iterator[Target]:
    for n in (30, 1000, 30_000):
        cases = []
        for number, (name, model) in enumerate(models.items(), 1):
            methods = [each for each in METHODS if n <= _LONGEST.get(each, n) and not is_too_large(each, model)]
            ours, *rivals = (planner.new(each, f"no={number}", n, from_numbers(model)) for each in ("auto", *methods))
            cases.append(Case(ours, rivals, name))
        what = f"a new model plus auto at n = {n:,}; the worst of {len(models)}: {{case}}"
        yield Target(what, cases, 1.5, "x the best other method")


def _seasonal(season: int, p: int) -> NewModel:
    """An MA root this near the circle leaves no reflection coefficient zero, which is schur's slowest case."""
    return functools.partial(VARMA.seasonal, season, [0.5], [-0.99], [0.3] * p, [-0.6])


def _long_seasons(planner: Planner) -> Iterator[Target]:
    every = []
    for season in (300, 336, 1440, 10_080):
        cases = []
        for p in (0, 1):
            where = f"season={season} P={p}", 3 * season, _seasonal(season, p)
            cases.append(Case(planner.new("auto", *where), [planner.used("solve_toeplitz", *where)]))
        every += cases
        what = f"a new model with a season of {season:,} plus auto at 3 seasons, against solve_toeplitz alone"
        yield Target(f"{what}; the worse of with and without seasonal AR", cases, 2)
    peaks = [Case(megabytes(case.ours)) for case in every]
    yield Target("the most memory that any of those allocates", peaks, 200, "MB")
    peak = megabytes(planner.new("auto", "season=1440 P=1", 10**6, _seasonal(1440, 1)))
    yield Target("memory allocated for a season of 1,440 at n = 10^6", [Case(peak)], 1000, "MB")


def _auto(planner: Planner) -> Iterator[Target]:
    where: tuple[str, int, NewModel] = "d=1 p=2 q=2", 16, from_numbers(VARMA([0.5, -0.2], [0.4, 0.2]))
    case = Case(planner.new("auto", *where), [planner.used("arma_acovf", *where)])
    yield Target("a new ARMA(2,2) plus auto at n = 16, against arma_acovf plus solve_toeplitz", [case], 1.5)

    where = "d=1 p=1 q=1", 2**20, functools.partial(live_arma, 2**20)
    case = Case(planner.used("auto", *where), [planner.cost("solveh_banded", *where[:2], _solveh_banded)])
    yield Target("auto against solveh_banded alone, n = 2^20", [case], 30)

    cases = []
    for n in (64, 65, 95, 127, 128, 255, 511, 1024, 4096):
        where = "d=1 p=1 q=1", n, functools.partial(live_arma, n)
        cases.append(Case(planner.used("auto", *where), [planner.used("solve_toeplitz", *where)], str(n)))
    yield Target("auto against solve_toeplitz, worst n from 64 up: {case}", cases, 1)

    ar, ma = np.random.default_rng(0).normal(0, 0.25, (2, 2, 3, 3))
    for n in (30, 1000):
        where = "d=3 p=2 q=1", n, from_numbers(VARMA(ar, ma[:1], np.eye(3) + 0.3))
        case = Case(planner.new("auto", *where), [planner.used("slicot", *where)])
        yield Target(f"a new VARMA(2,1) plus auto against slicot, d = 3, n = {n:,}", [case], 1)
    case = Case(case.ours, [planner.used("banded", *where)])
    yield Target("a new VARMA(2,1), d = 3, plus auto, n = 1,000", [case], 1, "x banded on a used model")


def _solveh_banded(n: int, **_: Any) -> Job:
    """LAPACK's part of `banded`. Turning its answer into coefficients is left to the check."""
    model = live_arma(n)
    stored, last = np.ascontiguousarray(banded.assemble(banded.prepare(model), n + 1)), np.eye(1, n + 1, n)[0]

    def error(column: Array) -> float:
        weights = column[::-1, None, None] / column[-1]
        return predictor_error(model.ar * weights[:-1] - weights[1:], model, n)

    return Job(lambda: linalg.solveh_banded(stored, last, lower=True), error)


def _solvers(planner: Planner) -> Iterator[Target]:
    def case(method: str, rivals: tuple[str, ...], d: int, n: int) -> Case:
        where = f"d={d} K=2 m=1", n, functools.partial(synthetic_model, n, d, 2, 1)
        return Case(planner.used(method, *where), [planner.used(rival, *where) for rival in rivals])

    for method, rivals, d, n, bound in (
        ("durbin_levinson", _PEERS, 1, 4096, 8),
        ("durbin_levinson", _PEERS, 3, 1000, 1),
        ("durbin_levinson", _PEERS, 64, 32, 1),
        ("superfast", ("durbin_levinson",), 1, 100_000, 6),
        ("superfast", ("durbin_levinson",), 3, 20_000, 2),
    ):
        yield Target(f"{method} against {{rival}}, d = {d}, n = {n:,}", [case(method, rivals, d, n)], bound)


def _start_up(planner: Planner) -> Iterator[Target]:
    for n in (1000, 10**6):  # each route compiles kernels of its own
        what = f"a new process, the import and a first call at n = {n:,}"
        warm = planner.cost("start_up", "cache=warm", n, _start_up_job, Limits(rounds=2, slow_rounds=2))
        cold = planner.cost("start_up", "cache=cold", n, _start_up_job, Limits(rounds=0, is_cold=True))
        yield Target(f"{what}, with Numba's cache", [Case(warm)], 1.5, "s")
        yield Target(f"{what}, without it", [Case(cold)], 13, "s")


def _start_up_job(n: int, cache: str, **_: Any) -> Job:
    def call() -> Array:
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cache == "cold" else {})
            printed = subprocess.check_output([sys.executable, "-c", _START_UP, str(n)], env=environment)
        return np.load(io.BytesIO(printed))["arr_0"]

    return Job(call, check_on(PREDICTOR, lambda: VARMA([0.5], [0.9]), n))
