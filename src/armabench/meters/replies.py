"""One call of an algorithm for its answer alone, as `check` makes it."""

from dataclasses import dataclass, replace
from typing import Any

from .._checks import Array
from ..algorithms.algorithm import Algorithm
from ..models.varma import VARMA
from ..problems.hard_cases import Recipe
from ..problems.predictor import PREDICTOR, numbers_of
from ..records.causes import Cause
from ..worker.child import Steps, limit_memory
from ..worker.failures import attempt
from ..workloads.contenders import Contender


@dataclass(frozen=True)
class Reply:
    cause: Cause
    reason: str = ""
    coefficients: Array | None = None
    covariance: Array | None = None
    exception: BaseException | None = None  # only in the process that raised it


def call(algorithm: Algorithm, recipe: Recipe, n: int) -> Reply:
    """With a new model and a new preparation, which the algorithm may overwrite."""
    model = recipe.build()
    d = model.d

    def answer() -> tuple[Any, Any]:
        numbers = numbers_of(PREDICTOR.job(algorithm, lambda: model, n).answer(), n, d)
        return numbers[0].copy(), numbers[1] if numbers[1] is None else numbers[1].copy()

    numbers, stop = attempt(answer)
    reply = Reply(Cause.NONE, "", *numbers or ())
    return replace(reply, cause=stop.cause, reason=stop.reason, exception=stop.__cause__) if stop else reply


def reply_to_calls(source: str) -> Steps:
    """A task. Its first step is our own start, which may compile; its second the plug-in's import."""
    VARMA([0.5], [0.5]).autocovariance(2)
    limit_memory()
    yield None
    algorithm = Contender(source, source).load()
    recipe, n = yield None
    while True:
        recipe, n = yield replace(call(algorithm, recipe, n), exception=None)
