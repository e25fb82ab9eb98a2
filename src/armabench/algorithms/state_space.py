"""The closed form without roots."""

from dataclasses import replace

import numpy as np

from .._checks import Array, NotApplicable
from ..kernels import sequences, threads
from ..kernels import state_space as kernels
from ..models.base import Model
from ..models.realization import Realization

# Shorter blocks are used once a product cancels more than this, which keeps the error near 1e-13.
_MAX_CANCELLATION = 1000.0
# Past this size of |P| |Q_n| even 32 digits may not do, and the answer is computed twice.
_MAX_STIFFNESS = 1e14


def predict(model: Model, out: Array) -> Array:
    """Fill `out` with phi_{n,1..n}, and return V_n."""
    realization = model._invertible_realization(len(out))
    covariance, stiffness = _fill(realization, out)
    if not stiffness < _MAX_STIFFNESS:
        _confirm(realization, out, covariance)
    return covariance


def _fill(realization: Realization, out: Array) -> tuple[Array, float]:
    n, view = len(out), out.view(np.float64)
    ladder, scales = realization.ladder(n), realization.scales
    level = _block_level(n, view.shape[2], realization.size)
    while True:
        table = realization.table(level)
        states, spans, covariance, stiffness = kernels.plan(
            ladder, realization.observation, realization.state_covariance, realization.noise, scales, n, level
        )
        if out.nbytes < threads.BYTES_PER_THREAD:
            bound, peak = kernels.fill(ladder, table, states, spans, level, scales, view)
        else:
            bound, peak = _fill_in_threads(ladder, table, states, spans, level, scales, view)
        if level == 0 or bound <= _MAX_CANCELLATION * max(1.0, peak):
            return covariance.view(out.dtype), stiffness
        level = max(level - 2, 0)


def _fill_in_threads(
    ladder: Array, table: kernels.Table, states: Array, spans: Array, level: int, scales: Array, view: Array
) -> tuple[float, float]:
    def fill(first: int, stop: int) -> tuple[float, float]:
        return kernels.fill(ladder, table, states[first:stop], spans[first:stop], level, scales, view)

    # The last segment may overlap its neighbour, so it waits for the others.
    whole = len(spans) - (len(view) % (1 << level) > 0)
    bounds, peaks = zip(*threads.split(fill, whole, view.nbytes), fill(whole, len(spans)), strict=True)
    return max(bounds), max(peaks)


def _block_level(n: int, width: int, size: int) -> int:
    """log2 of the block length: near 4 sqrt(n), with a table that fits the second cache where it can."""
    cached = max(min(2048, 32768 // size) // width, 8 * size // width, 16)
    return min(n.bit_length() // 2 + 2, n.bit_length() - 1, min(cached, 2048).bit_length() - 1)


def _confirm(realization: Realization, out: Array, covariance: Array) -> None:
    """Repeat the work with every rounding error changed, and refuse if the answer moves."""
    nudged = realization.transition.copy()
    nudged[1] += 1e-31 * nudged[0] * np.random.default_rng(0).uniform(-1, 1, nudged.shape[1:])
    again = np.empty_like(out)
    covariance_again, _ = _fill(replace(realization, transition=nudged), again)
    units = realization.scales / realization.scales[:, None]
    deviations = np.sqrt(np.abs(covariance.diagonal()))
    with np.errstate(all="ignore"):
        drift = np.abs((again - out) * units).max() / max(1.0, np.abs(out * units).max())
        drift += np.abs((covariance_again - covariance) / np.outer(deviations, deviations)).max()
    if not drift <= 1e-12:
        raise NotApplicable(
            f"the predictor of this model at n = {len(out):,} is too ill-conditioned for 32-digit arithmetic: it has "
            "repeated roots on or very near the unit circle. Use a smaller n"
        )


def partial_autocorrelations(model: Model, out: Array) -> None:
    """Fill a zeroed `out` with phi_{k,k} for k = 1..n."""
    r = model._invertible_realization(len(out))
    view = out.view(np.float64)
    sequences.partial_autocorrelations(r.transition, r.gain, r.observation, r.noise, r.precision, r.state_covariance, view)
    view *= r.scales[:, None] / r.column_scales
    _, _, _, stiffness = kernels.plan(
        r.ladder(len(out)), r.observation, r.state_covariance, r.noise, r.scales, len(out), len(out).bit_length() - 1
    )
    if not stiffness < _MAX_STIFFNESS:
        last = np.empty_like(out)
        predict(model, last)
        if not np.abs((last[-1] - out[-1]) * r.scales / r.scales[:, None]).max() <= 1e-11:
            raise NotApplicable(f"the pacf of this model is too ill-conditioned at n = {len(out):,}; use a smaller n")
