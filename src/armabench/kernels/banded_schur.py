"""Factor a banded matrix of low displacement rank as L D L', and substitute on the way, in double-double arithmetic.

With Z the shift by d rows, the matrix M has M - Z M Z' = the sum over a < d of alpha_a u_a u_a' + beta_a v_a v_a'.
Row i rotates u_(i mod d) against each v until their entries in that row are zero. That u is then column i of L, and
its alpha is D_i. Nothing of L is kept: the way back undoes the rotations.

A vector is a sequence of pairs. Each u is stored from just below its leading 1, in whole registers, and every other
vector has that many entries to spare at its end. With no v, L is a fixed filter.
"""

import numpy as np

from .._checks import Array
from .jit import helper, inline, kernel, leaf
from .pairs import Pair, get, over, plus_times, put, times
from .simd import REGISTER_LANES as LANES
from .simd import muladd, store, total, vector_makers

splat, load, _ = vector_makers(LANES)
Register = tuple[Array, Array]  # high parts and low parts
# Entries of L below this are skipped: what should be zero between two seasons is rounding noise.
_NOISE = 1e-27
# A rotation is skipped if that changes the matrix by less than the root of this, which is below one rounding.
_IDLE = 1e-68


@inline
def _load(vector: Array, at: int) -> Register:
    return load(vector, at), load(vector, vector.shape[1] + at)


@inline
def _store(vector: Array, at: int, x: Register) -> None:
    store(vector, at, x[0])
    store(vector, vector.shape[1] + at, x[1])


@leaf
def _rotate(x: Array, x_at: int, y: Array, y_at: int, count: int, first: Pair, second: Pair) -> float:
    """x -= first y, then y += second x, which is the stable order. Returns |x|^2."""
    to_x, to_y, energy = (splat(-first[0]), splat(-first[1])), (splat(second[0]), splat(second[1])), splat(0.0)
    for j in range(0, count, LANES):
        old = _load(y, y_at + j)
        new = plus_times(_load(x, x_at + j), to_x, old)
        _store(x, x_at + j, new)
        _store(y, y_at + j, plus_times(old, to_y, new))
        energy = muladd(new[0], new[0], energy)
    return total(energy)


@leaf
def _find_live(column: Array, live: Array) -> None:
    """List where the registers that are not zero start, after their count."""
    count = 0
    for j in range(0, column.shape[1], LANES):
        x = load(column, j)
        live[np.uint64(count + 1)] = j
        count += not total(muladd(x, x, splat(0.0))) < _NOISE**2
    live[0] = count


@helper
def _live_lists(u: Array) -> Array:
    live = np.empty((len(u), u.shape[2] // LANES + 1), np.int64)
    for a in range(len(u)):
        _find_live(u[a], live[a])
    return live


@inline
def _scatter(column: Array, live: Array, value: Pair, target: Array, at: int) -> None:
    factor = splat(-value[0]), splat(-value[1])
    for j in live[1 : live[0] + 1]:
        _store(target, at + j, plus_times(_load(target, at + j), factor, _load(column, j)))


@inline
def _gather(column: Array, live: Array, value: Pair, source: Array, at: int, lanes: Array) -> Pair:
    """value - column . source[at:]."""
    even = odd = splat(0.0), splat(0.0)
    for j in live[1 : live[0] + 1]:  # two sums take turns, so that neither waits for itself
        even, odd = odd, plus_times(even, _load(column, j), _load(source, at + j))
    _store(lanes, np.int64(0), plus_times(even, (splat(1.0), splat(0.0)), odd))
    half = LANES // 2
    while half:
        for lane in range(half):
            put(lanes, lane, plus_times(get(lanes, lane), (1.0, 0.0), get(lanes, lane + half)))
        half //= 2
    return plus_times(value, (-1.0, 0.0), get(lanes, 0))


@kernel
def forward(
    u: Array, v: Array, weights: Array, pivots: Array, turns: Array, source: Array, target: Array, rows: int
) -> None:
    """target -= (L - I) source for each of a stack of vectors. If they are one array, it becomes L^-1 source.

    u, v and `weights` (the alphas, then the betas) end as those of the Schur complement after `rows`. `pivots`
    receives D, and the zeroed `turns` what `backward` needs.
    """
    d, band, origin = len(u), u.shape[2], np.int64(0)
    live, energies, a = _live_lists(u), np.full(d, 1e200), origin
    for i in range(rows):
        for b in range(len(v)):
            if (weights[0, d + b] / weights[0, a] * v[b, 0, i]) ** 2 * energies[b] > _IDLE:
                lead, alpha, beta = get(v[b], i), get(weights, a), get(weights, d + b)
                weighted = times(beta, lead)
                pivot = plus_times(alpha, weighted, lead)
                turn = over(weighted, pivot)
                put(weights, a, pivot)
                put(weights, d + b, times(beta, over(alpha, pivot)))
                put(turns[b], i, turn)
                energies[b] = _rotate(v[b], i + 1, u[a], origin, band, lead, turn)
                _find_live(u[a], live[a])
        if len(v):
            put(pivots, i, get(weights, a))
        for side in range(len(source)):
            _scatter(u[a], live[a], get(source[side], i), target[side], i + 1)
        a = a + 1 if a + 1 < d else origin


@kernel
def backward(u: Array, v: Array, pivots: Array, turns: Array, source: Array, target: Array, rows: int) -> None:
    """target -= (L' - I) source, from what `forward` left. If they are one array, it becomes L'^-1 D^-1 source."""
    d, band, origin = len(u), u.shape[2], np.int64(0)
    live, lanes, a = _live_lists(u), np.empty((2, LANES)), origin
    for i in range(rows - 1, -1, -1):
        a = a - 1 if a else np.int64(d - 1)
        for side in range(len(source)):
            value = over(get(target[side], i), get(pivots, i)) if len(v) else get(target[side], i)
            put(target[side], i, _gather(u[a], live[a], value, source[side], i + 1, lanes))
        for b in range(len(v) - 1, -1, -1):
            if turns[b, 0, i] != 0:
                _rotate(u[a], origin, v[b], i + 1, band, get(turns[b], i), get(v[b], i))
                _find_live(u[a], live[a])
