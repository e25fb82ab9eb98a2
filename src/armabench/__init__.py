"""Finite predictor coefficients of multivariate ARMA processes, by closed forms and their rivals."""

from ._checks import AccuracyWarning, NotApplicable, TooLarge
from .algorithms.interface import pacf, predictor, set_num_threads, yule_walker
from .algorithms.result import Predictor
from .harness.problems.problem import Problem
from .inference.fitting import Fit, fit_least_squares
from .inference.toeplitz import Forecast, forecast, loglikelihood, solve
from .models.base import Model
from .models.files import load_model, shipped_models
from .models.poles import PoleModel
from .models.synthetic import synthetic
from .models.varma import VARMA
from .suite.algorithm import Algorithm
from .theory.asymptotics import baxter_ratio, distance_asymptote, predictor_distance

__version__ = "0.1.0"

__all__ = [
    "VARMA",
    "AccuracyWarning",
    "Algorithm",
    "Fit",
    "Forecast",
    "Model",
    "NotApplicable",
    "PoleModel",
    "Predictor",
    "Problem",
    "TooLarge",
    "baxter_ratio",
    "distance_asymptote",
    "fit_least_squares",
    "forecast",
    "load_model",
    "loglikelihood",
    "pacf",
    "predictor",
    "predictor_distance",
    "set_num_threads",
    "shipped_models",
    "solve",
    "synthetic",
    "yule_walker",
]
