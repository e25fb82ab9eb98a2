"""One call of an algorithm under `check`, in this process."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._checks import AccuracyWarning, Array, NotApplicable, TooLarge
from ..algorithms.algorithm import Algorithm
from ..algorithms.result import Predictor
from ..meters.failures import describe_error
from ..workloads.hard_cases import Recipe
from ..workloads.workload import numbers_of

_DECLINING = (NotApplicable, TooLarge, NotImplementedError, AccuracyWarning)


@dataclass(frozen=True)
class Reply:
    """What came of a call.

    `refused` is an error of the kind that a singular matrix causes. `stopped` is an end from outside, by the timeout or
    by the system.
    """

    kind: Literal["answered", "warned", "declined", "refused", "failed", "crashed", "unable", "stopped"]
    reason: str = ""
    coefficients: Array | None = None
    covariance: Array | None = None
    cause: BaseException | None = None


class _Malformed(Exception):
    pass


def call(algorithm: Algorithm, recipe: Recipe, n: int) -> Reply:
    """With a new model and a new preparation, which the algorithm may overwrite."""
    model = recipe.build()
    d = model.d
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            if algorithm.skip and (reason := algorithm.skip(model)):
                return Reply("declined", str(reason))
            answer = algorithm.function(algorithm.prepare(model, n) if algorithm.prepare else model, n)
        covariance = None
        if isinstance(answer, Predictor):
            covariance = _numbers(answer.error_covariance, (d, d), "error covariance")
        coefficients = _numbers(numbers_of(answer), (n, d, d), "answer")
    except _Malformed as error:
        return Reply("failed", str(error))
    except _DECLINING as error:
        return Reply("declined", str(error) or type(error).__name__)
    except (ImportError, MemoryError) as error:  # these tell of the machine, not of the algorithm
        return Reply("unable", describe_error(error), cause=error)
    except (ValueError, ArithmeticError) as error:
        return Reply("refused", describe_error(error), cause=error)
    except (Exception, SystemExit) as error:
        return Reply("failed", describe_error(error), cause=error)
    if any(issubclass(warning.category, AccuracyWarning) for warning in caught):
        return Reply("warned", "it gave an AccuracyWarning", coefficients, covariance)
    return Reply("answered", "", coefficients, covariance)


def _numbers(value: Any, shape: tuple[int, ...], what: str) -> Array:
    try:
        array = np.array(value)
    except (ValueError, TypeError):
        array = np.array(None)
    if array.shape != shape or array.dtype.kind not in "fc":
        found = f"of type {type(value).__name__}" if array.dtype == object else f"{array.dtype} of shape {array.shape}"
        raise _Malformed(f"its {what} is {found}, where floats of shape {shape} are expected")
    if not np.isfinite(array).all() or np.ma.is_masked(value):
        raise _Malformed(f"its {what} holds NaN, infinite or masked values")
    return array
