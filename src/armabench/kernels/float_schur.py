"""The innovations of one real series, by the Schur recursion in float64: the quick case of `banded_schur`.

After the AR filter, the series has a banded covariance matrix M with the generators U and V of `schur.start`. At each
step V is a column of M's factor, and a rotation by the reflection coefficient gives the next. Once U has faded, V is
the MA polynomial, and only its nonzero terms cost work. The series is taken in chunks, so the memory does not grow.

The relative error is estimated as eps (g^2 + 100) (s + 0.01 |theta|^2 sqrt(k)). Here g bounds the sum of the magnitudes
in 1 / theta(z), s is the size of the first generators over the first variance, and k is the number of rotations, whose
errors add up as a random walk. The constants are fitted, not proved: scripts/measure_rounding.py tries them.
"""

import math

import numpy as np

from .._checks import Array
from . import schur
from .jit import helper, kernel, leaf
from .simd import REGISTER_LANES as LANES
from .simd import aligned_zeros, muladd, shifted, store, total, vector_makers

splat, load, _ = vector_makers(LANES)
Terms = tuple[Array, Array]  # the lags of a polynomial's nonzero terms, from the largest, and their coefficients
_EPSILON = 2.0**-53
_CHUNK = 1024  # steps
_STRETCH = 16  # steps between two looks at whether U has faded; their pivots' product cannot overflow
_IDLE = 1e-18  # a rotation by less would change nothing
_DUST = 1e-60  # is added to V, so that no product of its entries is subnormal
_HOPELESS_GAIN = 1e3  # no bound would be small enough
# These two were set so that the bound held on random models; scripts/measure_rounding.py shows by how much.
_LEAST_SQUARED_GAIN, _WALK_SHARE = 100.0, 0.01


@helper
def _terms(lags: Array, order: int) -> Terms:
    places, values, count = np.empty(order, np.int64), np.empty(order), 0
    for j in range(order, 0, -1):
        if lags[j - 1, 0, 0] != 0:
            places[count], values[count], count = j, lags[j - 1, 0, 0], count + 1
    return places[:count], values[:count]


@leaf
def _norm(values: Array) -> float:
    result = 0.0
    for value in values:
        result += abs(value)
    return result


@leaf
def _inverse_gain(ma: Terms, q: int, n: int, pending: Array) -> tuple[float, bool]:
    """A bound on the sum of the first n magnitudes in 1 / theta, and whether that holds for all of them.

    If a division leaves theta pi = 1 - R with |R| < 1, then theta is invertible, and |1 / theta| <= |pi| / (1 - |R|).
    """
    if q == 0:
        return 1.0, True
    places, values = ma
    pending[0], gain = 1.0, 0.0
    for _ in range(0, n, q):
        for j in range(q):
            weight = pending[j]
            if abs(weight) > _IDLE:
                gain += abs(weight)
                for term in range(len(places)):
                    pending[np.uint64(j + places[term])] -= values[term] * weight
        remainder = 0.0
        for j in range(q):
            pending[j], pending[q + j] = pending[q + j], 0.0
            remainder += abs(pending[j])
        if remainder < 0.2:
            return gain / (1 - remainder), True
        if not gain < _HOPELESS_GAIN:
            break
    return gain, False


@leaf
def _add_filtered(y: Array, x: Array, first: int, ar: Terms, scale: float) -> None:
    """y += scale phi(B) x, from x[first] on. The series is zero before its start."""
    places, values = ar
    for term in range(-1, len(places)):
        lag, weight = (places[term], -scale * values[term]) if term >= 0 else (0, scale)
        for i in range(max(lag - first, 0), len(y)):
            y[np.uint64(i)] += weight * x[np.uint64(first + i - lag), 0]


@leaf
def _rotate(u: Array, v: Array, pending: Array, y: Array) -> tuple[float, float, float]:
    """Take a step for each value of y. Returns the sum of squared innovations over their variances, the product of
    those variances, and |U|^2.

    `pending` holds what earlier innovations take off the coming values. It and U move by one entry at each step. That
    happens in registers, since a load that straddles two recent stores must wait for both.
    """
    squares, product, pivot, zero, last = 0.0, 1.0, v[0], splat(0.0), len(v) - LANES
    for t in range(len(y)):
        innovation, lead, inverse = y[t] + pending[0], u[0], 1 / pivot
        weight, reflection = innovation * inverse, lead * inverse if abs(lead) > _IDLE else 0.0
        squares, product, pivot = squares + innovation * weight, product * pivot, pivot - reflection * lead
        y[t], to_pending, turn = 0.0, splat(-weight), splat(-reflection)  # the MA filter must not see it again
        column, other = load(v, 0), load(u, 0)
        store(v, 0, muladd(turn, other, column))
        new_u, new_pending = muladd(turn, column, other), muladd(to_pending, column, load(pending, 0))
        for j in range(0, last, LANES):
            column, other = load(v, j + LANES), load(u, j + LANES)
            store(v, j + LANES, muladd(turn, other, column))
            next_u, next_pending = muladd(turn, column, other), muladd(to_pending, column, load(pending, j + LANES))
            store(u, j, shifted(new_u, next_u))
            store(pending, j, shifted(new_pending, next_pending))
            new_u, new_pending = next_u, next_pending
        store(u, last, shifted(new_u, zero))
        store(pending, last, shifted(new_pending, zero))
    energy = zero
    for j in range(0, len(u), LANES):
        energy = muladd(load(u, j), load(u, j), energy)
    return squares, product, total(energy)


@leaf
def _divide(y: Array, first: int, stop: int, ma: Terms) -> float:
    """Divide y by theta in place, and return the sum of the squares. The newest value stays in a register."""
    places, values = ma
    has_first_lag = len(places) > 0 and places[len(places) - 1] == 1
    count, nearest = len(places) - has_first_lag, values[len(places) - 1] if has_first_lag else 0.0
    squares, newest = 0.0, y[np.uint64(first - 1)]
    for t in range(first, stop):
        value = y[np.uint64(t)]
        for term in range(count):
            value -= values[term] * y[np.uint64(t - places[term])]
        y[np.uint64(t)] = newest = value - nearest * newest
        squares += newest * newest
    return squares


@leaf
def _slide(y: Array, by: int, floor: float) -> None:
    """Drop the first entries, and any that are below the floor."""
    for j in range(len(y) - by):
        value = y[np.uint64(j + by)]
        y[j] = 0.0 if abs(value) < floor else value
    for j in range(len(y) - by, len(y)):
        y[np.uint64(j)] = 0.0


@leaf
def _move(target: Array, source: Array) -> None:
    for j in range(len(source)):
        target[j], source[j] = target[j] + source[j], 0.0


@helper
def _forecast(ahead: Array, x: Array, y: Array, u: Array, v: Array, ar: Terms, ma: Terms, variance: float) -> None:
    """Undo the AR filter on what is left of the series, and of the generators. y starts len(v) steps back."""
    n, band, steps = len(x), len(v), ahead.shape[1]
    rising, falling, spread = np.empty(steps), np.empty(steps), 0.0
    for h in range(steps):
        mean, rising[h], falling[h] = 0.0, 0.0, 0.0
        if h < band:
            mean, rising[h], falling[h] = -y[band + h], v[h], u[h - 1] if h else 0.0
        for term in range(len(ma[0])):
            if ma[0][term] > h:
                mean += ma[1][term] * y[band + h - ma[0][term]]
        mean *= math.sqrt(variance)
        for term in range(len(ar[0])):
            earlier, weight = h - ar[0][term], ar[1][term]
            if earlier >= 0:
                mean += weight * ahead[0, earlier, 0]
                rising[h] += weight * rising[earlier]
                falling[h] += weight * falling[earlier]
            elif n + earlier >= 0:
                mean += weight * x[n + earlier, 0]
        spread += (rising[h] - falling[h]) * (rising[h] + falling[h])
        ahead[0, h, 0], ahead[1, h, 0] = mean, spread / v[0] * variance


@kernel
def run(ar_lags: Array, p: int, ma_lags: Array, q: int, sigma: Array, x: Array, ahead: Array, most: float) -> float:
    """log det T_n + x' T_n^-1 x; or NaN, if its relative error may be over `most`. `ahead` gets means and variances."""
    n, variance, band = len(x), sigma[0, 0], (max(p, q) // LANES + 1) * LANES
    chunk = min(n, max(_CHUNK, 2 * band))
    work = aligned_zeros(5 * band + chunk)
    v, u, pending, y = work[:band], work[band : 2 * band], work[2 * band : 3 * band], work[3 * band :]
    ar, ma = _terms(ar_lags, p), _terms(ma_lags, q)
    gain, is_invertible = _inverse_gain(ma, q, n, y[: 2 * q + 1])
    if not gain < _HOPELESS_GAIN:
        return np.nan
    rows = schur.start(ar_lags, p, ma_lags, q, 0.0)[0]
    for j in range(rows.shape[2]):
        u[j], v[j] = rows[1, 0, j], rows[2, 0, j] + _DUST
    mass, sensitivity = (_norm(u) ** 2 + _norm(v) ** 2) / v[0], _EPSILON * (gain * gain + _LEAST_SQUARED_GAIN)
    if not 0 < sensitivity * mass <= most:
        return np.nan
    _slide(y[: 2 * q + 1], 2 * q + 1, 0.0)
    faded = _EPSILON / (8 * band * gain * gain) if is_invertible else 0.0
    squares, log_determinant, rotations, is_settled = 0.0, n * math.log(variance), 0, False
    for first in range(0, n, chunk):
        t, stop = band, band + min(chunk, n - first)  # y starts with the innovations before this chunk
        _add_filtered(y[t:stop], x, first, ar, 1 / math.sqrt(variance))
        added = logarithms = 0.0  # short sums gather less rounding error
        while t < stop and not is_settled:
            count = min(_STRETCH, stop - t)
            found, product, energy = _rotate(u, v, pending, y[t : t + count])
            added, logarithms = added + found, logarithms + math.log(product)
            rotations, t = rotations + count, t + count
            is_settled = energy < faded
            if is_settled or first + t - band == n:
                _move(y[t:], pending)
        squares, log_determinant = squares + (added + _divide(y, t, stop, ma)), log_determinant + logarithms
        floor = 1e-290 if squares > 1e-200 else 0.0  # a decaying filter would stick at a subnormal
        _slide(y[: stop + band], stop - band, floor)
    if ahead.size:
        _forecast(ahead, x, y, u, v, ar, ma, variance)
    walk = _WALK_SHARE * (1 + _norm(ma[1])) ** 2 * math.sqrt(rotations)
    return log_determinant + squares if sensitivity * (mass + walk) <= most and squares < np.inf else np.nan
