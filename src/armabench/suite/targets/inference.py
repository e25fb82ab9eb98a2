"""Solves and likelihoods, against their peers."""

import functools
import itertools
from collections.abc import Iterator

from ...harness.analysis.targets import Case, Target
from ...models.varma import VARMA
from ..families.models import identified_model
from .planner import NewModel, Planner, from_numbers, megabytes


def targets(planner: Planner) -> Iterator[Target]:
    yield from _likelihoods(planner)
    for d in (1, 3):
        where = f"d={d} of=solve", 10**5, from_numbers(identified_model(0, d)), "solve"
        case = Case(planner.used("solve", *where), [planner.used("banded_solve", *where)])
        yield Target(f"solve on a used model against banded Cholesky, d = {d}, n = 100,000", [case], 3)
    yield from _long_seasons(planner)


def _likelihoods(planner: Planner) -> Iterator[Target]:
    def target(rival: str, title: str, d: int, n: int, bound: float) -> Target:
        where = f"d={d} of=likelihood", n, from_numbers(identified_model(n, d, p=2)), "loglikelihood"
        case = Case(planner.new("loglikelihood", *where), [planner.used(rival, *where)])
        return Target(f"a new VARMA(2,1) and its loglikelihood against {title}, d = {d}, n = {n:,}", [case], bound)

    for d, n in (*itertools.product((1, 2, 3, 4), (60, 150)), *itertools.product((1, 3), (1000, 10**4, 10**5))):
        yield target("as311", "AS 311 in C", d, n, 1)
    for name, d, n, bound in (("arma_loglike", 1, 100, 2), ("arma_loglike", 1, 1000, 2), ("VARMAX", 3, 10**4, 20)):
        yield target("statsmodels_loglike", f"statsmodels' {name}", d, n, bound)


def _seasonal(*seasons: int) -> NewModel:
    return functools.partial(VARMA.seasonal, seasons, [0.5], [-0.4], [[0.6]] * len(seasons), [[-0.8]] * len(seasons))


def _long_seasons(planner: Planner) -> Iterator[Target]:
    for seasons in ((336,), (48, 336), (1440,), (10_080,)):
        where = f"seasons={'_'.join(map(str, seasons))}", 3 * max(seasons), _seasonal(*seasons), "solve"
        case = Case(planner.new("solve", *where), [planner.used("solve_toeplitz", *where)])
        names = " and ".join(f"{season:,}" for season in seasons)
        what = f"a new seasonal ARMA and solve against solve_toeplitz given gamma, season {names}, n = 3 seasons"
        yield Target(what, [case], 1)
    problems = "solve", "loglikelihood", "forecast"
    costs = [planner.new(problem, "seasons=1440", 10**6, _seasonal(1440), problem) for problem in problems]
    what = "the worst of solve, loglikelihood and forecast, a season of 1,440, n = 10^6"
    yield Target(f"memory of {what}", [Case(megabytes(cost)) for cost in costs], 1000, "MB")
    yield Target(f"time of {what}", [Case(cost) for cost in costs], 5, "s")
