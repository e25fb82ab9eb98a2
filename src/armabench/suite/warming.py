"""Load or compile the kernels once, before any worker needs them.

A group of kernels is that of a method, or "varma" or "inference". Those that only unusual models reach are in the
groups named "routes of" a computation, which run the gate's curves.
"""

from collections.abc import Iterable

import numpy as np

from ..algorithms.interface import predictor, set_num_threads
from ..algorithms.registry import METHODS
from ..harness.workloads.request import Request
from ..harness.workloads.workload import Workload
from ..inference.toeplitz import forecast, loglikelihood, solve
from ..models.synthetic import synthetic
from ..models.varma import VARMA
from .catalogue import problem_of
from .families.gate import gate
from .families.scope import Scope
from .names import OF_COEFFICIENTS

# The slowest to compile come first. A rival's own package is left to its worker, which notes that it loaded it.
_SLOWEST = ("closed_form", "state_space", "inference", "varma")
GROUPS = (*_SLOWEST, *(name for name, method in METHODS.items() if not (method.package or name in _SLOWEST)))
_ROUTES = "routes of "
_WITH_ROUTES = ("state_space", "solve", "auto", "loglikelihood", "forecast", "schur", "pacf", "fit_least_squares")
ALL_GROUPS = (*GROUPS, *(_ROUTES + name for name in (*_WITH_ROUTES, "closed_form", "yule_walker", "asymptotics")))


def groups_of(workloads: Iterable[Workload]) -> list[str]:
    """The groups that these curves can reach. A plug-in may well call the default method."""
    needed = set()
    for workload in (each for each in workloads if not each.curve.problem):
        curve = workload.curve
        needed |= {curve.method} if "K" in curve.params or curve.axis == "K" else {curve.method, "varma"}
        if problem_of(curve.method) not in OF_COEFFICIENTS or curve.family == "inference":
            needed.add("inference")
        elif workload.limits.is_plugin or curve.method == "auto":
            needed.add("state_space")
    return [group for group in GROUPS if group in needed]


def warm_up(groups: Iterable[str] = GROUPS) -> None:
    models = [synthetic(d, K=1, real=True) for d in (1, 8)]
    for group in groups:
        if group.startswith(_ROUTES):
            _run_routes(group.removeprefix(_ROUTES))
        elif group == "varma":
            arma = VARMA([0.5], [0.5])
            arma.autocovariance(16), predictor(arma, 16, "schur"), predictor(arma, 16, "state_space")
        elif group == "inference":
            for model in (VARMA([0.5], [0.5]), *models):
                solve(model, np.ones((4, model.d)))
            for model in (VARMA([0.5], [0.5]), VARMA([0.5 * np.eye(2)])):
                loglikelihood(model, np.ones((4, model.d))), forecast(model, np.ones((4, model.d)), 1)
        else:
            for model in (each for each in models if not METHODS[group].skip_reason(each.d, each.dtype)):
                predictor(model, 128 if group == "durbin_levinson" else 16, group)  # long enough for its second thread
        if group == "state_space":  # large enough to halve in float64
            predictor(synthetic(8, K=4, real=True), 256, group)
    models[0].autocovariance(16)  # for the checks


def warm_up_server(groups: Iterable[str]) -> None:
    set_num_threads(2)  # so that the kernels of a second thread are loaded too
    try:
        warm_up(groups)
    except Exception as error:  # a broken method fails in its own curves
        print(f"warm-up failed: {error!r}")
    set_num_threads(1)


def _run_routes(name: str) -> None:
    for workload in gate(Scope.of(Request("gate"))):
        if workload.curve.method == name:
            for n in workload.curve.values:
                workload.job(n).answer()
