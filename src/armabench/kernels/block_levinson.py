"""Whittle's block form of the Durbin-Levinson recursion, on one thread or two."""

import math

import numpy as np

from .._checks import Array
from .conditioning import FLOOR
from .jit import helper, inline, kernel, leaf
from .simd import REGISTER_LANES as LANES
from .simd import add, atomic_raise, atomic_read, muladd, store, total, vector_makers

splat, load, broadcast = vector_makers(LANES)
_STRIP = 4 * LANES
_CHUNK = 128
# Work per step, in multiply-adds, from which it is cut in halves for two threads.
SHARED_WORK = 1 << 16
# Counters through which two threads meet, each on its own cache line.
POSTED, _CLAIMED, _FINISHED, SIGNALS = 0, 16, 32, 48
STOP = 1 << 62


@kernel
def block_workspace(gamma: Array, d: int) -> tuple[Array, Array, Array]:
    """Lay out gamma, a real (n + 1, d, width) view, for `block`.

    lines[0] is the forward error filter [I, -phi_1, ...]. lines[1] is the backward one, reversed, and grows
    leftward, so that both run the same way. lines[2] holds gamma reversed and transposed. A complex matrix takes
    two rows per row, real part first; the row count is padded to be even.
    """
    lags, _, width = gamma.shape
    parts, rows = width // d, width + width % 2
    stride = ((lags + 1) * d + 3 * _STRIP) // 16 * 16 + 8  # an odd number of cache lines
    lines = _aligned_zeros(3 * rows * stride).reshape(3, rows, stride)
    for a in range(d):
        lines[0, a * parts, a] = lines[1, a * parts, lags * d + a] = 1.0
    for lag in range(lags):
        for c in range(d):
            for e in range(width):
                lines[2, e, (lags - lag) * d + c] = gamma[lag, c, e]
    scratch = rows * rows * LANES + rows * _STRIP + 16
    return lines, np.zeros((2, rows, rows)), _aligned_zeros(2 * scratch).reshape(2, scratch)


@helper
def _aligned_zeros(count: int) -> Array:
    """Zeros that start on a cache line: a register that straddles two lines costs two accesses."""
    padded = np.zeros(count + 8)
    start = -np.int64(padded.ctypes.data) % 64 // 8
    return padded[start : start + count]


@inline
def _update_strip(gains: Array, gain: int, width: int, source: tuple[Array, int, int], lines: Array, at: int) -> None:
    """A strip of a filter, at index `at`, += gains[gain] times a strip of the other filter."""
    rows, stride = lines.shape[1], lines.shape[2]
    array, origin, step = source
    for i in range(0, rows, 2):
        u, v = at + i * stride, at + (i + 1) * stride
        u0, u1, u2, u3 = _load_strip(lines, u)
        v0, v1, v2, v3 = _load_strip(lines, v)
        for b in range(width):
            f, g = broadcast(gains, (gain * rows + i) * rows + b), broadcast(gains, (gain * rows + i + 1) * rows + b)
            s0, s1, s2, s3 = _load_strip(array, origin + b * step)
            u0, u1, u2, u3 = muladd(f, s0, u0), muladd(f, s1, u1), muladd(f, s2, u2), muladd(f, s3, u3)
            v0, v1, v2, v3 = muladd(g, s0, v0), muladd(g, s1, v1), muladd(g, s2, v2), muladd(g, s3, v3)
        _store_strip(lines, u, u0, u1, u2, u3)
        _store_strip(lines, v, v0, v1, v2, v3)


@inline
def _load_strip(array: Array, at: int) -> tuple[Array, Array, Array, Array]:
    return load(array, at), load(array, at + LANES), load(array, at + 2 * LANES), load(array, at + 3 * LANES)


@inline
def _store_strip(array: Array, at: int, v0: Array, v1: Array, v2: Array, v3: Array) -> None:
    store(array, at, v0)
    store(array, at + LANES, v1)
    store(array, at + 2 * LANES, v2)
    store(array, at + 3 * LANES, v3)


@inline
def _dots(lines: Array, x: int, y: int, count: int, sums: Array, at: int) -> None:
    """Add the 2 x 2 inner products of the rows at x and at y to sums, lane by lane."""
    rows, stride = lines.shape[1], lines.shape[2]
    below = at + LANES * rows
    p0, q0, r0, s0 = load(sums, at), load(sums, at + LANES), load(sums, below), load(sums, below + LANES)
    p1 = q1 = r1 = s1 = splat(0.0)
    for pair in range(count // (2 * LANES)):
        j = 2 * LANES * pair
        a, b, g, h = load(lines, x + j), load(lines, x + stride + j), load(lines, y + j), load(lines, y + stride + j)
        p0, q0, r0, s0 = muladd(a, g, p0), muladd(a, h, q0), muladd(b, g, r0), muladd(b, h, s0)
        j += LANES
        a, b, g, h = load(lines, x + j), load(lines, x + stride + j), load(lines, y + j), load(lines, y + stride + j)
        p1, q1, r1, s1 = muladd(a, g, p1), muladd(a, h, q1), muladd(b, g, r1), muladd(b, h, s1)
    store(sums, at, add(p0, p1))
    store(sums, at + LANES, add(q0, q1))
    store(sums, below, add(r0, r1))
    store(sums, below + LANES, add(s0, s1))


@leaf
def _sweep(work: tuple[Array, Array, Array], shape: tuple[int, int, int], order: int, half: int) -> None:
    """Raise one half of both filters to `order`, and sum its share of the next cross-covariance."""
    lines, gains, scratch = work
    lags, d, width = shape
    rows, stride = lines.shape[1], lines.shape[2]
    end = ((order + 1) * d + _STRIP - 1) // _STRIP * _STRIP
    middle = end // (2 * _STRIP) * _STRIP if _is_shared(shape, order) else end
    first, stop = (middle, end) if half else (0, middle)
    backward, lagged = rows * stride + (lags - order) * d, 2 * rows * stride + (lags - order - 1) * d
    sums = half * scratch.shape[1]
    saved = sums + rows * rows * LANES
    for i in range(rows * rows):
        store(scratch, sums + LANES * i, splat(0.0))
    for chunk in range(first, stop, _CHUNK):  # a chunk stays in the first cache between its two uses
        count = min(_CHUNK, stop - chunk)
        for column in range(chunk, chunk + count, _STRIP):
            for b in range(width):
                v0, v1, v2, v3 = _load_strip(lines, b * stride + column)
                _store_strip(scratch, saved + b * _STRIP, v0, v1, v2, v3)
            _update_strip(gains, 0, width, (lines, backward + column, stride), lines, column)
            _update_strip(gains, 1, width, (scratch, saved, _STRIP), lines, backward + column)
        for i in range(0, rows, 2):
            for j in range(0, rows, 2):
                at = sums + LANES * (i * rows + j)
                _dots(lines, i * stride + chunk, lagged + j * stride + chunk, count, scratch, at)


@inline
def _is_shared(shape: tuple[int, int, int], order: int) -> bool:
    _, d, width = shape
    return 3 * order * d * width * width >= SHARED_WORK


@leaf
def _factor(matrix: Array, lower: Array) -> bool:
    """Cholesky factor, with reciprocals on the diagonal. False if the matrix is not positive definite."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= lower[i, k] * lower[j, k]
            if i > j:
                lower[i, j] = value * lower[j, j]
            elif value > 0:
                lower[i, i] = 1 / math.sqrt(value)
            else:
                return False
    return True


@leaf
def _gain(delta: Array, lower: Array, gain: Array, variance: Array) -> None:
    """gain = -delta (lower lower')^-1, and variance += gain delta'."""
    width = len(delta)
    for j in range(width):
        for i in range(width):
            value = -delta[i, j]
            for k in range(j):
                value -= gain[i, k] * lower[j, k]
            gain[i, j] = value * lower[j, j]
    for i in range(width):
        for j in range(i + 1):
            value = 0.0
            for k in range(width):
                value += gain[i, k] * gain[j, k]
            variance[i, j] = variance[j, i] = variance[i, j] - value
    for j in range(width - 1, -1, -1):
        for i in range(width):
            value = gain[i, j]
            for k in range(j + 1, width):
                value -= gain[i, k] * lower[k, j]
            value *= lower[j, j]
            gain[i, j] = value if abs(value) > FLOOR else 0.0


@inline
def _set_entry(matrix: Array, parts: int, a: int, e: int, real: float, imaginary: float) -> None:
    """Complex entry (a, e) as the 2 x 2 block that acts on (real part, imaginary part) rows."""
    matrix[a * parts, e * parts] = real
    if parts == 2:
        matrix[2 * a + 1, 2 * e + 1], matrix[2 * a + 1, 2 * e], matrix[2 * a, 2 * e + 1] = real, imaginary, -imaginary


@inline
def _summed(scratch: Array, entry: int, shared: bool) -> float:
    value = total(load(scratch, LANES * entry))
    return value + total(load(scratch, scratch.shape[1] + LANES * entry)) if shared else value


@kernel
def block(gamma: Array, work: tuple[Array, Array, Array], signals: Array, phi: Array, covariance: Array) -> int:
    """Whittle's recursion on real (count, d, width) views of gamma, phi and V_n.

    Returns the order at which the autocovariances stop being positive definite, or -1 if they never do.
    The second half of a long step goes to whichever thread claims it first, so this never waits for an `assist`
    that is absent or asleep. The halves, hence the rounding, are the same either way.
    """
    lags, d, width = shape = gamma.shape
    lines, gains, scratch = work
    parts, rows = width // d, lines.shape[1]
    small = np.zeros((6, width, width))
    forward, backward, forward_factor, backward_factor = small[0], small[1], small[2], small[3]
    delta, delta_t, forward_gain, backward_gain = small[4], small[5], gains[0], gains[1]
    for a in range(d):
        for e in range(d):
            real, imaginary = gamma[0, a, e * parts], gamma[0, a, e * parts + parts - 1]
            _set_entry(forward, parts, a, e, real, imaginary)
            _set_entry(backward, parts, a, e, real, imaginary)
    for order in range(lags):
        if not (_factor(forward, forward_factor) and _factor(backward, backward_factor)):
            return order
        shared = _is_shared(shape, order)
        if shared:
            atomic_raise(signals, POSTED, order + 1)
        _sweep(work, shape, order, np.int64(0))
        if shared:
            if atomic_raise(signals, _CLAIMED, order + 1) <= order:
                _sweep(work, shape, order, np.int64(1))
            else:
                while atomic_read(signals, _FINISHED) <= order:
                    pass
        if order == lags - 1:
            break
        for a in range(d):
            for e in range(d):
                entry = (a * rows + e) * parts
                real, imaginary = _summed(scratch, entry, shared), 0.0
                if parts == 2:
                    real -= _summed(scratch, entry + rows + 1, shared)
                    imaginary = _summed(scratch, entry + 1, shared) + _summed(scratch, entry + rows, shared)
                _set_entry(delta, parts, a, e, real, imaginary)
                _set_entry(delta_t, parts, e, a, real, -imaginary)
        _gain(delta, backward_factor, forward_gain, forward)
        _gain(delta_t, forward_factor, backward_gain, backward)
    for a in range(d):
        for c in range(d):
            for part in range(parts):
                covariance[a, c * parts + part] = forward[a * parts + part, c * parts]
                for j in range(lags - 1):
                    phi[j, a, c * parts + part] = 0.0 - lines[0, a * parts + part, (j + 1) * d + c]
    return -1


@kernel
def assist(work: tuple[Array, Array, Array], shape: tuple[int, int, int], signals: Array) -> None:
    """Take second halves from a running `block`, until signals[POSTED] is STOP."""
    seen = 0
    while seen != STOP:
        posted = atomic_read(signals, POSTED)
        if seen < posted < STOP and atomic_raise(signals, _CLAIMED, posted) < posted:
            _sweep(work, shape, posted - 1, np.int64(1))
            atomic_raise(signals, _FINISHED, posted)
        seen = posted
