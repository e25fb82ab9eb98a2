"""What our problems have in common: their first input is a model, which a first call builds from its numbers."""

import functools
import importlib.util
from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakKeyDictionary

from ..._checks import Array
from ...harness.problems.answer_comparison import HOPELESS
from ...harness.problems.jobs import Job
from ...harness.problems.problem import Algorithm, Extras, Problem
from ...harness.records.causes import TOLERANCE, Stop
from ...models.base import Model
from ...models.poles import PoleModel
from ...models.varma import VARMA
from .answers import Mistake, familiar_mistake, parts_of, settled
from .copied_models import CopiedPoleModel, CopiedVARMA


def model_and(others: Callable[[Any, int], tuple[Any, ...]]) -> Callable[..., tuple[Any, ...]]:
    """A problem's `inputs`: a model, and others(model, n). Each family of curves chooses how the model is made."""

    def inputs(n: int, make_model: Callable[..., Model], **setting: Any) -> tuple[Any, ...]:
        model = make_model(n, **setting)
        return model, *others(model, n)

    return inputs


def extras_for(
    name: str, algorithms: Mapping[str, Algorithm], mistakes: tuple[Mistake, ...] = (), **others: Any
) -> Extras:
    explain = functools.partial(_explain, mistakes)
    return Extras(name, algorithms=algorithms, builder=_builder, settle=settled, explain=explain, **others)


def _builder(model: Model, is_plugin: bool) -> Callable[[], Model]:
    """Return a function that builds the model from its numbers."""
    kind = (CopiedVARMA if isinstance(model, VARMA) else CopiedPoleModel) if is_plugin else type(model)
    return functools.partial(kind, *numbers_of(model))


def numbers_of(model: Model) -> tuple[Any, ...]:
    """The arguments that build it, in arrays of their own."""
    if isinstance(model, PoleModel):
        return model.poles, [terms.copy() for terms in model.residues], model.constant, model.polynomial.copy()
    assert isinstance(model, VARMA)
    return model.ar.copy(), model.ma.copy(), model.sigma


def _explain(mistakes: tuple[Mistake, ...], answer: Any, n: int, check: Callable[[Any], float]) -> str:
    def error(array: Array) -> float:
        try:
            return check(array)
        except Stop:
            return HOPELESS

    return familiar_mistake(parts_of(answer)[0], n, mistakes, error, TOLERANCE)


def job_from_scratch(problem: Problem, function: Callable[..., Any], new_model: Callable[[], Model], n: int) -> Job:
    """A job in which every call builds its model, so that a repeat call costs what a first call does."""
    _, *others = problem.inputs(n, lambda n: new_model())
    return Job(lambda: function(new_model(), *others), check_on(problem, new_model, n), settle=settled)


def check_on(problem: Problem, new_model: Callable[[], Model], n: int) -> Callable[[Any], float]:
    """The problem's check, against a model and inputs of its own, which the algorithm never sees."""
    check = problem.check
    assert check
    return lambda answer: check(answer, *problem.inputs(n, lambda n: new_model()))


def prepared_once(
    make_call: Callable[..., Callable[[], Any]], skip: Callable[[Model], str | None] | None = None
) -> Algorithm:
    """Declare a rival that overwrites no input, so that what make_call(model, *inputs) sets up serves every repeat."""
    kept: WeakKeyDictionary[Model, Callable[[], Any]] = WeakKeyDictionary()

    def prepare(model: Model, *inputs: Any) -> Callable[[], Any]:
        if model not in kept:
            kept[model] = make_call(model, *inputs)
        return kept[model]

    return Algorithm(lambda call, *_: call(), None, prepare, skip)


def needs(package: str, advice: str) -> Callable[[Model], str | None]:
    """A `skip` for a rival from an optional package."""
    return lambda model: None if importlib.util.find_spec(package) else f"{package} is not installed ({advice})"
