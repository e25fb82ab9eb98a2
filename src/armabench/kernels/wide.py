"""Real matrices in double-double arithmetic, about 32 digits.

A wide matrix is a C-ordered float64 array of shape (2, rows, columns): its value is [0] + [1], and [0] is that
value rounded. Powers of a companion matrix with repeated roots lose more digits than float64 has to spare, so
everything that does not grow with n is computed this way.
"""

import math

import numpy as np

from .._checks import Array
from .jit import helper, inline, kernel, leaf
from .simd import add, flush, load_first, muladd, multiply, product_error, store, store_lane, subtract, vector_makers

splat, _, broadcast = vector_makers(4)
# Entries below this become zero, so that no product or rounding error is ever subnormal.
FLOOR = 2.0**-450


def lift(matrix: Array) -> Array:
    wide = np.zeros((2, *matrix.shape))
    wide[0] = matrix
    return wide


@inline
def _two_sum(x: Array, y: Array) -> tuple[Array, Array]:
    rounded = add(x, y)
    y_part = subtract(rounded, x)
    return rounded, add(subtract(x, subtract(rounded, y_part)), subtract(y, y_part))


@inline
def _accumulate(high: Array, low: Array, x: Array, x_low: Array, y: Array, y_low: Array) -> tuple[Array, Array]:
    rounded = multiply(x, y)
    error = muladd(x, y_low, muladd(x_low, y, product_error(x, y, rounded)))
    high, carry = _two_sum(high, rounded)
    return high, add(low, add(carry, error))


@inline
def _put(out: Array, index: int, count: int, high: Array, low: Array) -> None:
    high, low = _two_sum(high, low)
    high, low = flush(high, FLOOR), flush(low, FLOOR)
    plane = out.shape[1] * out.shape[2]
    if count >= 4:
        store(out, index, high)
        store(out, plane + index, low)
    else:
        for lane in range(count):
            store_lane(out, index + lane, high, lane)
            store_lane(out, plane + index + lane, low, lane)


@leaf
def add_product(out: Array, left: Array, right: Array, sign: float) -> None:
    """out += sign * left @ right, with sign 1 or -1."""
    for j in range(0, out.shape[2], 4):
        _add_strip(out, left, right, j, j, sign)


@leaf
def _add_row(out: Array, i: int, source: Array, k: int, first: int, high: float, low: float) -> None:
    """Row i of `out` += (high + low) times row k of `source`, from column `first` on."""
    _, rows, columns = out.shape
    for j in range(first, columns, 4):
        count, at, of = columns - j, i * columns + j, k * columns + j
        x, x_low = load_first(out, at, count), load_first(out, rows * columns + at, count)
        y, y_low = load_first(source, of, count), load_first(source, source.shape[1] * columns + of, count)
        x, x_low = _accumulate(x, x_low, splat(high), splat(low), y, y_low)
        _put(out, at, count, x, x_low)


@leaf
def _is_sparse(matrix: Array) -> bool:
    _, rows, columns = matrix.shape
    nonzeros = 0
    for i in range(rows):
        for j in range(columns):
            nonzeros += matrix[0, i, j] != 0
    return 8 * nonzeros < rows * columns


@helper
def _add_any_product(out: Array, left: Array, right: Array, sign: float) -> None:
    """The same. For a large product, each strip of `right` is first copied to where it stays in the first cache."""
    _, inner, columns = right.shape
    if columns <= 48 or out.shape[1] <= 8:
        add_product(out, left, right, sign)
        return
    if _is_sparse(left):  # every strip would search it for its few entries again
        for i in range(left.shape[1]):
            for k in range(inner):
                if left[0, i, k] != 0:
                    _add_row(out, i, right, k, np.int64(0), sign * left[0, i, k], sign * left[1, i, k])
        return
    strip = np.empty((2, inner, 4))
    for j in range(0, columns, 4):
        for k in range(2 * inner):
            store(strip, 4 * k, load_first(right, k * columns + j, columns - j))
        _add_strip(out, left, strip, j, np.int64(0), sign)


@inline
def _add_strip(out: Array, left: Array, right: Array, j: int, source: int, sign: float) -> None:
    """Columns j..j+3 of out += sign * left @ (columns source..source+3 of right)."""
    (_, rows, columns), (_, inner, stride) = out.shape, right.shape
    signs, count = splat(sign), columns - j
    for i in range(rows):
        high = multiply(signs, load_first(out, i * columns + j, count))
        low = multiply(signs, load_first(out, (rows + i) * columns + j, count))
        for k in range(inner):
            if left[0, i, k] != 0:  # companion matrices and their early powers are sparse
                x, x_low = broadcast(left, i * inner + k), broadcast(left, (rows + i) * inner + k)
                y = load_first(right, k * stride + source, count)
                y_low = load_first(right, (inner + k) * stride + source, count)
                high, low = _accumulate(high, low, x, x_low, y, y_low)
        _put(out, i * columns + j, count, multiply(signs, high), multiply(signs, low))


@helper
def zeros(rows: int, columns: int) -> Array:
    return np.zeros((2, rows, columns))


@leaf
def paste(target: Array, source: Array, row: int, column: int) -> None:
    for part in range(2):
        for i in range(source.shape[1]):
            for j in range(source.shape[2]):  # unsigned indices need no test for wrapping around
                target[part, np.uint64(row + i), np.uint64(column + j)] = source[part, i, j]


@helper
def copy(matrix: Array) -> Array:
    out = zeros(matrix.shape[1], matrix.shape[2])
    paste(out, matrix, np.int64(0), np.int64(0))
    return out


@leaf
def largest(matrix: Array) -> float:
    """The largest magnitude, or NaN if there is one."""
    peak = 0.0
    for i in range(matrix.shape[1]):
        for j in range(matrix.shape[2]):
            if abs(matrix[0, i, j]) > peak or math.isnan(matrix[0, i, j]):
                peak = abs(matrix[0, i, j])
    return peak


@kernel
def identity(size: int) -> Array:
    out = zeros(size, size)
    for i in range(size):
        out[0, i, i] = 1.0
    return out


@kernel
def transpose(matrix: Array) -> Array:
    out = zeros(matrix.shape[2], matrix.shape[1])
    for part in range(2):
        for i in range(matrix.shape[1]):
            for j in range(matrix.shape[2]):
                out[part, j, i] = matrix[part, i, j]
    return out


@kernel
def product(left: Array, right: Array) -> Array:
    out = zeros(left.shape[1], right.shape[2])
    _add_any_product(out, left, right, 1.0)
    return out


@kernel
def plus_product(base: Array, left: Array, right: Array, sign: float) -> Array:
    """base + sign * left @ right."""
    out = copy(base)
    _add_any_product(out, left, right, sign)
    return out


def plus(x: Array, y: Array, sign: float = 1.0) -> Array:
    return plus_product(x, identity(y.shape[1]), y, sign)


@kernel
def solve(matrix: Array, right: Array) -> tuple[Array, float]:
    """matrix^-1 right and log|det matrix|, by Gauss-Jordan elimination with row pivoting."""
    size, columns = matrix.shape[1], matrix.shape[1] + right.shape[2]
    work = zeros(size + 1, columns)  # the spare row receives each scaled pivot row
    paste(work, matrix, np.int64(0), np.int64(0))
    paste(work, right, np.int64(0), size)
    log_determinant = 0.0
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(work[0, i, k]) > abs(work[0, pivot, k]):
                pivot = i
        log_determinant += math.log(abs(work[0, pivot, k]))
        # Divide by the rounded pivot, then by the 1 + O(eps) that this leaves.
        _add_row(work, size, work, pivot, k, 1.0 / work[0, pivot, k], 0.0)
        excess = (work[0, size, k] - 1.0) + work[1, size, k]
        _add_row(work, size, work, size, k, -excess, excess * excess)
        for part in range(2):
            for j in range(k, columns):
                work[part, pivot, j] = work[part, k, j]
                work[part, k, j] = work[part, size, j]
                work[part, size, j] = 0.0
        for i in range(size):
            if i != k and work[0, i, k] != 0:
                _add_row(work, i, work, k, k, -work[0, i, k], -work[1, i, k])
    out = zeros(size, right.shape[2])
    for part in range(2):
        for i in range(size):
            for j in range(right.shape[2]):
                out[part, i, j] = work[part, i, size + j]
    return out, log_determinant


@helper
def join(power: Array, gramian: Array, next_power: Array, next_gramian: Array) -> tuple[Array, Array]:
    """(A^(a+b), Q_(a+b)) from (A^a, Q_a) and (A^b, Q_b), where Q_k is the sum over i < k of A'^i Q_1 A^i.

    Given only some rows of A^b, it returns those of A^(a+b).
    """
    # Q_b is symmetric, so the sparse factor can stand on the left in both products.
    transposed = transpose(power)
    half = transpose(product(transposed, next_gramian))
    return product(next_power, power), plus_product(gramian, transposed, half, 1.0)


@kernel
def double(matrix: Array, term: Array) -> tuple[Array, float]:
    """The sum over k of matrix'^k term matrix^k, NaN if it diverges, and the largest entry of any power."""
    power, gramian, growth = copy(matrix), copy(term), 0.0
    for _ in range(64):
        if largest(power) < 1e-20:
            return gramian, growth
        growth = max(growth, largest(power))
        power, gramian = join(power, gramian, power, gramian)
    gramian[0, 0, 0] = np.nan
    return gramian, growth
