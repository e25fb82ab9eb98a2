"""What our problems have in common: their first input is a model, which a first call builds from its numbers."""

import functools
import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..._checks import Array, NotApplicable
from ...harness.problems.answer_comparison import HOPELESS
from ...harness.problems.inputs import Inputs
from ...harness.problems.jobs import Check, Job, Preparation
from ...harness.problems.problem import Algorithm, Problem, check_of, preparation, with_setup
from ...harness.records.causes import TOLERANCE, Stop
from ...harness.workloads.named_algorithm import BuiltIn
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


@dataclass(frozen=True)
class ModelJobs:
    """This makes the jobs of one of our problems. A first call builds the model, and repeat calls keep it."""

    problem: Problem
    mistakes: tuple[Mistake, ...] = ()
    only_argument: Callable[[Model, int], Any] | None = None  # what its algorithms take in place of the model and n
    # The size of an output that an algorithm's preparation supplies. It takes the algorithm, and then the inputs.
    output_bytes: Callable[..., int] = lambda algorithm, *inputs: 0

    def __call__(self, algorithm: Algorithm, inputs: tuple[Any, ...], n: int, is_plugin: bool) -> Job:
        builder, others = functools.partial(_builder, inputs[0], is_plugin), Inputs(inputs[1:])

        def fresh_inputs() -> tuple[Any, ...]:
            return builder()() + others.copy()

        if algorithm.skip and (reason := algorithm.skip(*builder()())):
            raise NotApplicable(str(reason))
        check, shared = check_of(self.problem, fresh_inputs, is_built_in=True), others.copy()
        assert check
        # Our own algorithms overwrite nothing, so their calls share one copy.
        prepare = functools.partial(preparation, algorithm, others.copy if is_plugin else lambda: shared)
        if only := self.only_argument:
            prepare = functools.partial(_preparation_by, only, algorithm, n)
        explain = functools.partial(_explain, self.mistakes, n, check)
        output_bytes = self.output_bytes(algorithm, *inputs)
        job = Job(algorithm.function, check, builder, prepare, explain, settled, output_bytes=output_bytes)
        if algorithm.setup:
            return with_setup(job, algorithm, (lambda: (only(*fresh_inputs()),)) if only else fresh_inputs)
        return job


def on_models(
    name: str, problem: Problem, algorithms: Mapping[str, Algorithm], shown_beside: tuple[str, ...] = (), **others: Any
) -> BuiltIn:
    """Name one of our problems. The `others` are the fields of ModelJobs."""
    return BuiltIn(name, problem, algorithms, ModelJobs(problem, **others), shown_beside)


def _builder(model: Model, is_plugin: bool) -> Callable[[], tuple[Model]]:
    """Return a function that builds the model from its numbers."""
    kind = (CopiedVARMA if isinstance(model, VARMA) else CopiedPoleModel) if is_plugin else type(model)
    numbers = numbers_of(model)
    return lambda: (kind(*numbers),)


def _preparation_by(only_argument: Callable[[Model, int], Any], algorithm: Algorithm, n: int) -> Preparation:
    prepare = algorithm.prepare or (lambda argument: argument)
    return lambda built: (prepare(only_argument(built[0], n)),)


def numbers_of(model: Model) -> tuple[Any, ...]:
    """The arguments that build it, in arrays of their own."""
    if isinstance(model, PoleModel):
        return model.poles, [terms.copy() for terms in model.residues], model.constant, model.polynomial.copy()
    assert isinstance(model, VARMA)
    return model.ar.copy(), model.ma.copy(), model.sigma


def _explain(mistakes: tuple[Mistake, ...], n: int, check: Check, answer: Any) -> str:
    def error(array: Array) -> float:
        try:
            return check(array) or 0.0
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


def set_up_once(
    make_call: Callable[..., Callable[[], Any]], skip: Callable[[Model], str | None] | None = None
) -> Algorithm:
    """Declare a rival whose set-up, make_call(model, *inputs), is outside its times. It must overwrite no input."""
    return Algorithm(lambda call, *_: call(), skip=skip, setup=make_call)


def needs(package: str, advice: str) -> Callable[[Model], str | None]:
    """A `skip` for a rival from an optional package."""
    return lambda model: None if importlib.util.find_spec(package) else f"{package} is not installed ({advice})"
