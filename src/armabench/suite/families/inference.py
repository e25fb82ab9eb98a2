"""The family of solves, likelihoods, forecasts and fits, each beside its rivals."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...harness.workloads.workload import PLUGIN_BUDGETS, Limits, Workload, ladder, plugin_sizes
from ...models.base import Model
from ..catalogue import built_in, jobs_on, problem_of
from ..names import OF_COEFFICIENTS, RIVALS
from .models import decayed_varma, fixed_model, identified_model, setting_text
from .scope import Scope

_SETTINGS = [(f"d={d}", d, identified_model) for d in (1, 3)]
_FOR_ONE_SERIES = ("as197",)


def inference(scope: Scope) -> Iterator[Workload]:
    """Ours and their rivals in `full`. In any profile, a plug-in for one of these problems brings ours with it."""
    plugins = [plugin for plugin in scope.plugins if plugin.problem not in (None, *OF_COEFFICIENTS)]
    has_own_settings = scope.grid or scope.models
    has_rivals = scope.full and scope.metric == "time" and not has_own_settings
    for text, d, make_model in _own_settings(scope) if has_own_settings else _SETTINGS:
        for ours, rivals in RIVALS.items():
            problem, values, budget = problem_of(ours), ladder(64, 2**24 / d), 0.6
            if problem == "fit":
                values, budget = ladder(256, 2**16), 3.0
            own = [plugin for plugin in plugins if plugin.problem == problem]
            usual = Limits(
                2.0, largest=2**22.5 / d, extended_budget=2.0
            )  # the last two sizes are for a curve that is unclear
            algorithms = [(built_in(ours), usual)] if own or has_rivals else []
            able = [name for name in rivals if has_rivals and (d == 1 or name not in _FOR_ONE_SERIES)]
            algorithms += [(built_in(name), replace(usual, budget=budget, rounds=2)) for name in able]
            algorithms += [(plugin, replace(usual, is_plugin=True)) for plugin in own]
            for algorithm, limits in algorithms:
                sizes = plugin_sizes(values[-1], scope.metric, algorithm in own) if own else values
                limits = limits if scope.metric == "time" else replace(limits, budget=PLUGIN_BUDGETS[scope.metric])
                curve = algorithm.curve("inference", text, scope.metric, sizes)
                yield Workload(curve, jobs_on(algorithm, make_model), limits, group=problem)


def _own_settings(scope: Scope) -> Iterator[tuple[str, int, Callable[..., Model]]]:
    for shape in scope.grid:
        yield setting_text(shape), shape[0], decayed_varma
    for name, model in scope.models.items():
        yield f"model={name}", model.d, functools.partial(fixed_model, model)
