"""Autocovariances and predictors of one real ARMA series from its polynomials, in double-double arithmetic.

The innovations have unit variance. `ar` and `ma` have p and q lags that count, and r is the larger. Only nonzero
coefficients cost work. algorithms/schur.py derives the recursions.
"""

import numpy as np

from .._checks import Array
from .jit import helper, kernel, leaf
from .pairs import add_multiple, get, minus, over, plus_times, put, rotate, sequence_of, times
from .validity import step_down

ROUNDING = 2.0**-100  # of a short sum of double-double products
# gamma(0..r) and the generators U and V; a bound on the error of any of their terms; the innovation variance in them
Start = tuple[Array, float, float]


@helper
def _divide(sequence: Array, first: int, count: int, step: int, lags: Array, order: int, sign: float) -> None:
    """x[t] += sign sum of lags[j-1] x[t - step j], for `count` values of t from `first` in steps of 1 or -1."""
    offsets, values, terms = np.empty(order, np.int64), np.empty(order), 0
    for j in range(order, 0, -1):  # the newest value comes last, so that the other products need not wait for it
        if lags[j - 1, 0, 0] != 0:
            offsets[terms], values[terms], terms = step * j, sign * lags[j - 1, 0, 0], terms + 1
    for i in range(count):
        t = first + step * i
        total = get(sequence, t)
        for term in range(terms):
            total = plus_times(total, (values[term], 0.0), get(sequence, t - offsets[term]))
        put(sequence, t, total)


@leaf
def _add_filtered(
    target: Array, at: int, step: int, source: Array, count: int, lags: Array, order: int, sign: float
) -> None:
    """target += z^at (1 + sign sum of lags[j-1] z^(step j)) source, for a source of `count` terms."""
    for j in range(order + 1):
        weight = sign * lags[j - 1, 0, 0] if j else 1.0
        if weight != 0:
            add_multiple(target, at + step * j, source, count, (weight, 0.0))


@leaf
def _copy(target: Array, at: int, source: Array, first: int, count: int, step: int) -> None:
    for i in range(count):
        put(target, at + i, get(source, first + step * i))


@leaf
def _norm(lags: Array, order: int) -> float:
    total = 1.0
    for j in range(order):
        total += abs(lags[j, 0, 0])
    return total


@kernel
def start(ar: Array, p: int, ma: Array, q: int, nudge: float) -> Start:
    """The set-up, in O(p^2). A nudge of 1 changes every rounding error, and nothing else."""
    r, zero, up, down = max(p, q), np.int64(0), np.int64(1), np.int64(-1)
    factors, second_kind, mirror = sequence_of(p), sequence_of(p + 1), sequence_of(p + 1)
    # A change in the last bits alone would leave most rounding errors as they were.
    variance = 1 + 0.37 * nudge
    share = step_down(ar, p, (1.0, 0.0), variance, factors)
    second_kind[0, 0] = mirror[0, p] = variance
    for k in range(1, p + 1):
        if factors[0, k - 1] != 0:
            rotate(mirror, p - k, second_kind, k + 1, minus(get(factors, k - 1)))
    # Over the AR polynomial that is gamma(0) + 2 gamma(1) z + ..., for the AR part alone. Lag 0 is at index r.
    one_sided, two_sided = sequence_of(2 * r + q + 1), sequence_of(r + 2 * q + 1)
    add_multiple(one_sided, r, second_kind, p + 1, over((0.5, 0.0), share))
    _divide(one_sided, r, r + q + 1, up, ar, p, 1.0)
    put(one_sided, r, times(get(one_sided, r), (2.0, 0.0)))
    _copy(two_sided, zero, one_sided, r + q, q, down)
    _copy(two_sided, q, one_sided, r, r + q + 1, up)
    once, twice = sequence_of(r + 3 * q + 1), sequence_of(r + 3 * q + 1)
    _add_filtered(once, zero, up, two_sided, r + 2 * q + 1, ma, q, 1.0)
    _add_filtered(twice, q, down, once, r + 2 * q + 1, ma, q, 1.0)
    rows = np.zeros((3, 2, r + 1))
    _copy(rows[0], zero, twice, 2 * q, r + 1, up)
    for shift in range(2):
        product = sequence_of(2 * r + 2)
        _copy(once, zero, rows[0], shift, r + 1 - shift, up)
        _add_filtered(product, zero, up, once, r + 1 - shift, ar, p, -1.0)
        _copy(rows[2 - shift], zero, product, zero, r + 1 - shift, up)
    return rows, ROUNDING * (_norm(ar, p) * _norm(ma, q) / share[0]) ** 2 * (p + 1), variance


@kernel
def autocovariance(begun: Start, ar: Array, p: int, n: int, variance: float) -> Array:
    """gamma(0..n) and some room, as a sequence of pairs, for innovations of this variance."""
    known = begun[0].shape[2]
    gamma, zero, up = sequence_of(max(n + 1, known)), np.int64(0), np.int64(1)
    add_multiple(gamma, zero, begun[0][0], known, over((variance, 0.0), (begun[2], 0.0)))
    _divide(gamma, known, n + 1 - known if p else zero, up, ar, p, 1.0)
    return gamma


@kernel
def predict(
    begun: Start, ar: Array, p: int, ma: Array, q: int, out: Array, partial: bool, max_work: float
) -> tuple[float, float, float]:
    """Fill `out` with phi_{n,1..n}, or with the pacf if `partial`. Returns V_n, an error bound and the slip.

    If the division slips, the reflection coefficients are stepped up instead, where that takes at most `max_work`.
    """
    rows, error, variance = begun
    n, size, zero, up = len(out), rows.shape[2], np.int64(0), np.int64(1)
    # U slides along its buffer, and leaves the reflection coefficients behind.
    u, v, quiet, steps = sequence_of(n + size), sequence_of(size), 0, 0
    _copy(u, zero, rows[1], zero, size, up)
    _copy(v, zero, rows[2], zero, size, up)
    while steps < (n if q else min(n, p)) and quiet < size:
        reflection = over(get(u, steps), get(v, 0))
        quiet = quiet + 1 if reflection[0] == 0 else 0
        if not quiet:
            rotate(u, steps, v, size, minus(reflection))
        put(u, steps, reflection)
        steps += 1
    terms, work = 0, float(steps) ** 2
    for j in range(q):
        terms += ma[j, 0, 0] != 0
    slip, is_short = np.inf, work <= 50.0 * (terms + 2) * (n + size)
    if not is_short:
        weights, first, slip = _by_division(u, v, size, n, ar, p, ma, q, variance)
    if not slip < 1e-17 and (is_short or work <= max_work):
        weights, first, slip = _by_stepping_up(u, steps, n), zero, 0.0
    norm = 1.0
    for j in range(n):
        norm += abs(weights[0, first + j + 1])
        out[j, 0, 0] = (u[0, j] if j < steps else 0.0) if partial else 0.0 - weights[0, first + j + 1]
    # |T^-1| is at most 2 norm^2 / V, by the Gohberg-Semencul formula.
    return over(get(v, 0), (variance, 0.0))[0], (n + size) * error * norm * norm / abs(v[0, 0]) + 100 * slip, slip


@helper
def _by_division(
    u: Array, v: Array, size: int, n: int, ar: Array, p: int, ma: Array, q: int, variance: float
) -> tuple[Array, int, float]:
    """The error filter a, from a(z) theta(z) theta(1/z) = V(1/z) phi(z) + z^(n+1) U(z) phi(1/z).

    Returns a buffer, the index of a_0 in it, and the slip: how far a is from a polynomial of degree n that starts
    with 1. A non-invertible theta makes that large.
    """
    zero, up, down = np.int64(0), np.int64(1), np.int64(-1)
    weights, plain, scaled = sequence_of(n + 3 * size + 1), sequence_of(size), sequence_of(size)
    for side in range(2):
        _copy(plain, zero, u if side else v, n if side else size - 1, size, up if side else down)
        for i in range(size):
            put(scaled, i, over(get(plain, i), (variance, 0.0)))
        _add_filtered(weights, size + n + 1 if side else up, down if side else up, scaled, size, ar, p, -1.0)
    for i in range(size):  # what is left beyond the powers 0..n+q is rounding error, or not needed
        put(weights, i, (0.0, 0.0))
        put(weights, size + n + q + 1 + i, (0.0, 0.0))
    _divide(weights, size + n + q, n + q + 1, down, ma, q, -1.0)
    _divide(weights, size, n + q + 1, up, ma, q, -1.0)
    slip = abs((weights[0, size] - 1) + weights[1, size])
    for j in range(q):
        slip += abs(weights[0, size + n + 1 + j])
    return weights, size, slip


@helper
def _by_stepping_up(reflections: Array, steps: int, n: int) -> Array:
    weights, mirror = sequence_of(n + 1), sequence_of(n + 1)
    weights[0, 0] = mirror[0, n] = 1.0
    for k in range(1, steps + 1):
        if reflections[0, k - 1] != 0:
            rotate(mirror, n - k, weights, k + 1, minus(get(reflections, k - 1)))
    return weights
