"""The Yule-Walker equations: function(autocovariance) returns phi_{n,1..n}, from lags 0..n alone."""

import functools
from dataclasses import replace

from ..algorithms.algorithm import Algorithm
from ..algorithms.interface import yule_walker
from ..algorithms.registry import METHODS, Method
from .predictor import OPENING, PREDICTOR

_SOLVERS = {name: method for name, method in METHODS.items() if method.from_autocovariance}


def _as_algorithm(method: Method) -> Algorithm:
    function = functools.partial(yule_walker, method=method.name)
    return Algorithm(function, method.claim, skip=lambda model: method.skip_reason(model.d, model.dtype))


YULE_WALKER = replace(
    PREDICTOR,
    given=lambda model, n: model.autocovariance(n),
    algorithms={"yule_walker": Algorithm(yule_walker, 2)} | {name: _as_algorithm(m) for name, m in _SOLVERS.items()},
    opening=replace(
        OPENING,
        parameters=("autocovariance",),
        ours=tuple(name for name in OPENING.ours if name in _SOLVERS),
    ),
)
