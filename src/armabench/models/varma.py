"""A model given by its AR and MA coefficients."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, NotApplicable, TooLarge, as_covariance, as_matrix
from ..kernels import schur, sequences, validity
from . import covariances, invertible
from .base import STATIONARITY_MARGIN, Model, frozen, one_type
from .caching import cached
from .from_statsmodels import coefficients_of
from .polynomials import MAX_ORDER, after_leading_one, as_lags, check_order, multiply_seasons
from .realization import MAX_STATE_SIZE, Realization, check_state_size, real_form
from .stationarity import require_stationary, root_moduli

_ARRAY, _FLOAT, _FLOAT_TYPES = np.ndarray, np.dtype(np.float64), frozenset((float, np.float64))


class VARMA(Model):
    """X_t = A_1 X_{t-1} + ... + A_p X_{t-p} + Z_t + B_1 Z_{t-1} + ... + B_q Z_{t-q}, with Cov Z_t = sigma.

    The MA sign is plus, as in R and statsmodels; SAS, R's MTS and the paper write a minus. `ar` and `ma` are lists of
    numbers or have shapes (p, d, d) and (q, d, d), without the leading 1 of a lag polynomial. `sigma` is (d, d), or a
    variance shared by uncorrelated series. The AR part must be stationary; the MA part may have any roots.
    """

    _DEFINING = ("_ar", "_ma", "_sigma")
    _DEDUCED = (*Model._DEDUCED, "_coefficients", "_orders", "_states", "_last_smoother")

    def _define(self, ar: ArrayLike | None = (), ma: ArrayLike | None = (), sigma: ArrayLike | None = 1.0) -> None:  # type: ignore[override]
        doubts = validity.MALFORMED
        if numbers := _plain_arrays(ar, ma, sigma):
            a, b, noise = numbers
            doubts, p, q = validity.examine(a, b, noise, STATIONARITY_MARGIN, MAX_ORDER)
        if doubts & validity.MALFORMED:
            a, b, noise = _checked_arrays(ar, ma, sigma)
            doubts, p, q = _examine(a, b, noise)
        if doubts & validity.DOUBTFUL_SIGMA:
            a, b, noise = _checked_arrays(a, b, noise)
            noise = frozen(as_covariance(noise, "sigma"))
            doubts = _examine(a, b, frozen(np.diag(noise.diagonal())))[0]
        Model.__init__(self, len(noise), noise.dtype)
        self._ar, self._ma, self._sigma = self._coefficients = a, b, noise
        self._orders, self._states = (p, q), self._width * ((p if p > q else q) or 1)  # max() would show in the time
        self._last_smoother: tuple[int, Any] = 0, None
        if doubts:
            require_stationary(self._scaled_ar)

    __init__ = _define  # type: ignore[assignment]

    @classmethod
    def from_polynomials(cls, ar: Any = None, ma: Any = None, sigma: ArrayLike | None = 1.0) -> "VARMA":
        """From ar(B) X_t = ma(B) Z_t, each polynomial in rising powers of B and starting with 1 (or the identity).

        NumPy's polynomial objects serve too.
        """
        return cls(-after_leading_one(ar, "ar"), after_leading_one(ma, "ma"), sigma)

    @classmethod
    def seasonal(
        cls,
        season: int | Sequence[int],
        ar: ArrayLike | None = (),
        ma: ArrayLike | None = (),
        seasonal_ar: Any = (),
        seasonal_ma: Any = (),
        sigma: ArrayLike | None = 1.0,
    ) -> "VARMA":
        """(1 - ar(B)) (1 - seasonal_ar(B^season)) X_t = (1 + ma(B)) (1 + seasonal_ma(B^season)) Z_t, multiplied out.

        For several seasons at once, give a list of them, and one list of seasonal coefficients for each:
        `VARMA.seasonal([48, 336], seasonal_ar=[[0.3], []], seasonal_ma=[[-0.5], [-0.7]])`.
        """
        return cls(
            multiply_seasons(season, ar, seasonal_ar, "ar", -1),
            multiply_seasons(season, ma, seasonal_ma, "ma", 1),
            sigma,
        )

    @classmethod
    def from_statsmodels(cls, results: Any) -> "VARMA":
        """The ARMA part of a fitted ARIMA, SARIMAX, VAR or VARMAX: the series after differencing, less its mean."""
        return cls(*coefficients_of(results))

    @property
    def ar(self) -> Array:
        """A_1..A_p, read-only, with shape (p, d, d)."""
        return self._ar

    @property
    def ma(self) -> Array:
        """B_1..B_q, read-only, with shape (q, d, d)."""
        return self._ma

    @property
    def sigma(self) -> Array:
        """Cov Z_t, read-only, with shape (d, d)."""
        return self._sigma

    def __repr__(self) -> str:
        return f"<VARMA d={self.d} p={len(self.ar)} q={len(self.ma)} {self.dtype}>"

    @cached
    def _scales(self) -> Array:
        return sequences.noise_scales(self._sigma if self._dtype == _FLOAT else frozen(self._sigma.real.copy()))

    @cached
    def _scaled_ar(self) -> Array:
        return self._ar[: self._orders[0]] * self._scales / self._scales[:, None]

    @cached
    def _scaled_ma(self) -> Array:
        return self._ma[: self._orders[1]] * self._scales / self._scales[:, None]

    @cached
    def _real_ar(self) -> Array:
        return real_form(self._scaled_ar)

    @cached
    def _start(self) -> schur.Start:
        """The set-up of one real series, from its polynomials."""
        return schur.start(self._ar, self._orders[0], self._ma, self._orders[1], 0.0)

    def _scalar_lags(self, n: int, wanted: float) -> tuple[Array, float]:
        variance = self._sigma.item() / self._scales.item() ** 2
        return covariances.of_one_series(self._start, self._ar, self._ma, self._orders, variance, n, wanted)

    def _first_lags(self, n: int) -> tuple[Array, float]:
        def compute() -> tuple[Array, float]:
            if self._width == 1:
                return self._scalar_lags(self._states, 1e-26)
            if not has_direct_lags(self):
                return Model._first_lags(self, max(*self._orders, 1))
            noise = self._sigma / self._scales / self._scales[:, None]
            return covariances.first_lags(self._real_ar, real_form(self._scaled_ma), real_form(noise))

        return self._memo("first lags", compute)

    def _scaled_autocovariance(self, n: int, parts: int) -> Array:
        try:
            # Each lag of the recursion waits for the last, while the realization's come in blocks.
            if self._width == 1 and n < 4000 + self._states**3:
                return self._scalar_lags(n, 1e-20)[0][:parts].copy()
            if self._width > 1 and has_direct_lags(self):
                gamma = covariances.extend(self._first_lags(n)[0], self._real_ar, n)
                return gamma[:parts, :, :: self._width // self._d].copy()
        except (NotApplicable, TooLarge):
            if self._states > MAX_STATE_SIZE:
                raise
        return super()._scaled_autocovariance(n, parts)

    def _realize(self) -> Realization:
        check_state_size(self._states)
        numbers, scales, is_complex = (self._ar, self._ma, self._sigma), self._scales, self._dtype != _FLOAT
        if is_complex:
            numbers, scales = _real_forms(*numbers), scales.repeat(2)
        a, k, c, noise = sequences.companion_form(*numbers, scales, max(*self._orders, 1))
        return Realization(a, k, c, noise, self._scales, is_complex)

    @cached
    def _explosive_log_moduli(self) -> Array:
        moduli = root_moduli(-self._scaled_ma)
        return np.log(moduli[moduli > 1])

    def _invertible_realization(self, n: int) -> Realization:
        if growth(self, n.bit_length()) <= 2:
            return self._realization
        log_moduli = self._explosive_log_moduli
        if len(log_moduli):
            cut = invertible.choose_cut(log_moduli, n)
            if count := np.count_nonzero(log_moduli > cut):
                return self._memo(("reflected", count), lambda: invertible.reflect(self._realization, cut))
        return self._realization


def growth(model: VARMA, level: int) -> float:
    """The size of A^(2^(level-1)). That power is needed anyway, and a small one spares the eigenvalues."""
    if (size := model._derived.get(level)) is None:  # `_memo` would show in a short call's cost
        power = model._realization.ladder(1 << level - 1)[:level][-1, 0, 0]
        size = model._derived[level] = abs(power).max().item() * len(power)
    return size


def is_sparse(model: VARMA) -> bool:
    """Whether several series have autocovariances that cost less by their equations than by their states."""
    (p, q), width, states = model._orders, model._width, model._states
    if states <= 32 or max(p, q) < 8:
        return False
    terms = model._memo("AR terms", lambda: int(np.count_nonzero(model.ar.any(axis=(1, 2)))))
    return bool(states > MAX_STATE_SIZE or p * terms**2 * width**6 < 10 * states**3)


def has_direct_lags(model: VARMA) -> bool:
    """Whether several series have autocovariances that need no states. A moving average has no equations to solve."""
    return (not model._orders[0] and model._states <= MAX_STATE_SIZE) or is_sparse(model)


def _plain_arrays(ar: Any, ma: Any, sigma: Any) -> tuple[Array, Array, Array] | None:
    """Read-only copies, if the input is floats, as an optimizer's is. `validity.examine` checks all the rest.

    This is most of a short likelihood's time, so it makes as few calls as it can.
    """
    if type(sigma) is _ARRAY and sigma.dtype is _FLOAT and sigma.ndim == 2:
        noise = sigma.copy()
    elif isinstance(sigma, float):
        noise = np.array(sigma, ndmin=2)
    else:
        return None
    a = ar.copy() if type(ar) is _ARRAY and ar.ndim == 3 and ar.dtype is _FLOAT else _plain_lags(ar, noise)
    b = ma.copy() if type(ma) is _ARRAY and ma.ndim == 3 and ma.dtype is _FLOAT else _plain_lags(ma, noise)
    if a is None or b is None:
        return None
    a.setflags(False), b.setflags(False), noise.setflags(False)  # type: ignore[func-returns-value, call-arg]
    return a, b, noise


def _plain_lags(value: Any, noise: Array) -> Array | None:
    if type(value) is _ARRAY:
        is_plain = value.ndim == 1 and value.dtype is _FLOAT
    else:
        is_plain = type(value) in (list, tuple) and _FLOAT_TYPES.issuperset(map(type, value))
    if not is_plain:
        return None
    return np.array(value)[:, None, None] if len(value) else np.empty((0, *noise.shape))


def _checked_arrays(ar: Any, ma: Any, sigma: Any) -> tuple[Array, Array, Array]:
    """The same from any input, finite and of one type, or an error that names the fault."""
    a, b, noise = as_lags(ar, "ar"), as_lags(ma, "ma"), as_matrix(1.0 if sigma is None else sigma, "sigma")
    sizes = {name: lags.shape[1] for name, lags in (("ar", a), ("ma", b)) if len(lags)}
    if np.ndim(sigma):
        sizes["sigma"] = len(noise)
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{name} is {size} x {size}" for name, size in sizes.items())
        raise ValueError(f"mismatched shapes: {found}; all must be d x d for one d")
    d = max(sizes.values(), default=1)
    a, b, noise = one_type(a.reshape(-1, d, d), b.reshape(-1, d, d), noise if len(noise) == d else noise * np.eye(d))
    for lags in (a, b):
        if len(lags) > MAX_ORDER:
            check_order(np.flatnonzero(lags.any(axis=(1, 2))).max(initial=0) + 1)
    return frozen(a), frozen(b), frozen(noise)


def _real_forms(ar: Array, ma: Array, sigma: Array) -> tuple[Array, Array, Array]:
    return frozen(real_form(ar)), frozen(real_form(ma)), frozen(real_form(sigma))


def _examine(ar: Array, ma: Array, sigma: Array) -> tuple[int, int, int]:
    if sigma.dtype != _FLOAT:
        ar, ma, sigma = _real_forms(ar, ma, sigma)
    return validity.examine(ar, ma, sigma, STATIONARITY_MARGIN, max(len(ar), len(ma)))
