"""The block Schur recursion, one step at a time: the leaves of the superfast method."""

import numpy as np

from .._checks import Array
from .jit import kernel, leaf
from .lattice import STRIP, factor, reflect_strip, set_entry, solve_gain
from .simd import REGISTER_LANES as LANES
from .simd import aligned_zeros, muladd, store, vector_makers

splat, load, _ = vector_makers(LANES)


@leaf
def _reflect(gains: Array, width: int, lines: Array, upper: int, lower: int, count: int, scratch: Array) -> None:
    """One step on `count` columns of the upper and the lower half, and on some padding after them."""
    lower += lines.shape[1] * lines.shape[2]
    if width == 1:
        f, g = splat(gains[0, 0, 0]), splat(gains[1, 0, 0])
        for j in range(0, count, LANES):
            x, y = load(lines, upper + j), load(lines, lower + j)
            store(lines, upper + j, muladd(f, y, x))
            store(lines, lower + j, muladd(g, x, y))
    else:
        for j in range(0, count, STRIP):
            reflect_strip(gains, width, lines, upper + j, lower + j, scratch, 0)


@kernel
def steps(residuals: Array, variances: Array, theta: Array) -> int:
    """Take s steps, from real views of the (2d, d, s) residuals to the (2d, 2d, s + 1) polynomial Theta.

    `variances`, the forward and the backward error covariance in the form of `set_entry`, are updated. Returns the
    number of steps after which they stop being positive definite, or -1 if they never do.
    """
    d, width = residuals.shape[1], variances.shape[1]
    parts, rows = width // d, width + width % 2
    s = residuals.shape[2] // parts
    # A line holds the residuals, then Theta. The lower half is never moved: its product with z is a change of offset.
    origin = (s * d // STRIP + 2) * STRIP
    stride = (origin + 2 * d * (s + 1) + 2 * STRIP) // 16 * 16 + 8  # an odd number of cache lines
    lines, scratch = aligned_zeros(2 * rows * stride).reshape(2, rows, stride), aligned_zeros(rows * STRIP)
    for half in range(2):
        for row in range(width):
            for c in range(d):
                for j in range(s):
                    lines[half, row, j * d + c] = residuals[half * d + row // parts, c, j * parts + row % parts]
        for a in range(d):
            lines[half, a * parts, origin + half * (2 * s + 1) * d + a] = 1.0
    gains, small = np.zeros((2, rows, rows)), np.zeros((4, width, width))
    forward, backward, forward_gain, backward_gain = variances[0], variances[1], gains[0], gains[1]
    forward_factor, backward_factor, delta, delta_t = small[0], small[1], small[2], small[3]
    for k in range(s + 1):
        if not (factor(forward, forward_factor) and factor(backward, backward_factor)):
            return k
        if k == s:
            break
        for a in range(d):
            for e in range(d):
                real, imaginary = lines[0, a * parts, k * d + e], lines[0, a * parts + parts - 1, k * d + e]
                set_entry(delta, parts, a, e, real, imaginary)
                set_entry(delta_t, parts, e, a, real, -imaginary)
        solve_gain(delta, backward_factor, forward_gain, forward)
        solve_gain(delta_t, forward_factor, backward_gain, backward)
        _reflect(gains, width, lines, k * d, np.int64(0), (s - k) * d, scratch)
        _reflect(gains, width, lines, origin, origin + 2 * d * (s - k), 2 * d * (k + 1), scratch)
    for half in range(2):
        for row in range(width):
            for c in range(2 * d):
                for j in range(s + 1):
                    theta[half * d + row // parts, c, j * parts + row % parts] = lines[
                        half, row, origin + 2 * d * j + c
                    ]
    return -1
