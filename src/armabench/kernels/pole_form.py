"""Theorem 6 of the paper: the part that depends on n, and its expansion into n coefficients.

For fixed n the theorem is phi_{n,j} = sum over t of s_t(j) F_t + conj(s_t(n-j+1)) B_t, with M scalar sequences
s_t(j) = binom(j+k-1, k) conj(p)^j delta^k. Term t belongs to pole poles[t], has order k = orders[t], counted
from 0, and delta = 1 - |p| keeps the sequence bounded.
"""

import cmath
import math

import numpy as np

from .._checks import Array
from .expand import TILE_ROWS, expand, pack
from .jit import helper, kernel, leaf
from .lapack import divide, product
from .small import add_multiple, add_product, adjoint, stack

# Powers below e^-200 become zero. Three may meet in one product, and that is still a normal number.
_LOG_FLOOR = -200.0
SEGMENT_BLOCKS = 8 * TILE_ROWS
Table = tuple[Array, Array, int]


@helper
def _power(base: complex, exponent: int) -> complex:
    logarithm = exponent * math.log(abs(base))
    if logarithm < _LOG_FLOOR:
        return 0j
    if base.imag == 0:
        return complex(base.real ** float(exponent))
    return cmath.rect(math.exp(logarithm), exponent * cmath.phase(base))


@leaf
def _sequences(poles: Array, orders: Array, j: int, out: Array) -> None:
    for t in range(len(poles)):
        k = orders[t]
        if k == 0:
            out[t] = _power(poles[t].conjugate(), j)
        else:
            out[t] = out[t - 1] * ((1 - abs(poles[t])) * (j + k - 1) / k)


@helper
def _pi_theta(poles: Array, orders: Array, theta: Array, n: int) -> Array:
    """Pi_n Theta. Both factors are block diagonal, and Pi_n is upper triangular Toeplitz within a pole."""
    terms, d = len(poles), len(theta) // len(poles)
    out = stack(np.int64(1), len(theta), len(theta))[0]
    for t in range(terms):
        binomial = 1.0
        for shift in range(min(terms - t, n + 1)):
            if orders[t + shift] != orders[t] + shift:
                break
            entry = binomial * _power(poles[t], n - shift)
            for a in range(d):
                for c in range(len(theta)):
                    out[t * d + a, c] += entry * theta[(t + shift) * d + a, c]
            binomial *= (n - shift) / (shift + 1)
    return out


@helper
def _collect(poles: Array, orders: Array, left: Array, residues: Array) -> Array:
    """The matrices that multiply each sequence in left J^j rho, where J = conj(p) times a triangle of ones."""
    terms, d, _ = residues.shape
    out = stack(np.int64(1), terms, d * d)[0]
    for last in range(terms):
        first = last - orders[last]
        for t in range(first, last + 1):
            scale = (1 - abs(poles[t])) ** float(-orders[t])
            for a in range(d):
                for b in range(d):
                    factor = scale * left[a, (last - orders[t]) * d + b]
                    for c in range(d):
                        out[t, a * d + c] += factor * residues[last, b, c]
    return out


@helper
def _factors(poles: Array, orders: Array, c0_p0: Array, squares: Array, n: int) -> tuple[Array, Array]:
    """The factors of v_j and of v~_(n-j+1) in Theorem 6."""
    gram, gram_t, theta, (d, size) = squares[0], squares[1], squares[2], c0_p0.shape
    pi_theta = _pi_theta(poles, orders, theta, n)
    pi_theta_star = adjoint(pi_theta)
    right = product(gram_t, pi_theta)
    system = product(product(pi_theta_star, right), gram)  # G~_n G_n
    # Divide by I less that, after a similarity that evens out the powers of delta.
    left, balance = stack(np.int64(1), d, size)[0], np.zeros(size)
    for i in range(size):
        balance[i] = balance[i - 1] if i % d else (1 - abs(poles[i // d])) ** (orders[i // d] + 0.5)
    for i in range(size):
        for j in range(size):
            system[i, j] = (i == j) - system[i, j] * (balance[j] / balance[i])
        for a in range(d):
            left[a, i] = c0_p0[a, i] * balance[i]
    if not divide(left, system):
        raise ValueError("the system of Theorem 6 is singular; use method='state_space'")
    for a in range(d):
        for j in range(size):
            left[a, j] *= 1 / balance[j]
    backward = product(left, pi_theta_star)
    return product(backward, right), backward


@kernel
def solve_theorem(
    h: tuple[Array, Array, Array], c0: Array, squares: Array, vectors: Array, n: int, block: int, covariance: Array
) -> tuple[Table, Array]:
    """Write V_n to a real view. Return the table of one block, and what m_0 > 0 adds at each end, from the outside in.

    `h` holds the poles, the orders and the terms of h^-1. The next three are as BuildingBlocks has them.
    """
    (poles, orders, terms), d, size, m0 = h, len(c0), squares.shape[1], vectors.shape[1] - 1
    rows, ends = stack(np.int64(2), d, size), stack(2 * m0 + 1, d, d)
    c0_p0, weights, error = rows[0], rows[1], ends[-1]
    for a in range(d):
        for i in range(size):
            c0_p0[a, i], weights[a, i] = 0j if orders[i // d] else c0[a, i % d], c0[a, i % d]
    forward, backward = _factors(poles, orders, c0_p0, squares, n)
    add_product(error, c0, adjoint(c0))
    add_product(error, forward, adjoint(c0_p0))
    for a in range(d):
        for b in range(d):
            entry = (error[a, b] + error[b, a].conjugate()) * 0.5
            for part in range(covariance.shape[1] // d):
                covariance[a, b * (covariance.shape[1] // d) + part] = entry.imag if part else entry.real
    for j in range(m0):
        add_product(ends[j], c0, terms[len(poles) + j])
        add_product(ends[j], forward, vectors[0, 1 + j].reshape(size, d))
        add_product(ends[m0 + j], backward, vectors[1, 1 + j].reshape(size, d))
    add_multiple(weights, 1 + 0j, product(forward, squares[3]))
    first = _collect(poles, orders, weights, vectors[0, 0])
    second = _collect(poles, orders, product(backward, squares[4]), vectors[1, 0])
    return _tabulate(poles, orders, first, second, block, covariance.shape[1] == d), ends[:-1]


@helper
def _real_rows(poles: Array, real: bool) -> Array:
    """Row (term, part) names the real or imaginary part of a sequence. A real model lists one pole of each pair."""
    rows, count = np.empty((2 * len(poles), 2), np.int64), 0
    for t in range(len(poles)):
        for part in range(0 if real and poles[t].imag < 0 else 1 if poles[t].imag == 0 else 2):
            rows[count, 0], rows[count, 1] = t, part
            count += 1
    return rows[:count]


@leaf
def _advance(values: Array, orders: Array, shift: Array) -> None:
    """Move the sequences s places on, given shift = their values at s: a product of power series."""
    for t in range(len(values) - 1, -1, -1):
        first, total = t - orders[t], 0j
        for k in range(orders[t] + 1):
            total += values[t - k] * shift[first + k]
        values[t] = total if abs(total.real) + abs(total.imag) > 1e-100 else 0j


@helper
def _tabulate(poles: Array, orders: Array, first: Array, second: Array, block: int, real: bool) -> Table:
    """The packed table of one block, from F and B. In a real model, the listed pole of a pair counts twice."""
    rows = _real_rows(poles, real)
    terms, entries = first.shape
    width = entries if real else 2 * entries
    values = stack(np.int64(1), block + 3, terms)[0]
    step, current = values[block + 1], values[block + 2]
    _sequences(poles, orders, np.int64(0), current)
    _sequences(poles, orders, np.int64(1), step)
    for i in range(block + 1):
        for t in range(terms):
            values[i, t] = current[t]
        _advance(current, orders, step)
    # One allocation, or the compiler's overlap checks would make instruction counts depend on the heap's layout.
    room = np.zeros(2 * entries + 2 * len(rows) * block * width)
    re, im = room[:entries], room[entries : 2 * entries]
    table = room[2 * entries :].reshape(2 * len(rows), block * width)
    for side in range(2):
        matrices = second if side else first
        for row in range(len(rows)):
            t, line = rows[row, 0], table[side * len(rows) + row]
            factor = complex(2.0 if real and poles[t].imag != 0 else 1.0) * (1j if rows[row, 1] else 1 + 0j)
            for u in range(t, terms):
                if orders[u] != orders[t] + u - t:
                    break
                series = t - orders[t] + u - t
                for e in range(entries):
                    re[e], im[e] = matrices[u, e].real, matrices[u, e].imag
                for i in range(block):
                    value = values[block - i, series].conjugate() if side else values[i + 1, series]
                    value *= factor.conjugate() if side else factor
                    at = np.uint32(i * width)
                    if real:
                        for e in range(entries):
                            line[at + e] += value.real * re[e] - value.imag * im[e]
                    else:
                        for e in range(entries):
                            entry = value * complex(re[e], im[e])
                            line[at + 2 * e] += entry.real
                            line[at + 2 * e + 1] += entry.imag
    return pack(table, width, width)


@kernel
def fill(poles: Array, orders: Array, table: Table, block: int, first: int, stop: int, out: Array) -> None:
    """Write these segments of a real (n, d, width) view. After the last may come one block that overlaps it."""
    n, d, width = out.shape
    rows, pair = _real_rows(poles, width == d), stack(np.int64(1), np.int64(2), len(poles))[0]
    shift, values = pair[0], pair[1]
    _sequences(poles, orders, block, shift)
    has_overlap = n % block > 0 and stop * SEGMENT_BLOCKS >= n // block
    for segment in range(first, stop + has_overlap):
        start = segment * SEGMENT_BLOCKS * block if segment < stop else n - block
        blocks = min(SEGMENT_BLOCKS, (n - start) // block)
        weights, starts = np.empty((blocks, 2 * len(rows))), np.empty((blocks, 1), np.int64)
        for side in range(2):
            _sequences(poles, orders, n - start - blocks * block if side else start, values)
            for step in range(blocks):
                b = blocks - 1 - step if side else step
                starts[b, 0] = (start + b * block) * d * width
                for row in range(len(rows)):
                    value = values[rows[row, 0]]
                    weights[b, side * len(rows) + row] = value.imag if rows[row, 1] else value.real
                _advance(values, orders, shift)
        expand(weights, starts, table[0], table[1], table[2], out)
