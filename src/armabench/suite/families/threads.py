"""The family that measures what a second thread gains."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...algorithms.interface import set_num_threads
from ...harness.problems.jobs import Job
from ...harness.records.curves import Curve
from ...harness.workloads.workload import Limits, Workload, ladder
from ..catalogue import built_in, jobs_on
from ..names import MAIN_METHODS
from .models import synthetic_model
from .scope import Scope


def threads(scope: Scope) -> Iterator[Workload]:
    for method, d, values in (
        *((method, 4, ladder(2**15, 2 ** (20 if scope.full else 18))) for method in MAIN_METHODS[:2]),
        ("durbin_levinson", 8, ladder(64, 2048 if scope.full else 512)),
    ):
        curve = Curve("threads", method, f"d={d} K=2 m=1", "speedup", values)
        yield Workload(curve, functools.partial(_job, method), Limits(rounds=5, slow_rounds=5))


def _job(method: str, **setting: Any) -> Job:
    return replace(jobs_on(built_in(method), synthetic_model)(**setting), set_threads=set_num_threads)
