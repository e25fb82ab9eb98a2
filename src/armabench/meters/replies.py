"""One call of an algorithm for its answer alone, as `check` makes it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import Array
from ..algorithms.algorithm import Algorithm
from ..models.varma import VARMA
from ..problems.answers import parts_of, settled
from ..problems.hard_cases import Recipe
from ..records.causes import Cause, Stop
from ..worker.child import Steps, limit_memory
from ..worker.failures import attempt
from ..workloads.contenders import PROBLEMS, Contender


@dataclass(frozen=True)
class Question:
    problem: str
    recipe: Recipe
    n: int
    inputs: tuple[Any, ...]


@dataclass(frozen=True)
class Reply:
    cause: Cause
    reason: str = ""
    parts: tuple[Array, ...] = ()  # of its answer, if it gave one
    exception: BaseException | None = None  # only in the process that raised it


def call(algorithm: Algorithm, question: Question, lends: bool = True) -> Reply:
    """With a new model and a new preparation, which the algorithm may overwrite."""

    def answer() -> tuple[Array, ...]:
        job = PROBLEMS[question.problem].job(algorithm, question.recipe.build, question.n, lends, question.inputs)
        parts = parts_of(settled(job.answer()))
        if strange := [part for part in parts if not isinstance(part, np.ndarray)]:
            raise Stop(Cause.WRONG, f"its answer is of type {type(strange[0]).__name__}, where floats are expected")
        return tuple(part.copy() if np.ma.isMaskedArray(part) else np.array(part) for part in parts)

    parts, stop = attempt(answer)
    reply = Reply(Cause.NONE, "", parts or ())
    return replace(reply, cause=stop.cause, reason=stop.reason, exception=stop.__cause__) if stop else reply


def reply_to_calls(contender: Contender) -> Steps:
    """A task. Its first step is our own start, which may compile; its second the plug-in's import, for its problem."""
    VARMA([0.5], [0.5]).autocovariance(2)
    limit_memory()
    yield None
    algorithm = contender.load()
    question = yield algorithm.problem
    while True:
        question = yield replace(call(algorithm, question, contender.is_plugin), exception=None)
