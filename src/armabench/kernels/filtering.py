"""Run a linear filter a block of steps at a time, so that its recursion is off the critical path."""

import numpy as np

from .._checks import Array
from .jit import helper, inline, kernel, leaf
from .simd import flush, muladd, store, total, vector_makers
from .wide import add_product, paste, zeros

splat, load, broadcast = vector_makers(4)
STRIP = 12
# A decaying state would otherwise stick at a subnormal.
_FLOOR = 1e-280
# The first state's share of x* T_n^-1 x is a sum whose terms cancel, by how much depends on the series. Each term
# brings a rounding error, so together they may be at most this many times the result.
_MOST_CANCELLATION = 1e4


@inline
def _emit(target: Array, at: int, width: int, states: Array, following: int, column: int, value: Array) -> None:
    if column < width:
        store(target, at + column, value)
    else:
        store(states, following + column - width, flush(value, _FLOOR))


@leaf
def _blocks(matrix: Array, width: int, source: Array, target: Array, states: Array, count: int, backward: bool) -> None:
    """The state starts and ends in states[0], and alternates between the two rows on the way."""
    strips, rows, _ = matrix.shape
    current, following = 0, states.shape[1]
    for step in range(count):
        at = (count - 1 - step if backward else step) * width
        for strip in range(strips):
            a = b = c = splat(0.0)
            entry = strip * rows * STRIP
            for j in range(width):
                x, m = broadcast(source, at + j), entry + j * STRIP
                a, b, c = (
                    muladd(x, load(matrix, m), a),
                    muladd(x, load(matrix, m + 4), b),
                    muladd(x, load(matrix, m + 8), c),
                )
            for j in range(width, rows):  # the state comes last, since only it waits for the block before
                x, m = broadcast(states, current + j - width), entry + j * STRIP
                a, b, c = (
                    muladd(x, load(matrix, m), a),
                    muladd(x, load(matrix, m + 4), b),
                    muladd(x, load(matrix, m + 8), c),
                )
            _emit(target, at, width, states, following, strip * STRIP, a)
            _emit(target, at, width, states, following, strip * STRIP + 4, b)
            _emit(target, at, width, states, following, strip * STRIP + 8, c)
        current, following = following, current
    for j in range(0, states.shape[1], 4):
        store(states, j, load(states, current + j))


@helper
def _run(matrix: Array, source: Array, target: Array, state: Array, backward: bool) -> None:
    """[target block, next state] = [source block, state] @ matrix for each block, from the first or from the last.

    The square matrix is stored in strips of 12 columns, and a block's width is a multiple of 4. A short last block
    is padded with zeros; going forward, `state` is left as it was before that block.
    """
    width = matrix.shape[1] - len(state)
    count, states = len(source) // width, np.zeros((2, len(matrix) * STRIP))
    whole, padded = count * width, np.zeros((2, width))
    for j in range(len(state)):
        states[0, j] = state[j]
    for j in range(whole, len(source)):
        padded[0, j - whole] = source[j]
    if backward and whole < len(source):
        _blocks(matrix, width, padded[0], padded[1], states, np.int64(1), backward)
    _blocks(matrix, width, source, target, states, count, backward)
    for j in range(len(state)):
        state[j] = states[0, j]
    if not backward and whole < len(source):
        _blocks(matrix, width, padded[0], padded[1], states, np.int64(1), backward)
    for j in range(whole, len(source)):
        target[j] = padded[1, j - whole]


@leaf
def _sum_of_squares(x: Array) -> float:
    result, whole = 0.0, len(x) - len(x) % 8
    for first in range(0, whole, 4096):  # short sums gather less rounding error
        a = b = splat(0.0)
        for j in range(first, min(first + 4096, whole), 8):
            a, b = muladd(load(x, j), load(x, j), a), muladd(load(x, j + 4), load(x, j + 4), b)
        result += total(a) + total(b)
    for j in range(whole, len(x)):
        result += x[j] * x[j]
    return result


@kernel
def smooth(filters: Array, posterior: Array, reach: int, source: Array, innovations: Array, solution: Array) -> Array:
    """Estimate the first state s, and filter x from it. Unless it is empty, `solution` receives T_n^-1 x.

    `filters` holds the forward matrix and its adjoint. s affects the first `reach` entries. Returns the state before
    any short last block, followed by x* T_n^-1 x; or by NaN, if rounding errors in s may have spoiled that.
    """
    size, head, ahead, back = len(posterior), min(reach, len(source)), np.bool_(False), np.bool_(True)
    work, target = np.zeros((4, size + 1)), solution if len(solution) else np.empty(head)
    state, pull, first, multiplier = work[0, :size], work[1, :size], work[2, :size], work[3, :size]
    _run(filters[0], source[:head], innovations, state, ahead)
    _run(filters[1], innovations[:head], target, pull, back)
    # The adjoint's state is -O* S G x. Once the filter starts from the best s, it is -P^-1 s.
    magnitude = 0.0
    for j in range(size):
        for i in range(size):
            first[j] -= pull[i] * posterior[i, j]
            magnitude += abs(pull[i] * posterior[i, j] * pull[j])
        state[j] = first[j]
    _run(filters[0], source, innovations, state, ahead)
    _run(filters[1], innovations[: len(target)], target, multiplier, back)
    prior = 0.0
    for j in range(size):
        prior -= first[j] * multiplier[j]
    quadratic = _sum_of_squares(innovations) + abs(prior)
    work[0, size] = np.nan if magnitude > _MOST_CANCELLATION * quadratic else quadratic
    return work[0]


@kernel
def run_wide(matrix: Array, source: Array, state: Array, backward: bool) -> tuple[Array, Array]:
    """A filter, a step at a time in wide arithmetic, with a row of `source` per step. Returns rows and state."""
    _, count, width = source.shape
    target, size = np.empty_like(source), matrix.shape[1]
    given, found = zeros(np.int64(1), size), zeros(np.int64(1), size)
    paste(found, state, np.int64(0), width)
    for step in range(count):
        t = count - 1 - step if backward else step
        for part in range(2):
            for j in range(size):
                given[part, 0, j] = source[part, t, j] if j < width else found[part, 0, j]
                found[part, 0, j] = 0.0
        add_product(found, given, matrix, 1.0)
        for part in range(2):
            for j in range(width):
                target[part, t, j] = found[part, 0, j]
    return target, found[:, :, width:]
