"""The matrices of the paper's Section 4, and the residues of h_sharp^-1. None of them depends on n.

As in pole_form.py, term t belongs to pole poles[t], and has order orders[t], counted from 0. A function's `terms` stack
its residues, then its polynomial's coefficients, and last its constant.
"""

import numpy as np

from .._checks import Array
from . import wide
from .jit import helper, kernel, leaf
from .pole_model import power_of_two
from .small import add_multiple, add_product, inverse, rounded, stack, upper_cholesky


@leaf
def _binomial(top: int, bottom: int) -> float:
    result = 1.0
    for i in range(min(bottom, top - bottom) if bottom <= top else bottom):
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
def _reciprocal(value: complex) -> complex:
    """Of a value whose square neither overflows nor underflows."""
    return value.conjugate() * (1 / (value.real * value.real + value.imag * value.imag))


@leaf
def _resolvent(x: complex, y: complex) -> complex:
    """1 / (1 - x y). Near the circle the product's rounding would take most of the digits, so it is split exactly."""
    grid = 2.0**25
    x_high = complex(np.rint(x.real * grid), np.rint(x.imag * grid)) * (1 / grid)
    y_high = complex(np.rint(y.real * grid), np.rint(y.imag * grid)) * (1 / grid)
    return _reciprocal((1 - x_high * y_high) - (x_high * (y - y_high) + (x - x_high) * y))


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
            top, entry, resolvent = i if n < 0 else n + i + j, 0j, _resolvent(p, q)
            for r in range(j + 1):
                powers = _raised(p, j - r) * _raised(q, top - r) * _raised(resolvent, i + j - r + 1)
                entry += _binomial(top, r) * _binomial(i + j - r, i) * powers
            for a in range(d):
                out[s * d + a, t * d + a] = entry
    return out


@helper
def _taylor_series(poles: Array, orders: Array, sharp: Array, z: complex, count: int) -> Array:
    """The first coefficients of h_sharp at z, from those of its inverse."""
    residues, polynomial, constant = sharp[: len(poles)], sharp[len(poles) : -1], sharp[-1]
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
def _theta(poles: Array, orders: Array, adjoint_residues: Array, sharp: Array) -> Array:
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
def assemble(poles: Array, orders: Array, terms: Array, sharp: Array) -> tuple[Array, Array]:
    """Two stacks: Lambda, its transpose, Theta, Xi_0 and its conjugate; and the vectors.

    These have shape (2, 1 + m_0, M, d, d). Their first row is rho, and then what m_0 > 0 adds to v_1..v_m0. The
    second is the same for v~.
    """
    d, size, m0 = terms.shape[1], len(poles) * terms.shape[1], len(terms) - len(poles) - 1
    squares, vectors = stack(np.int64(5), size, size), stack(2 * (1 + m0), size, d).reshape(2, 1 + m0, len(poles), d, d)
    add_multiple(squares[0], 1 + 0j, lemma_matrix(poles, orders, np.int64(-1), d))
    add_multiple(squares[2], 1 + 0j, _theta(poles, orders, _adjoints(terms[: len(poles)]), sharp))
    add_multiple(squares[3], 1 + 0j, lemma_matrix(poles, orders, np.int64(0), d))
    for i in range(size):
        for j in range(size):
            squares[1, i, j], squares[4, i, j] = squares[0, j, i], squares[3, i, j].conjugate()
    for side in range(2):
        own = _adjoints(sharp) if side else terms
        for t in range(len(poles)):
            add_multiple(vectors[side, 0, t], 1 + 0j, own[t])
            for lag in range(m0):  # Lemma 5: the sum over l of p_l rho_{0,j+l}
                weight = _binomial(lag, orders[t]) * _raised(poles[t], lag - orders[t])
                for j in range(m0 - lag):
                    add_multiple(
                        vectors[side, 1 + j, t], weight.conjugate() if side else weight, own[len(poles) + j + lag]
                    )
    return squares, vectors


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


@helper
def _first_column(a: Array, gain: Array, noise: Array, weighted: Array, p: Array, q: Array) -> tuple[Array, ...]:
    """Wide b, k and R, for which R - z b* (I - z A)^-1 k lists the first block column of T_infinity^-1."""
    q_gain, precision = wide.product(q, gain), wide.solve(noise, wide.identity(noise.shape[1]))[0]
    b = wide.plus_product(weighted, wide.transpose(a), q_gain, -1.0)
    state = wide.solve(wide.plus_product(wide.identity(a.shape[1]), p, q, 1.0), wide.product(p, b))[0]
    k = wide.plus_product(gain, a, state, 1.0)
    corner = wide.plus_product(precision, wide.transpose(weighted), state, -1.0)
    return b, k, wide.plus_product(corner, wide.transpose(q_gain), k, 1.0)


@kernel
def sharp_fractions(poles: Array, orders: Array, m0: int, matrices: tuple[Array, ...], scales: Array) -> Array:
    """The residues, the polynomial and the constant of h_sharp^-1, in one stack.

    `matrices` are wide A, K, Sigma, C* Sigma^-1, P and Q. A's block structure gives the residues directly.
    """
    b, k, corner = _first_column(*matrices)
    d, parts = len(scales), corner.shape[1] // len(scales)
    upper, left = upper_cholesky(rounded(corner, parts)), rounded(b, parts)
    right = stack(np.int64(1), len(left), d)[0]
    add_product(right, rounded(k, parts), inverse(upper))
    terms = stack(len(poles) + m0 + 1, d, d)
    residues, polynomial, constant = terms[: len(poles)], terms[len(poles) : -1], terms[-1]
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
    return terms
