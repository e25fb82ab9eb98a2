"""The Yule-Walker equations by a dense Cholesky factorization, which makes no use of the Toeplitz structure.

The matrix is the covariance of X_0, ..., X_n, so the last block row of its factor L is the forward solve. Only its
lower triangle is kept, in *panels* of as many rows as a register has lanes. A panel holds its columns one after
another, each as one register. Three panels of one length form a *group*. A *tile* is as many of a group's columns as a
register has lanes. A complex matrix has a second such *plane*, for its imaginary parts.

Rows and columns are numbered from `first`, which makes the last group whole. The rows before it hold nothing of use.
"""

import math
from typing import Any

import numpy as np

from .._checks import Array
from .jit import helper, inline, kernel, leaf
from .simd import REGISTER_LANES as LANES
from .simd import muladd, multiply, prefetch, store, total, vector_makers

splat, load, broadcast = vector_makers(LANES)

GROUP_ROWS = 3 * LANES  # a tile then fills three quarters of the registers
# A block of L with this many rows and columns stays in the second cache, while the panels above it pass by once.
_BLOCK_ROWS, _BLOCK_COLUMNS = 192, 256
_CACHE_LINE = 8  # numbers

_Column = tuple[Any, Any, Any]  # one register for each panel of a group


def room_for(rows: int, planes: int) -> int:
    """How many numbers `solve` needs for a matrix of this many rows, so that it can start on a cache line."""
    groups = -(-rows // GROUP_ROWS)
    return planes * GROUP_ROWS**2 * groups * (groups + 1) // 2 + _CACHE_LINE


@inline
def _panel_size(row: int) -> int:
    return (row // GROUP_ROWS + 1) * GROUP_ROWS * LANES


@inline
def _position(row: int, column: int) -> int:
    group, within = divmod(row, GROUP_ROWS)
    panel = GROUP_ROWS**2 * (group * (group + 1) // 2) + within // LANES * _panel_size(row)
    return panel + column * LANES + within % LANES


@inline
def _load(array: Array, at: int, stride: int) -> _Column:
    return load(array, at), load(array, at + stride), load(array, at + 2 * stride)


@inline
def _store(array: Array, at: int, stride: int, column: _Column) -> None:
    store(array, at, column[0])
    store(array, at + stride, column[1])
    store(array, at + 2 * stride, column[2])


@inline
def _muladd(column: _Column, factor: Any, sums: _Column) -> _Column:
    return muladd(column[0], factor, sums[0]), muladd(column[1], factor, sums[1]), muladd(column[2], factor, sums[2])


@inline
def _add_to(array: Array, at: int, stride: int, column: _Column, sign: float) -> None:
    _store(array, at, stride, _muladd(column, splat(sign), _load(array, at, stride)))


@leaf
def _add_products(
    matrix: Array, tile: int, left: int, right: int, stride: int, depth: int, sign: float, ahead: int
) -> None:
    """Add sign times the product of a group's and a panel's next `depth` columns to a tile. Nearly all time goes here.

    It also fetches the panel at `ahead`, which comes next.
    """
    zero = splat(0.0)
    sums0 = sums1 = sums2 = sums3 = sums4 = sums5 = sums6 = sums7 = zero, zero, zero
    for at in range(tile, tile + LANES * LANES, _CACHE_LINE):
        prefetch(matrix, at), prefetch(matrix, at + stride), prefetch(matrix, at + 2 * stride)
    for k in range(0, depth * LANES, LANES):
        column = _load(matrix, left + k, stride)
        prefetch(matrix, ahead + k)
        sums0 = _muladd(column, broadcast(matrix, right + k), sums0)
        sums1 = _muladd(column, broadcast(matrix, right + k + 1), sums1)
        sums2 = _muladd(column, broadcast(matrix, right + k + 2), sums2)
        sums3 = _muladd(column, broadcast(matrix, right + k + 3), sums3)
        if LANES == 8:
            sums4 = _muladd(column, broadcast(matrix, right + k + 4), sums4)
            sums5 = _muladd(column, broadcast(matrix, right + k + 5), sums5)
            sums6 = _muladd(column, broadcast(matrix, right + k + 6), sums6)
            sums7 = _muladd(column, broadcast(matrix, right + k + 7), sums7)
    sums = sums0, sums1, sums2, sums3, sums4, sums5, sums6, sums7
    for j in range(LANES):
        _add_to(matrix, tile + j * LANES, stride, sums[j], sign)


@inline
def _term(index: int, plane: int) -> tuple[int, int, int, float]:
    """One of the four real products in -x conj(y): where the planes of x, y and the result start, and its sign."""
    left, right = index & 1, index >> 1
    return left * plane, right * plane, (left ^ right) * plane, 1.0 if right > left else -1.0


@leaf
def _finish(matrix: Array, planes: int, row: int, start: int, stop: int, reciprocals: Array) -> int:
    """Solve a tile's columns against the diagonal, which is factored here if this group holds it.

    Returns the column whose pivot is not positive, or -1.
    """
    plane, stride = len(matrix) // planes, _panel_size(row)
    tile, diagonal = _position(row, start), _position(start, start)
    for j in range(stop - start):
        for index in range(planes * planes):
            left, right, target, sign = _term(index, plane)
            sums = _load(matrix, target + tile + j * LANES, stride)
            for k in range(0, j * LANES, LANES):
                sums = _muladd(
                    _load(matrix, left + tile + k, stride), splat(sign * matrix[right + diagonal + j + k]), sums
                )
            _store(matrix, target + tile + j * LANES, stride, sums)
        if row <= start:
            pivot = matrix[diagonal + j * LANES + j]
            if not pivot > 0:
                return start + j
            reciprocals[start + j] = 1 / math.sqrt(pivot)
        scale = broadcast(reciprocals, start + j)
        for at in range(tile + j * LANES, len(matrix), plane):
            x, y, z = _load(matrix, at, stride)
            _store(matrix, at, stride, (multiply(x, scale), multiply(y, scale), multiply(z, scale)))
    return -1


@leaf
def _factor_rows(matrix: Array, planes: int, first: int, top: int, bottom: int, reciprocals: Array) -> int:
    """Turn these rows into those of L, given all the rows above them. Returns as _finish does."""
    plane, width = len(matrix) // planes, _BLOCK_COLUMNS // planes
    for block in range(0, bottom, width):
        begin = max(block, first)
        for panel in range(begin // LANES * LANES, bottom, LANES):
            depth = min(panel, block + width) - begin
            above, ahead = _position(panel, begin), _position(panel + LANES, begin)
            for row in range(max(top, panel // GROUP_ROWS * GROUP_ROWS), bottom, GROUP_ROWS):
                tile, beside, stride = _position(row, panel), _position(row, begin), _panel_size(row)
                for index in range(planes * planes if depth > 0 else 0):
                    left, right, target, sign = _term(index, plane)
                    _add_products(
                        matrix, target + tile, left + beside, right + above, stride, depth, sign, right + ahead
                    )
                if panel < block + width:
                    failed = _finish(matrix, planes, row, max(panel, first), panel + LANES, reciprocals)
                    if failed >= 0:
                        return failed
    return -1


@helper
def _block_column(gamma: Array, planes: int, margin: int) -> Array:
    """Each plane of each column of the stack gamma(-n), ..., gamma(n), after `margin` zeros."""
    n, d = len(gamma) - 1, gamma.shape[1]
    columns = np.zeros((planes, d, margin + (2 * n + 1) * d))
    for part in range(planes):
        for a in range(d):
            for b in range(d):
                for lag in range(n + 1):
                    entry = gamma[lag, a, b * planes + part]
                    columns[part, a, margin + (n - lag) * d + b] = -entry if part else entry
                    columns[part, b, margin + (n + lag) * d + a] = entry
    return columns


@leaf
def _write_rows(matrix: Array, columns: Array, n: int, first: int, top: int, bottom: int) -> None:
    """Block (i, j) of the matrix is gamma(i - j)."""
    planes, d, length = columns.shape
    for part in range(planes):
        for row in range(top, bottom, GROUP_ROWS):
            plane, stride = part * (len(matrix) // planes) + _position(row, 0), _panel_size(row)
            for b in range(d):
                source = (part * d + b) * length + n * d + row
                for column in range(first + b, row + GROUP_ROWS, d):
                    _store(matrix, plane + column * LANES, stride, _load(columns, source, LANES))
                    source -= d


@inline
def _subtract_rows(matrix: Array, row: int, weights: Array, sums: Array, start: int, stop: int) -> None:
    """From sums[start:stop] subtract the rows of a group, each times its weight. Both arrays have a row per plane."""
    planes, length = sums.shape
    stride = _panel_size(row)
    for index in range(planes * planes):
        left, right = index & 1, index >> 1
        x, y, z = _load(weights, left * length + row, LANES)
        at, sign = right * (len(matrix) // planes) + _position(row, 0), -1.0 if left & right else 1.0
        for k in range(start, stop):
            u, v, w = _load(matrix, at + k * LANES, stride)
            sums[left ^ right, k] -= sign * total(muladd(x, u, muladd(y, v, multiply(z, w))))


@helper
def _substitute(matrix: Array, planes: int, d: int, first: int, reciprocals: Array) -> Array:
    """The x with x L_11 = L_21, where L_21 is the last block row of L without its diagonal block."""
    size, plane = len(reciprocals), len(matrix) // planes
    sums, solution = np.zeros((d, planes, size)), np.zeros((d, planes, size))
    for a in range(d):
        for part in range(planes):
            at = part * plane + _position(size - d + a, 0)
            for k in range(first, size - d):
                sums[a, part, k] = matrix[at + k * LANES]
    for row in range(size - GROUP_ROWS, -1, -GROUP_ROWS):
        for k in range(min(row + GROUP_ROWS, size - d) - 1, max(row, first) - 1, -1):
            for a in range(d):  # each step waits for the last, but the series do not wait for each other
                _subtract_rows(matrix, row, solution[a], sums[a], k, k + 1)
                for part in range(planes):
                    solution[a, part, k] = sums[a, part, k] * reciprocals[k]
        for a in range(d):
            _subtract_rows(matrix, row, solution[a], sums[a], first, min(row, size - d))
    return solution


@leaf
def _write_covariance(matrix: Array, corner: int, covariance: Array) -> None:
    """V_n is L_22 L_22*, where the last diagonal block L_22 starts at the row `corner`."""
    d, width = covariance.shape
    planes = width // d
    for a in range(d):
        for b in range(d):
            x, y = _position(corner + a, corner), _position(corner + b, corner)
            for index in range(planes * planes):
                left, right, target, sign = _term(index, len(matrix) // planes)
                for k in range(0, (min(a, b) + 1) * LANES, LANES):
                    covariance[a, b * planes + (target > 0)] -= sign * matrix[left + x + k] * matrix[right + y + k]


@kernel
def solve(gamma: Array, room: Array, phi: Array, covariance: Array) -> int:
    """Solve for phi_{n,1..n}, and add V_n to `covariance`, on real (count, d, width) views.

    Returns the order at which the matrix stops being positive definite, or -1.
    """
    n, d, width = phi.shape
    planes, first = width // d, -(n + 1) * d % GROUP_ROWS
    size, aligned = first + (n + 1) * d, -np.int64(room.ctypes.data) % 64 // 8
    matrix = room[aligned : aligned + len(room) - _CACHE_LINE]
    columns, reciprocals = _block_column(gamma, planes, first), np.zeros(size)
    for top in range(0, size, _BLOCK_ROWS):
        bottom = min(top + _BLOCK_ROWS, size)
        _write_rows(matrix, columns, n, first, top, bottom)
        failed = _factor_rows(matrix, planes, first, top, bottom, reciprocals)
        if failed >= 0:
            return (failed - first) // d
    solution = _substitute(matrix, planes, d, first, reciprocals)
    for j in range(n):
        for a in range(d):
            for b in range(d):
                for part in range(planes):
                    phi[j, a, b * planes + part] = solution[a, part, first + (n - 1 - j) * d + b]
    _write_covariance(matrix, size - d, covariance)
    return -1
