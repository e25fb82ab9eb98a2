"""Problem and Algorithm, as a user declares them, and their plain forms for plans and result files."""

import functools
import inspect
import itertools
import math
import numbers
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._checks import NotApplicable
from ..records.causes import TOLERANCE, Cause, FaultyProblem, Stop
from ..records.curves import setting_text
from ..records.growth_claims import Claim
from .answer_comparison import (
    HOPELESS,
    Evaluated,
    Incomparable,
    difference,
    is_vacuous,
    settled,
    settled_for_check,
    snapshot,
)
from .checks import MakeInputs, error_by_check
from .inputs import CANNOT_PICKLE, Inputs, parts_of, seeded
from .jobs import Check, HardCase, Job, Preparation, running

Shown = dict[str, int | float | str]  # a setting, with a name in place of each value that is no number or text
MOST_SIZES, MOST_SETTINGS = 200, 64
_LARGEST_SIZE = 2**62
_LONGEST_NAME = 40
_problems_made = Counter[str]()  # by the place where their inputs are defined


@dataclass(frozen=True)
class Algorithm:
    function: Callable[..., Any]
    claim: float | str | None = None
    prepare: Callable[..., Any] | None = None
    skip: Callable[..., str | None] | None = None
    problem: Any = None  # a Problem, or the name of one
    memory_claim: float | str | None = None
    setup: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"an algorithm must be a function, not {type(self.function).__name__}")
        if not (self.setup is None or callable(self.setup)):
            raise ValueError(f"an algorithm's setup must be a function, not {type(self.setup).__name__}")
        if self.claim is not None:
            Claim.parse(self.claim)
        if self.memory_claim is not None:
            Claim.read(self.memory_claim)

    def takes(self, count: int) -> bool:
        """Whether its function, its preparation and its set-up can be called with this many arguments."""
        return all(accepts(each, count) for each in (self.function, self.prepare, self.setup) if each)


def accepts(function: Callable[..., Any], count: int) -> bool:
    """Whether the function can be called with this many arguments. Compiled code may have no signature to deny it."""
    try:
        # A Numba kernel keeps its signature on the Python function that it was made from.
        inspect.signature(getattr(function, "py_func", function), follow_wrapped=False).bind(*range(count))
    except ValueError:
        return True
    except TypeError:
        return False
    return True


def valid_sizes(sizes: Any) -> tuple[int, ...]:
    """The sizes in rising order, each once."""
    listed = _as_list(sizes, "sizes", "a list of positive whole numbers", MOST_SIZES)
    for size in listed:
        is_number = isinstance(size, numbers.Real) and not isinstance(size, bool)
        if not (is_number and 1 <= size <= _LARGEST_SIZE and size == int(size)):
            raise FaultyProblem(f"a problem's sizes must be positive whole numbers below 2^62, not {size!r}")
    return tuple(sorted(set(map(int, listed))))


def valid_settings(settings: Any) -> tuple[dict[str, Any], ...]:
    listed = _as_list(settings, "settings", "a list of dicts, such as [{'k': 1}, {'k': 2}]", MOST_SETTINGS)
    for setting in listed:
        if not isinstance(setting, Mapping):
            raise FaultyProblem(f"each of a problem's settings must be a dict, not {setting!r}")
        for key in setting:
            if not (isinstance(key, str) and key.isidentifier()) or key == "n":
                raise FaultyProblem(f"the keys of a problem's settings must be Python names other than n, not {key!r}")
    texts = [setting_text(dict(sorted(each.items()))) for each in shown_settings(listed)]
    if twice := [text for text in texts if texts.count(text) > 1]:
        raise FaultyProblem(f"two of a problem's settings are both called {twice[0]!r}")
    return tuple(map(dict, listed))


def _as_list(given: Any, what: str, form: str, most: int) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    listed = list(itertools.islice(given, most + 1)) if is_list else []
    if not listed:
        raise FaultyProblem(f"a problem's {what} must be {form}, not {given!r}")
    if len(listed) > most:
        raise FaultyProblem(f"a problem may have {most} {what} at most")
    return listed


def shown_settings(settings: Sequence[Mapping[str, Any]]) -> list[Shown]:
    return [{key: _shown(value, place) for key, value in each.items()} for place, each in enumerate(settings, 1)]


def _shown(value: Any, place: int) -> int | float | str:
    """A number as it is, or a short name that is the same in every process; failing that, the setting's place."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    name = str(getattr(value, "__name__", value))
    is_usable = len(name) <= _LONGEST_NAME and " at 0x" not in name and name != "<lambda>"
    return name if is_usable and not os.path.isabs(name) else f"no.{place}"


def actual_setting(shown: Shown, settings: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The values that a shown setting stands for. A sweep may combine the values of several settings."""
    actual: dict[str, Any] = {}
    for setting, names in zip(settings, shown_settings(settings), strict=True):
        if names == shown:
            return dict(setting)
        actual |= {key: setting[key] for key in shown if names.get(key) == shown[key]}
    if len(actual) < len(shown):
        raise FaultyProblem(f"the problem has no setting {setting_text(shown)}")
    return actual


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem of your own, for `check`, `run`, `compare`, `bisect` and `armabench.testing` (docs/problems.md).

    inputs(n, **setting) returns a tuple, the arguments of one call. Every call gets a copy of its own.

    reference(*inputs) returns the right answer. Or else check(answer, *inputs) returns the answer's error, or True or
    False, or asserts. With neither, algorithms must agree with each other. Floating-point parts must agree to
    `tolerance`, relative to their largest entry, and all else exactly.

    `sizes` are the values of n, which by default double until a call takes too long. `settings` is a list of dicts,
    with a curve for each. `cases` is a dict of hard cases, from a name to a tuple of arguments.
    """

    inputs: Callable[..., tuple[Any, ...]]
    reference: Callable[..., Any] | None = None
    check: Callable[..., Any] | None = None
    sizes: Iterable[int] | None = None
    settings: Iterable[Mapping[str, Any]] | None = None
    cases: Mapping[str, Any] | None = None
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        for name in ("inputs", "reference", "check"):
            part = getattr(self, name)
            if not callable(part) and (part is not None or name == "inputs"):
                raise FaultyProblem(f"a problem's {name} must be a function, not {type(part).__name__}")
        if not (isinstance(self.tolerance, numbers.Real) and 0 <= self.tolerance < HOPELESS):
            raise FaultyProblem(f"a problem's tolerance must be a finite number of 0 or more, not {self.tolerance!r}")
        object.__setattr__(self, "tolerance", float(self.tolerance))
        code = getattr(self.inputs, "__code__", None)
        _problems_made[place := f"{code.co_filename}:{code.co_firstlineno}" if code else ""] += 1
        object.__setattr__(self, "_home", f"{place} no.{_problems_made[place]}")
        if self.sizes is not None:
            object.__setattr__(self, "sizes", valid_sizes(self.sizes))
        if self.settings is not None:
            object.__setattr__(self, "settings", valid_settings(self.settings))
        if not isinstance(self.cases, Mapping | None):
            raise FaultyProblem("a problem's cases must be a dict, from a name to a tuple of arguments")
        for name, case in (self.cases or {}).items():
            if not isinstance(case, tuple | HardCase):
                raise FaultyProblem(f"the problem's case {name!r} {_NO_TUPLE.format(type(case).__name__)}")


FIRST_SIZE = 4  # of a problem that gives none
_NO_TUPLE = "must be a tuple of arguments, not {}; write a single argument as (x,)"


def has_check(problem: Problem) -> bool:
    """Whether it can judge an answer by itself, by a reference or a check."""
    return bool(problem.reference or problem.check)


def settings_of(problem: Problem) -> list[Mapping[str, Any]]:
    return list(problem.settings or [{}])


def make_inputs(problem: Problem, n: int, setting: Mapping[str, Any]) -> tuple[Any, ...]:
    with running(f"inputs at n = {n:,}", may_decline=True), seeded():
        inputs = problem.inputs(n, **setting)
    if not isinstance(inputs, tuple):
        raise FaultyProblem(f"what the problem's inputs return {_NO_TUPLE.format(type(inputs).__name__)}")
    return inputs


def make_job(problem: Problem, algorithm: Algorithm, make_inputs: MakeInputs) -> Job:
    """The algorithm's work on some inputs, of which it only gets copies. Raises NotApplicable if it skips them."""
    inputs = make_inputs()
    with running("copying of its inputs"):
        kept = Inputs(inputs, make_inputs)
        copies = kept.copy()
    skip = algorithm.skip
    if skip and (reason := skip(*copies) if accepts(skip, len(copies)) else skip(copies[0])):
        raise NotApplicable(str(reason))
    job = Job(
        algorithm.function,
        check_of(problem, kept.copy),
        preparation=functools.partial(preparation, algorithm, kept.copy),
        settle=settled_for_check if problem.check else settled,
        tolerance=problem.tolerance,
        has_one_answer=not problem.check,
        inputs=kept,
    )
    return with_setup(job, algorithm, kept.copy) if algorithm.setup else job


def preparation(algorithm: Algorithm, copy: Callable[[], tuple[Any, ...]]) -> Preparation:
    """Copy the inputs now, and return the step that turns what was built, and that copy, into a call's arguments."""
    own, prepare = copy(), algorithm.prepare

    def arguments(built: tuple[Any, ...]) -> tuple[Any, ...]:
        whole = built + own
        return (prepare(*whole), *whole[1:]) if prepare else whole

    return arguments


def with_setup(job: Job, algorithm: Algorithm, make_inputs: MakeInputs) -> Job:
    """Run the algorithm's `setup` now. Every call of the job then gets its result in place of the first input."""
    assert algorithm.setup
    inputs, others = make_inputs(), Inputs(make_inputs()[1:], lambda: make_inputs()[1:])
    # A copy of a graph's node would not be found in what `setup` makes of the graph.
    parts = parts_of(inputs[0]) if any(type(each).__eq__ is object.__eq__ for each in inputs[1:]) else set()

    def copy() -> tuple[Any, ...]:
        return tuple(given if id(given) in parts else own for given, own in zip(inputs[1:], others.copy(), strict=True))

    built = (algorithm.setup(*inputs),)
    prepare = functools.partial(preparation, algorithm, copy)
    return replace(job, builder=lambda: lambda: built, preparation=prepare, is_set_up=True)


def check_of(problem: Problem, copy: MakeInputs, is_built_in: bool = False) -> Check | None:
    """The problem's reference and check, on the inputs that `copy` makes. It is None if the problem has neither."""

    def smallest_inputs() -> tuple[Any, ...]:
        return make_inputs(problem, min(problem.sizes or [FIRST_SIZE]), settings_of(problem)[0])

    @functools.cache
    def expected() -> Any:
        assert problem.reference
        with running("reference"):
            return _comparable(settled(problem.reference(*copy())))

    def error(answer: Any) -> float:
        """The answer's relative error. Raises Stop where more can be said of a wrong answer than a number."""
        errors = [0.0]
        if isinstance(answer, Evaluated):
            answer = answer.answer
        elif not is_built_in:
            answer = _detached(answer)
        if problem.reference:
            errors.append(_error_against(answer, expected(), problem.tolerance))
        if problem.check:
            is_array = isinstance(answer, np.ndarray)
            given = f"an array of shape {answer.shape}" if is_array else f"a {type(answer).__name__}"
            # The answer may be what makes a check fail, so the message says what it was.
            with running(f"check, given {given},", may_decline=is_built_in):
                errors.append(error_by_check(problem.check, answer, (copy, smallest_inputs)))
        return max(errors)

    return error if has_check(problem) else None


def _detached(answer: Any) -> Any:
    """A copy of an answer that is plain data. A reference or a check may write to the very array that it is in."""
    try:
        snapshot(answer, copies=False)
        return Inputs((answer,)).copy()[0]
    except (Incomparable, *CANNOT_PICKLE):
        return answer


def _comparable(expected: Any) -> Any:
    try:
        kept = snapshot(expected)
    except Incomparable as kind:
        raise FaultyProblem(
            f"the problem's reference returns a value of type {kind}, which cannot be compared; give it a check instead"
        ) from None
    if is_vacuous(kept):
        raise FaultyProblem("the problem's reference returns None, or only NaN, which would pass a broken algorithm")
    return kept


def _error_against(answer: Any, expected: Any, tolerance: float) -> float:
    """The answer's error against the snapshot of a right one. Raises Stop, with the worst entry, if it is wrong."""
    error, text = difference(answer, expected)
    if error > tolerance:
        size = f", a relative error of {error:.1e}" if error < HOPELESS else ""
        raise Stop(Cause.WRONG, text + size, (0, error))
    return error


@dataclass(frozen=True)
class Outline:
    name: str
    sizes: list[int] = field(default_factory=list)  # empty if the problem leaves them to the budget
    settings: list[Shown] = field(default_factory=lambda: [{}])
    is_checked: bool = True  # whether it has a reference or a check
    home: str = ""  # the same in every process, and different from that of any other problem of its name

    @classmethod
    def of(cls, problem: Problem, name: str) -> "Outline":
        settings = shown_settings(settings_of(problem))
        return cls(name, list(problem.sizes or ()), settings, has_check(problem), vars(problem)["_home"])
