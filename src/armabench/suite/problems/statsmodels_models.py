"""A model as statsmodels has it, for the rivals of several problems."""

import warnings
from typing import Any

import numpy as np

from ..._checks import Array
from ...models.varma import VARMA
from .on_models import needs

needs_statsmodels = needs("statsmodels", "pip install statsmodels")


def as_statsmodels(model: VARMA, x: Array) -> tuple[Any, Array]:
    """A real model as a SARIMAX or VARMAX on x, and its parameter vector."""
    from statsmodels.tsa.statespace import sarimax, varmax

    lags = np.concatenate([model.ar.transpose(1, 0, 2).ravel(), model.ma.transpose(1, 0, 2).ravel()])
    if model.d == 1:
        return sarimax.SARIMAX(x, order=(len(model.ar), 0, len(model.ma))), np.append(lags, model.sigma)
    with warnings.catch_warnings(record=True):  # it warns that VARMA models are hard to identify
        rival = varmax.VARMAX(x, order=(len(model.ar), len(model.ma)), trend="n")
    return rival, np.append(lags, np.linalg.cholesky(model.sigma)[np.tril_indices(model.d)])
