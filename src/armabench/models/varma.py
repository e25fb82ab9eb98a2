"""A model given by its AR and MA coefficients."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_covariance, as_matrices, as_matrix
from ..kernels import wide
from . import invertible
from .base import STATIONARITY_MARGIN, Model, frozen, one_type
from .from_statsmodels import coefficients_of
from .realization import Realization, check_state_size, power_of_two, real_form, realize


class VARMA(Model):
    """X_t = A_1 X_{t-1} + ... + A_p X_{t-p} + Z_t + B_1 Z_{t-1} + ... + B_q Z_{t-q}, with Cov Z_t = sigma.

    The MA sign is plus, as in R and statsmodels; SAS, R's MTS and the paper write a minus. `ar` and `ma` are lists of
    numbers or have shapes (p, d, d) and (q, d, d), without the leading 1 of a lag polynomial. `sigma` is (d, d), or a
    variance shared by uncorrelated series. The AR part must be stationary; the MA part may have any roots.
    """

    def __init__(self, ar: ArrayLike | None = (), ma: ArrayLike | None = (), sigma: ArrayLike | None = 1.0) -> None:
        a, b = as_matrices(() if ar is None else ar, "ar"), as_matrices(() if ma is None else ma, "ma")
        noise = as_matrix(1.0 if sigma is None else sigma, "sigma")
        sizes = {name: lags.shape[1] for name, lags in (("ar", a), ("ma", b)) if len(lags)}
        if np.ndim(sigma):  # type: ignore[arg-type]
            sizes["sigma"] = len(noise)
        if len(set(sizes.values())) > 1:
            found = ", ".join(f"{name} is {size} x {size}" for name, size in sizes.items())
            raise ValueError(f"mismatched shapes: {found}; all must be d x d for one d")
        d = max(sizes.values(), default=1)
        a, b, noise = one_type(
            a.reshape(-1, d, d), b.reshape(-1, d, d), noise if len(noise) == d else noise * np.eye(d)
        )
        super().__init__(d, a.dtype)
        self._ar, self._ma, self._sigma = frozen(a), frozen(b), frozen(as_covariance(noise, "sigma"))
        a, b = _trimmed(a), _trimmed(b)
        check_state_size(d * max(len(a), len(b), 1) * a.itemsize // 8)
        self._scales = power_of_two(np.sqrt(noise.diagonal().real))
        self._scaled_ar, self._scaled_ma = (lags * self._scales / self._scales[:, None] for lags in (a, b))
        radius = root_moduli(self._scaled_ar).max(initial=0)
        if not radius < 1 - STATIONARITY_MARGIN:
            raise ValueError(
                f"the AR part is not stationary: its largest inverse root has modulus {radius:.4g}, and must be below "
                "1. Difference the series first; a lag polynomial (1, -a_1, ...) goes to VARMA.from_polynomials"
            )

    @classmethod
    def from_polynomials(
        cls, ar: ArrayLike | None = None, ma: ArrayLike | None = None, sigma: ArrayLike | None = 1.0
    ) -> "VARMA":
        """From ar(B) X_t = ma(B) Z_t, each polynomial in rising powers of B and starting with 1 (or the identity)."""
        return cls(-_after_leading_one(ar, "ar"), _after_leading_one(ma, "ma"), sigma)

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

    def _realize(self) -> Realization:
        d, order = self.d, max(len(self._scaled_ar), len(self._scaled_ma), 1)
        ar, ma = np.zeros((2, order, d, d), self.dtype)
        ar[: len(self._scaled_ar)], ma[: len(self._scaled_ma)] = self._scaled_ar, self._scaled_ma
        noise = self.sigma / self._scales / self._scales[:, None]
        observation = np.eye(d, order * d, dtype=self.dtype)
        realization = realize(companion(-ma), ar.reshape(-1, d), observation, noise, self._scales)
        # K = A_i + B_i, unrounded
        return replace(realization, gain=wide.plus(realization.gain, wide.lift(real_form(ma.reshape(-1, d)))))

    def _is_tame(self, level: int) -> bool:
        """Whether a power of A that is needed anyway is small, which spares the eigenvalues."""
        power = self._realization.ladder(1 << level - 1)[:level][-1, 0, 0]
        return bool(np.abs(power).max() * len(power) <= 2)

    @cached_property
    def _explosive_log_moduli(self) -> Array:
        moduli = root_moduli(-self._scaled_ma)
        return np.log(moduli[moduli > 1])

    def _invertible_realization(self, n: int) -> Realization:
        level = n.bit_length()
        if self._memo(("is tame", level), lambda: self._is_tame(level)):
            return self._realization
        log_moduli = self._explosive_log_moduli
        if len(log_moduli):
            cut = invertible.choose_cut(log_moduli, n)
            if count := np.count_nonzero(log_moduli > cut):
                return self._memo(("reflected", count), lambda: invertible.reflect(self._realization, cut))
        return self._realization


def companion(lags: Array) -> Array:
    """The lags down the first block column, and identities above the block diagonal."""
    count, d, _ = lags.shape
    matrix = np.eye(count * d, k=d, dtype=lags.dtype)
    matrix[:, :d] = lags.reshape(-1, d)
    return matrix


def root_moduli(lags: Array) -> Array:
    """Moduli of the inverse roots of det(I - lags[0] z - lags[1] z^2 - ...)."""
    if lags.size <= 1:
        return np.abs(lags).ravel()
    return np.abs(np.linalg.eigvals(companion(lags)))


def _trimmed(lags: Array) -> Array:
    if len(lags) == 0 or lags[-1].any():
        return lags
    return lags[: np.flatnonzero(lags.any(axis=(1, 2))).max(initial=-1) + 1]


def _after_leading_one(polynomial: ArrayLike | None, name: str) -> Array:
    terms = as_matrices(() if polynomial is None else polynomial, name)
    if len(terms) and not np.array_equal(terms[0], np.eye(terms.shape[1])):
        raise ValueError(
            f"the leading term of the {name} polynomial must be 1 (the identity), not {terms[0].squeeze().tolist()}; "
            "coefficients without it go to VARMA(...)"
        )
    # A zero lag keeps the dimension of a polynomial that is only the identity.
    return np.zeros_like(terms) if len(terms) == 1 and terms.shape[1] > 1 else terms[1:]
