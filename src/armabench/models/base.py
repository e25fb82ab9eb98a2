"""What every model offers. `internals.py` lists the private members that other packages may use."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from .._checks import Array, as_count, require_memory
from .caching import cached
from .realization import Realization, real_form

_Value = TypeVar("_Value")

# Rounding moves a unit root by about 1e-16, so a root this close to the circle counts as on it.
STATIONARITY_MARGIN = 1e-11


class Model(ABC):
    """A zero-mean, stationary, d-variate ARMA process. Models are immutable, and keep the set-up that methods do."""

    _DEFINING: tuple[str, ...]  # the attributes that hold the constructor's arguments, in order
    _DEDUCED: tuple[str, ...] = ("_d", "_dtype", "_width", "_derived")  # and the others that it sets

    def __init__(self, d: int, dtype: np.dtype[Any]) -> None:
        self._d, self._dtype, self._width = d, dtype, d * dtype.itemsize // 8  # the number of real series
        self._derived: dict[Hashable, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle holds the model's numbers, and what its user attached, but no set-up."""
        return {name: value for name, value in vars(self).items() if not self._is_deduced(name)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._define(*(state[name] for name in self._DEFINING))
        for name in state.keys() - self._DEFINING:
            if not self._is_deduced(name):
                vars(self)[name] = state[name]

    @classmethod
    def _is_deduced(cls, name: str) -> bool:
        return name in cls._DEDUCED or isinstance(getattr(cls, name, None), cached)

    @abstractmethod
    def _define(self, *arguments: Any) -> None:
        """Validate and store the constructor's arguments."""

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
        gamma, scales = self._scaled_autocovariance(n, 1)[0], self._scales
        if self._dtype.kind == "c":
            gamma = gamma.view(np.complex128)
        if gamma[0].nbytes > 8:
            gamma[0] = gamma[0] / 2 + gamma[0].conj().T / 2
        units = scales.tolist()
        if not all(abs(gamma[0, a, a]).item() * unit * unit < np.inf for a, unit in enumerate(units)):
            raise ValueError("the model's variance overflows float64; rescale the series")
        if any(unit != 1 for unit in units):
            gamma *= scales[:, None] * scales
        return gamma

    def _scaled_autocovariance(self, n: int, parts: int) -> Array:
        """A new real view of gamma(0..n), for the series divided by `_scales`, of shape (parts, n + 1, d, width).

        Two parts are a wide value, and one is that value rounded.
        """
        r = self._realization
        if not r.has_sound_covariance and r.triangular.has_sound_covariance:
            r = r.triangular
        return r.autocovariance(n, parts)

    def _first_lags(self, n: int) -> tuple[Array, float]:
        """Scaled and wide gamma(0..n) in real form, and its error. A VARMA gives lags 0..max(p, q), whatever n is."""
        gamma, other = (r.autocovariance(n, 2) for r in (self._realization, self._realization.nudged()))
        error = 10 * np.abs((gamma - other).sum(axis=0)).max() + 2.0**-100 * np.abs(gamma).max()
        return real_form(gamma.view(self._dtype)), float(error)

    @cached
    def _scales(self) -> Array:
        """Powers of two near the innovations' standard deviations."""
        return self._realization.scales

    @cached
    def _states(self) -> int:
        return self._realization.size

    @cached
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
    if Model not in type(value).__mro__:  # a fifth of the time of an abstract class's isinstance
        raise ValueError(
            f"model must be a VARMA or a PoleModel, not {type(value).__name__}; for autocovariances use yule_walker"
        )
    return value


def frozen(array: Array) -> Array:
    array.setflags(False)  # type: ignore[call-arg]  # by its keyword, it takes three times as long
    return array


def one_type(*arrays: Array) -> list[Array]:
    """All float64 if no entry has an imaginary part, else all complex128."""
    if any(array.dtype.kind == "c" and array.imag.any() for array in arrays):
        return [array.astype(np.complex128) for array in arrays]
    return [np.ascontiguousarray(array.real) for array in arrays]
