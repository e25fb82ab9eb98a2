"""The family of solves, likelihoods, forecasts and fits, each beside its rivals."""

from collections.abc import Iterator

from ..records.curves import Curve
from .contenders import built_in
from .models import identified_model
from .workload import Limits, Scope, Workload, ladder

RIVALS = {
    "solve": ("banded_solve",),
    "loglikelihood": ("statsmodels_loglike", "as311"),
    "forecast": ("statsmodels_forecast",),
    "fit_least_squares": ("statsmodels_fit",),
}
INFERENCE_METHODS = tuple(name for ours, rivals in RIVALS.items() for name in (ours, *rivals))


def inference(scope: Scope) -> Iterator[Workload]:
    for d in (1, 3) if scope.full else ():
        for ours, rivals in RIVALS.items():
            problem, values, budget = ours, ladder(64, 2**22 / d), 0.6
            if ours == "fit_least_squares":
                problem, values, budget = "fit", ladder(256, 2**16), 3.0
            for name in (ours, *rivals):
                contender = built_in(name, problem)
                curve = Curve("inference", name, f"d={d}", "time", values, contender.claim)
                limits = Limits(2.0) if name == ours else Limits(budget, rounds=2)
                yield Workload(curve, contender.on(identified_model), limits, heat=problem)
