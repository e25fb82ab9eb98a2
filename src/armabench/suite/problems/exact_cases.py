"""Our problems' hard cases: each hard model, judged against an answer in 80-digit arithmetic."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import Array
from ...harness.problems.answer_comparison import HOPELESS
from ...harness.problems.jobs import Assessment, HardCase, Job, running
from ...harness.problems.problem import Problem
from ...harness.records.causes import TOLERANCE, Stop
from ...models.base import Model
from .answers import Expected, Mistake, as_floats, familiar_mistake, parts_of
from .exact import ExactModel
from .hard_models import HARD_MODELS, HardModel, Recipe

_NO_DIGIT_OWED = 0.1  # an allowed error this large makes the case singular to working precision
_TELLING = 1e-6  # only where so little error is allowed does a good answer speak for the algorithm
_PLAIN_MODEL, _PLAIN_LENGTH = "ARMA(1,1)", 5  # on which a function shows the problem that it answers


@dataclass(frozen=True)
class ExactAnswers:
    """How one problem is posed on a hard model, and how much error it allows there."""

    inputs: Callable[[ExactModel, int], tuple[Any, ...]]  # those that follow the model
    expected: Callable[..., list[Expected]]  # takes an ExactModel and those; an answer may leave out all but the first
    mistakes: tuple[Mistake, ...]
    # Whether even a short answer depends on the model's variance, and so on how well its whole order is conditioned.
    feels_whole_model: bool = True
    roundings: float = 100  # the error allowed, in units of eps times the condition number
    least_allowed: float = 1e-9  # below single precision's rounding, and above a careful iteration's

    def cases(self) -> dict[str, HardCase]:
        return {model.name: ExactCase(self, model) for model in HARD_MODELS}


class ExactCase(HardCase):
    takes_any_size = True
    full_accuracy_error = 1e-9

    def __init__(self, answers: ExactAnswers, model: HardModel) -> None:
        self.answers, self._model, self.sizes = answers, model, model.lengths
        self.plain_size = _PLAIN_LENGTH if model.name == _PLAIN_MODEL else None

    def inputs(self, n: int) -> tuple[Any, ...]:
        with running("hard case", may_decline=True):
            return self._model.recipe.build(), *_inputs(self.answers, self._model, n)

    def allowed_error(self, n: int, tolerance: float = TOLERANCE) -> float:
        allowed = max(self.answers.least_allowed, self.answers.roundings * 2.0**-52 * self._condition(n))
        return allowed if allowed < _NO_DIGIT_OWED else math.inf

    def assess(self, answer: Any, n: int, job: Job) -> Assessment:
        parts = parts_of(answer)
        if strange := [part for part in parts if not isinstance(part, np.ndarray)]:
            return Assessment(HOPELESS, f"its answer is of type {type(strange[0]).__name__}, where floats are expected")
        with running("hard case"):
            inputs, expected = _inputs(self.answers, self._model, n), _expected(self.answers, self._model, n)
        allowed = self.allowed_error(n)
        error, reason = _worst_entry(parts, expected)
        if allowed < error < HOPELESS and (rounded := self._model.exact_once_rounded):
            with running("hard case"):
                error = min(error, _worst_entry(parts, self.answers.expected(rounded, *inputs))[0])
        if error <= allowed and error < HOPELESS:
            return Assessment(error)
        if error < HOPELESS:
            reason += f". The error is {error:.1e}; condition number {self._condition(n):.2g} allows {allowed:.0e}"
        reason += familiar_mistake(
            parts[0], n, self.answers.mistakes, lambda found: _worst_entry([found], expected)[0], min(allowed, _TELLING)
        )
        return Assessment(error, reason)

    def is_evidence(self, n: int) -> bool:
        """Whether the case is well conditioned, and neither zeros nor a guess for one lag would pass it."""
        is_sharp = n > 1 and self.allowed_error(n) <= _TELLING
        return is_sharp and bool(np.abs(self._model.exact.predictor(n)[0][1:]).max() > 0.01)

    def columns(self) -> dict[str, str]:
        return {"cond": f"1e{math.log10(self._condition(max(self.sizes))):.0f}"}

    def model_code(self) -> str:
        return self._model.recipe.code()

    def _condition(self, n: int) -> float:
        return self._model.condition(max(n, self._model.exact.order) if self.answers.feels_whole_model else n)


def case_on(problem: Problem, model: Model) -> ExactCase:
    """A hard case of one of our problems, on a model of the user's."""
    (sample, *_) = (problem.cases or {}).values()
    return ExactCase(sample.answers, HardModel(repr(model), Recipe.of(model)))


@functools.lru_cache(4000)  # each method gets the same questions, some 560 for each problem
def _inputs(answers: ExactAnswers, model: HardModel, n: int) -> tuple[Any, ...]:
    model.exact.require_size(n)
    return answers.inputs(model.exact, n)


@functools.lru_cache(4000)
def _expected(answers: ExactAnswers, model: HardModel, n: int) -> list[Expected]:
    """This is most of the work of a check, so it is done only for a case that was answered."""
    return answers.expected(model.exact, *_inputs(answers, model, n))


def _worst_entry(parts: Sequence[Array], expected: list[Expected]) -> tuple[float, str]:
    """The largest error of any entry, and words on that entry. The error of a malformed answer is HOPELESS."""
    candidates: list[tuple[float, str]] = []
    for part, (name, values, units) in zip(parts, expected, strict=False):
        try:
            found = as_floats(part, values.shape, name.replace("_", " ") if candidates else "answer")
        except Stop as stop:
            return HOPELESS, stop.reason
        with np.errstate(all="ignore"):
            errors = np.minimum(np.abs(found - values) / units, HOPELESS / 2)
        at = np.unravel_index(errors.argmax(), errors.shape)
        index = f"[{', '.join(map(str, at))}]" if at else ""
        candidates.append(
            (float(errors[at]), f"{name}{index} is {found[at].item():.12g}, not {values[at].item():.12g}")
        )
    return max(candidates)
