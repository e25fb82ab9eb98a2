"""The Yule-Walker equations: function(autocovariance) returns phi_{n,1..n}, from lags 0..n alone."""

import functools

from ...algorithms.interface import yule_walker
from ...algorithms.registry import METHODS, Method
from ...harness.problems.problem import Algorithm, Problem
from .on_models import model_and, on_models
from .predictor import EXACT_ANSWERS, MISTAKES, SHOWN_BESIDE, predictor_error

_SOLVERS = {name: method for name, method in METHODS.items() if method.from_autocovariance}


def _as_algorithm(method: Method) -> Algorithm:
    function = functools.partial(yule_walker, method=method.name)
    return Algorithm(function, method.claim, skip=lambda model: method.skip_reason(model.d, model.dtype))


YULE_WALKER = Problem(model_and(lambda model, n: (n,)), check=predictor_error, cases=EXACT_ANSWERS.cases())
BUILT_IN = on_models(
    "yule_walker",
    YULE_WALKER,
    {"yule_walker": Algorithm(yule_walker, 2)} | {name: _as_algorithm(each) for name, each in _SOLVERS.items()},
    tuple(name for name in SHOWN_BESIDE if name in _SOLVERS),
    mistakes=MISTAKES,
    # A first call computes the autocovariances, as it does for the predictor's methods, which it races.
    only_argument=lambda model, n: model.autocovariance(n),
)
