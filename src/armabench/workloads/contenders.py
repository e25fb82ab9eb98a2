"""The algorithms under measurement. A built-in method becomes an Algorithm here, just as a plug-in is one."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..algorithms.algorithm import Algorithm
from ..algorithms.interface import from_checked_autocovariance, predictor
from ..algorithms.registry import METHODS, Method
from ..algorithms.result import Predictor
from ..models.base import Model
from . import plugins

CORE = ("closed_form", "state_space", "durbin_levinson", "dense")
OWN_SOURCES = ("auto", *METHODS)


@dataclass(frozen=True)
class Contender:
    """An algorithm by name. Loading a plug-in runs its owner's code, so only a measuring process does that."""

    name: str
    source: str
    claim: float | str | None

    def load(self) -> Algorithm:
        if self.source == "auto":
            return Algorithm(predictor, 1)
        return _as_algorithm(METHODS[self.source]) if self.source in METHODS else plugins.load(self.source)


def built_in(name: str) -> Contender:
    return Contender(name, name, METHODS[name].claim)


def _as_algorithm(method: Method) -> Algorithm:
    """No method overwrites its input, so a model's preparation, and its output array, serve every repeat call."""
    kept: WeakKeyDictionary[Model, Any] = WeakKeyDictionary()

    def prepare(model: Model, n: int) -> Callable[[], Predictor]:
        if model not in kept or len(kept[model][0]) != n:
            if method.prepare:
                method.prepare(model, n)
            gamma = model.autocovariance(n) if method.from_autocovariance else None
            kept[model] = np.empty((n, model.d, model.d), model.dtype), gamma
        out, gamma = kept[model]
        if gamma is None:
            return functools.partial(predictor, model, n, method.name, out)
        return functools.partial(from_checked_autocovariance, method, gamma, out)

    return Algorithm(
        lambda call, n: call(), method.claim, prepare, lambda model: method.skip_reason(model.d, model.dtype)
    )
