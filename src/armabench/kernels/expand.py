"""The O(n) loop of both closed forms: a thin matrix product, written straight into the output.

BLAS would clear the output first and could not interleave its rows, which doubles the cost of a product that
runs at memory speed. Complex results use the same loop, as interleaved real and imaginary parts.
"""

import numpy as np

from .._checks import Array
from .jit import helper, inline, kernel
from .simd import (
    REGISTER_LANES,
    aligned_zeros,
    first_four,
    last_four,
    muladd,
    prefetch,
    store,
    store_halves,
    store_lane,
    store_masked,
    store_zipped,
    vector_makers,
)

splat, load, broadcast = vector_makers(REGISTER_LANES)
TILE_ROWS = 6
_STRIP = 2 * REGISTER_LANES
# A panel of the table serves every row before the next is read. It shares the second cache with prefetched output.
# With few terms, the stores need that cache's bandwidth too, so a panel is narrow enough to stay mostly in the first.
_PANEL_ENTRIES, _PANEL_STRIPS = 1 << 15, 64
# Terms up to which the stores cost more than the arithmetic on a spare lane.
_FEW_TERMS = 18
_ZIPPED = 0  # in place of a run: two rows of a tile are the two rows of 2 x 2 coefficients, and share their stores
Column = tuple[Array, ...]  # one vector for each row of a tile


@kernel
def pack(table: Array, width: int, stride: int) -> tuple[Array, Array, int]:
    """Lay a table out in strips of two registers. Its groups of `width` columns go `stride` apart in the output.

    Returns the strips; each column's offset, followed by the lane at which each column's group leaves its register;
    and how many neighbouring columns always share a store. With few terms, groups of 3 are padded to 4: the spare lane
    lands on an entry that is written next.
    """
    terms, columns = table.shape
    spaced = width == 3 and stride == 9 and terms <= _FEW_TERMS
    count = ((columns // 3 * 4 if spaced else columns) + _STRIP - 1) // _STRIP
    strips = aligned_zeros(count * terms * _STRIP).reshape(count, terms, _STRIP)
    offsets, sources = np.empty(2 * count * _STRIP, np.int64), np.empty(count * _STRIP, np.uint64)
    if width == stride:
        width = columns
    source, group, place = 0, 0, 0
    for c in range(len(sources)):
        sources[c], offsets[c] = source, group + place
        if source < columns - 1 and not (spaced and c % 4 == 2):  # padding repeats a column
            source, place = source + 1, place + 1
            if place == width:
                group, place = group + stride, 0
    stops = offsets[len(sources) :]
    for c in range(len(sources) - 1, -1, -1):
        lane = c % REGISTER_LANES
        stops[c] = stops[c + 1] if lane + 1 < REGISTER_LANES and offsets[c + 1] == offsets[c] + 1 else lane + 1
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
    if run >= 3 or (REGISTER_LANES == 4 and second - first == third - second == fourth - third == 1):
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
    if REGISTER_LANES == 8 and run == 1:  # one masked store for each group that the register meets
        lane = 0
        while lane < 8:
            shift, stop = offsets[c + lane] - lane, offsets[len(offsets) // 2 + c + lane]
            for i in range(TILE_ROWS):
                store_masked(out, rows[i] + shift, values[i], (1 << stop) - (1 << lane))
            lane = stop
        return
    low = first_four(u), first_four(v), first_four(w), first_four(x), first_four(y), first_four(z)
    _scatter_four(out, rows, offsets, c, run, low)
    if REGISTER_LANES == 8:
        high = last_four(u), last_four(v), last_four(w), last_four(x), last_four(y), last_four(z)
        _scatter_four(out, rows, offsets, np.uint32(c + 4), run, high)


@inline
def _term(weights: Array, index: int, t0: Array, t1: Array, left: Array, right: Array) -> tuple[Array, Array]:
    weight = broadcast(weights, index)
    return muladd(weight, t0, left), muladd(weight, t1, right)


@inline
def _prefetch_strip(out: Array, index: int) -> None:
    for lane in range(0, _STRIP, 8):
        prefetch(out, index + lane)


@helper
def expand(weights: Array, starts: Array, strips: Array, offsets: Array, run: int, out: Array) -> None:
    """out[starts.flat[i] + offsets[c]] = sum over t of weights[i, t] table[t, c], in tiles of 6 x 2 registers.

    A row of `starts` holds the rows that interleave to fill one block of the output. A table of fewer terms meets the
    last ones of `weights`. Those are read first, so `out` may overlap them.
    """
    (blocks, d), terms = starts.shape, strips.shape[1]
    count, skipped = (blocks * d + TILE_ROWS - 1) // TILE_ROWS, weights.shape[1] - terms
    tiles, live = np.empty((count, terms, TILE_ROWS)), np.zeros(count, np.int64)
    for tile in range(count):
        for row in range(TILE_ROWS):  # a short tile repeats its last row
            source, target = weights[min(tile * TILE_ROWS + row, blocks * d - 1), skipped:], tiles[tile]
            nonzero = False
            for t in range(terms):
                target[t, row] = source[t]
                nonzero |= source[t] != 0
            if nonzero:  # a tile that has decayed to zero needs no arithmetic
                live[tile] = terms
    panels = -(-strips.size // min(_PANEL_ENTRIES, _PANEL_STRIPS * terms * _STRIP))
    panel, step = -(-len(strips) // panels), _STRIP * 3 // 4 if run == 3 else _STRIP
    lead, places = -(-TILE_ROWS // d) + (TILE_ROWS % d > 0), np.empty((2, TILE_ROWS), np.int64)
    for first in range(0, len(strips), panel):
        stop, block, a = min(first + panel, len(strips)), 0, 0
        for tile in range(count):
            for row in range(TILE_ROWS):
                # Each row fetches its share of what is written `lead` blocks later, in address order.
                if block + lead < blocks:
                    later = starts[block + lead, 0]
                elif stop < len(strips):
                    later = starts[min(block + lead - blocks, blocks - 1), 0] + panel * step * d
                else:  # the next call goes on from the last block
                    later = starts[-1, 0] + ((block + lead - blocks + 1) * len(strips) - first) * step * d
                places[0, row], places[1, row] = starts[block, a], later + (first * (d - 1) + a * panel) * step
                if a + 1 < d:
                    a += 1
                elif block + 1 < blocks:
                    block, a = block + 1, 0
            zipped = run == 2 and offsets[2] == 4 and (tile + 1) * TILE_ROWS <= blocks * d
            _sweep(tiles[tile], live[tile], places, strips, (first, stop), offsets, _ZIPPED if zipped else run, out)


@inline
def _sweep(
    tile: Array, live: int, places: Array, strips: Array, span: tuple[int, int], offsets: Array, run: int, out: Array
) -> None:
    """One tile of rows against a span of strips. `places` holds where each row starts, and where it prefetches."""
    terms, step = strips.shape[1], _STRIP * 3 // 4 if run == 3 else _STRIP
    at = places[0, 0], places[0, 1], places[0, 2], places[0, 3], places[0, 4], places[0, 5]
    spread = TILE_ROWS if live >= TILE_ROWS else 0  # of the prefetches, over the first terms
    for strip in range(span[0], span[1]):
        c = np.uint32(strip * _STRIP)
        if not spread:
            for row in range(TILE_ROWS):
                _prefetch_strip(out, places[1, row] + strip * step)
        a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = e0 = e1 = f0 = f1 = splat(0.0)
        for t in range(live):
            if t < spread:  # in one burst, prefetches would hold up the loads
                _prefetch_strip(out, places[1, t] + strip * step)
            t0 = load(strips, (strip * terms + t) * _STRIP)
            t1 = load(strips, (strip * terms + t) * _STRIP + REGISTER_LANES)
            a0, a1 = _term(tile, TILE_ROWS * t, t0, t1, a0, a1)
            b0, b1 = _term(tile, TILE_ROWS * t + 1, t0, t1, b0, b1)
            c0, c1 = _term(tile, TILE_ROWS * t + 2, t0, t1, c0, c1)
            d0, d1 = _term(tile, TILE_ROWS * t + 3, t0, t1, d0, d1)
            e0, e1 = _term(tile, TILE_ROWS * t + 4, t0, t1, e0, e1)
            f0, f1 = _term(tile, TILE_ROWS * t + 5, t0, t1, f0, f1)
        left, right = (a0, b0, c0, d0, e0, f0), (a1, b1, c1, d1, e1, f1)
        if run == 8:
            first = offsets[c]
            second = first + 4 if REGISTER_LANES == 4 else offsets[np.uint32(c + 8)]
            for row in range(TILE_ROWS):
                store(out, at[row] + first, left[row])
                store(out, at[row] + second, right[row])
        else:
            lanes = 1 if run == 3 and strip == len(strips) - 1 else run  # no spare lane may leave the block
            _scatter(out, at, offsets, c, lanes, left)
            _scatter(out, at, offsets, np.uint32(c + REGISTER_LANES), lanes, right)
