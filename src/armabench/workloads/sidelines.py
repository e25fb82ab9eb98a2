"""Timed families that carry no claim: fixed models, a second thread, and the set-up of a season."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..algorithms.interface import predictor
from ..models.base import Model
from ..models.files import load_model
from ..models.varma import VARMA
from ..problems.predictor import PREDICTOR
from ..problems.problem import Job
from ..records.curves import Curve
from .contenders import CORE, built_in
from .models import synthetic_model
from .scaling import timed_sizes
from .workload import Limits, Scope, Workload, ladder


def fixed_models(scope: Scope) -> Iterator[Workload]:
    def workload(family: str, method: str, setting: str, d: int, make_model: Callable[..., Model]) -> Workload:
        values, limits = timed_sizes(built_in(method), d, False)
        limits = replace(limits, budget=0.15 if scope.full else 0.01, largest=2 ** (21 if scope.full else 18) / d**2)
        return Workload(Curve(family, method, setting, "time", values), built_in(method).on(make_model), limits)

    for method in (*CORE[:3], "banded"):
        yield workload("decayed", method, "d=2 K=2 m=1 radius=0.9", 2, synthetic_model)
        for name, d in (("airline", 1), ("tsay", 2), *((("lake_huron", 1), ("co2_weekly", 1)) if scope.full else ())):
            yield workload("real", method, f"model={name}", d, _shipped)


def _shipped(n: int, model: str) -> Model:
    return load_model(model)


def threads(scope: Scope) -> Iterator[Workload]:
    for method, d, values in (
        *((method, 4, ladder(2**15, 2 ** (20 if scope.full else 18))) for method in CORE[:2]),
        ("durbin_levinson", 8, ladder(64, 2048 if scope.full else 512)),
    ):
        curve = Curve("threads", method, f"d={d} K=2 m=1", "speedup", values)
        yield Workload(curve, built_in(method).on(synthetic_model), Limits(rounds=5, slow_rounds=5))


def setup(scope: Scope) -> Iterator[Workload]:
    for method in (*CORE[:2], "banded"):
        curve = Curve("setup", method, "n=1000", "time", (4, 12, 24, 52, 168, 365))
        limits = Limits(largest=365 if scope.full else 52)
        yield Workload(curve, functools.partial(_setup_job, method), limits)


def _setup_job(method: str, n: int, season: int) -> Job:
    """A new model for every call, so the set-up is what is timed."""
    return PREDICTOR.job_from_scratch(functools.partial(predictor, method=method), lambda: _airline(season), n)


def _airline(season: int) -> VARMA:
    """(1 - 0.4 B)(1 - 0.6 B^season)."""
    ma = np.zeros(season + 1)
    ma[[0, season - 1, season]] = -0.4, -0.6, 0.24
    return VARMA(ma=ma)
