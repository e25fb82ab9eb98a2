"""Schur's recursion on the model's own polynomials, in double-double arithmetic. It has no cubic set-up."""

import numpy as np

from .._checks import Array, NotApplicable, TooLarge, require_memory
from ..kernels import conditioning, wide_schur
from ..kernels import schur as kernels
from ..models import covariances
from ..models.base import Model
from ..models.varma import VARMA

MAX_WORK = 10**11  # double-double multiply-adds, about half a minute
# An answer whose error bound is above the first is computed twice, and must then move by less than the second.
_TRUSTED_BOUND, _MAX_DRIFT = 1e-14, 1e-13


def predict(model: Model, out: Array, partial: bool = False, patience: float = np.inf) -> Array:
    """Fill `out` with phi_{n,1..n}, or with the pacf if `partial`, and return V_n.

    `patience` is the most work to spend on the quadratic step that one series needs if its MA part is not invertible.
    """
    if isinstance(model, VARMA) and not partial and not model._orders[1] and len(out) >= (p := model._orders[0]):
        out[:p], out[p:] = model._ar[:p], 0  # the recursion on an autoregression ends at its own coefficients
        return model._sigma.copy()
    covariance, bound = _attempt(model, out, partial, False, patience)
    if bound <= _TRUSTED_BOUND:
        return covariance
    again = np.empty_like(out)
    covariance_again = _attempt(model, again, partial, True, patience)[0]
    with np.errstate(all="ignore"):
        units, deviations = model._scales / model._scales[:, None], np.sqrt(covariance.diagonal().real)
        drift = np.abs((again - out) * units).max() / max(1.0, np.abs(out * units).max())
        drift += np.abs((covariance_again - covariance) / np.outer(deviations, deviations)).max()
    if drift <= _MAX_DRIFT:
        return covariance
    raise NotApplicable(
        f"the predictor of this model at n = {len(out):,} is too ill-conditioned for schur's 32-digit arithmetic: it "
        "has repeated roots on or very near the unit circle. Use a smaller n, or method='state_space'"
    )


def prepare(model: Model, n: int) -> object:
    return model._start if isinstance(model, VARMA) and model._is_scalar else model._first_lags(n)


def block_work(model: Model, n: int, partial: bool = False) -> int:
    reach = min(n, max(model._orders) + 1) if isinstance(model, VARMA) else n
    return n * model._width**3 * (2 * reach + (0 if partial else n))


def _past_the_limit(n: int, cause: str = "") -> TooLarge:
    return TooLarge(
        f"at n = {n:,} this model{cause} is past schur's limit of {MAX_WORK:.0e} operations; use a smaller n, or "
        "method='superfast'"
    )


def _attempt(model: Model, out: Array, partial: bool, nudged: bool, patience: float) -> tuple[Array, float]:
    """V_n and an error bound. A nudged attempt makes other rounding errors."""
    if isinstance(model, VARMA) and model._is_scalar:
        return _scalar(model, out, partial, nudged, patience)
    return _block(model, out, partial, nudged)


def _scalar(model: VARMA, out: Array, partial: bool, nudged: bool, patience: float) -> tuple[Array, float]:
    n, (p, q) = len(out), model._orders
    if n > 10**4:
        # A term of the division is not vectorized, and takes as long as ten others.
        if q and 2 * n * max(p, q) + min(20 * n * int(np.count_nonzero(model._ma)), n * n) > MAX_WORK:
            raise _past_the_limit(n)
        require_memory(80 * n, "schur")
    begun = kernels.start(model._ar, p, model._ma, q, 1.0) if nudged else model._start
    max_work = 0.0 if partial else float(min(patience, MAX_WORK))
    variance, bound, slip = kernels.predict(begun, model._ar, p, model._ma, q, out, partial, max_work)
    if not (slip < 1e-11 or partial):
        raise _past_the_limit(n, ", whose MA part is not invertible or has repeated unit roots,")
    variance *= model._sigma.item()
    if variance == np.inf:
        raise ValueError("the model's variance overflows float64; rescale the series")
    return np.array(variance, ndmin=2), bound


def _block(model: Model, out: Array, partial: bool, nudged: bool) -> tuple[Array, float]:
    n, width, parts = len(out), model._width, out.itemsize // 8
    if block_work(model, n, partial) > MAX_WORK:
        raise _past_the_limit(n)
    require_memory(120 * n * width**2, "schur")
    gamma, error = model._first_lags(n)
    if nudged:
        noise = np.random.default_rng(0).uniform(-error, error, gamma.shape[1:])
        noise[0] += noise[0].T
        gamma = gamma + np.array([0 * noise, noise])
    # Times the AR polynomial, the sequence of autocovariances ends after the first lags.
    ar = model._real_ar if isinstance(model, VARMA) else gamma[0, :0]
    count, filter_length = gamma.shape[1], 0 if partial else n + 1
    u, v = _rows(n + count, width), _rows(count, width)
    for rows, lags in ((u, gamma[:, 1:]), (v, gamma)):
        product = covariances.filtered(np.ascontiguousarray(lags), -ar)
        rows[:, :, : product[0].size // width] = product.transpose(3, 0, 1, 2).reshape(width, 2, -1)
    forward, backward = _rows(filter_length, width), _rows(filter_length, width)
    if not partial:
        forward[:, 0, :width] = backward[:, 0, -width:] = np.eye(width)
    phi = np.empty((n, width, width))
    covariance = wide_schur.recurse(u, v, forward, backward, phi)[0]
    bound = np.inf
    if not partial:
        np.subtract(0.0, forward[:, 0, width:].reshape(width, n, width).swapaxes(0, 1), out=phi)
        ones = np.full(width, n * width * error * 2.0**52)
        bound = conditioning.error_estimate(ones, phi, covariance)
    scales = model._scales
    np.multiply(phi[:, ::parts], scales[:, None] / scales.repeat(parts), out=out.view(np.float64))
    covariance = np.ascontiguousarray(covariance[::parts]).view(out.dtype) * np.outer(scales, scales)
    return covariance / 2 + covariance.conj().T / 2, bound


def _rows(count: int, width: int) -> Array:
    return np.zeros((width, 2, count * width))
