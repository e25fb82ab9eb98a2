"""Our problems and methods, by name."""

import functools
from collections.abc import Callable

from ..algorithms.registry import METHODS
from ..harness.problems.jobs import Job
from ..harness.workloads.named_algorithm import Catalogue, NamedAlgorithm
from ..models.base import Model
from .problems.asymptotics import ASYMPTOTICS
from .problems.fit import FIT
from .problems.forecast import FORECAST
from .problems.loglikelihood import LOGLIKELIHOOD
from .problems.pacf import PACF
from .problems.predictor import PREDICTOR
from .problems.solve import SOLVE
from .problems.yule_walker import YULE_WALKER

PROBLEMS = {
    problem.extras.name: problem
    for problem in (PREDICTOR, YULE_WALKER, SOLVE, LOGLIKELIHOOD, FORECAST, FIT, PACF, ASYMPTOTICS)
}
OF_COEFFICIENTS = ("predictor", "yule_walker")  # they have one answer, so their algorithms race each other
MAIN_METHODS = ("closed_form", "state_space", "durbin_levinson", "dense")
CONTROL = "fill"  # it only writes a constant to an array of the output's size
RIVALS = {
    "solve": ("banded_solve",),
    "loglikelihood": ("statsmodels_loglike", "as311", "as197"),
    "forecast": ("statsmodels_forecast",),
    "fit_least_squares": ("statsmodels_fit",),
}
INFERENCE_METHODS = tuple(name for ours, rivals in RIVALS.items() for name in (ours, *rivals))


class ArmaCatalogue(Catalogue):
    problems = PROBLEMS
    default_problem = "predictor"
    sources = ("auto", *METHODS)
    methods = (*METHODS, CONTROL, *INFERENCE_METHODS)
    gate_methods: tuple[str, ...] = ("auto", "yule_walker", "pacf", "asymptotics")


_CATALOGUE = ArmaCatalogue()


def built_in(name: str, problem: str | None = None) -> NamedAlgorithm:
    problem = problem or problem_of(name)
    algorithm = PROBLEMS[problem].extras.algorithms.get(name)
    claim, memory_claim = (algorithm.claim, algorithm.memory_claim) if algorithm else (None, None)
    return NamedAlgorithm(_CATALOGUE, name, None, claim, problem, memory_claim=memory_claim)


def problem_of(method: str) -> str:
    """The name of the first problem that has an algorithm of this name."""
    return next((name for name, problem in PROBLEMS.items() if method in problem.extras.algorithms), "predictor")


def jobs_on(algorithm: NamedAlgorithm, make_model: Callable[..., Model]) -> Callable[..., Job]:
    """A workload's `make_job`, where make_model takes n and the curve's setting."""
    return functools.partial(algorithm.job, make_model=make_model)
