"""The algorithms under measurement, by name: our methods, their rivals and plug-ins."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..algorithms.algorithm import Algorithm
from ..algorithms.registry import METHODS
from ..models.base import Model
from ..problems.fit import FIT
from ..problems.forecast import FORECAST
from ..problems.loglikelihood import LOGLIKELIHOOD
from ..problems.predictor import PREDICTOR
from ..problems.problem import Job
from ..problems.solve import SOLVE
from . import plugins

PROBLEMS = {"predictor": PREDICTOR, "solve": SOLVE, "loglikelihood": LOGLIKELIHOOD, "forecast": FORECAST, "fit": FIT}
CORE = ("closed_form", "state_space", "durbin_levinson", "dense")
OWN_SOURCES = ("auto", *METHODS)  # the names that --algorithm takes


@dataclass(frozen=True)
class Contender:
    """A plug-in has a `source`. Loading that runs its owner's code, so only a worker does it."""

    name: str
    source: str | None = None
    claim: float | str | None = None
    problem: str = "predictor"

    def load(self) -> Algorithm:
        if self.source is None or self.source in OWN_SOURCES:
            return PROBLEMS[self.problem].algorithms[self.source or self.name]
        return plugins.load(self.source)

    def on(self, make_model: Callable[..., Model]) -> Callable[..., Job]:
        """A workload's jobs, where make_model takes n and the curve's setting."""
        return functools.partial(self._job, make_model)

    def _job(self, make_model: Callable[..., Model], n: int, **setting: Any) -> Job:
        return PROBLEMS[self.problem].job(self.load(), lambda: make_model(n, **setting), n)


def built_in(name: str, problem: str = "predictor") -> Contender:
    return Contender(name, None, PROBLEMS[problem].algorithms[name].claim, problem)
