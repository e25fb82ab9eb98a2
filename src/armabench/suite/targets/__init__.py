"""The speed and memory targets (docs/performance.md), and the family of curves that they compare."""

from ...harness.workloads.workload import Workload
from ...models.files import load_model, shipped_models
from ..families.scope import Scope
from . import first_calls, hardware, inference, predictors
from .planner import Planner
from .ratios import Target


def plan_targets(scope: Scope) -> tuple[list[Target], list[Workload]]:
    """Every target; or, given models, that of auto on them."""
    planner = Planner()
    models = scope.models or {name: load_model(name) for name in shipped_models()}
    targets = list(predictors.auto_against_the_best(planner, models))
    for group in () if scope.models else (first_calls, predictors, inference, hardware):
        targets += group.targets(planner)
    return targets, list(planner.workloads.values())


def target_curves(scope: Scope) -> list[Workload]:
    return plan_targets(scope)[1]
