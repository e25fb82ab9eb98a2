"""Our problems and methods, by name."""

import functools
from collections.abc import Callable

from ..harness.problems.jobs import Job
from ..harness.workloads.named_algorithm import BuiltIn, NamedAlgorithm
from ..models.base import Model
from .names import ArmaNames
from .problems import asymptotics, fit, forecast, loglikelihood, pacf, predictor, solve, yule_walker

_MODULES = predictor, yule_walker, solve, loglikelihood, forecast, fit, pacf, asymptotics
PROBLEMS: dict[str, BuiltIn] = {each.BUILT_IN.name: each.BUILT_IN for each in _MODULES}


class _Catalogue(ArmaNames):
    def built_in(self, problem: str) -> BuiltIn:
        return PROBLEMS[problem]


_CATALOGUE = _Catalogue()


def built_in(name: str, problem: str | None = None) -> NamedAlgorithm:
    problem = problem or problem_of(name)
    algorithm = PROBLEMS[problem].algorithms.get(name)
    claim, memory_claim = (algorithm.claim, algorithm.memory_claim) if algorithm else (None, None)
    return NamedAlgorithm(_CATALOGUE, name, None, claim, problem, memory_claim=memory_claim)


def problem_of(method: str) -> str:
    """The name of the first problem that has an algorithm of this name."""
    return next((name for name, problem in PROBLEMS.items() if method in problem.algorithms), "predictor")


def jobs_on(algorithm: NamedAlgorithm, make_model: Callable[..., Model]) -> Callable[..., Job]:
    """A workload's `make_job`, where make_model takes n and the curve's setting."""
    return functools.partial(algorithm.job, make_model=make_model)
