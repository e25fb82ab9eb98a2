"""What every problem has, and the work that it makes of an algorithm and a model."""

import contextlib
import functools
import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._checks import Array, NotApplicable
from ..algorithms.algorithm import Algorithm
from ..models.base import Model
from ..models.poles import PoleModel
from ..models.varma import VARMA
from ..records.causes import Stop
from ..records.curves import TOLERANCE
from .answers import HOPELESS, Expected, Mistake, familiar_mistake, parts_of
from .exact import ExactModel
from .lent import LentPoleModel, LentVARMA, as_varma

Check = Callable[[Any], float]  # from an answer to its relative error
Preparation = Callable[[Any], tuple[Any, ...]]  # from a model to a call's arguments

# A change in a model's numbers that no check can see, but that a cache of answers would.
_NUDGE = 2.0**-46


@dataclass(frozen=True)
class Job:
    """The work behind one point: call(*preparation()(model)), whose answer `error` judges.

    A first call builds the model, prepares and calls. A repeat call is `call` alone, on a model that was used before.
    It is always handed a preparation of its own, since it may overwrite one. Getting the inputs belongs to neither.
    """

    call: Callable[..., Any]
    error: Check
    model: Model | None = None
    preparation: Callable[[], Preparation] = lambda: lambda model: ()
    explain: Callable[[Any], str] = lambda answer: ""  # a wrong answer, if its fault is a familiar one

    def arguments(self, model: Model | None) -> tuple[Any, ...]:
        return self.preparation()(model)

    def answer(self) -> Any:
        return self.call(*self.arguments(self.model))

    def builder(self, serial: int) -> Callable[[], Model | None]:
        """Builds the model from its numbers, which each serial but 0 changes in their last digits."""
        if self.model is None:
            return lambda: None
        return functools.partial(type(self.model), *numbers_of(self.model, 1 - serial * _NUDGE))


def numbers_of(model: Model, factor: float = 1.0) -> tuple[Any, ...]:
    """The arguments that build it, with its lags or its residues multiplied by `factor`."""
    if isinstance(model, PoleModel):
        return model.poles, [factor * terms for terms in model.residues], model.constant, factor * model.polynomial
    assert isinstance(model, VARMA)
    return factor * model.ar, factor * model.ma, model.sigma


@dataclass(frozen=True)
class Opening:
    """What a problem needs before it takes plug-ins: its form, and its part in `check`."""

    parameters: tuple[str, ...]
    returns: str
    inputs: Callable[[ExactModel, int], tuple[Any, ...]]  # on a hard case
    expected: Callable[..., list[Expected]]  # takes an ExactModel and those; an answer may leave out all but the first
    mistakes: tuple[Mistake, ...]
    ours: tuple[str, ...]  # the algorithms to show beside a plug-in
    # Whether even a short answer depends on the model's variance, and so on how well its whole order is conditioned.
    feels_whole_model: bool = True
    roundings: float = 100  # the error allowed, in units of eps times the condition number
    least_allowed: float = 1e-9  # below single precision's rounding, and above a careful iteration's

    @property
    def form(self) -> str:
        return f"a function of ({', '.join(self.parameters)}) that returns {self.returns}"


@dataclass(frozen=True)
class Problem:
    """Its algorithms are called as function(model, *inputs(model, n)); or, with `given`, on what that returns."""

    inputs: Callable[[Any, int], tuple[Any, ...]]
    error: Callable[..., float]  # takes an answer, a model and the inputs
    algorithms: Mapping[str, Algorithm]
    opening: Opening | None = None
    given: Callable[..., Array] | None = None

    def job(
        self,
        algorithm: Algorithm,
        new_model: Callable[[], Model],
        n: int,
        lends: bool = False,
        inputs: tuple[Any, ...] | None = None,
    ) -> Job:
        """If it `lends`, every array that a call gets is its own, and writable."""
        model = new_model()
        if lends:
            model = (LentVARMA if isinstance(model, VARMA) else LentPoleModel)(*numbers_of(model))
        require_applicable(algorithm, model)
        kept = self.inputs(model, n) if inputs is None else inputs
        prepare, given, check, latest = algorithm.prepare, self.given, self.check(new_model, n), [model]

        def arguments(own: tuple[Any, ...], model: Model) -> tuple[Any, ...]:
            latest[0] = model
            whole = (given(model, *own),) if given else (model, *own)
            return (prepare(*whole), *whole[1:]) if prepare else whole

        def preparation() -> Preparation:
            own = tuple(each.copy() if lends and isinstance(each, np.ndarray) else each for each in kept)
            return functools.partial(arguments, own)

        def error(answer: Any) -> float:
            """An answer that is right for a pole model's rounded coefficients is right."""
            found = check(answer)
            if found > TOLERANCE and isinstance(handed := latest[0], LentPoleModel) and not given:
                with contextlib.suppress(ValueError):
                    found = min(found, self.check(lambda: as_varma(handed), n)(answer))
            return found

        return Job(algorithm.function, error, model, preparation, functools.partial(self._explain, check, n))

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

    def _explain(self, check: Check, n: int, answer: Any) -> str:
        def error(array: Array) -> float:
            try:
                return check(array)
            except Stop:
                return HOPELESS

        return familiar_mistake(parts_of(answer)[0], n, self.opening.mistakes if self.opening else (), error, TOLERANCE)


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
