"""Wide autocovariances of a VARMA model from its sparse polynomials, with no state-space form."""

import numpy as np

from .._checks import Array, NotApplicable, TooLarge, require_memory
from ..kernels import schur, wide, wide_schur

_MAX_WORK = 10**10
_ILL_CONDITIONED = (
    "this model's autocovariances are too ill-conditioned for 32 digits: its AR roots are too near the circle"
)


def of_one_series(
    begun: schur.Start, ar: Array, ma: Array, orders: tuple[int, int], variance: float, n: int, wanted: float
) -> tuple[Array, float]:
    """gamma(0..n) of one real series, to 17 digits or more, with shape (2, n + 1, 1, 1), and the error of any entry.

    That is a bound if the bound is within `wanted` of gamma(0). Otherwise it is measured, by computing them twice.
    """
    (p, q), (rows, error, _) = orders, begun
    require_memory(32 * n, "the autocovariance")
    gamma = schur.autocovariance(begun, ar, p, n, variance)
    if error < wanted * rows[0, 0, 0]:
        return gamma[:, : n + 1, None, None], error * variance
    again = schur.autocovariance(schur.start(ar, p, ma, q, 1.0), ar, p, n, variance)
    with np.errstate(all="ignore"):
        if not (drift := np.abs((gamma - again).sum(axis=0)).max()) < 1e-17 * gamma[0, 0]:
            raise NotApplicable(_ILL_CONDITIONED)
    return gamma[:, : n + 1, None, None], 10 * drift + schur.ROUNDING * gamma[0, 0]


def first_lags(ar: Array, ma: Array, sigma: Array) -> tuple[Array, float]:
    """gamma(0..max(p, q)) of a real model, with shape (2, count, w, w), and a bound on the error of any entry.

    gamma(k) - sum of A_i gamma(k - i) is the covariance of the MA part with X_{t-k}. The equations for k <= p are
    solved, and the others run forward.
    """
    if ma.size > 1000:
        _check_work(2 * len(ma) * (_count_nonzero(ar) + 2 * _count_nonzero(ma)) * len(sigma) ** 3)
    p, gamma, error = len(ar), wide_schur.forcing(ar, ma, sigma), 0.0
    if p:
        gamma[:, : p + 1], error = _solve(ar, gamma[:, : p + 1])
        wide_schur.add_filtered(gamma, gamma, ar, 1.0, p + 1)
    return gamma, error + 2.0**-100 * np.abs(gamma).max()


def extend(first: Array, ar: Array, n: int) -> Array:
    """gamma(0..n) from those first lags."""
    known = first.shape[1]
    require_memory(4 * n * first[0, 0].nbytes, "the autocovariance")
    gamma = np.zeros((2, max(n + 1, known), *first.shape[2:]))
    gamma[:, :known] = first
    wide_schur.add_filtered(gamma, gamma, ar, 1.0, known)
    return gamma[:, : n + 1]


def with_noise(gamma: Array, size: float) -> Array:
    """Wide lags with other errors of this size. Comparing what the two lead to shows how much the errors matter."""
    noise = np.random.default_rng(0).uniform(-size, size, gamma.shape[1:])
    noise[0] += noise[0].T
    return gamma + np.array([0 * noise, noise])


def _count_nonzero(lags: Array) -> int:
    return int(np.count_nonzero(lags.any(axis=(1, 2))))


def _check_work(work: int) -> None:
    if work > _MAX_WORK:
        raise TooLarge(
            f"the equations for this model's autocovariances need about {work:.1e} operations, past the limit of "
            f"{_MAX_WORK:.0e}: it has too many series or nonzero lags"
        )


def _solve(ar: Array, right: Array) -> tuple[Array, float]:
    """Sparse LU in float64, refined with wide residuals until the corrections stop shrinking."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    used, (_, count, width, _) = np.flatnonzero(ar.any(axis=(1, 2))), right.shape
    lags, terms = used + 1, ar[used]
    _check_work(work := len(lags) ** 2 * count * width**6)
    # The factors' fill-in measures up to a byte an operation.
    require_memory(min(work, 24 * right[0].size ** 2), "the autocovariance", "use fewer series or seasons")
    i, k, a, b, c = np.indices((len(lags), count, width, width, width), sparse=True)
    lag = k - lags[i]
    column = abs(lag) * width**2 + np.where(lag < 0, b * width + c, c * width + b)
    values, row, column = (x.ravel() for x in np.broadcast_arrays(terms[i, a, c], (k * width + a) * width + b, column))
    size = right[0].size
    try:
        factors = splu(sparse.identity(size, format="csc") - sparse.csc_matrix((values, (row, column)), (size, size)))
    except RuntimeError:  # a pivot is zero
        raise NotApplicable(_ILL_CONDITIONED) from None
    gamma, change = np.zeros_like(right), np.inf
    for _ in range(40):
        both_sides = np.concatenate([gamma[:, :0:-1].swapaxes(2, 3), gamma], axis=1).copy()  # in C order
        left = both_sides.copy()
        wide_schur.add_filtered(left, both_sides, ar, -1.0, count - 1)
        left = left[:, count - 1 :]
        residual = wide.plus(right.reshape(2, 1, -1).copy(), left.reshape(2, 1, -1).copy(), -1.0)
        step = factors.solve(residual[0, 0])
        gamma = wide.plus(gamma.reshape(2, 1, -1), wide.lift(step[None])).reshape(right.shape)
        previous, change = change, np.abs(step).max()
        if not 1e-31 * np.abs(gamma).max() < change < previous / 4:
            break
    if not change <= 1e-17 * np.abs(gamma).max():
        raise NotApplicable(_ILL_CONDITIONED)
    return gamma, 10 * change
