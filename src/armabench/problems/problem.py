"""What every problem has, and the work that it makes of an algorithm and a model."""

import functools
import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from .._checks import NotApplicable
from ..algorithms.algorithm import Algorithm
from ..models.base import Model
from ..models.poles import PoleModel
from ..models.varma import VARMA

Check = Callable[[Any], float]  # from an answer to its relative error

# A change in a model's numbers that no check can see, but that a cache of answers would.
_NUDGE = 2.0**-46


@dataclass(frozen=True)
class Job:
    """The work behind one point: call(*prepare(model)), whose answer `error` judges.

    A first call builds the model, prepares and calls. A repeat call is `call` alone, on a model that was used before.
    It is always handed a preparation of its own, since it may overwrite one.
    """

    call: Callable[..., Any]
    error: Check
    model: Model | None = None
    prepare: Callable[[Model], tuple[Any, ...]] = lambda model: (model,)

    def arguments(self, model: Model | None) -> tuple[Any, ...]:
        return () if model is None else self.prepare(model)

    def answer(self) -> Any:
        return self.call(*self.arguments(self.model))

    def builder(self, serial: int) -> Callable[[], Model | None]:
        """Builds the model from its numbers, which each serial but 0 changes in their last digits."""
        model, factor = self.model, 1 - serial * _NUDGE
        if isinstance(model, PoleModel):
            residues = [factor * terms for terms in model.residues]
            return functools.partial(PoleModel, model.poles, residues, model.constant, factor * model.polynomial)
        if isinstance(model, VARMA):
            return functools.partial(VARMA, factor * model.ar, factor * model.ma, model.sigma)
        return lambda: model


@dataclass(frozen=True)
class Problem:
    """An algorithm for it is called as function(model, *inputs(model, n))."""

    inputs: Callable[[Any, int], tuple[Any, ...]]
    error: Callable[..., float]  # takes an answer, a model and the inputs
    algorithms: Mapping[str, Algorithm]

    def job(self, algorithm: Algorithm, new_model: Callable[[], Model], n: int) -> Job:
        model = new_model()
        require_applicable(algorithm, model)
        inputs, prepare = self.inputs(model, n), algorithm.prepare

        def arguments(model: Model) -> tuple[Any, ...]:
            return (prepare(model, *inputs) if prepare else model, *inputs)

        return Job(algorithm.function, self.check(new_model, n), model, arguments)

    def job_from_scratch(self, function: Callable[..., Any], new_model: Callable[[], Model], n: int) -> Job:
        """Every call builds its model, so a repeat call costs what a first call does."""
        inputs = self.inputs(new_model(), n)
        return Job(lambda: function(new_model(), *inputs), self.check(new_model, n))

    def check(self, new_model: Callable[[], Model], n: int) -> Check:
        """Against a model and inputs of its own, which the algorithm never sees."""

        def error(answer: Any) -> float:
            model = new_model()
            return self.error(answer, model, *self.inputs(model, n))

        return error


def require_applicable(algorithm: Algorithm, model: Model) -> None:
    if algorithm.skip and (reason := algorithm.skip(model)):
        raise NotApplicable(str(reason))


def prepared_once(
    make_call: Callable[..., Callable[[], Any]], skip: Callable[[Model], str | None] | None = None
) -> Algorithm:
    """A rival that overwrites no input. So what make_call(model, *inputs) sets up serves every repeat call of a job."""
    kept: WeakKeyDictionary[Model, Callable[[], Any]] = WeakKeyDictionary()

    def prepare(model: Model, *inputs: Any) -> Callable[[], Any]:
        if model not in kept:
            kept[model] = make_call(model, *inputs)
        return kept[model]

    return Algorithm(lambda call, *_: call(), None, prepare, skip)


def needs(package: str, advice: str) -> Callable[[Model], str | None]:
    """A `skip` for a rival from an optional package."""
    return lambda model: None if importlib.util.find_spec(package) else f"{package} is not installed ({advice})"
