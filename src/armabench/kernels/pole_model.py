"""Examine a pole model, and realize it.

Pole mu has counts[mu] residues. `terms` stacks them all, then the polynomial's coefficients, and last the constant.
"""

import math

import numpy as np

from .._checks import Array
from .jit import kernel, leaf
from .small import add_multiple, add_product, adjoint, inverse, stack
from .wide import largest, plus_product, product, zeros


@leaf
def power_of_two(value: float) -> float:
    """A nearby one."""
    return math.ldexp(1.0, math.frexp(value * 0.75)[1])


@leaf
def _are_conjugate(terms: Array, first: int, second: int, count: int) -> bool:
    for t in range(count):
        for i in range(terms.shape[1]):
            for j in range(terms.shape[2]):
                x, y = terms[first + t, i, j], terms[second + t, i, j]
                if not abs(x - y.conjugate()) <= 1e-15 * abs(x):
                    return False
    return True


@kernel
def examine(poles: Array, counts: Array, terms: Array) -> tuple[bool, Array, float]:
    """Whether it is real; c_0 = h(0); and a bound on the condition number of h^-1(0), with columns of unit length."""
    d, first, is_real = terms.shape[1], np.int64(0), True
    work = stack(np.int64(1), d, d)[0]
    for mu in range(len(poles)):
        other, has_partner = np.int64(0), False
        for nu in range(len(poles)):
            if poles[nu] == poles[mu].conjugate() and counts[nu] == counts[mu]:
                has_partner = _are_conjugate(terms, first, other, counts[mu])
            other += counts[nu]
        is_real &= has_partner
        first += counts[mu]
    is_real &= _are_conjugate(terms, first, first, len(terms) - first)
    for t in range(len(terms)):
        if t < first or t == len(terms) - 1:
            add_multiple(work, -1 + 0j, terms[t])
    c0, squares = inverse(work), 0.0
    for i in range(d):
        column = row = 0.0
        for j in range(d):
            c0[i, j] = c0[i, j].real if is_real else c0[i, j]
            column, row = column + abs(work[j, i]) ** 2, row + abs(c0[i, j]) ** 2
        squares += column * row
    return is_real, c0, math.sqrt(d * squares)


@leaf
def _put(wide: Array, row: int, column: int, value: complex, rows: int, columns: int) -> None:
    """The first `rows` and `columns` of its real form, [[re, im], [-im, re]]."""
    for i in range(rows):
        for j in range(columns):
            wide[0, row + i, column + j] = value.real if i == j else value.imag if j else -value.imag


@kernel
def realize(poles: Array, counts: Array, terms: Array, c0: Array, parts: int, size: int) -> tuple[Array, ...]:
    """Wide A, K, C and Sigma, and the scales of the series. A complex entry has two `parts`.

    There is one block of states per pole, and then a shift register for the polynomial. A pole's block is conj(p) times
    a triangle of ones, with state j divided by unit^j. The unit is about 1 - |p|, which keeps the states at one size.
    In a real model a conjugate pair shares a block, whose states alternate between a real part and minus an imaginary.
    """
    d, width = len(c0), parts * len(c0)
    a, k, c, noise = zeros(size, size), zeros(size, width), zeros(width, size), zeros(width, width)
    scales, work = np.zeros(d), stack(np.int64(2), d, d)
    scaled, sigma = work[0], work[1]
    for i in range(d):
        for j in range(d):
            scales[i] = math.hypot(scales[i], abs(c0[i, j]))
        scales[i] = power_of_two(scales[i])
        for j in range(d):
            scaled[i, j] = c0[i, j] / scales[i]
    add_product(sigma, scaled, adjoint(scaled))
    for i in range(d):
        for j in range(d):
            _put(noise, parts * i, parts * j, sigma[i, j], parts, parts)
    first = start = 0
    for mu in range(len(poles)):
        q, count, unit = poles[mu].conjugate(), counts[mu], power_of_two(1 - abs(poles[mu]))
        step = 2 if q.imag != 0 else parts
        if parts == 2 or q.imag <= 0:
            for s in range(count):
                for i in range(d):
                    state = start + (s * d + i) * step
                    for t in range(s, count):
                        _put(a, state, state + (t - s) * d * step, q * unit ** float(t - s), step, step)
                    for j in range(d):
                        total = 0j
                        for t in range(s, count):
                            total += terms[first + t, i, j]
                        _put(k, state, parts * j, q * total * (scales[j] / unit ** float(s)), step, parts)
                        _put(c, parts * j, state, scaled[j, i] * (unit ** float(s) * step / parts), parts, step)
            start += count * d * step
        first += count
    for state in range(start, size, parts):
        s, i = divmod((state - start) // parts, d)
        if state + width < size:
            _put(a, state, state + width, 1 + 0j, parts, parts)
        for j in range(d):
            if first + s < len(terms) - 1:  # white noise has a register that stays empty
                _put(k, state, parts * j, terms[first + s, i, j] * scales[j], parts, parts)
            if s == 0:
                _put(c, parts * j, state, scaled[j, i], parts, parts)
    return a, k, c, noise, scales


@kernel
def is_proved_stationary(a: Array, k: Array, c: Array) -> bool:
    """Whether a power of A + K C, up to the 2^30th, has a norm below a half."""
    power = plus_product(a, k, c, 1.0)
    for _ in range(30):
        peak = largest(power)
        if not 0.5 <= peak * a.shape[1] < 1e4:
            return peak < 0.5
        power = product(power, power)
    return False
