"""Forecasts of a real VARMA, from the state that the float64 filter of `float_setup` ends in."""

import numpy as np

from .._checks import Array
from .float_setup import stacked, whitening
from .jit import kernel, leaf


@leaf
def _advance(state: Array, ar: Array, ma: Array, inverse: Array, x: Array, scratch: Array) -> None:
    """Take the whitened state through these values, one at a time."""
    d, states = len(inverse), len(state)
    for t in range(len(x)):
        for a in range(d):
            value = 0.0
            for b in range(a + 1):
                value += inverse[a, b] * x[t, b]
            scratch[0, a], scratch[1, a] = value, value - state[a]
        for i in range(states):
            value = state[i + d] if i + d < states else 0.0
            for a in range(d):
                value += ar[i, a] * scratch[0, a] + ma[i, a] * scratch[1, a]
            state[i] = value


@leaf
def _add_square(out: Array, left: Array, right: Array, count: int) -> None:
    """out += left right', in the lower triangle, over the first `count` columns."""
    for a in range(len(out)):
        for b in range(a + 1):
            value = 0.0
            for j in range(count):
                value += left[a, j] * right[b, j]
            out[a, b] += value


@kernel
def forecast(
    ar_lags: Array, ma_lags: Array, sigma: Array, found: Array, unsure: Array, rest: Array, mean: Array, spread: Array
) -> None:
    """Fill the means and their error covariances, `spread`. `found` starts with the state before the values `rest`.

    With R = L C F^h, a mean is R s. Its covariance is R unsure R', plus those of the innovations to come.
    """
    d, states = len(sigma), len(unsure)
    lower, inverse, _, _ = whitening(sigma)
    ar, ma = stacked(ar_lags, lower, inverse, states), stacked(ma_lags, lower, inverse, states)
    work = np.zeros((5, max(d, 2), states))
    reach, weighted, response, shocks, state = work[0], work[1], work[2], work[3, :d], found[:states]
    _advance(state, ar, ma, inverse, rest, work[4])
    for a in range(d):
        for b in range(d):
            reach[a, b] = response[a, b] = lower[a, b]
    for h in range(len(mean)):
        _add_square(shocks, response, response, d)
        for a in range(d):
            mean[h, a] = 0.0
            for j in range(states):
                mean[h, a] += reach[a, j] * state[j]
                value = 0.0
                for i in range(states):
                    value += unsure[j, i] * reach[a, i]
                weighted[a, j] = value
            for b in range(d):
                spread[h, a, b] = shocks[a, b]
        _add_square(spread[h], reach, weighted, states)
        for a in range(d):
            for b in range(d):
                spread[h, min(a, b), max(a, b)] = spread[h, max(a, b), min(a, b)]
                by_ar = by_ma = 0.0
                for j in range(states):
                    by_ar, by_ma = by_ar + reach[a, j] * ar[j, b], by_ma + reach[a, j] * ma[j, b]
                weighted[a, b], response[a, b] = by_ar, by_ar + by_ma
            for j in range(states - 1, -1, -1):
                reach[a, j] = reach[a, j - d] if j >= d else weighted[a, j]
