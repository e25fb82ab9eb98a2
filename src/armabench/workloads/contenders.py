"""The algorithms under measurement. A built-in method becomes an Algorithm here, just as a plug-in is one."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..algorithms.algorithm import Algorithm
from ..algorithms.interface import from_checked_autocovariance, predictor
from ..algorithms.registry import METHODS, Method
from ..algorithms.result import Predictor
from ..models.base import Model
from . import plugins

CORE = ("closed_form", "state_space", "durbin_levinson", "dense")


@dataclass(frozen=True)
class Contender:
    """An algorithm by name. Loading a plug-in runs its owner's code, so only a measuring process does that."""

    name: str
    source: str
    claim: float | None

    def load(self) -> Algorithm:
        return _as_algorithm(METHODS[self.source]) if self.source in METHODS else plugins.load(self.source)


def built_in(name: str) -> Contender:
    return Contender(name, name, METHODS[name].exponent)


def _as_algorithm(method: Method) -> Algorithm:
    def prepare(model: Model, n: int) -> Callable[[], Predictor]:
        out = np.empty((n, model.d, model.d), model.dtype)
        if method.from_autocovariance:
            return functools.partial(from_checked_autocovariance, method, model.autocovariance(n), out)
        if method.prepare:
            method.prepare(model, n)
        return functools.partial(predictor, model, n, method.name, out)

    return Algorithm(
        lambda call, n: call(), method.exponent, prepare, lambda model: method.skip_reason(model.d, model.dtype)
    )
