"""The answers of our problems: their parts, their shapes, and the familiar mistakes in them."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ...algorithms.result import Predictor
from ...harness.records.causes import Cause, Stop
from ...inference.toeplitz import Forecast

_SINGLE_ERROR = 1e-4  # the most that float32 loses on an easy case


class Expected(NamedTuple):
    """One part of an exact answer. An entry's error is its distance over its unit."""

    name: str
    values: Array
    units: Array | float


class Mistake(NamedTuple):
    text: str
    undo: Callable[[Array, int], Array]  # takes the answer and n


OPPOSITE_SIGN = Mistake("It has the opposite sign", lambda found, n: -found)
CONJUGATE = Mistake("It is the complex conjugate of the right answer", lambda found, n: found.conj())


def settled(answer: Any) -> Any:
    """The answer as arrays. A lazy array, as dask's and JAX's are, does its work when it is converted."""
    if type(answer) is Predictor and type(answer.coefficients) is type(answer.error_covariance) is np.ndarray:
        return answer
    if type(answer) is Forecast and type(answer.mean) is type(answer.covariance) is np.ndarray:
        return answer
    if isinstance(answer, Predictor):
        return Predictor(settled(answer.coefficients), settled(answer.error_covariance), answer.method)
    if isinstance(answer, Forecast):
        return Forecast(settled(answer.mean), settled(answer.covariance))
    try:
        array = np.asanyarray(answer)
    except (ValueError, TypeError):
        if hasattr(answer, "__array__"):
            raise
        return answer  # such as a ragged list, which the check describes
    return answer if array.dtype == object else array


def parts_of(answer: Any) -> tuple[Any, ...]:
    if isinstance(answer, Predictor):
        return answer.coefficients, answer.error_covariance
    return (answer.mean, answer.covariance) if isinstance(answer, Forecast) else (answer,)


def as_floats(value: Any, shape: tuple[int, ...], what: str = "answer") -> Array:
    """A finite array of this shape, or a Stop that says what the value is instead. Axes of length one may be absent."""
    array = settled(value)
    is_array = isinstance(array, np.ndarray)
    if not is_array or _long_axes(array.shape) != _long_axes(shape) or array.dtype.kind not in "fc":
        found = f"{array.dtype} of shape {array.shape}" if is_array else f"of type {type(value).__name__}"
        wanted = f"floats of shape {shape} are" if shape else "a float is"
        raise Stop(Cause.WRONG, f"its {what} is {found}, where {wanted} expected")
    if np.ma.is_masked(array) or not np.isfinite(array).all():
        raise Stop(Cause.WRONG, f"its {what} holds NaN, infinite or masked values")
    return np.asarray(array).reshape(shape)


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length != 1]


def relative_error(answer: Any, expected: Array) -> float:
    found = as_floats(answer, np.shape(expected))
    return float(np.abs(found - expected).max() / (np.abs(expected).max() or 1))


def familiar_mistake(
    found: Any, n: int, mistakes: Sequence[Mistake], error: Callable[[Array], float], allowed: float
) -> str:
    """A sentence on why this answer is wrong, or nothing. A mistake is named only if undoing it makes it right."""
    if not isinstance(found, np.ndarray) or found.dtype.kind not in "fc":
        return ""
    is_single = np.finfo(found.dtype).eps > 1e-10
    with np.errstate(all="ignore"):
        if (own := error(found)) <= allowed:
            return ""
        if own > _SINGLE_ERROR:
            for mistake in mistakes:
                with contextlib.suppress(IndexError, ValueError):  # it has no such axis
                    if error(mistake.undo(found, n)) <= max(allowed, _SINGLE_ERROR * is_single):
                        return f". {mistake.text}"
    if is_single:
        return f". It is {found.dtype}, which has the 7 digits of float32 at most; work in float64"
    looks_single = n < 4 and own < 1e-6  # too short for an iteration to be at fault
    return ". An error of that size suggests float32 somewhere inside" if looks_single else ""
