"""Read what a problem's check says of an answer, whether it returns a number or a truth value, or asserts."""

import dis
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..records.causes import Cause, FaultyProblem, Stop
from .answers import HOPELESS

_DEEPEST_HELPER = 3  # calls that are followed in search of an assertion


def error_by_check(check: Callable[..., Any], answer: Any, inputs: tuple[Any, ...]) -> float:
    """The error that the check finds. Raises Stop if it only says that the answer is wrong."""
    try:
        result = check(answer, *inputs)
    except AssertionError as failure:
        words = " ".join(str(failure).split())
        raise Stop(Cause.WRONG, "its answer fails an assertion of the check" + (words and f": {words}")) from None
    if result is None and not _may_assert(check, _DEEPEST_HELPER):
        raise FaultyProblem("the problem's check returned None, and asserts nothing; return an error, True or False")
    found = np.asarray(0.0 if result is None else result)
    if found.dtype.kind not in "biufc" or isinstance(result, tuple | list):
        raise FaultyProblem(f"the problem's check must return a number, True or False, not {type(result).__name__}")
    if found.dtype.kind == "b" and not found.all():
        raise Stop(Cause.WRONG, "its answer fails the check")
    error = 0.0 if found.dtype.kind == "b" else float(np.abs(found).max(initial=0))
    return HOPELESS if math.isnan(error) else min(error, HOPELESS)


def _may_assert(function: Any, depth: int) -> bool:
    """Whether it could raise an AssertionError. One that cannot, and returns None, has lost its `return`."""
    if not (inspect.isfunction(function) and depth):
        return True
    code = function.__code__
    if any(each.opname == "RAISE_VARARGS" for each in dis.get_instructions(code)):
        return True
    if any("assert" in name for name in code.co_names) or any(map(inspect.iscode, code.co_consts)):
        return True
    known = inspect.getclosurevars(function)
    named = [*known.globals.values(), *known.nonlocals.values()]
    named += [inspect.getattr_static(owner, name, None) for owner in named for name in code.co_names]
    return any(_may_assert(helper, depth - 1) for helper in named if inspect.isfunction(helper))
