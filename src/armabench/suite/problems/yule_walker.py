"""The Yule-Walker equations: function(autocovariance) returns phi_{n,1..n}, from lags 0..n alone."""

import functools

from ...algorithms.interface import yule_walker
from ...algorithms.registry import METHODS, Method
from ...harness.problems.problem import Algorithm, Problem, Signature
from .on_models import extras_for, model_and
from .predictor import EXACT_ANSWERS, MISTAKES, SHOWN_BESIDE, SIGNATURE, predictor_error

_SOLVERS = {name: method for name, method in METHODS.items() if method.from_autocovariance}


def _as_algorithm(method: Method) -> Algorithm:
    function = functools.partial(yule_walker, method=method.name)
    return Algorithm(function, method.claim, skip=lambda model: method.skip_reason(model.d, model.dtype))


YULE_WALKER = Problem(
    inputs=model_and(lambda model, n: (n,)),
    check=predictor_error,
    cases=EXACT_ANSWERS.cases(),
    extras=extras_for(
        "yule_walker",
        {"yule_walker": Algorithm(yule_walker, 2)} | {name: _as_algorithm(each) for name, each in _SOLVERS.items()},
        MISTAKES,
        signature=Signature(("autocovariance",), SIGNATURE.returns),
        shown_beside=tuple(name for name in SHOWN_BESIDE if name in _SOLVERS),
        # A first call computes the autocovariances, as it does for the predictor's methods, which it races.
        arguments=lambda model, n: (model.autocovariance(n),),
    ),
)
