"""The O(n) loop of both closed forms: a thin matrix product, written straight into the output.

BLAS would clear the output first and could not interleave its rows, which doubles the cost of a product that
runs at memory speed. Complex results use the same loop, as interleaved real and imaginary parts.
"""

import numpy as np

from .._checks import Array
from .jit import helper, inline, kernel
from .simd import (
    REGISTER_LANES,
    first_four,
    last_four,
    muladd,
    prefetch,
    store,
    store_halves,
    store_lane,
    store_zipped,
    vector_makers,
)

splat, load, broadcast = vector_makers(REGISTER_LANES)
TILE_ROWS = 6
_STRIP = 2 * REGISTER_LANES
_PREFETCHED_COLUMNS = 128
_ZIPPED = 0  # in place of a run: two rows of a tile are the two rows of 2 x 2 coefficients, and share their stores
Column = tuple[Array, ...]  # one vector for each row of a tile


@kernel
def pack(table: Array, width: int, stride: int) -> tuple[Array, Array, int]:
    """Lay a table out in strips of two registers. Its groups of `width` columns go `stride` apart in the output.

    Returns the strips, each column's offset, and how many neighbouring columns share a store. Groups of 3 are
    padded to 4: the spare lane lands on an entry that is written next, which beats storing lane by lane.
    """
    terms, columns = table.shape
    spaced = width == 3 and stride == 9
    count = ((columns // 3 * 4 if spaced else columns) + _STRIP - 1) // _STRIP
    strips = np.empty((count, terms, _STRIP))
    offsets, sources = np.empty(count * _STRIP, np.int64), np.empty(count * _STRIP, np.uint64)
    if width == stride:
        width = columns
    source, group, place = 0, 0, 0
    for c in range(len(offsets)):
        sources[c], offsets[c] = source, group + place
        if source < columns - 1 and not (spaced and c % 4 == 2):  # padding repeats a column
            source, place = source + 1, place + 1
            if place == width:
                group, place = group + stride, 0
    for strip in range(count):
        first = strip * _STRIP
        for t in range(terms):
            if first + _STRIP <= columns and not spaced:
                for lane in range(0, _STRIP, REGISTER_LANES):
                    store(strips, (strip * terms + t) * _STRIP + lane, load(table, t * columns + first + lane))
            else:
                for lane in range(_STRIP):
                    strips[strip, t, lane] = table[t, sources[first + lane]]
    run = 3 if spaced else 1 if columns % _STRIP or width % 2 else 2 if width % 4 else 4 if width % 8 else 8
    return strips, offsets, run


@inline
def _scatter_four(out: Array, rows: tuple[int, ...], offsets: Array, c: int, run: int, values: Column) -> None:
    """Store columns c..c+3 of each row of a tile."""
    first, second, third, fourth = offsets[c], offsets[c + 1], offsets[c + 2], offsets[c + 3]
    if run >= 3:
        for i in range(TILE_ROWS):
            store(out, rows[i] + first, values[i])
    elif run == 2:
        for i in range(TILE_ROWS):
            store_halves(out, rows[i] + first, rows[i] + third, values[i])
    elif run == _ZIPPED:
        for i in range(TILE_ROWS // 2):
            store_zipped(out, rows[2 * i] + first, values[2 * i], values[2 * i + 1])
    else:
        for i in range(TILE_ROWS):
            store_lane(out, rows[i] + first, values[i], 0)
            store_lane(out, rows[i] + second, values[i], 1)
            store_lane(out, rows[i] + third, values[i], 2)
            store_lane(out, rows[i] + fourth, values[i], 3)


@inline
def _scatter(out: Array, rows: tuple[int, ...], offsets: Array, c: int, run: int, values: Column) -> None:
    """Store one register of each row of a tile, from column c."""
    u, v, w, x, y, z = values
    if run == 8:
        for i in range(TILE_ROWS):
            store(out, rows[i] + offsets[c], values[i])
        return
    low = first_four(u), first_four(v), first_four(w), first_four(x), first_four(y), first_four(z)
    _scatter_four(out, rows, offsets, c, run, low)
    if REGISTER_LANES == 8:
        high = last_four(u), last_four(v), last_four(w), last_four(x), last_four(y), last_four(z)
        _scatter_four(out, rows, offsets, c + 4, run, high)


@inline
def _term(weights: Array, index: int, t0: Array, t1: Array, left: Array, right: Array) -> tuple[Array, Array]:
    weight = broadcast(weights, index)
    return muladd(weight, t0, left), muladd(weight, t1, right)


@helper
def expand(weights: Array, starts: Array, strips: Array, offsets: Array, run: int, out: Array) -> None:
    """out[starts[i] + offsets[c]] = sum over t of weights[i, t] table[t, c], in tiles of 6 x 2 registers."""
    rows, terms = weights.shape
    tile = np.empty((terms, TILE_ROWS))
    last, ahead = rows - 1, np.empty(TILE_ROWS, np.int64)
    lead = offsets[min(_PREFETCHED_COLUMNS, len(offsets) - 1)]
    for i in range(0, rows, TILE_ROWS):
        live = 0  # a tile that has decayed to zero needs no arithmetic
        for row in range(TILE_ROWS):  # a short tile repeats its last row
            for t in range(terms):
                tile[t, row] = weights[min(i + row, last), t]
                if tile[t, row] != 0:
                    live = terms
        upper = starts[i], starts[min(i + 1, last)], starts[min(i + 2, last)]
        at = (*upper, starts[min(i + 3, last)], starts[min(i + 4, last)], starts[min(i + 5, last)])
        for row in range(TILE_ROWS):  # rows that interleave take turns to fetch the cache lines that they share
            shares_line = row > 0 and 0 < at[row] - at[row - 1] < 8
            ahead[row] = ahead[row - 1] + 8 if shares_line else at[row] + lead
        tile_run = _ZIPPED if run == 2 and offsets[2] == 4 and i + TILE_ROWS <= rows else run
        for strip in range(len(strips)):
            c = np.uint32(strip * _STRIP)
            for line in range(0, _STRIP, 8):
                for row in range(TILE_ROWS):
                    prefetch(out, ahead[row] + offsets[c + line])
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = e0 = e1 = f0 = f1 = splat(0.0)
            for t in range(live):
                t0 = load(strips, (strip * terms + t) * _STRIP)
                t1 = load(strips, (strip * terms + t) * _STRIP + REGISTER_LANES)
                a0, a1 = _term(tile, t * TILE_ROWS, t0, t1, a0, a1)
                b0, b1 = _term(tile, t * TILE_ROWS + 1, t0, t1, b0, b1)
                c0, c1 = _term(tile, t * TILE_ROWS + 2, t0, t1, c0, c1)
                d0, d1 = _term(tile, t * TILE_ROWS + 3, t0, t1, d0, d1)
                e0, e1 = _term(tile, t * TILE_ROWS + 4, t0, t1, e0, e1)
                f0, f1 = _term(tile, t * TILE_ROWS + 5, t0, t1, f0, f1)
            lanes = 1 if run == 3 and strip == len(strips) - 1 else tile_run  # no spare lane may leave the block
            _scatter(out, at, offsets, c, lanes, (a0, b0, c0, d0, e0, f0))
            _scatter(out, at, offsets, c + REGISTER_LANES, lanes, (a1, b1, c1, d1, e1, f1))
