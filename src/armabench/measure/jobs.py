"""The work behind one point of a curve."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array, NotApplicable
from ..algorithms.interface import from_checked_autocovariance, predictor
from ..algorithms.registry import METHODS
from ..algorithms.result import Predictor
from ..inference.toeplitz import solve
from ..models.base import Model
from ..models.files import load_model
from ..models.synthetic import synthetic
from ..models.varma import VARMA
from . import plugins
from .answers import predictor_error, relative_error
from .curves import Curve
from .plan import CONTROL, INFERENCE


@dataclass(frozen=True)
class Job:
    """Only `call` is timed or counted. `error` judges what it returns."""

    call: Callable[[], Any]
    error: Callable[[Any], float]
    preparation: float = 0.0  # seconds spent before the first call


def numbers_of(answer: Any) -> Any:
    return answer.coefficients if isinstance(answer, Predictor) else answer


def live_radius(n: int) -> float:
    """The pole radius at which no coefficient of a history of n values decays to nothing."""
    return max(1 - 8 / n, 0.5)


def seasonal_model(season: int) -> VARMA:
    """The airline model, (1 - 0.4 B)(1 - 0.6 B^season)."""
    ma = np.zeros(season + 1)
    ma[[0, season - 1, season]] = -0.4, -0.6, 0.24
    return VARMA(ma=ma)


def make_job(curve: Curve, x: float) -> Job:
    params = {**curve.params, curve.axis: x}
    n = params["n"]
    if curve.method in (*INFERENCE, *INFERENCE.values()):
        from .inference_jobs import JOBS  # it imports this module

        return JOBS[curve.method](params["d"], n)
    if curve.family == "setup":  # a new model for every call, so the set-up is what is timed
        gamma = seasonal_model(params["season"]).autocovariance(n)
        return Job(lambda: predictor(seasonal_model(params["season"]), n, curve.method), _checker(lambda: gamma))

    def new_model() -> Model:
        if "model" in params:
            return load_model(params["model"])
        radius = float(params.get("radius", live_radius(n)))
        return synthetic(params["d"], params["K"], params["m"], radius=radius, real=True)

    if curve.source:
        return _plugin_job(plugins.load(curve.source), new_model, n)
    return predictor_job(curve.method, new_model(), n)


def predictor_job(name: str, model: Model, n: int) -> Job:
    out = np.full((n, model.d, model.d), np.nan, model.dtype)

    def fill() -> Array:
        out.fill(0.5)  # not zero, for which NumPy has a shortcut
        return out

    if name == CONTROL:
        return Job(fill, lambda answer: relative_error(answer, np.broadcast_to(0.5, out.shape)))
    method = METHODS[name]
    if reason := method.skip_reason(model.d, model.dtype):
        raise NotApplicable(reason)
    error, start = _checker(lambda: model.autocovariance(n)), time.perf_counter()
    if method.prepare:
        method.prepare(model, n)
        return Job(lambda: predictor(model, n, name, out), error, time.perf_counter() - start)
    gamma = model.autocovariance(n)
    return Job(lambda: from_checked_autocovariance(method, gamma, out), error, time.perf_counter() - start)


def _checker(autocovariance: Callable[[], Array]) -> Callable[[Predictor], float]:
    return lambda answer: predictor_error(autocovariance(), answer.coefficients, answer.error_covariance)


def _plugin_job(algorithm: plugins.Algorithm, new_model: Callable[[], Model], n: int) -> Job:
    model = new_model()
    if algorithm.skip and (reason := algorithm.skip(model)):
        raise NotApplicable(str(reason))
    start = time.perf_counter()
    prepared = algorithm.prepare(model, n) if algorithm.prepare else model
    return Job(
        lambda: algorithm.function(prepared, n),
        lambda answer: predictor_error(new_model().autocovariance(n), numbers_of(answer)),
        time.perf_counter() - start,
    )


def warm_up() -> None:
    """Load or compile every kernel that a curve can reach, so that no timing includes it."""
    for d in (1, 8):
        model = synthetic(d, K=1, real=True)
        for name, method in METHODS.items():
            if not method.package and not method.skip_reason(d, model.dtype):
                predictor(model, 16, name)
    predictor(model, 128, "durbin_levinson")  # long enough to start its second thread
    solve(model, np.ones((4, d)))
