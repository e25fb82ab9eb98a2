"""The public functions: validate, allocate, then call a method."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, NotApplicable, as_count, as_covariance, as_matrices, require_memory
from ..kernels import threads
from ..models.base import Model, as_model
from . import auto, durbin_levinson
from .autocovariances import solve_checked
from .registry import METHODS, Method, find_method
from .result import Predictor

_AUTO = Method("the output", 1)  # each route checks its own workspace


def predictor(model: Model, n: int, method: str = "auto", out: Array | None = None) -> Predictor:
    """The best linear predictor phi_{n,1} X_{-1} + ... + phi_{n,n} X_{-n} of X_0, and its error covariance.

    `auto` runs the accurate method whose predicted cost is least, and the result names it. `out`, if given, receives
    the coefficients: a writable, C-ordered array of shape (n, d, d) and type `model.dtype`.
    """
    model, n = as_model(model), as_count(n, "n")
    if isinstance(method, str) and method == "auto":
        out = _output(_AUTO, n, model.d, model.dtype, out)
        return Predictor(out, *auto.predict(model, out))
    chosen = find_method(method)
    out = _output(chosen, n, model.d, model.dtype, out)
    if chosen.from_model:
        return Predictor(out, chosen.from_model(model, out), chosen.name)
    return from_checked_autocovariance(chosen, model.autocovariance(n), out)


def yule_walker(autocovariance: ArrayLike, method: str = "durbin_levinson") -> Predictor:
    """The same predictor from gamma(k) = E[X_{t+k} X_t*] at lags 0..n alone, of shape (n + 1, d, d) or (n + 1,)."""
    if isinstance(autocovariance, Model):
        raise ValueError("yule_walker takes autocovariances; for a model, call predictor(model, n)")
    usable = ", ".join(name for name, each in METHODS.items() if each.from_autocovariance)
    if not isinstance(method, str) or method not in ("auto", *METHODS):
        raise ValueError(f"unknown method {method!r}; choose from {usable} (n is the number of lags after lag 0)")
    chosen = METHODS["durbin_levinson" if method == "auto" else method]
    if chosen.from_model:
        raise NotApplicable(f"{chosen.name} needs a model, not autocovariances; choose from {usable}")
    gamma = as_matrices(autocovariance, "autocovariance")
    if len(gamma) < 2:
        raise ValueError("autocovariance must hold lags 0..n for some n of at least 1")
    gamma[0] = as_covariance(gamma[0], "the autocovariance at lag 0 (order 0)")
    out = _output(chosen, len(gamma) - 1, gamma.shape[1], gamma.dtype, None)
    if not chosen.detects_indefinite:  # a model's autocovariances need no such check
        durbin_levinson.solve(gamma, out)
    return from_checked_autocovariance(chosen, gamma, out)


def from_checked_autocovariance(method: Method, gamma: Array, out: Array) -> Predictor:
    assert method.from_autocovariance
    covariance = solve_checked(method.from_autocovariance, gamma, out, method.name, method.error_growth)
    return Predictor(out, covariance, method.name)


def pacf(model: Model, n: int) -> Array:
    """The partial autocorrelations phi_{k,k} for k = 1..n, with shape (n, d, d), in O(n)."""
    model, n = as_model(model), as_count(n, "n")
    require_memory(n * model.d**2 * model.dtype.itemsize, "the output")
    out = np.empty((n, model.d, model.d), model.dtype)
    auto.partial_autocorrelations(model, out)
    return out


def set_num_threads(count: int) -> int:
    """Let large requests use up to `count` threads, and return the previous limit. Results do not depend on it."""
    previous, threads.limit = threads.limit, as_count(count, "the thread count")
    return previous


def _output(method: Method, n: int, d: int, dtype: np.dtype[Any], out: Any) -> Array:
    if reason := method.skip_reason(d, dtype):
        raise NotApplicable(f"{reason}; use another method")
    if out is not None:
        if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
            raise ValueError(f"out must be a NumPy array, not {type(out).__name__}")
        if out.shape != (n, d, d) or out.dtype != dtype:
            raise ValueError(f"out must have shape {(n, d, d)} and dtype {dtype}, not {out.shape} and {out.dtype}")
        if not out.flags.carray:
            raise ValueError("out must be writable, aligned and C-contiguous; make it with numpy.empty")
    outputs = (out is None) + method.workspace + n * method.square_halves // 2
    remedy = "use a smaller n, or method='auto'" if method.workspace else "use a smaller n"
    require_memory(outputs * n * d * d * dtype.itemsize, method.name, remedy)
    return np.empty((n, d, d), dtype) if out is None else out
