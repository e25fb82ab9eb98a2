"""Schur's recursion on the model's own polynomials, in double-double arithmetic. It has no cubic set-up.

For one real series of order r, with the polynomials phi(z) and theta(z):

1. The step-down recursion gives the AR part's reflection coefficients, and from them its autocovariances, in O(p^2).
2. Schur's recursion starts from the series of gamma(k) z^k and of gamma(k+1) z^k. Times phi(z) they are polynomials V
   and U of degree r at most, and each step keeps them so. That gives the reflection coefficients in O(n r).
3. The error filter a(z) satisfies a(z) theta(z) theta(1/z) = V(1/z) phi(z) + z^(n+1) U(z) phi(1/z), so two sparse
   divisions give it. If they fail, as for a non-invertible theta, it is stepped up in O(n^2), as for several series.

By Gohberg and Semencul, the error is at most that of gamma times 2 |a|^2 / V_n. Past 1e-14 the work is done again with
other rounding errors, and refused if the answers differ.
"""

import numpy as np

from .._checks import Array, NotApplicable, TooLarge, require_memory
from ..kernels import conditioning, wide_schur
from ..kernels import schur as kernels
from ..models.base import Model
from ..models.covariances import with_noise
from ..models.varma import VARMA
from .discrepancy import discrepancy

MAX_WORK = 10**11  # double-double multiply-adds, about half a minute
# An answer whose error bound is above this is computed twice, and must then move by less.
_TOLERANCE = 1e-14
_OVERFLOW = "the model's variance overflows float64; rescale the series"


def predict(model: Model, out: Array, partial: bool = False, patience: float = np.inf) -> Array:
    """Fill `out` with phi_{n,1..n}, or with the pacf if `partial`, and return V_n.

    `patience` is the most work to spend on the quadratic step that one series needs if its MA part is not invertible.
    """
    if isinstance(model, VARMA) and not partial:
        p, q = model._orders
        if not q and len(out) >= p:  # the recursion on an autoregression ends at its own coefficients
            ar, _, sigma = model._coefficients
            out[:p] = ar[:p]
            out[p:].fill(0.0)
            return sigma.copy()
    covariance, bound = _attempt(model, out, partial, False, patience)
    if bound <= _TOLERANCE:
        return covariance
    again = np.empty_like(out)
    covariance_again = _attempt(model, again, partial, True, patience)[0]
    if discrepancy((out, covariance), (again, covariance_again), model._scales) <= _TOLERANCE:
        return covariance
    raise NotApplicable(
        f"the predictor of this model at n = {len(out):,} is too ill-conditioned for schur's 32-digit arithmetic: it "
        "has repeated roots on or very near the unit circle. Use a smaller n, or method='state_space'"
    )


def prepare(model: Model, n: int) -> object:
    return model._start if isinstance(model, VARMA) and model._width == 1 else model._first_lags(n)


def block_work(width: int, order: int, n: int, partial: bool = False) -> int:
    return n * width**3 * (2 * min(n, order + 1) + (0 if partial else n))


def _scalar_work(n: int, order: int, ma_terms: int) -> int:
    recursion = 2 * n * order
    division = 20 * n * ma_terms  # a term of it is not vectorized, and takes as long as ten others
    return recursion + min(division, n * n)


def _past_the_limit(n: int, cause: str = "") -> TooLarge:
    return TooLarge(
        f"at n = {n:,} this model{cause} is past schur's limit of {MAX_WORK:.0e} operations; use a smaller n, or "
        "method='superfast'"
    )


def _attempt(model: Model, out: Array, partial: bool, nudged: bool, patience: float) -> tuple[Array, float]:
    """V_n and an error bound. A nudged attempt makes other rounding errors."""
    if isinstance(model, VARMA) and model._width == 1:
        return _scalar(model, out, partial, nudged, patience)
    return _block(model, out, partial, nudged)


def _scalar(model: VARMA, out: Array, partial: bool, nudged: bool, patience: float) -> tuple[Array, float]:
    n, (p, q) = len(out), model._orders
    ar, ma, sigma = model._coefficients
    if n > 10**4:
        if q and _scalar_work(n, max(p, q), int(np.count_nonzero(ma))) > MAX_WORK:
            raise _past_the_limit(n)
        require_memory(80 * n, "schur")
    begun = kernels.start(ar, p, ma, q, 1.0) if nudged else model._start
    allowed = patience if patience < MAX_WORK else MAX_WORK  # min() would show in a short call's cost
    max_work = 0.0 if partial else float(allowed)
    variance, bound, slip = kernels.predict(begun, ar, p, ma, q, out, partial, max_work)
    if not (slip < 1e-11 or partial):
        raise _past_the_limit(n, ", whose MA part is not invertible or has repeated unit roots,")
    variance *= sigma.item()
    if variance == np.inf:
        raise ValueError(_OVERFLOW)
    return np.array(variance, ndmin=2), bound


def _block(model: Model, out: Array, partial: bool, nudged: bool) -> tuple[Array, float]:
    n, width = len(out), model._width
    order = max(model._orders) if isinstance(model, VARMA) else n
    if block_work(width, order, n, partial) > MAX_WORK:
        raise _past_the_limit(n)
    require_memory(120 * n * width**2, "schur")
    gamma, error = model._first_lags(n)
    if nudged:
        gamma = with_noise(gamma, error)
    ar = model._real_ar if isinstance(model, VARMA) else np.empty((0, width, width))
    phi, covariance = wide_schur.recurse(gamma, ar, n, partial)
    bound = np.inf
    if not partial:  # the estimate is that of a relative error of 2^-52 in these variances
        bound = conditioning.error_estimate(np.full(width, n * width * error * 2.0**52), phi, covariance)
    covariance = wide_schur.in_units(phi, covariance, model._scales, out.view(np.float64))
    if np.isinf(covariance).any():
        raise ValueError(_OVERFLOW)
    return covariance.view(out.dtype), bound
