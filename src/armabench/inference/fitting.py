"""Fit a model by least squares on its finite predictor (the paper's Remark 8)."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._checks import Array, TooLarge, as_count, as_covariance
from ..algorithms.interface import predictor, yule_walker
from ..models.stationarity import root_moduli
from ..models.varma import VARMA
from .dates import warn_about_dates
from .series import as_series

MAX_PARAMETERS = 500
MAX_COLUMNS = 5000  # of (n + 1) d
_MAX_RADIUS = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class Fit:
    """A stationary, invertible model. If `converged` is False it is only the last iterate, and `message` says why."""

    model: VARMA
    converged: bool
    message: str
    sum_of_squares: float
    evaluations: int


def fit_least_squares(x: ArrayLike, p: int, q: int, n: int, max_iterations: int = 200) -> Fit:
    """The VARMA(p, q) that minimizes the sum over t > n of |x_t - phi_{n,1} x_{t-1} - ... - phi_{n,n} x_{t-n}|^2.

    `x` has mean zero and shape (N, d) or (N,). Each series is first scaled to unit variance, so units do not matter.
    sigma is chosen so that V_n matches the covariance of the residuals. The paper leaves this estimator's
    validity open.
    """
    from scipy.optimize import least_squares

    series, p, q, n = as_series(x, "x"), as_count(p, "p", 0), as_count(q, "q", 0), as_count(n, "n")
    max_iterations = as_count(max_iterations, "max_iterations")
    _check_sizes(len(series), series.shape[1], p, q, n)
    (length, d), dtype = series.shape, series.dtype
    as_covariance(series.T @ series.conj(), "the covariance of x (is a series zero, or a copy of another?)")
    warn_about_dates(x, "x")
    _warn_if_uncentred(series)
    deviations = np.sqrt((np.abs(series) ** 2).mean(axis=0))
    series = series / deviations
    triangle = _compress(series, n)
    start, sigma = _hannan_rissanen(series, p, q)
    evaluations = 0

    def model_of(parameters: Array) -> tuple[VARMA, float]:
        lags = parameters.view(dtype).reshape(p + q, d, d)
        (ar, ar_excess), (negated_ma, ma_excess) = _shrunk(lags[:p], _MAX_RADIUS), _shrunk(-lags[p:], _MAX_RADIUS)
        return VARMA(ar, -negated_ma, sigma), ar_excess + ma_excess

    def errors(model: VARMA) -> Array:
        """A short matrix with the same cross-products as the prediction errors."""
        return triangle[:, :d] - triangle[:, d:] @ predictor(model, n).coefficients.transpose(0, 2, 1).reshape(-1, d)

    def residuals(parameters: Array) -> Array:
        nonlocal evaluations
        evaluations += 1
        model, excess = model_of(parameters)
        return np.append(errors(model).view(np.float64), excess)

    parameters, converged, message = start.reshape(-1).view(np.float64), True, "converged"
    for _ in range(20):  # phi_n depends a little on sigma when d > 1, so the two are updated in turn
        if p + q:
            result = least_squares(residuals, parameters, max_nfev=max_iterations, ftol=1e-11, xtol=1e-10, gtol=1e-12)
            parameters = result.x
            if not result.success:
                converged, message = False, f"did not converge in {max_iterations} iterations"
        model, _ = model_of(parameters)
        found = errors(model)
        observed = as_covariance(found.T @ found.conj(), "the covariance of the residuals (is x deterministic?)")
        ratio = np.linalg.cholesky(observed) @ np.linalg.inv(np.linalg.cholesky(predictor(model, n).error_covariance))
        sigma = ratio @ sigma @ ratio.conj().T
        if d == 1 or not converged or np.abs(ratio - np.eye(d)).max() < 1e-5:
            break
    else:
        converged, message = False, "did not converge: the estimate of sigma kept moving"
    if max(root_moduli(lags).max(initial=0) for lags in (model.ar, -model.ma)) > _MAX_RADIUS - 1e-5:
        converged, message = False, "did not converge: a root ran to the unit circle; check differencing and orders"
    units = deviations[:, None] / deviations
    fitted = VARMA(model.ar * units, model.ma * units, sigma * np.outer(deviations, deviations))
    sum_of_squares = (length - n) * float((np.abs(errors(model_of(parameters)[0]) * deviations) ** 2).sum())
    return Fit(fitted, converged, message, sum_of_squares, evaluations)


def _check_sizes(length: int, d: int, p: int, q: int, n: int) -> None:
    if n < p + q:
        raise ValueError(f"n must be at least p + q = {p + q}: {n} coefficients cannot identify the model")
    if length < d:
        raise ValueError(f"x is too short: {length} rows of {d} series; it takes one row per time, so transpose it")
    if (p + q) * d * d > MAX_PARAMETERS or (n + 1) * d > MAX_COLUMNS:
        raise TooLarge(f"the limits are (p + q) d^2 <= {MAX_PARAMETERS} and (n + 1) d <= {MAX_COLUMNS}, and d = {d}")
    if length <= (needed := n + (p + q + 1) * (d + 1)):
        raise ValueError(f"x is too short: {length} values, and these orders with n = {n} need more than {needed}")


def _warn_if_uncentred(series: Array) -> None:
    """Warn of a mean that is large enough to bias the fit, and too large for chance.

    A persistent series strays far from zero by chance, so the mean's variance is the larger of two estimates that
    allow for that: an AR(1)'s, and the one from the means of eight stretches.
    """
    length, means = len(series), series.mean(axis=0)
    centred = series - means
    variances = (np.abs(centred) ** 2).mean(axis=0)
    changes = (np.abs(np.diff(centred, axis=0)) ** 2).mean(axis=0)  # 2 (1 - rho) times the variance
    share = np.divide(4 * variances, length * changes, out=np.ones_like(changes), where=changes > 0)
    stretches = np.array([part.mean(axis=0) for part in np.array_split(centred, min(8, length))])
    chance = np.maximum(variances * np.minimum(share, 1), stretches.var(axis=0, ddof=1) / len(stretches))
    if len(far := np.flatnonzero(np.abs(means) ** 2 > np.maximum(25 * chance, variances / 100))):
        which = f"column {far[0]} of x" if len(means) > 1 else "x"
        warnings.warn(
            f"{which} has mean {means[far[0]]:.4g} and standard deviation {variances[far[0]] ** 0.5:.4g}, but the "
            "model has mean zero, so the fit will take that mean for persistence. Subtract it first",
            stacklevel=3,
        )


def _lagged(series: Array, lags: int) -> Array:
    """A view whose row t holds (x_{t+lags}, x_{t+lags-1}, ..., x_t), with shape (rows, lags + 1, d)."""
    return sliding_window_view(series, lags + 1, axis=0)[:, :, ::-1].transpose(0, 2, 1)


def _compress(series: Array, n: int) -> Array:
    """R of the QR factors of the lagged data, after which no evaluation depends on the length of the series."""
    rows, width = _lagged(series, n), (n + 1) * series.shape[1]
    triangle: Any = np.empty((0, width), series.dtype)
    chunk = max(2048, 2 * width)
    for first in range(0, len(rows), chunk):
        triangle = np.linalg.qr(np.vstack([triangle, rows[first : first + chunk].reshape(-1, width)]), mode="r")
    return triangle / np.sqrt(len(rows))


def _hannan_rissanen(series: Array, p: int, q: int) -> tuple[Array, Array]:
    """Regress on past values and on the residuals of a long autoregression. Returns (A_1.., B_1..) and sigma."""
    length, d = series.shape
    order = max(1, min(max(p + q, int(np.log(length) ** 2 / d)), (length - p - q) // (2 * d + 2)))
    gamma = np.array([series[k:].T @ series[: length - k].conj() for k in range(order + 1)]) / length
    gamma[0] += 1e-4 * np.eye(d)  # a start needs no accuracy, only a well-conditioned system
    long = yule_walker(gamma)
    shocks = series.copy()
    for lag, phi in enumerate(long.coefficients, 1):
        shocks[lag:] -= series[:-lag] @ phi.T
    skip = order + max(p, q)
    columns = [values[skip - k : -k] for values, count in ((series, p), (shocks, q)) for k in range(1, count + 1)]
    regressors = np.hstack([np.empty((length - skip, 0)), *columns])
    lags = np.linalg.lstsq(regressors, series[skip:])[0].reshape(p + q, d, d).transpose(0, 2, 1)
    start = np.concatenate([_shrunk(lags[:p], 0.98)[0], -_shrunk(-lags[p:], 0.98)[0]])
    return np.ascontiguousarray(start, series.dtype), long.error_covariance


def _shrunk(lags: Array, limit: float) -> tuple[Array, float]:
    """Scale all inverse roots of I - sum of lags[k] z^(k+1) to within `limit`, and say how far out they were."""
    radius = root_moduli(lags).max(initial=0)
    if radius <= limit:
        return lags, 0.0
    return lags * (limit / radius) ** np.arange(1, len(lags) + 1)[:, None, None], radius - limit
