"""The Durbin-Levinson recursion for one real series."""

import numpy as np

from .._checks import Array
from .conditioning import FLOOR
from .jit import inline, kernel
from .simd import REGISTER_LANES as LANES
from .simd import add, muladd, reverse, store, total, vector_makers

splat, load, _ = vector_makers(LANES)


@kernel
def scalar(gamma: Array, phi: Array) -> tuple[int, float]:
    """Returns the order at which gamma stops being positive definite, or -1 if it never does, and V_n.

    One pass updates phi from both ends and takes the next inner product.
    """
    n = len(phi)
    mirror = np.empty(n + 1)
    for j in range(n + 1):
        mirror[j] = gamma[n - j]
    variance, delta = gamma[0], gamma[1]
    for k in range(n):
        reflection = delta / variance
        if abs(reflection) < FLOOR:
            reflection = 0.0
        variance *= (1 - reflection) * (1 + reflection)
        if not variance > 0:
            return k + 1, variance
        factor, shift = splat(-reflection), n - k - 1  # phi[j] meets gamma[k + 1 - j] = mirror[shift + j]
        sum0 = sum1 = sum2 = sum3 = splat(0.0)
        low, high = 0, k
        while high - low >= 4 * LANES:
            sum0, sum1 = _reflect(phi, mirror, shift, low, high - LANES, factor, sum0, sum1)
            sum2, sum3 = _reflect(phi, mirror, shift, low + LANES, high - 2 * LANES, factor, sum2, sum3)
            low, high = low + 2 * LANES, high - 2 * LANES
        dot = total(add(add(sum0, sum1), add(sum2, sum3)))
        for i in range((high - low + 1) // 2):
            x, y = phi[low + i], phi[high - 1 - i]
            phi[low + i], phi[high - 1 - i] = x - reflection * y, y - reflection * x
        phi[k] = reflection
        for j in range(low, high):
            dot += phi[j] * mirror[shift + j]
        delta = gamma[min(k + 2, n)] - dot - reflection * gamma[1]
    return -1, variance


@inline
def _reflect(
    phi: Array, mirror: Array, shift: int, low: int, high: int, factor: Array, sum0: Array, sum1: Array
) -> tuple[Array, Array]:
    x, y = load(phi, low), load(phi, high)
    x, y = muladd(factor, reverse(y), x), muladd(factor, reverse(x), y)
    store(phi, low, x)
    store(phi, high, y)
    return muladd(x, load(mirror, shift + low), sum0), muladd(y, load(mirror, shift + high), sum1)
