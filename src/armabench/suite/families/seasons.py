"""The family that follows the cost of a first call along the length of a season."""

import functools
from collections.abc import Iterator

import numpy as np

from ...algorithms.interface import predictor
from ...harness.problems.jobs import Job
from ...harness.records.curves import Curve
from ...harness.workloads.workload import Limits, Workload
from ...models.varma import VARMA
from ..names import MAIN_METHODS
from ..problems.on_models import job_from_scratch
from ..problems.predictor import PREDICTOR
from .scope import Scope


def setup(scope: Scope) -> Iterator[Workload]:
    for method in (*MAIN_METHODS[:2], "banded"):
        curve = Curve("setup", method, "n=1000", "time", (4, 12, 24, 52, 168, 365))
        limits = Limits(largest=365 if scope.full else 52)
        yield Workload(curve, functools.partial(_setup_job, method), limits)


def _setup_job(method: str, n: int, season: int) -> Job:
    """A new model for every call, so the set-up is what is timed."""
    return job_from_scratch(PREDICTOR, functools.partial(predictor, method=method), lambda: _airline(season), n)


def _airline(season: int) -> VARMA:
    """(1 - 0.4 B)(1 - 0.6 B^season)."""
    ma = np.zeros(season + 1)
    ma[[0, season - 1, season]] = -0.4, -0.6, 0.24
    return VARMA(ma=ma)
