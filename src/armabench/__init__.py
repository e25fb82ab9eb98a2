"""Finite predictor coefficients of multivariate ARMA processes, by closed forms and their rivals."""

from ._checks import AccuracyWarning, NotApplicable, TooLarge
from .algorithms.interface import pacf, predictor, set_num_threads, yule_walker
from .algorithms.result import Predictor
from .models.base import Model
from .models.files import load_model, shipped_models
from .models.poles import PoleModel
from .models.synthetic import synthetic
from .models.varma import VARMA

__version__ = "0.1.0"
