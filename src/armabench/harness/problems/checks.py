"""Read what a problem's check says of an answer. A check that says nothing must first show that it can fail."""

import contextlib
import copy
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..records.causes import Cause, FaultyProblem, Stop
from .answer_comparison import HOPELESS

MakeInputs = Callable[[], tuple[Any, ...]]
_able_to_fail: list[Callable[..., Any]] = []  # the checks that have shown it in this process


def error_by_check(check: Callable[..., Any], answer: Any, inputs: Sequence[MakeInputs]) -> float:
    """The error that the check finds on the first of the `inputs`. Raises Stop if it only says that it is wrong."""
    try:
        result = check(answer, *inputs[0]())
    except AssertionError as failure:
        words = " ".join(str(failure).split())
        raise Stop(Cause.WRONG, "its answer fails an assertion of the check" + (words and f": {words}")) from None
    if result is None:
        _require_ability_to_fail(check, answer, inputs)
        return 0.0
    found = np.asarray(result)
    if found.dtype.kind not in "biufc" or isinstance(result, tuple | list):
        raise FaultyProblem(f"the problem's check must return a number, True or False, not {type(result).__name__}")
    if np.ma.is_masked(result) or (found.dtype.kind == "b" and not found.all()):
        raise Stop(Cause.WRONG, "its answer fails the check")
    error = 0.0 if found.dtype.kind == "b" else float(np.abs(found * 1.0).max(initial=0))
    return HOPELESS if math.isnan(error) else min(error, HOPELESS)


def _require_ability_to_fail(check: Callable[..., Any], answer: Any, inputs: Sequence[MakeInputs]) -> None:
    """Give it wrong answers until it asserts. One that never does has lost its `return`."""
    if any(check is each for each in _able_to_fail):
        return
    for make_inputs in inputs:
        for wrong in _wrong_answers(answer):
            try:
                check(wrong, *make_inputs())
            except AssertionError:
                _able_to_fail.append(check)
                return
            except Exception:  # which would not speak against an answer either
                continue
    raise FaultyProblem(
        "the problem's check returned None, and asserts nothing even of a wrong answer; return an error, True or False"
    )


def _wrong_answers(answer: Any) -> Iterator[Any]:
    for spoil in (_with_other_values, lambda value: value[::-1], lambda value: value[1:]):
        with contextlib.suppress(Exception):  # not every type can be spoiled in every way
            yield spoil(answer)
    from unittest.mock import MagicMock  # which is slow to import

    yield MagicMock()  # it has every member, and equals nothing


def _with_other_values(value: Any) -> Any:
    if isinstance(value, bool | np.bool_) or getattr(value, "dtype", None) == np.bool_:
        return value ^ True
    if isinstance(value, str | bytes):
        return value * 2
    if isinstance(value, dict):
        return {key: _with_other_values(part) for key, part in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return getattr(value, "_make", type(value))([_with_other_values(part) for part in value] or [1])
    with contextlib.suppress(TypeError, NotImplementedError):
        return value + abs(value) + 1
    other = copy.copy(value)
    for name, part in getattr(value, "__dict__", {}).items() if other is not value else ():
        if isinstance(part, float | int | np.ndarray | list) and not name.startswith("_"):
            vars(other)[name] = _with_other_values(part)
    return other
