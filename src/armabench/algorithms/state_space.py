"""The closed form without roots (docs/mathematics.md).

Squaring a companion matrix with repeated roots cancels many digits, so the set-up is in double-double. Where |P| |Q_n|
passes 1e11, it is repeated in A's Schur basis, and refused if the answers differ. Q_k is never formed as
Q_inf - A*^k Q_inf A^k, which loses half the digits near the unit circle, and does not exist on it.
"""

import contextlib
import functools

import numpy as np

from .._checks import Array, NotApplicable
from ..kernels import sequences, threads
from ..kernels import state_space as kernels
from ..models.base import Model
from ..models.realization import Realization
from .discrepancy import discrepancy

# Shorter blocks are used once a product cancels more than this, which keeps the error near 1e-13.
_MAX_CANCELLATION = 1000.0
# Past this size of |P| |Q_n| even 32 digits may not do, and the answer is computed twice.
_MAX_STIFFNESS = 1e11
_TRIALS = 3  # one nudge can leave the rounding errors as they were
# Wide multiply-adds from block to block, about 0.15 ms of them, from which tables for halving in float64 pay.
_LONG_WALK = 1 << 17


def predict(model: Model, out: Array) -> Array:
    """Fill `out` with phi_{n,1..n}, and return V_n."""
    realization = _faithful_realization(model, len(out))
    covariance, stiffness = _fill(realization, out)
    if not (stiffness < _MAX_STIFFNESS and realization.has_sound_covariance):
        return _fill_carefully(realization, out)
    return covariance


def _faithful_realization(model: Model, n: int) -> Realization:
    """An invertible one. Reflecting many huge MA roots can lose digits, which shows in the series' variances."""
    realization = model._invertible_realization(n)
    original = model._realization
    if realization is not original and realization.has_sound_covariance and original.has_sound_covariance:
        change = np.abs(realization.variances / original.variances - 1).max()
        if not change <= 1e-12:
            raise NotApplicable(
                "the MA roots outside the unit circle are too large to reflect accurately; use method='schur'"
            )
    return realization


def prepare(model: Model, n: int) -> None:
    """Do the set-up that a first call at this n would do, and keep it with the model."""
    r = _faithful_realization(model, n)
    level = _block_level(n, len(r.column_scales), r.size)
    r.plan(n, level), r.table(level), _halvings(r, n, level)


def _fill(realization: Realization, out: Array) -> tuple[Array, float]:
    n, view = len(out), out.view(np.float64) if realization.is_complex else out
    ladder, scales = realization.ladder(n), realization.scales
    level = _block_level(n, view.shape[2], realization.size)
    while True:
        table, halvings = realization.table(level), _halvings(realization, n, level)
        states, spans, covariance, stiffness = realization.plan(n, level)
        if threads.limit == 1 or out.nbytes < threads.BYTES_PER_THREAD:
            bound, peak = kernels.fill(ladder, table, halvings, states, spans, level, scales, view)
        else:
            bound, peak = _fill_in_threads(ladder, table, halvings, states, spans, level, scales, view)
        if bound <= _MAX_CANCELLATION * max(1.0, peak):
            break
        if level == 0:  # nearly singular innovations cancel even within one coefficient
            kernels.fill_wide(ladder, realization.gain, realization.weighted_observation, states, spans, view)
            view *= scales[:, None] / realization.column_scales
            break
        level = max(level - 2, 0)
    return (covariance.view(out.dtype) if realization.is_complex else covariance).copy(), stiffness


def _fill_in_threads(
    ladder: Array,
    table: kernels.Table,
    halvings: kernels.Halvings | None,
    states: Array,
    spans: Array,
    level: int,
    scales: Array,
    view: Array,
) -> tuple[float, float]:
    def fill(first: int, stop: int) -> tuple[float, float]:
        return kernels.fill(ladder, table, halvings, states[first:stop], spans[first:stop], level, scales, view)

    # The last segment may overlap its neighbour, so it waits for the others.
    whole = len(spans) - (len(view) % (1 << level) > 0)
    bounds, peaks = zip(*threads.split(fill, whole, view.nbytes), fill(whole, len(spans)), strict=True)
    return max(bounds), max(peaks)


@functools.lru_cache(256)
def _block_level(n: int, width: int, size: int) -> int:
    """log2 of the block length: near 4 sqrt(n / width), with a table that fits the second cache where it can.

    The step to a block costs as much as 1.5 size / width of its coefficients, so a long output has longer blocks.
    """
    cached = max(min(8192, 65536 // size) // width, 8 * size // width, 16)
    balanced = min((n // width).bit_length() // 2 + 2, n.bit_length() - 1, min(cached, 8192).bit_length() - 1)
    return max(balanced, min((4 * size // width - 1).bit_length(), n.bit_length() - 6))


def _halvings(realization: Realization, n: int, level: int) -> kernels.Halvings | None:
    if n >> level == 1 or 3 * (n >> level) * len(realization.scales) * realization.size**2 < _LONG_WALK:
        return None
    return realization.halvings(level, min(kernels.SEGMENT_LEVELS, n.bit_length() - 1 - level))


def _fill_carefully(realization: Realization, out: Array) -> Array:
    """Do the work again, with every rounding error changed, and refuse if the answer moves."""
    again = np.empty_like(out)
    # The Schur basis suits repeated MA roots, and the companion basis exact integers.
    for candidate in (realization.triangular, realization):
        with contextlib.suppress(ValueError):
            covariance = _fill(candidate, out)[0]
            others = ((again, _fill(candidate.nudged(seed), again)[0]) for seed in range(_TRIALS))
            if all(discrepancy((out, covariance), other, realization.scales) <= 2e-12 for other in others):
                return covariance
    raise NotApplicable(
        f"the predictor of this model at n = {len(out):,} is too ill-conditioned for 32-digit arithmetic: it has "
        "repeated roots on or very near the unit circle. Use a smaller n"
    )


def partial_autocorrelations(model: Model, out: Array) -> None:
    """Fill `out` with phi_{k,k} for k = 1..n."""
    out.fill(0)
    n, view = len(out), out.view(np.float64)
    r = _faithful_realization(model, n)
    p = r.state_covariance
    sequences.partial_autocorrelations(r.transition, r.gain, r.observation, r.noise, r.precision, p, view)
    view *= r.scales[:, None] / r.column_scales
    stiffness = kernels.plan(r.ladder(n), r.observation, p, r.noise, r.scales, n, n.bit_length() - 1)[3]
    if not (stiffness < _MAX_STIFFNESS and r.has_sound_covariance):
        last = np.empty_like(out)
        _fill_carefully(r, last)
        gap = np.abs((last[-1] - out[-1]) * r.scales / r.scales[:, None]).max()
        if not gap <= 1e-11 * max(1, np.abs(last).max()):
            raise NotApplicable(f"the pacf of this model is too ill-conditioned at n = {n:,}; use a smaller n")
