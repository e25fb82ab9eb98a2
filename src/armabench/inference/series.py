"""Check a series against a model."""

from numpy.typing import ArrayLike

from .._checks import Array, as_numbers
from .dates import require_numeric_columns


def as_series(value: ArrayLike, name: str, d: int | None = None, several: bool = False) -> Array:
    """Values in time order, as (n, d); or as (n, d, k) where `several` allows it."""
    try:
        array = as_numbers(value, name, copy=None)
    except ValueError:
        require_numeric_columns(value, name)
        raise
    shape = array.shape
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim not in ((2, 3) if several else (2,)) or array.shape[1] != (d or array.shape[1] or 1):
        width = d or "d"
        expected = f"(n, {width})" + f" or (n, {width}, k)" * several + " or (n,)" * (d in (1, None))
        raise ValueError(f"{name} has shape {shape}, the wrong width: expected {expected}, one row per time")
    if array.size == 0:
        raise ValueError(f"{name} is too short: it has shape {shape}, and needs at least one value")
    return array
