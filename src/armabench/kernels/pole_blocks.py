"""The matrices of the paper's Section 4, and the residues of h_sharp^-1. None of them depends on n.

As in pole_form.py, term t belongs to pole poles[t], and has order orders[t], counted from 0.
"""

import math

import numpy as np

from .._checks import Array
from .jit import helper, kernel, leaf
from .pole_model import power_of_two
from .small import add_multiple, add_product, adjoint, inverse, stack


@leaf
def _binomial(top: int, bottom: int) -> float:
    result = 1.0
    for i in range(bottom):
        result = result * (top - i) / (i + 1)
    return result


@leaf
def _raised(base: complex, exponent: int) -> complex:
    """A negative exponent counts as zero."""
    result = 1 + 0j
    for _ in range(exponent):
        result *= base
    return result


@leaf
def _resolvent(x: complex, y: complex) -> complex:
    """1 / (1 - x y). Near the circle the product's rounding would take most of the digits, so it is split exactly."""
    grid = 2.0**25
    x_high = complex(np.rint(x.real * grid), np.rint(x.imag * grid)) * (1 / grid)
    y_high = complex(np.rint(y.real * grid), np.rint(y.imag * grid)) * (1 / grid)
    return 1 / ((1 - x_high * y_high) - (x_high * (y - y_high) + (x - x_high) * y))


@leaf
def _multiplicity(orders: Array, first: int) -> int:
    count = 1
    while first + count < len(orders) and orders[first + count]:
        count += 1
    return count


@kernel
def lemma_matrix(poles: Array, orders: Array, n: int, d: int) -> Array:
    """Xi_n of Lemma 5; or, for n = -1, Lambda of Lemma 3. Each is a scalar matrix times the d x d identity."""
    out = stack(np.int64(1), len(poles) * d, len(poles) * d)[0]
    for s in range(len(poles)):
        for t in range(len(poles)):
            p, q, i, j = poles[s], poles[t].conjugate(), orders[s], orders[t]
            top, entry = i if n < 0 else n + i + j, 0j
            for r in range(j + 1):
                powers = _raised(p, j - r) * _raised(q, top - r) * _raised(_resolvent(p, q), i + j - r + 1)
                entry += _binomial(top, r) * _binomial(i + j - r, i) * powers
            for a in range(d):
                out[s * d + a, t * d + a] = entry
    return out


@helper
def _taylor_series(poles: Array, orders: Array, sharp: tuple[Array, Array, Array], z: complex, count: int) -> Array:
    """The first coefficients of h_sharp at z, from those of its inverse."""
    residues, constant, polynomial = sharp
    d = len(constant)
    negated, series, sums = stack(count, d, d), stack(count, d, d), stack(count, d, d)
    add_multiple(negated[0], 1 + 0j, constant)
    for k in range(count):
        for t in range(len(poles)):
            q = poles[t].conjugate()
            weight = _binomial(orders[t] + k, k) * _raised(q, k) * _raised(_resolvent(z, q), orders[t] + 1 + k)
            add_multiple(negated[k], weight, residues[t])
        for t in range(len(polynomial)):
            add_multiple(negated[k], _binomial(t + 1, k) * _raised(z, t + 1 - k), polynomial[t])
    add_multiple(series[0], -1 + 0j, inverse(negated[0]))
    for k in range(1, count):
        for i in range(1, k + 1):
            add_product(sums[k], negated[i], series[k - i])
        add_product(series[k], series[0], sums[k])
    return series


@helper
def _theta(poles: Array, orders: Array, adjoint_residues: Array, sharp: tuple[Array, Array, Array]) -> Array:
    """Per pole, the Hankel matrix of the principal part of -h_sharp(z) h^dagger(z)^-1."""
    terms, d, _ = adjoint_residues.shape
    theta = stack(np.int64(1), terms * d, terms * d)[0]
    for first in range(terms):
        if orders[first]:
            continue
        p, m = poles[first], _multiplicity(orders, first)
        series, principal, entries = _taylor_series(poles, orders, sharp, p, m), stack(m, d, d), stack(m, d, d)
        for i in range(m):  # (z / (z - p))^j is the sum over i of binom(j, i) p^i (z - p)^-i
            for j in range(i, m):
                add_multiple(principal[i], _binomial(j + 1, i + 1) * _raised(p, i + 1), adjoint_residues[first + j])
        for j in range(m):
            for k in range(m - j):
                add_product(entries[j], series[k], principal[j + k])
            for i in range(j + 1):
                for a in range(d):
                    for b in range(d):
                        theta[(first + i) * d + a, (first + j - i) * d + b] = entries[j, a, b]
    return theta


@helper
def _adjoints(matrices: Array) -> Array:
    count, rows, columns = matrices.shape
    out = stack(count, columns, rows)
    for t in range(count):
        for a in range(rows):
            for b in range(columns):
                out[t, b, a] = matrices[t, a, b].conjugate()
    return out


@kernel
def assemble(poles: Array, orders: Array, residues: Array, sharp: tuple[Array, Array, Array], c0: Array) -> tuple:
    """What pole_form.solve_theorem takes as its blocks."""
    d, size = len(c0), len(poles) * len(c0)
    gram, xi = lemma_matrix(poles, orders, np.int64(-1), d), lemma_matrix(poles, orders, np.int64(0), d)
    mirrored, rows, sigma = stack(np.int64(2), size, size), stack(np.int64(2), d, size), stack(np.int64(1), d, d)[0]
    balance = np.zeros(size)
    for i in range(size):
        t, b = divmod(i, d)
        balance[i] = (1 - abs(poles[t])) ** (orders[t] + 0.5)
        for j in range(size):
            mirrored[0, i, j], mirrored[1, i, j] = gram[j, i], xi[i, j].conjugate()
        for a in range(d):
            rows[0, a, i], rows[1, a, i] = 0j if orders[t] else c0[a, b], c0[a, b]
    add_product(sigma, c0, adjoint(c0))
    theta = _theta(poles, orders, _adjoints(residues), sharp)
    return rows[0], rows[1], gram, mirrored[0], theta, xi, mirrored[1], balance, residues, _adjoints(sharp[0]), sigma


@kernel
def magnitude(poles: Array, orders: Array, h: tuple[Array, Array, Array], c0: Array) -> float:
    """A bound on h^-1(z) c_0 over the disc, by the magnitudes of all that is added up. It grows with cancellation."""
    residues, constant, polynomial = h
    d, total = len(c0), 0.0
    for i in range(d):
        row = 0.0
        for k in range(d):
            entry = abs(constant[i, k])
            for t in range(len(poles)):
                entry += abs(residues[t, i, k]) / (1 - abs(poles[t])) ** (orders[t] + 1.0)
            for t in range(len(polynomial)):
                entry += abs(polynomial[t, i, k])
            for j in range(d):
                row += entry * abs(c0[k, j])
        total += row * row
    return math.sqrt(total)


@helper
def _rounded(wide: Array, parts: int) -> Array:
    out = stack(np.int64(1), wide.shape[1] // parts, wide.shape[2] // parts)[0]
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = complex(wide[0, parts * i, parts * j], wide[0, 2 * i, 2 * j + 1] if parts == 2 else 0.0)
    return out


@helper
def _upper_cholesky(matrix: Array) -> Array:
    """U with U* U = matrix. It holds NaN if there is none."""
    upper = stack(np.int64(1), len(matrix), len(matrix))[0]
    for i in range(len(matrix)):
        for j in range(i, len(matrix)):
            rest = matrix[j, i].conjugate()
            for k in range(i):
                rest -= upper[k, i].conjugate() * upper[k, j]
            upper[i, j] = rest * (1 / upper[i, i].real) if j > i else math.sqrt(rest.real)
    return upper


@helper
def _correlate(left: Array, right: Array, start: int, pole: complex, is_paired: bool, out: Array) -> None:
    """out[lag] = the sum over i of x_i' y_(i+lag), for one block of states. The pole 0 stands for the polynomial.

    A pole's states are first unscaled. The term of lag j holds the triangle of ones to the power j - 1, and a residue
    holds it to the power j + 1, so y is differenced twice.
    """
    count, d, _ = out.shape
    x, y, unit = stack(count, d, d), stack(count + 2, d, d), power_of_two(1 - abs(pole))
    for s in range(count):
        scale = unit ** float(s) if pole != 0 else 1.0
        for i in range(d):
            row = start + (s * d + i) * (2 if is_paired else 1)
            for j in range(d):
                x_entry, y_entry = left[row, j], right[row, j]
                if is_paired:
                    x_entry, y_entry = (x_entry + 1j * left[row + 1, j]) * 0.5, y_entry - 1j * right[row + 1, j]
                x[s, j, i], y[s, i, j] = x_entry * (1 / scale), y_entry * scale / (pole.conjugate() if pole != 0 else 1)
    for s in range(count if pole != 0 else 0):
        add_multiple(y[s], -2 + 0j, y[s + 1])
        add_multiple(y[s], 1 + 0j, y[s + 2])
    for lag in range(count):
        for s in range(count - lag):
            add_product(out[lag], x[s], y[s + lag])


@kernel
def sharp_fractions(
    poles: Array, orders: Array, m0: int, b: Array, k: Array, corner: Array, scales: Array
) -> tuple[Array, Array, Array]:
    """The residues, the constant and the polynomial of h_sharp^-1, from the wide matrices of h_sharp.py."""
    d, parts = len(scales), corner.shape[1] // len(scales)
    upper, left = _upper_cholesky(_rounded(corner, parts)), _rounded(b, parts)
    right = stack(np.int64(1), len(left), d)[0]
    add_product(right, _rounded(k, parts), inverse(upper))
    residues, constant, polynomial = stack(len(poles), d, d), stack(np.int64(1), d, d)[0], stack(m0, d, d)
    for j in range(d):
        for i in range(len(left)):
            left[i, j] = left[i, j].conjugate() * (1 / scales[j])
        for i in range(d):
            constant[j, i] = -upper[i, j].conjugate() * (1 / scales[j])
    start = np.int64(0)
    for first in range(len(poles)):
        is_paired, m = parts == 1 and poles[first].imag != 0, _multiplicity(orders, first)
        if orders[first] == 0 and not (is_paired and poles[first].imag < 0):
            _correlate(left, right, start, poles[first], is_paired, residues[first : first + m])
            start += m * d * (2 if is_paired else 1)
    _correlate(left, right, start, 0j, np.bool_(False), polynomial)
    for t in range(len(poles)):
        for partner in range(len(poles) if parts == 1 and poles[t].imag < 0 else 0):
            if poles[partner] == poles[t].conjugate() and orders[partner] == orders[t]:
                for i in range(d):
                    for j in range(d):
                        residues[t, i, j] = residues[partner, i, j].conjugate()
        add_multiple(constant, -1 + 0j, residues[t])
    return residues, constant, polynomial
