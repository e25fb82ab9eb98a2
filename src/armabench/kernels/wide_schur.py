"""Filters and Schur's recursion for several series, in double-double arithmetic. Complex ones come in real form.

A sequence of w x w matrices is wide, of shape (2, count, w, w). The recursion holds their transposes as a block row,
of shape (w, 2, count w), with a register of zeros after it.
"""

import numpy as np

from .._checks import Array
from .jit import helper, inline, kernel, leaf
from .pairs import Pair, get, load, minus, over, plus_times, put, splat, times
from .simd import REGISTER_LANES, store


@kernel
def add_filtered(target: Array, source: Array, lags: Array, sign: float, first: int) -> None:
    """target[:, k] += sign times the sum of lags[j - 1] source[:, k - j], for k from `first` on.

    If they are one array, this runs a recursion. Only nonzero lags cost work.
    """
    width, nonzero, count = target.shape[2], np.empty(len(lags), np.int64), 0
    for j in range(len(lags)):
        is_used = False
        for a in range(width):
            for b in range(width):
                is_used |= lags[j, a, b] != 0
        nonzero[count] = j
        count += is_used
    for k in range(first, target.shape[1]):
        for i in range(count):
            j = nonzero[i]
            if j >= k:
                break
            for a in range(width):
                for b in range(width):
                    total = target[0, k, a, b], target[1, k, a, b]
                    for c in range(width):
                        value = source[0, k - j - 1, c, b], source[1, k - j - 1, c, b]
                        total = plus_times(total, (sign * lags[j, a, c], 0.0), value)
                    target[0, k, a, b], target[1, k, a, b] = total


@helper
def _filtered(source: Array, first: int, count: int, lags: Array, sign: float) -> Array:
    """`count` terms of (I + sign lags(B)) applied to the source from `first` on, which is zero after its end."""
    width = source.shape[2]
    plain, target = np.zeros((2, count, width, width)), np.zeros((2, count, width, width))
    for part in range(2):
        for k in range(min(count, source.shape[1] - first)):
            for a in range(width):
                for b in range(width):
                    plain[part, k, a, b] = target[part, k, a, b] = source[part, first + k, a, b]
    add_filtered(target, plain, lags, sign, np.int64(0))
    return target


@kernel
def forcing(ar: Array, ma: Array, sigma: Array) -> Array:
    """The covariance of the MA part at time t with X_{t-k}, for k = 0..max(p, q)."""
    q, width, zero = len(ma), len(sigma), np.int64(0)
    impulse = np.zeros((2, 1, width, width))
    for a in range(width):
        for b in range(width):
            impulse[0, 0, a, b] = sigma[a, b]
    response = _filtered(impulse, zero, q + 1, ma, 1.0)
    add_filtered(response, response, ar, 1.0, zero)
    count = max(len(ar), q) + 1
    mirrored, out = np.zeros((2, q + 1, width, width)), np.zeros((2, count, width, width))
    for part in range(2):
        for k in range(q + 1):
            for a in range(width):
                for b in range(width):
                    mirrored[part, k, a, b] = response[part, q - k, b, a]
    product = _filtered(mirrored, zero, 2 * q + 1, ma, 1.0)  # lags -q..q
    for part in range(2):
        for k in range(q + 1):
            for a in range(width):
                for b in range(width):
                    out[part, k, a, b] = product[part, q + k, a, b]
    return out


@helper
def _block_row(sequence: Array, count: int) -> Array:
    width = sequence.shape[2]
    row = np.zeros((width, 2, count * width + REGISTER_LANES))
    for part in range(2):
        for k in range(sequence.shape[1]):
            for a in range(width):
                for b in range(width):
                    row[b, part, k * width + a] = sequence[part, k, a, b]
    return row


@inline
def _load(row: Array, a: int, at: int) -> Pair:
    return load(row, 2 * a * row.shape[2] + at), load(row, (2 * a + 1) * row.shape[2] + at)


@inline
def _store(row: Array, a: int, at: int, value: Pair) -> None:
    store(row, 2 * a * row.shape[2] + at, value[0])
    store(row, (2 * a + 1) * row.shape[2] + at, value[1])


@inline
def _negated(matrix: Array, a: int, b: int) -> Pair:
    return splat(-matrix[a, 0, b]), splat(-matrix[a, 1, b])


@leaf
def _rotate(u: Array, start: int, v: Array, count: int, to_u: Array, to_v: Array, spare: Array) -> None:
    """(u, v) becomes (u - to_u v, v - to_v u), from column `start` of u, in whole registers that cover `count`."""
    width = len(u)
    for i in range(0, count, REGISTER_LANES):
        for a in range(width):
            x, y = _load(u, a, start + i), _load(v, a, i)
            for b in range(width):
                x = plus_times(x, _negated(to_u, a, b), _load(v, b, i))
                y = plus_times(y, _negated(to_v, a, b), _load(u, b, start + i))
            _store(spare, a, 0, x)
            _store(spare, a, REGISTER_LANES, y)
        for a in range(width):
            _store(u, a, start + i, _load(spare, a, 0))
            _store(v, a, i, _load(spare, a, REGISTER_LANES))


@leaf
def _divide(stack: Array, variance: Array) -> None:
    """Multiply the upper half of `stack` by the inverse of a positive definite matrix. The lower half is workspace."""
    width = len(variance)
    for a in range(width):
        for b in range(width):
            put(stack[width + a], b, get(variance[a], b))
    for k in range(width):
        pivot_row = stack[width + k]
        inverse = over((1.0, 0.0), get(pivot_row, k))
        for a in range(2 * width):
            if not width <= a <= width + k:
                row = stack[a]
                share = times(get(row, k), inverse)
                for b in range(width):
                    put(row, b, share if b == k else plus_times(get(row, b), minus(share), get(pivot_row, b)))


@kernel
def recurse(gamma: Array, ar: Array, n: int, partial: bool) -> tuple[Array, Array]:
    """phi_{n,1..n}, or the pacf if `partial`, and V_n, both rounded.

    Past the lags in `gamma` the autocovariances follow `ar`, so the generators, their products with the AR polynomial,
    end there. The backward one, u, slides by a block a step. Unless `partial`, both error filters are stepped up too.
    """
    _, count, width, _ = gamma.shape
    zero, length = np.int64(0), 0 if partial else n + 1
    u = _block_row(_filtered(gamma, np.int64(1), count - 1, ar, -1.0), n + count)
    v = _block_row(_filtered(gamma, zero, count, ar, -1.0), count)
    backward_variance = _block_row(_filtered(gamma, zero, np.int64(1), ar, -1.0), np.int64(1))
    columns = length * width + REGISTER_LANES
    forward, backward = np.zeros((width, 2, columns)), np.zeros((width, 2, columns))
    to_forward, to_backward = np.empty((2 * width, 2, width)), np.empty((2 * width, 2, width))
    spare, covariance = np.empty((width, 2, 2 * REGISTER_LANES)), np.empty((width, width))
    phi = np.empty((n, width, width))
    for a in range(0 if partial else width):
        forward[a, 0, a] = backward[a, 0, n * width + a] = 1.0
    for k in range(n):
        _gains(u, k * width, v, backward_variance, to_forward, to_backward)
        _rotate(u, k * width, v, min(count, n - k) * width, to_backward, to_forward, spare)
        if not partial:
            _rotate(backward, (n - k - 1) * width, forward, (k + 2) * width, to_backward, to_forward, spare)
        for a in range(width):
            for b in range(width):
                phi[k, a, b] = to_forward[a, 0, b]
    for a in range(width):
        for b in range(width):
            covariance[a, b] = v[a, 0, b]
            for k in range(length - 1):
                phi[k, a, b] = 0.0 - forward[a, 0, (k + 1) * width + b]
    return phi, covariance


@leaf
def _gains(u: Array, start: int, v: Array, backward_variance: Array, to_forward: Array, to_backward: Array) -> None:
    """The two reflection coefficients of a step, in their arrays' upper halves, and the next backward variance."""
    width = len(u)
    for a in range(width):
        for b in range(width):
            put(to_backward[a], b, get(u[a], start + b))
            put(to_forward[b], a, get(u[a], start + b))
    _divide(to_backward, v)
    _divide(to_forward, backward_variance)
    for a in range(width):
        for b in range(width):
            total = get(backward_variance[a], b)
            for c in range(width):
                total = plus_times(total, minus(get(to_backward[a], c)), get(u[b], start + c))
            put(backward_variance[a], b, total)


@kernel
def in_units(phi: Array, covariance: Array, scales: Array, out: Array) -> Array:
    """Write phi to a real (n, d, w) view, for series times `scales`. Returns such a view of V, exactly Hermitian."""
    n, d, width = out.shape
    parts, result = width // d, np.empty((d, width))
    for a in range(d):
        for c in range(width):
            row, scale = a * parts, scales[c // parts]
            for k in range(n):
                out[k, a, c] = phi[k, row, c] * (scales[a] / scale)
            if c // parts <= a:
                value = covariance[row, c] * scales[a] * scale if c <= row else 0.0
                result[c // parts, row + c % parts] = -value if c % parts else value
                result[a, c] = value
    return result
