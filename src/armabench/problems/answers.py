"""What holds for the answers of every problem."""

from typing import Any

import numpy as np

from .._checks import Array
from ..algorithms.result import Predictor
from ..records.causes import Cause, Stop

# Stands for an error that is not finite; strict JSON has no infinity.
HOPELESS = 1e99


def settled(answer: Any) -> Any:
    """With its numbers computed. A lazy array, as dask's and JAX's are, does its work when it is converted."""
    if type(answer) is Predictor and type(answer.coefficients) is type(answer.error_covariance) is np.ndarray:
        return answer
    if isinstance(answer, Predictor):
        return Predictor(settled(answer.coefficients), settled(answer.error_covariance), answer.method)
    try:
        array = np.asanyarray(answer)
    except (ValueError, TypeError):
        if hasattr(answer, "__array__"):
            raise
        return answer  # such as a ragged list, which the check describes
    return answer if array.dtype == object else array


def parts_of(answer: Any) -> tuple[Any, ...]:
    return (answer.coefficients, answer.error_covariance) if isinstance(answer, Predictor) else (answer,)


def as_floats(value: Any, shape: tuple[int, ...], what: str = "answer") -> Array:
    """A finite array of this shape, or a Stop that says what the value is instead."""
    array = settled(value)
    is_array = isinstance(array, np.ndarray)
    if not is_array or array.shape != shape or array.dtype.kind not in "fc":
        found = f"{array.dtype} of shape {array.shape}" if is_array else f"of type {type(value).__name__}"
        raise Stop(Cause.WRONG, f"its {what} is {found}, where floats of shape {shape} are expected")
    if np.ma.is_masked(array) or not np.isfinite(array).all():
        raise Stop(Cause.WRONG, f"its {what} holds NaN, infinite or masked values")
    return np.asarray(array)


def relative_error(answer: Any, expected: Array) -> float:
    found = as_floats(answer, np.shape(expected))
    return float(np.abs(found - expected).max() / (np.abs(expected).max() or 1))


def largest(array: Array) -> float:
    """The largest magnitude; for a real array, without a copy of it."""
    return float(np.abs(array).max() if np.iscomplexobj(array) else np.maximum(array.max(), -array.min()))
