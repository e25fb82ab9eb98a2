"""Solves and likelihoods, against their peers."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

from ...harness.problems.jobs import Job
from ...inference.toeplitz import forecast
from ...models.files import load_model
from ...models.varma import VARMA
from ..families.models import identified_model
from ..problems.forecast import forecasts_of
from ..problems.on_models import job_from_scratch
from .planner import NewModel, Planner, from_numbers, megabytes
from .ratios import Case, Target

_STEPS = 12
_PEERS = {"as197": "AS 197 in C", "as311": "AS 311 in C", "statsmodels_loglike": "statsmodels"}


def targets(planner: Planner) -> Iterator[Target]:
    yield from _likelihoods(planner)
    for d in (1, 3):
        where = f"d={d} of=solve", 10**5, from_numbers(identified_model(0, d)), "solve"
        case = Case(planner.used("solve", *where), [planner.used("banded_solve", *where)])
        yield Target(f"solve on a used model against banded Cholesky, d = {d}, n = 100,000", [case], 3)
    yield from _long_seasons(planner)


def _likelihoods(planner: Planner) -> Iterator[Target]:
    forecasts = []

    def target(rival: str, name: str, setting: str, model: VARMA, n: int, bound: float) -> Target:
        where = f"{setting} of=likelihood", n, from_numbers(model)
        ours = planner.new("loglikelihood", *where, "loglikelihood")
        if rival != "statsmodels_loglike":
            ahead = planner.cost("forecast_anew", where[0], n, functools.partial(_forecast_anew, where[2]))
            forecasts.append(Case(ahead, [ours], f"{name}, n = {n:,}"))
        case = Case(ours, [planner.used(rival, *where, "loglikelihood")])
        return Target(f"the likelihood of a new {name} against {_PEERS[rival]}, n = {n:,}", [case], bound)

    def on_varma(rival: str, d: int, n: int, bound: float) -> Target:
        return target(rival, f"VARMA(2,1) with d = {d}", f"d={d}", identified_model(n, d, p=2), n, bound)

    for name, setting, model, bounds in (
        ("ARMA with a season of 168", "model=hourly", _seasonal(168)(), {2000: 2.5, 20_000: 2.5}),
        ("ARMA with a season of 52", "model=co2_weekly", load_model("co2_weekly"), {520: 1.2, 5000: 1.8}),
        ("airline model", "model=airline", load_model("airline"), {131: 0.35, 1000: 0.9, 10_000: 1.5}),
    ):
        assert isinstance(model, VARMA)
        yield from (target("as197", name, setting, model, n, bound) for n, bound in bounds.items())
    yield on_varma("as197", 1, 60, 0.35)
    for d, n in (*itertools.product((1, 2, 3, 4), (60, 150)), *itertools.product((1, 3), (1000, 10**4, 10**5))):
        yield on_varma("as311", d, n, 1)
    for d, n, bound in ((1, 100, 2), (1, 1000, 2), (3, 10**4, 20)):
        yield on_varma("statsmodels_loglike", d, n, bound)
    what = f"a new model and its forecast of {_STEPS} steps, on each of those against a peer in C; the worst: {{case}}"
    yield Target(what, forecasts, 2, "x the likelihood")


def _forecast_anew(new_model: NewModel, n: int, **_: Any) -> Job:
    return job_from_scratch(forecasts_of(_STEPS), lambda *inputs: forecast(*inputs).mean, new_model, n)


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
