"""The family of solves, likelihoods, forecasts and fits, each beside its rivals."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..models.base import Model
from ..records.curves import Curve
from .contenders import OF_COEFFICIENTS, built_in, problem_of
from .models import decayed_varma, fixed_model, identified_model
from .workload import GUEST_INSTRUCTIONS, Limits, Scope, Workload, guest_sizes, ladder

RIVALS = {
    "solve": ("banded_solve",),
    "loglikelihood": ("statsmodels_loglike", "as311"),
    "forecast": ("statsmodels_forecast",),
    "fit_least_squares": ("statsmodels_fit",),
}
INFERENCE_METHODS = tuple(name for ours, rivals in RIVALS.items() for name in (ours, *rivals))
_SETTINGS = [(f"d={d}", d, identified_model) for d in (1, 3)]


def inference(scope: Scope) -> Iterator[Workload]:
    """Ours and their rivals in `full`. In any profile, a plug-in for one of these problems brings ours with it."""
    guests = [guest for guest in scope.guests if guest.problem not in (None, *OF_COEFFICIENTS)]
    has_own_settings = scope.grid or scope.models
    has_rivals = scope.full and scope.metric == "time" and not has_own_settings
    for text, d, make_model in _own_settings(scope) if has_own_settings else _SETTINGS:
        for ours, rivals in RIVALS.items():
            problem, values, budget = problem_of(ours), ladder(64, 2**24 / d), 0.6
            if problem == "fit":
                values, budget = ladder(256, 2**16), 3.0
            own = [guest for guest in guests if guest.problem == problem]
            usual = Limits(2.0, largest=2**22.5 / d, reserve=2.0)  # the last two sizes are for a curve that is unclear
            entrants = [(built_in(ours), usual)] if own or has_rivals else []
            entrants += [(built_in(name), replace(usual, budget=budget, rounds=2)) for name in rivals if has_rivals]
            entrants += [(guest, replace(usual, is_guest=True)) for guest in own]
            for contender, limits in entrants:
                sizes = guest_sizes(values[-1], scope.metric, contender in own) if own else values
                limits = limits if scope.metric == "time" else replace(limits, budget=GUEST_INSTRUCTIONS)
                curve = Curve("inference", contender.name, text, scope.metric, sizes, contender.claim)
                yield Workload(curve, contender.on(make_model), limits, heat=problem)


def _own_settings(scope: Scope) -> Iterator[tuple[str, int, Callable[..., Model]]]:
    for d, K, m in scope.grid:
        yield f"d={d} K={K} m={m}", d, decayed_varma
    for name, model in scope.models.items():
        yield f"model={name}", model.d, functools.partial(fixed_model, model)
