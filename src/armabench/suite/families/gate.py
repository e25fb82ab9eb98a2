"""The family that `compare` measures. It needs the same work done twice, not the asymptotic regime, so it is short.

Every public computation has a curve for each of its routes. A test fails if a kernel is reached by none.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...algorithms.interface import predictor, set_num_threads
from ...harness.problems.jobs import Job
from ...harness.records.curves import Curve
from ...harness.workloads.named_algorithm import NamedAlgorithm
from ...harness.workloads.workload import Workload, gate_limits, ladder
from ...models.base import Model
from ...models.synthetic import synthetic
from ...models.varma import VARMA
from ..catalogue import built_in, jobs_on
from ..names import MAIN_METHODS, OF_COEFFICIENTS
from ..problems.on_models import job_from_scratch
from ..problems.predictor import PREDICTOR
from .models import decayed_varma, fixed_model, identified_model, setting_text, synthetic_model
from .scaling import decline_set_up, is_too_large
from .scope import Scope

_PLUGIN_SETTINGS = "d=1 K=1 m=1", "d=2 K=2 m=1"
_ON_OWN_SETTINGS = (
    *("auto", *MAIN_METHODS, "schur", "banded", "fft_cg", "superfast"),
    *("solve", "loglikelihood", "forecast"),
)
_LINEAR = (2**8, 2**12, 2**14, 2**16)
_ON_POLE_MODELS = [
    *((method, "d=1 K=1 m=1", (*_LINEAR, 2**18, 2**20)) for method in MAIN_METHODS[:2]),
    *((method, "d=3 K=2 m=2", _LINEAR) for method in MAIN_METHODS[:2]),
    ("state_space", "d=8 K=4 m=1", (1024,)),  # it halves in float64
    ("durbin_levinson", "d=1 K=1 m=1", (64, *ladder(512, 4096))),
    ("durbin_levinson", "d=3 K=2 m=2", ladder(32, 512)),
    ("dense", "d=2 K=2 m=1", ladder(16, 256)),
    ("banded", "d=2 K=2 m=1", ladder(256, 4096)),
    ("fft_cg", "d=2 K=2 m=1", ladder(128, 1024)),
    ("superfast", "d=1 K=1 m=1", ladder(512, 4096)),
    ("schur", "d=1 K=1 m=1", ladder(32, 256)),
    ("yule_walker", "d=2 K=2 m=1", (16, 256)),
]
_MODELS: dict[str, Callable[[], Model]] = {
    "arma": lambda: VARMA([0.7, -0.12], [0.6]),
    "arma11": lambda: identified_model(0, 1),
    "varma": lambda: identified_model(0, 3),
    "complex": lambda: VARMA([0.3 + 0.4j], [0.5 - 0.6j]),
    "poles": lambda: synthetic(2, K=1, radius=0.8, real=True),
    "season": lambda: VARMA.seasonal(168, [0.5], [-0.4], [0.6], [-0.8]),
    "reflected": lambda: VARMA([0.5 * np.eye(2)], [[[1.6, 0.7], [-0.3, 0.2]]]),  # an MA root is outside the circle
    "stiff": lambda: VARMA([0.3], [-2.0, 1.0]),  # two are on it
    "collinear": lambda: VARMA(ma=[[[0.4, 0.3], [0.1, -0.5]], [[0.2, -0.3], [0.4, 0.1]]], sigma=1 + 1e-5 * np.eye(2)),
    "vma": lambda: VARMA(ma=identified_model(0, 3).ma),
}
_ON_NAMED_MODELS = [
    ("auto", "d=1 model=arma", (16, 2**16)),
    ("auto", "d=3 model=varma", (2, 16, 4096)),
    ("auto", "d=1 model=season", (512,)),
    ("closed_form", "d=1 model=arma", (1024,)),
    ("state_space", "d=2 model=reflected", (1024,)),
    ("state_space", "d=1 model=stiff", (4096,)),
    ("state_space", "d=2 model=collinear", (1, 16)),
    ("schur", "d=1 model=arma", (16, 4096)),
    ("schur", "d=3 model=varma", (4, 64)),
    ("schur", "d=3 model=vma", (16,)),
    ("pacf", "d=1 model=arma", (256,)),
    ("pacf", "d=3 model=varma", (128,)),
    ("solve", "d=1 model=season", (512, 8192)),
    ("solve", "d=1 model=stiff", (512,)),
    ("solve", "d=2 model=poles", (4096,)),
    ("loglikelihood", "d=1 model=complex", (64, 4096)),
    ("loglikelihood", "d=3 model=varma", (64, 4096)),
    ("loglikelihood", "d=1 model=season", (512,)),
    ("loglikelihood", "d=1 model=arma", (64, 4096)),
    ("forecast", "d=1 model=stiff", (512,)),
    ("forecast", "d=3 model=varma", (64, 4096)),
    ("forecast", "d=1 model=season", (512,)),
    ("fit_least_squares", "d=1 model=arma11", (1024,)),
]


def gate(scope: Scope) -> Iterator[Workload]:
    settings = _own_settings(scope)
    if settings:
        for algorithm in map(built_in, _ON_OWN_SETTINGS):
            yield from _on_settings(algorithm, settings, scope.metric)
    else:
        yield from _routes(scope)
    for plugin in scope.plugins:
        yield from _on_settings(plugin, settings or dict.fromkeys(_PLUGIN_SETTINGS), scope.metric, is_plugin=True)


def _own_settings(scope: Scope) -> dict[str, VARMA | None]:
    """The settings of --grid and --model, each with its model if that is the user's."""
    grid = dict.fromkeys(map(setting_text, scope.grid))
    return grid | {f"model={name}": model for name, model in scope.models.items()}


def _on_settings(
    algorithm: NamedAlgorithm, settings: dict[str, VARMA | None], metric: str, is_plugin: bool = False
) -> Iterator[Workload]:
    for setting, model in settings.items():
        curve = Curve("gate", algorithm.name, setting, metric, ladder(16, 2**16))
        yield Workload(curve, functools.partial(_job, algorithm, model), gate_limits(metric, is_plugin))


def _routes(scope: Scope) -> Iterator[Workload]:
    limits = gate_limits(scope.metric)

    def workload(name: str, setting: str, values: tuple[int, ...], make_job: Callable[..., Job]) -> Workload:
        return Workload(Curve("gate", name, setting, scope.metric, values), make_job, limits)

    for method, setting, values in _ON_POLE_MODELS:
        yield workload(method, setting, values, jobs_on(built_in(method), synthetic_model))
    yield workload("solve", "d=3", ladder(1024, 16384), jobs_on(built_in("solve"), identified_model))
    for method, setting, values in _ON_NAMED_MODELS:
        yield workload(method, setting, values, jobs_on(built_in(method), _named_model))
    # These build their model in the call, by the public functions that make one.
    yield workload("asymptotics", "d=2 model=poles", (32,), functools.partial(_from_scratch, "asymptotics"))
    yield workload("auto", "d=1 model=season built=anew", (16,), functools.partial(_from_scratch, "auto"))
    if scope.metric == "time":  # counts of threads that wait for each other do not repeat
        yield workload("durbin_levinson", "d=8 K=2 m=1 threads=2", (512,), _in_threads)


def _named_model(n: int, d: int, model: str) -> Model:
    return _MODELS[model]()


def _from_scratch(method: str, n: int, model: str, **_: Any) -> Job:
    loaded = built_in(method).load()
    return job_from_scratch(loaded.problem, loaded.algorithm.function, _MODELS[model], n)


def _in_threads(n: int, threads: int, **setting: Any) -> Job:
    def call(model: Model, n: int) -> Any:
        previous = set_num_threads(threads)
        try:
            return predictor(model, n, "durbin_levinson")
        finally:
            set_num_threads(previous)

    return job_from_scratch(PREDICTOR, call, functools.partial(synthetic_model, n, **setting), n)


def _job(algorithm: NamedAlgorithm, own_model: VARMA | None, /, n: int, **setting: Any) -> Job:
    """Make a job on the user's model, or on the kind that its problem needs. Only a worker can know that problem."""
    if own_model:
        if is_too_large(algorithm.built_in_name or "", own_model):
            return decline_set_up(own_model._states)
        return algorithm.job(n, make_model=functools.partial(fixed_model, own_model))
    problem = algorithm.load().built_in
    synthetic_kind = synthetic_model if problem and problem.name in OF_COEFFICIENTS else decayed_varma
    return algorithm.job(n, make_model=synthetic_kind, **setting)
