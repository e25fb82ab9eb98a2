"""What every model offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._checks import Array, as_count, require_memory
from .realization import Realization

_Value = TypeVar("_Value")

# Rounding moves a unit root by about 1e-16, so a root this close to the circle counts as on it.
STATIONARITY_MARGIN = 1e-11


class Model(ABC):
    """A zero-mean, stationary, d-variate ARMA process. Models are immutable, and keep the set-up that methods do."""

    def __init__(self, d: int, dtype: np.dtype[Any]) -> None:
        self._d, self._dtype = d, dtype
        self._derived: dict[Hashable, Any] = {}

    @property
    def d(self) -> int:
        """The number of series."""
        return self._d

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of every result: float64 for a real process, else complex128."""
        return self._dtype

    def autocovariance(self, n: int) -> Array:
        """gamma(k) = E[X_{t+k} X_t*] for k = 0..n, with shape (n + 1, d, d)."""
        n = as_count(n, "n", least=0)
        require_memory((n + 1) * self.d**2 * self.dtype.itemsize, "the autocovariance")
        gamma = np.empty((n + 1, self.d, self.d), self.dtype)
        self._realization.autocovariance(gamma.view(np.float64))
        gamma[0] = gamma[0] / 2 + gamma[0].conj().T / 2
        if not np.isfinite(gamma[0]).all():
            raise ValueError("the model's variance overflows float64; rescale the series")
        return gamma

    @cached_property
    def _realization(self) -> Realization:
        return self._realize()

    @abstractmethod
    def _realize(self) -> Realization: ...

    def _invertible_realization(self, n: int) -> Realization:
        """A realization of the same process whose A^n does not explode."""
        return self._realization

    def _memo(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        if key not in self._derived:
            self._derived[key] = compute()
        return self._derived[key]


def as_model(value: Any) -> Model:
    if not isinstance(value, Model):
        raise ValueError(
            f"model must be a VARMA or a PoleModel, not {type(value).__name__}; for autocovariances use yule_walker"
        )
    return value


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def one_type(*arrays: Array) -> list[Array]:
    """All float64 if no entry has an imaginary part, else all complex128."""
    if any(array.dtype.kind == "c" and array.imag.any() for array in arrays):
        return [array.astype(np.complex128) for array in arrays]
    return [np.ascontiguousarray(array.real) for array in arrays]
