"""Filters and Whittle's recursion for several series, in double-double arithmetic. Complex ones come in real form."""

import numpy as np

from .._checks import Array
from .jit import helper, kernel, leaf
from .pairs import add_multiple, get, plus_times, put
from .wide import add_product, copy, solve, transpose, zeros


@kernel
def add_filtered(target: Array, source: Array, lags: Array, terms: Array, first: int) -> None:
    """target[:, k] += sum over i of terms[i] source[:, k - lags[i]], for k from `first` on.

    Both are wide, of shape (2, count, w, w). If they are one array, this runs a recursion.
    """
    width = target.shape[2]
    for k in range(first, target.shape[1]):
        for i in range(len(lags)):
            if lags[i] <= k:
                old = k - lags[i]
                for a in range(width):
                    for b in range(width):
                        total = target[0, k, a, b], target[1, k, a, b]
                        for c in range(width):
                            value = source[0, old, c, b], source[1, old, c, b]
                            total = plus_times(total, (terms[i, a, c], 0.0), value)
                        target[0, k, a, b], target[1, k, a, b] = total


@leaf
def _rotate(u: Array, start: int, v: Array, count: int, to_u: Array, to_v: Array, spare: Array) -> None:
    """(u, v) becomes (u - to_u v, v - to_v u) over `count` columns. Each row is a sequence of pairs."""
    width = len(u)
    for a in range(width):
        row, saved = u[a], spare[a]
        for i in range(count):
            put(saved, i, get(row, start + i))
        for b in range(width):
            add_multiple(row, start, v[b], count, (-to_u[0, a, b], -to_u[1, a, b]))
    for a in range(width):
        for b in range(width):
            add_multiple(v[a], np.int64(0), spare[b], count, (-to_v[0, a, b], -to_v[1, a, b]))


@helper
def _block(rows: Array, start: int) -> Array:
    out = zeros(len(rows), len(rows))
    for a in range(len(rows)):
        for b in range(len(rows)):
            out[0, a, b], out[1, a, b] = get(rows[a], start + b)
    return out


@kernel
def recurse(u: Array, v: Array, forward: Array, backward: Array, reflections: Array) -> Array:
    """Run the block Schur recursion for len(reflections) steps, and return the wide V_n.

    `v` holds the forward generator and `u` the backward one, as block rows of shape (w, 2, columns); `u` slides by w
    columns a step. Unless they are empty, `forward` and `backward` are stepped up to the two error filters.
    """
    n, width, _ = reflections.shape
    spare = np.empty((width, 2, max(v.shape[2], forward.shape[2])))
    origin = np.int64(0)
    backward_variance = copy(_block(v, origin))
    for k in range(n):
        cross = _block(u, k * width)
        to_backward = transpose(solve(_block(v, origin), transpose(cross))[0])
        to_forward = transpose(solve(backward_variance, cross)[0])
        add_product(backward_variance, to_backward, transpose(cross), -1.0)
        _rotate(u, k * width, v, min(v.shape[2], (n - k) * width), to_backward, to_forward, spare)
        if forward.shape[2]:
            _rotate(backward, (n - k - 1) * width, forward, (k + 2) * width, to_backward, to_forward, spare)
        for a in range(width):
            for b in range(width):
                reflections[k, a, b] = to_forward[0, a, b]
    return _block(v, origin)
