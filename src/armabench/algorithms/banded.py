"""Ansley's method: filtering by the AR polynomial leaves a banded covariance matrix, which LAPACK factors."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, NotApplicable, TooLarge, require_memory
from ..models.base import Model
from ..models.poles import PoleModel
from ..models.realization import MAX_STATE_SIZE
from ..models.varma import VARMA
from .autocovariances import error_estimate, warn_if_inaccurate


@dataclass(frozen=True)
class Band:
    """Covariances of W_t = X_t for t < p and W_t = X_t - A_1 X_{t-1} - ... - A_p X_{t-p} after that."""

    ar: Array
    head: Array  # LAPACK's lower band storage, transposed: (p, d, bandwidth), for the columns of t < p
    body: Array  # (d, bandwidth), the same for every later t
    variance: Array  # of the filtered series


def prepare(model: Model) -> Band:
    return model._memo("band", lambda: _band(model))


def _band(model: Model) -> Band:
    if (size := model._states) > MAX_STATE_SIZE:
        raise TooLarge(
            f"the model has {size:,} real states, past banded's limit of {MAX_STATE_SIZE:,}; use method='auto'"
        )
    assert isinstance(model, VARMA | PoleModel)
    ar, ma, sigma = model.ar, model.ma, model.sigma
    p, q, d = len(ar), len(ma), model.d
    reach = max(p - 1, q) + 1
    theta = np.concatenate([np.eye(d)[None], ma])
    moving = np.zeros((reach, d, d), model.dtype)
    for k in range(q + 1):
        moving[k] = (theta[k:] @ sigma @ theta[: q + 1 - k].conj().transpose(0, 2, 1)).sum(axis=0)
    psi = np.zeros((q + 1, d, d), model.dtype)
    for k in range(q + 1):
        psi[k] = theta[k] + (ar[:k] @ psi[:k][::-1][:p]).sum(axis=0)
    mixed = np.zeros_like(moving)  # E[W_{t+k} X_t*]
    for k in range(q + 1):
        mixed[k] = (theta[k:] @ sigma @ psi[: q + 1 - k].conj().transpose(0, 2, 1)).sum(axis=0)
    gamma = model.autocovariance(reach - 1) if p else moving
    unfiltered = (np.arange(p)[:, None] + np.arange(reach) < p)[:, :, None, None]
    columns = np.concatenate([np.where(unfiltered, gamma, mixed), moving[None]]).reshape(p + 1, reach * d, d)
    stored = np.zeros((p + 1, d, reach * d), model.dtype)
    for c in range(d):
        stored[:, c, : reach * d - c] = columns[:, c:, c]
    return Band(ar, stored[:p], stored[p], moving[0])


def assemble(band: Band, count: int) -> Array:
    """The covariance matrix of W_1..W_count in LAPACK's lower band storage."""
    d, bandwidth = band.body.shape
    require_memory(count * band.body.nbytes * 2, "the banded matrix")
    stored = np.tile(band.body.reshape(-1), count).reshape(count, d, bandwidth)
    stored[: len(band.head)] = band.head[:count]
    return stored.reshape(-1, bandwidth).T[: count * d]


def predict(model: Model, out: Array) -> Array:
    """The last block column of T_(n+1)^-1 is (-phi_n, ..., -phi_1, I)* V^-1."""
    from scipy.linalg import get_lapack_funcs

    band, (n, d, _) = prepare(model), out.shape
    stored = assemble(band, n + 1)
    column = np.zeros(((n + 1) * d, d), out.dtype, order="F")
    if d == 1 and len(stored) == 2:  # LAPACK's tridiagonal solver is the faster one
        column[-1] = 1
        *_, column, failed = get_lapack_funcs("ptsv", (stored,))(stored[0].real, stored[1, :-1], column, 1, 1, 1)
        covariance = 1 / column[-1:].real.astype(out.dtype) if not failed else column
        column *= covariance[0]
    else:
        pbtrf, tbtrs = get_lapack_funcs(("pbtrf", "tbtrs"), (stored,))
        factor, failed = pbtrf(stored, lower=1, overwrite_ab=1)
        corner = np.zeros((d, d), out.dtype)
        for c in range(d):
            corner[c:, c] = factor[: d - c, n * d + c]
        covariance, column[-d:] = corner @ corner.conj().T, corner.conj().T
        column, _ = tbtrs(factor, column, uplo="L", trans="C", overwrite_b=1)
    if failed:
        raise NotApplicable("the banded matrix is singular to working precision; use method='state_space'")
    # weights[a, j] is row a of the coefficient of W_{n-j} in the prediction error.
    weights = np.ascontiguousarray(column.T.reshape(d, n + 1, d)[:, ::-1].conj().transpose(1, 0, 2))
    np.negative(weights[1:], out=out)
    filtered = weights[: max(n + 1 - len(band.ar), 0)].reshape(-1, d)
    for lag, matrix in enumerate(band.ar):
        if matrix.any() and len(filtered):
            term = filtered * matrix[0, 0] if d == 1 else filtered @ matrix
            out[lag : lag + len(filtered) // d] += term.reshape(-1, d, d)
    estimate = error_estimate(band.variance, weights[1:], covariance)
    if len(band.ar):  # the first p values enter unfiltered
        estimate += error_estimate(np.diag(band.head[0, :, 0]), out[:1], covariance)
    if not np.isfinite(covariance).all():
        raise ValueError("the model's variance overflows float64; rescale the series")
    warn_if_inaccurate(estimate, "banded")
    return covariance
