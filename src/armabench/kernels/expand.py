"""The O(n) loop of both closed forms: a thin matrix product, written straight into the output.

BLAS would clear the output first and could not interleave its rows, which doubles the cost of a product that
runs at memory speed. Complex results use the same loop, as interleaved real and imaginary parts.
"""

import numpy as np

from .._checks import Array
from .jit import helper, inline, kernel
from .simd import broadcast, load, muladd, prefetch, splat, store, store_halves, store_lane

TILE_ROWS = 6
_STRIP = 8


@kernel
def pack(table: Array, width: int, stride: int) -> tuple[Array, Array, int]:
    """Lay a table out in strips of 8 columns. Its groups of `width` columns go `stride` apart in the output.

    Returns the strips, each column's offset, and how many neighbouring columns (4, 2 or 1) share a store.
    """
    terms, columns = table.shape
    strips = np.empty(((columns + _STRIP - 1) // _STRIP, terms, _STRIP))
    offsets = np.empty(len(strips) * _STRIP, np.int64)
    if width == stride:
        width = columns
    group, place = 0, 0
    for c in range(len(offsets)):
        offsets[c] = group + place
        if c < columns - 1:  # padding repeats the last column
            place += 1
            if place == width:
                group, place = group + stride, 0
    for strip in range(len(strips)):
        first = strip * _STRIP
        for t in range(terms):
            if first + _STRIP <= columns:
                store(strips, (strip * terms + t) * _STRIP, load(table, t * columns + first))
                store(strips, (strip * terms + t) * _STRIP + 4, load(table, t * columns + first + 4))
            else:
                for lane in range(_STRIP):
                    strips[strip, t, lane] = table[t, min(first + lane, columns - 1)]
    run = 1 if columns % _STRIP or width % 2 else 2 if width % 4 else 4
    return strips, offsets, run


@inline
def _scatter(out: Array, row: int, offsets: Array, c: int, run: int, left: Array, right: Array) -> None:
    if run == 4:
        store(out, row + offsets[c], left)
        store(out, row + offsets[c + 4], right)
    elif run == 2:
        store_halves(out, row + offsets[c], row + offsets[c + 2], left)
        store_halves(out, row + offsets[c + 4], row + offsets[c + 6], right)
    else:
        for lane in range(4):
            store_lane(out, row + offsets[c + lane], left, lane)
        for lane in range(4):
            store_lane(out, row + offsets[c + 4 + lane], right, lane)


@inline
def _term(weights: Array, index: int, t0: Array, t1: Array, left: Array, right: Array) -> tuple[Array, Array]:
    weight = broadcast(weights, index)
    return muladd(weight, t0, left), muladd(weight, t1, right)


@helper
def expand(weights: Array, starts: Array, strips: Array, offsets: Array, run: int, out: Array) -> None:
    """out[starts[i] + offsets[c]] = sum over t of weights[i, t] table[t, c], in 6 x 8 register tiles."""
    rows, terms = weights.shape
    tile = np.empty((terms, TILE_ROWS))
    last = rows - 1
    for i in range(0, rows, TILE_ROWS):
        live = 0  # a tile that has decayed to zero needs no arithmetic
        for row in range(TILE_ROWS):  # a short tile repeats its last row
            for t in range(terms):
                tile[t, row] = weights[min(i + row, last), t]
                if tile[t, row] != 0:
                    live = terms
        row_a, row_b, row_c = starts[i], starts[min(i + 1, last)], starts[min(i + 2, last)]
        row_d, row_e, row_f = starts[min(i + 3, last)], starts[min(i + 4, last)], starts[min(i + 5, last)]
        for strip in range(len(strips)):
            c = np.uint32(strip * _STRIP)
            ahead = offsets[c] + 64
            for start in (row_a, row_b, row_c, row_d, row_e, row_f):
                prefetch(out, start + ahead)
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = e0 = e1 = f0 = f1 = splat(0.0)
            for t in range(live):
                t0 = load(strips, (strip * terms + t) * _STRIP)
                t1 = load(strips, (strip * terms + t) * _STRIP + 4)
                a0, a1 = _term(tile, t * TILE_ROWS, t0, t1, a0, a1)
                b0, b1 = _term(tile, t * TILE_ROWS + 1, t0, t1, b0, b1)
                c0, c1 = _term(tile, t * TILE_ROWS + 2, t0, t1, c0, c1)
                d0, d1 = _term(tile, t * TILE_ROWS + 3, t0, t1, d0, d1)
                e0, e1 = _term(tile, t * TILE_ROWS + 4, t0, t1, e0, e1)
                f0, f1 = _term(tile, t * TILE_ROWS + 5, t0, t1, f0, f1)
            _scatter(out, row_a, offsets, c, run, a0, a1)
            _scatter(out, row_b, offsets, c, run, b0, b1)
            _scatter(out, row_c, offsets, c, run, c0, c1)
            _scatter(out, row_d, offsets, c, run, d0, d1)
            _scatter(out, row_e, offsets, c, run, e0, e1)
            _scatter(out, row_f, offsets, c, run, f0, f1)
