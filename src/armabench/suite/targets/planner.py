"""Declare a curve, and get the cost that a target can name."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...algorithms.interface import predictor
from ...harness.problems.jobs import Job
from ...harness.records.curves import Curve
from ...harness.workloads.workload import Limits, Workload
from ...models.base import Model
from ..catalogue import PROBLEMS, built_in, jobs_on
from ..problems.on_models import job_from_scratch, numbers_of
from ..problems.predictor import PREDICTOR
from .ratios import Cost

NewModel = Callable[[], Model]
_LIMITS = Limits(rounds=10, slow_rounds=2, first_call_rounds=0)


class Planner:
    """Curves of one setting and size are timed in alternation."""

    def __init__(self) -> None:
        self.workloads: dict[Curve, Workload] = {}

    def cost(self, method: str, setting: str, n: int, make_job: Callable[..., Job], limits: Limits = _LIMITS) -> Cost:
        curve = Curve("target", method, f"{setting} size={n}", "time", (n,))
        self.workloads[curve] = Workload(curve, make_job, limits, group="target")
        return Cost(curve, n)

    def used(
        self, method: str, setting: str, n: int, new_model: NewModel, problem: str = "predictor", suffix: str = ""
    ) -> Cost:
        """A repeat call, on a model that was used before. `suffix` tells apart two curves of one method."""
        jobs = jobs_on(built_in(method, problem), functools.partial(_call, new_model))
        return self.cost(method + suffix, setting, n, jobs)

    def new(self, method: str, setting: str, n: int, new_model: NewModel, problem: str = "predictor") -> Cost:
        """A call of the public function that builds its model too."""
        return self.cost(f"{method}_anew", setting, n, functools.partial(_job_from_scratch, method, problem, new_model))


def from_numbers(model: Model) -> NewModel:
    return functools.partial(type(model), *numbers_of(model))


def megabytes(cost: Cost) -> Cost:
    return replace(cost, quantity="memory", factor=1e-6)


def _call(new_model: NewModel, n: int, **_: Any) -> Model:
    return new_model()


def _job_from_scratch(method: str, problem: str, new_model: NewModel, n: int, **_: Any) -> Job:
    if problem == "predictor":
        return job_from_scratch(PREDICTOR, lambda model, n: predictor(model, n, method), new_model, n)
    return job_from_scratch(PROBLEMS[problem].problem, PROBLEMS[problem].algorithms[method].function, new_model, n)
