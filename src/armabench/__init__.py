"""Finite predictor coefficients of multivariate ARMA processes, by closed forms and their rivals.

Each name is imported when it is first used, so that a user's own problem loads neither Numba nor the kernels.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._checks import AccuracyWarning, NotApplicable, TooLarge
    from .algorithms.interface import pacf, predictor, set_num_threads, yule_walker
    from .algorithms.result import Predictor
    from .harness.problems.problem import Problem
    from .inference.fitting import Fit, fit_least_squares
    from .inference.toeplitz import Forecast, forecast, loglikelihood, solve
    from .measurement import measure
    from .models.base import Model
    from .models.files import load_model, shipped_models
    from .models.poles import PoleModel
    from .models.synthetic import synthetic
    from .models.varma import VARMA
    from .suite.algorithm import Algorithm
    from .theory.asymptotics import baxter_ratio, distance_asymptote, predictor_distance

__version__ = "0.1.0"

_NAMES_BY_MODULE = {
    "_checks": ("AccuracyWarning", "NotApplicable", "TooLarge"),
    "algorithms.interface": ("pacf", "predictor", "set_num_threads", "yule_walker"),
    "algorithms.result": ("Predictor",),
    "harness.problems.problem": ("Problem",),
    "inference.fitting": ("Fit", "fit_least_squares"),
    "inference.toeplitz": ("Forecast", "forecast", "loglikelihood", "solve"),
    "measurement": ("measure",),
    "models.base": ("Model",),
    "models.files": ("load_model", "shipped_models"),
    "models.poles": ("PoleModel",),
    "models.synthetic": ("synthetic",),
    "models.varma": ("VARMA",),
    "suite.algorithm": ("Algorithm",),
    "theory.asymptotics": ("baxter_ratio", "distance_asymptote", "predictor_distance"),
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
