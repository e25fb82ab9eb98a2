"""The closed form without roots, in blocks of 2^level coefficients (docs/mathematics.md).

Coefficient i of a block is x T1_i + y T2_i. The tables and the states x and y are wide matrices. That last product
is in float64, and so are the steps to a block's states from nearby ones, where a bound on their rounding allows.
A ladder holds (A^(2^k), Q_(2^k)) for k = 0, 1, ..., and ends early once the power is zero.
"""

import numpy as np

from .._checks import Array
from .expand import expand, pack
from .jit import helper, kernel, leaf
from .wide import FLOOR, add_product, identity, join, largest, paste, plus_product, product, solve, transpose, zeros

# A segment, the unit of work for a thread, has at most 2^6 blocks.
SEGMENT_LEVELS = 6
# Halving in float64 may add up magnitudes of at most this many times those of the last product, and of at most this.
_MAX_GROWTH, _MAX_MAGNITUDE = 64.0, 100.0
Table = tuple[Array, Array, int, Array]
Halvings = tuple[Array, Array, Array, int, Array]
Plan = tuple[Array, Array, Array, float]


@kernel
def extend_ladder(ladder: Array, levels: int) -> Array:
    size = ladder.shape[3]
    longer = np.empty((levels, 2, 2, size, size))
    origin = np.int64(0)
    for k in range(levels):
        if k < len(ladder):
            power, gramian = ladder[k, 0], ladder[k, 1]
        else:
            power, gramian = join(longer[k - 1, 0], longer[k - 1, 1], longer[k - 1, 0], longer[k - 1, 1])
        paste(longer[k, 0], power, origin, origin)
        paste(longer[k, 1], gramian, origin, origin)
        if largest(power) == 0:
            return longer[: k + 1]
    return longer


@helper
def _rung(ladder: Array, level: int) -> tuple[Array, Array]:
    level = min(level, len(ladder) - 1)
    return ladder[level, 0], ladder[level, 1]


@kernel
def climb(ladder: Array, rows: Array, n: int) -> tuple[Array, Array]:
    """(rows A^n, Q_n), for n >= 1."""
    level = np.int64(0)
    while not (n >> level) & 1:
        level += 1
    power, gramian = _rung(ladder, level)
    reach = product(rows, power)
    while n >> (level + 1):
        level += 1
        if (n >> level) & 1:
            next_power, next_gramian = _rung(ladder, level)
            reach, gramian = join(next_power, next_gramian, reach, gramian)
    return reach, gramian


@kernel
def tabulate(ladder: Array, gain: Array, weighted_observation: Array, scales: Array, level: int) -> Table:
    """T1 above T2 for a block of 2^level, rounded and packed. The doubling starts from K and C' Sigma^-1.

    The table's last item holds, per term, its largest magnitude and its first column, both before scaling.
    """
    first, second = gain, weighted_observation
    size, origin = gain.shape[1], np.int64(0)
    for k in range(level):
        power, gramian = _rung(ladder, k)
        backward, columns = transpose(power), first.shape[2]
        next_first, next_second = zeros(size, 2 * columns), zeros(size, 2 * columns)
        paste(next_first, first, origin, origin)
        paste(next_first, product(power, first), origin, columns)
        paste(next_second, product(backward, second), origin, origin)
        paste(next_second, plus_product(second, backward, product(gramian, first), -1.0), origin, columns)
        first, second = next_first, next_second
    d, width = len(scales), gain.shape[2]
    table, summary = np.empty((2 * size, first.shape[2])), np.zeros((2, 2 * size))
    for t in range(2 * size):
        row = first[0, t] if t < size else second[0, t - size]
        peak = 0.0
        for c in range(width):
            unit = 1 / scales[c * d // width]
            for i in range(1 << level):
                at = np.uint64(i * width + c)
                table[t, at], peak = row[at] * unit, max(peak, abs(row[at]))
        summary[0, t], summary[1, t] = peak, row[0]
    strips, offsets, run = pack(table, width, d * width)
    return strips, offsets, run, summary


def tabulate_halvings(ladder: Array, table: Table, level: int, depth: int) -> Halvings:
    """What takes the states of 2^(k+1) blocks to those of their halves, for each k < depth, rounded and packed.

    That is A' for y, and A above -Q for x. The last item bounds, per term, the magnitudes that a unit in it can add to
    a coefficient of those blocks, by way of all the halvings below.
    """
    backward, forward, reaches = [], [], []
    x_reach, y_reach = np.split(table[3][0], 2)
    for k in range(level, level + depth):
        power, gramian = ladder[min(k, len(ladder) - 1), :, 0]
        strips, offsets, run = pack(power.T.copy(), len(power), len(power))
        backward.append(strips)
        forward.append(pack(np.vstack([power, -gramian]), len(power), len(power))[0])
        with np.errstate(all="ignore"):  # an infinite bound only rules these steps out
            through_middle = y_reach + (np.abs(gramian) * x_reach).sum(axis=1)
            y_reach = np.maximum(y_reach, (np.abs(power.T) * through_middle).sum(axis=1))
            x_reach = np.maximum(x_reach, (np.abs(power) * x_reach).sum(axis=1))
        reaches.append(np.concatenate([x_reach, y_reach]))
    return np.array(backward), np.array(forward), offsets, run, np.array(reaches)


@helper
def _walk(ladder: Array, levels: Array, x: Array, y: Array) -> Array:
    """(x, y) at every boundary of consecutive stretches of 2^levels[i], from x at the first and y at the last."""
    count, origin = len(levels), np.int64(0)
    states = np.zeros((count + 1, 2, 2, x.shape[1], x.shape[2]))
    paste(states[0, 0], x, origin, origin)
    paste(states[count, 1], y, origin, origin)
    backward = x
    for i in range(count - 1, -1, -1):
        if i == count - 1 or levels[i] != levels[i + 1]:
            backward = transpose(_rung(ladder, levels[i])[0])
        add_product(states[i, 1], states[i + 1, 1], backward, 1.0)
    power, gramian = x, x
    for i in range(count):
        if i == 0 or levels[i] != levels[i - 1]:
            power, gramian = _rung(ladder, levels[i])
        add_product(states[i + 1, 0], states[i, 0], power, 1.0)
        add_product(states[i + 1, 0], states[i + 1, 1], gramian, -1.0)
    return states


@helper
def _stretches(n: int, top: int) -> Array:
    """Levels that add up to n: as many of `top` as fit, then the remaining bits, largest first."""
    levels = np.empty((n >> top) + top, np.int64)
    count = 0
    for level in range(top, -1, -1):
        while n >= 1 << level:
            levels[count] = level
            n -= 1 << level
            count += 1
    return levels[:count]


@helper
def _rows(matrix: Array, step: int) -> Array:
    out = zeros(matrix.shape[1] // step, matrix.shape[2])
    for part in range(2):
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                out[part, i, j] = matrix[part, i * step, j]
    return out


@kernel
def plan(ladder: Array, observation: Array, p: Array, sigma: Array, scales: Array, n: int, level: int) -> Plan:
    """Solve for W, and cut 1..n into segments of whole blocks.

    Returns each segment's (x at its start, y at its end), each one's (start, block count), V_n, and |P| |Q_n|.
    If the block size does not divide n, the last segment is one block that overlaps its neighbour. Of a complex
    model's real form only the d even rows are needed.
    """
    reach, gramian = climb(ladder, observation, n)
    step = observation.shape[1] // len(scales)
    c = _rows(observation, step)
    w = zeros(c.shape[1], c.shape[2])
    if largest(reach) != 0:
        system = plus_product(identity(p.shape[1]), p, gramian, 1.0)
        w = _rows(transpose(solve(system, product(p, transpose(reach)))[0]), step)
    levels = _stretches(n, level + SEGMENT_LEVELS)
    boundaries = _walk(ladder, levels, c, w)
    states = np.empty((len(levels) + 1, 2, 2, c.shape[1], c.shape[2]))
    spans = np.empty((len(levels) + 1, 2), np.int64)
    count, start, origin = 0, 0, np.int64(0)
    while count < len(levels) and levels[count] >= level:
        paste(states[count, 0], boundaries[count, 0], origin, origin)
        paste(states[count, 1], boundaries[count + 1, 1], origin, origin)
        spans[count, 0], spans[count, 1] = start, 1 << (levels[count] - level)
        start += 1 << levels[count]
        count += 1
    if start < n:
        start = n - (1 << level)
        y = product(w, transpose(_rung(ladder, level)[0]))
        paste(states[count, 0], _walk(ladder, _stretches(start, np.int64(62)), c, y)[-1, 0], origin, origin)
        paste(states[count, 1], w, origin, origin)
        spans[count, 0], spans[count, 1] = start, 1
        count += 1
    stiffness = largest(p) * largest(gramian) if largest(reach) != 0 else 0.0
    covariance = plus_product(_rows(sigma, step), w, transpose(reach), 1.0)[0]
    for a in range(len(scales)):
        for b in range(a + 1):  # exactly Hermitian, and in the series' own units
            covariance[a, b * step] = covariance[b, a * step] = covariance[a, b * step] * scales[a] * scales[b]
            if step == 2:
                imaginary = covariance[a, 2 * b + 1] * scales[a] * scales[b] if b < a else 0.0
                covariance[b, 2 * a + 1], covariance[a, 2 * b + 1] = -imaginary, imaginary
    return states[:count], spans[:count], covariance, stiffness


@leaf
def _round_states(states: Array, count: int, weights: Array) -> None:
    """Rows of (x at the start, y at the end) of `count` stretches, from one such pair or from their boundaries."""
    d, size = states.shape[3:]
    for i in range(count):
        for side in range(2):
            for a in range(d):
                source, target = states[min(i + side, len(states) - 1), side, 0, a], weights[i * d + a, side * size :]
                for t in range(size):
                    target[t] = source[t]


@leaf
def _largest_sums(weights: Array, rows: int, magnitudes: Array, values: Array) -> tuple[float, float]:
    """The largest of |row| @ magnitudes, and of |row @ values|."""
    bound, peak = 0.0, 0.0
    for row in range(rows):
        magnitude, sample = 0.0, 0.0
        for t in range(len(values)):
            magnitude += abs(weights[row, t]) * magnitudes[t]
            sample += weights[row, t] * values[t]
        bound, peak = max(bound, magnitude if magnitude >= 0 else np.inf), max(peak, abs(sample))
    return bound, peak


@leaf
def _flush(values: Array) -> None:
    for t in range(len(values)):
        values[t] = 0.0 if abs(values[t]) < FLOOR else values[t]


@helper
def _halve(halvings: Halvings, k: int, rows: int, states: Array, weights: Array) -> None:
    """The first `rows` rows become those of their first halves, and those of the second halves follow.

    `states` is `weights` in the shape of an output.
    """
    backward, forward, offsets, run, _ = halvings
    size, targets = backward.shape[2], np.empty((rows, 1), np.int64)
    for row in range(rows):
        source, target = weights[row, size:], weights[rows + row, size:]
        for t in range(size):
            target[t] = source[t]
        targets[row, 0] = (2 * row + 1) * size
    expand(weights, targets, backward[k], offsets, run, states)
    for row in range(rows):
        _flush(weights[row, size:])
        targets[row, 0] = 2 * (rows + row) * size
    expand(weights, targets, forward[k], offsets, run, states)
    for row in range(rows):
        _flush(weights[rows + row, :size])


@kernel
def fill(
    ladder: Array,
    table: Table,
    halvings: Halvings | None,
    states: Array,
    spans: Array,
    level: int,
    scales: Array,
    out: Array,
) -> tuple[float, float]:
    """Write these segments of `out`, a real (n, d, width) view, with row a times scales[a].

    Returns the largest sum of magnitudes in any product, and the largest sampled result: their ratio measures the
    cancellation. Without `halvings`, Numba compiles none of the branches that test for them.
    """
    strips, offsets, run, summary = table
    _, d, width = out.shape
    size = states.shape[4]
    bound, peak = 0.0, 0.0
    for segment in range(len(spans)):
        start, blocks = spans[segment, 0], spans[segment, 1]
        rounded, starts = np.empty((blocks, d, 2 * size)), np.empty((blocks, d), np.int64)
        weights, depth = rounded.reshape(blocks * d, 2 * size), 0
        if halvings is not None:
            while depth < len(halvings[4]) and 2 << depth <= blocks:
                depth += 1
        while True:  # walk in wide arithmetic to stretches of 2^depth blocks, the longest that are safe to round
            count, walked = blocks >> depth, states[segment : segment + 1]
            if count > 1:
                levels = np.empty(count, np.int64)
                for i in range(count):
                    levels[i] = level + depth
                walked = _walk(ladder, levels, states[segment, 0], states[segment, 1])
            _round_states(walked, count, weights)
            magnitude, sample = _largest_sums(weights, count * d, summary[0], summary[1])
            if halvings is not None:
                allowed = min(_MAX_GROWTH * magnitude, _MAX_MAGNITUDE)
                while depth and not _largest_sums(weights, count * d, halvings[4][depth - 1], summary[1])[0] <= allowed:
                    depth -= 1
            if count == blocks >> depth:
                break
        bound, peak = max(bound, magnitude), max(peak, sample)
        for i in range(count):
            for a in range(d):
                starts[i, a] = ((start + (i << (level + depth))) * d + a) * width
        if halvings is not None:
            for k in range(depth - 1, -1, -1):
                count = blocks >> (k + 1)
                _halve(halvings, k, count * d, rounded, weights)
                for i in range(count):
                    for a in range(d):
                        starts[count + i, a] = starts[i, a] + (d * width << (level + k))
        for block in range(blocks):
            for a in range(d):
                scale = scales[a]
                for t in range(2 * size):
                    rounded[block, a, t] *= scale
        expand(weights, starts, strips, offsets, run, out)
    return bound, peak


@kernel
def fill_wide(ladder: Array, gain: Array, weighted_observation: Array, states: Array, spans: Array, out: Array) -> None:
    """The same for blocks of one coefficient, unscaled, with the last product in wide arithmetic too."""
    for segment in range(len(spans)):
        walked = _walk(ladder, np.zeros(spans[segment, 1], np.int64), states[segment, 0], states[segment, 1])
        for j in range(spans[segment, 1]):
            phi = plus_product(product(walked[j, 0], gain), walked[j + 1, 1], weighted_observation, 1.0)
            for a in range(out.shape[1]):
                for c in range(out.shape[2]):
                    out[spans[segment, 0] + j, a, c] = phi[0, a, c]
