"""The job of finding a predictor, the models that it is done on, and its control."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._checks import Array, NotApplicable
from ..algorithms.interface import predictor
from ..algorithms.registry import METHODS
from ..algorithms.result import Predictor
from ..inference.toeplitz import solve
from ..models.base import Model
from ..models.synthetic import synthetic
from .answers import predictor_error, relative_error
from .contenders import Contender
from .workload import Job, numbers_of

CONTROL = "fill"


def live_radius(n: int) -> float:
    """The pole radius at which no coefficient of a history of n values decays to nothing."""
    return max(1 - 8 / n, 0.5)


def synthetic_model(n: int, d: int, K: int, m: int, radius: str | None = None) -> Model:
    """A live model, unless a radius is given."""
    return synthetic(d, K, m, radius=float(radius or live_radius(n)), real=True)


def on_models(contender: Contender, make_model: Callable[..., Model] = synthetic_model) -> Callable[..., Job]:
    """A workload's jobs, where make_model takes n and the curve's setting."""
    return functools.partial(_job_of_setting, contender, make_model)


def _job_of_setting(contender: Contender, make_model: Callable[..., Model], n: int, **setting: Any) -> Job:
    return predictor_job(contender, lambda: make_model(n, **setting), n)


def predictor_job(contender: Contender, new_model: Callable[[], Model], n: int) -> Job:
    algorithm, model = contender.load(), new_model()
    if algorithm.skip and (reason := algorithm.skip(model)):
        raise NotApplicable(str(reason))
    prepare = algorithm.prepare or (lambda model, n: model)
    return Job(algorithm.function, predictor_check(new_model, n), model, lambda model: (prepare(model, n), n))


def predictor_check(new_model: Callable[[], Model], n: int) -> Callable[[Any], float]:
    """Against a model of its own, which the algorithm never sees."""

    def error(answer: Any) -> float:
        covariance = answer.error_covariance if isinstance(answer, Predictor) else None
        return predictor_error(new_model().autocovariance(n), numbers_of(answer), covariance)

    return error


def fill_job(n: int, d: int, **_: Any) -> Job:
    """The control: write a constant to an array of the output's size."""
    out = np.full((n, d, d), np.nan)

    def fill() -> Array:
        out.fill(0.5)  # not zero, for which NumPy has a shortcut
        return out

    return Job(fill, lambda answer: relative_error(answer, np.broadcast_to(0.5, out.shape)))


def warm_up(methods: Iterable[str] = (*METHODS, "solve")) -> None:
    """Load or compile every kernel that these methods' curves can reach, so that no timing includes it."""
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
