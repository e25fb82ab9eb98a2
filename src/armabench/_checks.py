"""Errors, and the input checks that every public function runs before it reaches a kernel."""

import operator
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._memory import available_memory

Array = NDArray[Any]

# Asking the system for its free memory costs more than a small request does.
_ALWAYS_FITS = 1 << 26
_UNMASKED, _LISTS = {float, int, complex, np.float64, np.ndarray}, {list, tuple}
_MAX_NESTING = 4  # no input has more than three axes


class NotApplicable(ValueError):
    """The input is valid, but this method cannot answer for it."""


class TooLarge(ValueError):
    """The request is past a size limit, or would not fit in memory."""


class AccuracyWarning(UserWarning):
    """The problem is too ill-conditioned for the chosen method to keep seven digits."""


def as_count(value: Any, name: str, least: int = 1) -> int:
    if type(value) is int and value >= least:
        return value
    try:
        if isinstance(value, bool | np.bool_):
            raise TypeError
        count = operator.index(value)
    except TypeError:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}") from None
    if count < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {count}")
    return count


def as_numbers(value: Any, name: str, copy: bool | None = True) -> Array:
    """A finite, C-ordered float64 or complex128 array: a fresh copy, or with copy=None one only if need be."""
    if type(value) is not np.ndarray and _has_masked(value):
        raise _masked_error(name)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged: its rows or matrices must all have the same shape") from None
    kind = array.dtype.kind
    if kind == "O":
        array = _from_objects(array, name)
        kind = array.dtype.kind
    if kind not in "iufc":
        raise ValueError(f"{name} must hold numbers, not values of type {array.dtype}")
    array = np.array(array, np.complex128 if kind == "c" else np.float64, order="C", copy=copy)
    if b"\0" in np.isfinite(array).tobytes():  # on a short array, a quarter of the time of all()
        where = f" at index {np.argwhere(~np.isfinite(array))[0].tolist()}" if array.ndim else ""
        raise ValueError(f"{name} has a missing (NaN) or infinite value{where}; every entry must be finite")
    return array


def _has_masked(value: Any) -> bool:
    """NumPy drops the masks of arrays inside lists, so look at each level of nesting."""
    items = [value]
    for _ in range(_MAX_NESTING):
        kinds = set(map(type, items))
        if kinds <= _UNMASKED:
            break
        if not kinds <= _LISTS:
            if any(isinstance(item, np.ma.MaskedArray) and np.ma.is_masked(item) for item in items):
                return True
            items = [item for item in items if isinstance(item, Sequence) and not isinstance(item, str | bytes)]
        items = list(chain.from_iterable(items))
    return False


def _masked_error(name: str) -> ValueError:
    return ValueError(f"{name} has a missing (masked) value; fill or drop it first")


def _from_objects(array: Array, name: str) -> Array:
    if _has_masked(array.tolist()):
        raise _masked_error(name)
    try:
        if any(isinstance(item, str | bytes) for item in array.flat):
            raise TypeError
        numbers = np.array([complex(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} has a missing or non-numeric value; every entry must be a finite number") from None
    return numbers if numbers.imag.any() else numbers.real


def as_matrices(value: Any, name: str) -> Array:
    """A sequence of square matrices, as (count, d, d). Plain numbers stand for 1 x 1 matrices."""
    array = as_numbers(value, name)
    if array.ndim <= 1:
        return array.reshape(-1, 1, 1)
    if array.ndim != 3 or array.shape[1] != array.shape[2] or array.shape[1] == 0:
        raise ValueError(
            f"{name} has shape {array.shape}; give a list of numbers, or a list of d x d matrices of shape "
            "(count, d, d). A single matrix goes in a list of one"
        )
    return array


def as_matrix(value: Any, name: str) -> Array:
    array = as_numbers(value, name)
    if array.size == 1 and array.ndim <= 2:
        return array.reshape(1, 1)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}; give a number or a square d x d matrix")
    return array


def as_covariance(matrix: Array, name: str) -> Array:
    """Check that a matrix is Hermitian positive definite, whatever the units of its series, and symmetrize it."""
    variances = matrix.diagonal().real
    if variances.min() <= 0:
        raise ValueError(f"{name} must be Hermitian positive definite, but has {variances.min():g} on its diagonal")
    deviations = np.sqrt(variances)
    correlation = matrix / deviations / deviations[:, None]
    asymmetry = np.abs(correlation - correlation.conj().T).max()
    if asymmetry > 1e-10 and not (asymmetry <= 1e-6 and _is_single_precision(matrix)):
        raise ValueError(f"{name} must be Hermitian (symmetric) positive definite, but differs from its transpose")
    if len(matrix) > 1 and (smallest := np.linalg.eigvalsh(correlation + correlation.conj().T)[0] / 2) <= 1e-15 * len(
        matrix
    ):
        raise ValueError(
            f"{name} must be Hermitian positive definite, but its correlation matrix has eigenvalue {smallest:.3g}"
        )
    return matrix / 2 + matrix.conj().T / 2


def _is_single_precision(matrix: Array) -> bool:
    """Judged by the values, since the type is lost in a list or a file."""
    with np.errstate(over="ignore"):
        return bool((matrix.astype(np.complex64) == matrix).all())


def require_memory(size: int, what: str, remedy: str = "use a smaller n") -> None:
    if size > _ALWAYS_FITS and size > (available := available_memory()):
        needed = f"{size / 2**30:,.1f} GiB" if size < 2**70 else "more than 10^12 GiB"
        raise TooLarge(f"{what} needs {needed} of memory, but {available / 2**30:,.1f} GiB is available; {remedy}")
