"""The families on models that do not change with n: a decayed one, and the real ones that are shipped."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ...harness.records.curves import Curve
from ...harness.workloads.workload import Workload
from ...models.base import Model
from ...models.files import load_model
from ..catalogue import built_in, jobs_on
from ..names import MAIN_METHODS
from .models import synthetic_model
from .scaling import timed_sizes
from .scope import Scope


def fixed_models(scope: Scope) -> Iterator[Workload]:
    def workload(family: str, method: str, setting: str, d: int, make_model: Callable[..., Model]) -> Workload:
        values, limits = timed_sizes(built_in(method), d, scope.full)
        if not scope.full:  # only their repeat calls are drawn, and nothing is judged
            values, limits = values[::2], replace(limits, first_call_rounds=0)
        return Workload(
            Curve(family, method, setting, "time", values), jobs_on(built_in(method), make_model), limits, family
        )

    for method in (*MAIN_METHODS[:3], "banded"):
        yield workload("decayed", method, "d=2 K=2 m=1 radius=0.9", 2, synthetic_model)
        for name, d in (("airline", 1), ("tsay", 2), *((("lake_huron", 1), ("co2_weekly", 1)) if scope.full else ())):
            yield workload("real", method, f"model={name}", d, _shipped)


def _shipped(n: int, model: str) -> Model:
    return load_model(model)
