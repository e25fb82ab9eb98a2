"""The algorithms under measurement, by name: our methods, their rivals and plug-ins."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numba.extending import is_jitted

from ..algorithms.algorithm import Algorithm
from ..algorithms.registry import METHODS
from ..models.base import Model
from ..problems.asymptotics import ASYMPTOTICS
from ..problems.fit import FIT
from ..problems.forecast import FORECAST
from ..problems.loglikelihood import LOGLIKELIHOOD
from ..problems.pacf import PACF
from ..problems.predictor import PREDICTOR
from ..problems.problem import Job
from ..problems.solve import SOLVE
from ..problems.yule_walker import YULE_WALKER
from ..records.causes import Cause, Stop
from . import plugins

PROBLEMS = {
    **{"predictor": PREDICTOR, "yule_walker": YULE_WALKER, "solve": SOLVE, "loglikelihood": LOGLIKELIHOOD},
    **{"forecast": FORECAST, "fit": FIT, "pacf": PACF, "asymptotics": ASYMPTOTICS},
}
OPENINGS = {name: problem.opening for name, problem in PROBLEMS.items() if problem.opening}  # those that take plug-ins
OF_COEFFICIENTS = ("predictor", "yule_walker")  # they have one answer, so their algorithms race each other
CORE = ("closed_form", "state_space", "durbin_levinson", "dense")
OWN_SOURCES = ("auto", *METHODS)  # the names that --algorithm takes


@dataclass(frozen=True)
class Contender:
    """A plug-in has a `source`. Loading that runs its owner's code, so only a worker does it."""

    name: str
    source: str | None = None
    claim: float | str | None = None
    problem: str | None = None  # by default, the one that it declares

    @property
    def is_plugin(self) -> bool:
        return self.source not in (None, *OWN_SOURCES)

    def load(self) -> Algorithm:
        if self.source and self.is_plugin:
            return for_problem(plugins.load(self.source), self.problem)
        name, problem = self.source or self.name, self.problem or "predictor"
        if name not in PROBLEMS[problem].algorithms:
            raise Stop(Cause.RAISED, f"{name} does not answer the problem {problem}; armabench:{problem} does")
        algorithm = PROBLEMS[problem].algorithms[name]
        return replace(algorithm, problem=problem) if problem in OPENINGS else algorithm

    def on(self, make_model: Callable[..., Model]) -> Callable[..., Job]:
        """A workload's jobs, where make_model takes n and the curve's setting."""
        return functools.partial(self.job, make_model)

    def job(self, make_model: Callable[..., Model], n: int, **setting: Any) -> Job:
        algorithm = self.load()
        problem = PROBLEMS[self.problem or algorithm.problem]
        return problem.job(algorithm, lambda: make_model(n, **setting), n, self.is_plugin)


def built_in(name: str, problem: str | None = None) -> Contender:
    problem = problem or problem_of(name)
    return Contender(name, None, PROBLEMS[problem].algorithms[name].claim, problem)


def problem_of(method: str) -> str:
    """The first that has an algorithm of this name."""
    return next((name for name, problem in PROBLEMS.items() if method in problem.algorithms), "predictor")


def for_problem(algorithm: Algorithm, problem: str | None) -> Algorithm:
    """Raises Stop if it declares another problem, or cannot take this one's arguments."""
    if problem and algorithm.problem not in (problem, "predictor"):
        raise Stop(Cause.RAISED, f"it declares the problem {algorithm.problem}, but {problem} was asked for")
    algorithm = replace(algorithm, problem=problem or algorithm.problem)
    if algorithm.problem in (fitting := problems_that_fit(algorithm)):
        return algorithm
    reason = f"its arguments do not fit the problem {algorithm.problem}, which needs {OPENINGS[algorithm.problem].form}"
    others = "".join(f"; --problem {name} takes one of ({', '.join(OPENINGS[name].parameters)})" for name in fitting)
    raise Stop(Cause.RAISED, reason + others)


def problems_that_fit(algorithm: Algorithm) -> list[str]:
    """By the number of their arguments."""

    def takes(function: Callable[..., Any] | None, arguments: tuple[str, ...]) -> bool:
        try:
            if function:
                inspect.signature(function, follow_wrapped=is_jitted(function)).bind(*arguments)
        except ValueError:  # compiled code may have no signature
            return True
        except TypeError:
            return False
        return True

    functions = algorithm.function, algorithm.prepare
    return [name for name, each in OPENINGS.items() if all(takes(function, each.parameters) for function in functions)]
