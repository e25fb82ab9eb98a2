"""Whittle's block form of the Durbin-Levinson recursion, on one thread or two."""

import numpy as np

from .._checks import Array
from .jit import inline, kernel, leaf
from .lattice import STRIP, factor, reflect_strip, set_entry, solve_gain
from .simd import REGISTER_LANES as LANES
from .simd import add, aligned_zeros, atomic_raise, atomic_read, muladd, store, total, vector_makers

splat, load, _ = vector_makers(LANES)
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
    stride = ((lags + 1) * d + 3 * STRIP) // 16 * 16 + 8  # an odd number of cache lines
    lines = aligned_zeros(3 * rows * stride).reshape(3, rows, stride)
    for a in range(d):
        lines[0, a * parts, a] = lines[1, a * parts, lags * d + a] = 1.0
    for lag in range(lags):
        for c in range(d):
            for e in range(width):
                lines[2, e, (lags - lag) * d + c] = gamma[lag, c, e]
    scratch = rows * rows * LANES + rows * STRIP + 16
    return lines, np.zeros((2, rows, rows)), aligned_zeros(2 * scratch).reshape(2, scratch)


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
    end = ((order + 1) * d + STRIP - 1) // STRIP * STRIP
    middle = end // (2 * STRIP) * STRIP if _is_shared(shape, order) else end
    first, stop = (middle, end) if half else (0, middle)
    backward, lagged = rows * stride + (lags - order) * d, 2 * rows * stride + (lags - order - 1) * d
    sums = half * scratch.shape[1]
    saved = sums + rows * rows * LANES
    for i in range(rows * rows):
        store(scratch, sums + LANES * i, splat(0.0))
    for chunk in range(first, stop, _CHUNK):  # a chunk stays in the first cache between its two uses
        count = min(_CHUNK, stop - chunk)
        for column in range(chunk, chunk + count, STRIP):
            reflect_strip(gains, width, lines, column, backward + column, scratch, saved)
        for i in range(0, rows, 2):
            for j in range(0, rows, 2):
                at = sums + LANES * (i * rows + j)
                _dots(lines, i * stride + chunk, lagged + j * stride + chunk, count, scratch, at)


@inline
def _is_shared(shape: tuple[int, int, int], order: int) -> bool:
    _, d, width = shape
    return 3 * order * d * width * width >= SHARED_WORK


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
            set_entry(forward, parts, a, e, real, imaginary)
            set_entry(backward, parts, a, e, real, imaginary)
    for order in range(lags):
        if not (factor(forward, forward_factor) and factor(backward, backward_factor)):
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
                set_entry(delta, parts, a, e, real, imaginary)
                set_entry(delta_t, parts, e, a, real, -imaginary)
        solve_gain(delta, backward_factor, forward_gain, forward)
        solve_gain(delta_t, forward_factor, backward_gain, backward)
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
