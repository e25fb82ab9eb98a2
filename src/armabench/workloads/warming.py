"""Load or compile the kernels once, before any worker needs them."""

from collections.abc import Iterable

import numpy as np

from ..algorithms.interface import predictor
from ..algorithms.registry import METHODS
from ..inference.toeplitz import solve
from ..models.synthetic import synthetic


def warm_up(methods: Iterable[str] = (*METHODS, "solve")) -> None:
    """Those that these methods' curves can reach."""
    for d in (1, 8):
        model = synthetic(d, K=1, real=True)
        model.autocovariance(16)
        for name in methods:
            if name == "solve":
                solve(model, np.ones((4, d)))
            elif name in METHODS and not METHODS[name].skip_reason(d, model.dtype):
                for n in (16, 128) if name == "durbin_levinson" else (16,):  # long enough to start its second thread
                    predictor(model, n, name)
                if name == "state_space" and d > 1:  # large enough to halve in float64
                    predictor(synthetic(d, K=4, real=True), 256, name)
