"""The partial fractions of a realization whose roots all stand alone, apart from any that are exactly zero."""

import numpy as np

from .._checks import Array
from .jit import helper, kernel, leaf
from .small import add_multiple, add_product, adjoint, inverse, rounded, stack, upper_cholesky
from .wide import largest

NEGLIGIBLE = 1e-14  # a smaller term, for series of unit variance, is rounding error


@leaf
def _stand_alone(roots: Array, distance: float, tiny: float) -> bool:
    for i in range(len(roots)):
        for j in range(len(roots) if roots[i] != 0 else 0):
            if abs(roots[i]) < tiny or (i != j and abs(roots[i] - roots[j]) < distance):
                return False
    return True


@leaf
def _is_negligible(matrix: Array, unit: float) -> bool:
    for entry in matrix.flat:  # noqa: SIM110  (Numba has no generators)
        if not abs(entry) < NEGLIGIBLE * unit:
            return False
    return True


@leaf
def _typed(value: complex, is_real: bool, is_conjugate: int) -> complex:
    return complex(value.real, 0.0 if is_real else -value.imag if is_conjugate else value.imag)


@helper
def _times(left: Array, right: Array) -> Array:
    out = stack(np.int64(1), len(left), right.shape[1])[0]
    add_product(out, left, right)
    return out


@kernel
def fractions(
    realization: tuple[Array, ...], scales: Array, roots: Array, left: Array, right: Array, distance: float, tiny: float
) -> tuple[Array, Array, float]:
    """The poles; their residues, the polynomial and the constant in one stack; and how many roundings these are off by.

    `realization` is wide A, K, C and Sigma, and the rows of `left` and `right` are A's unit eigenvectors. The last
    result is infinite if two roots are within `distance`, or one is below `tiny`.
    """
    d, size = len(scales), len(roots)
    parts = realization[3].shape[1] // d
    a, k, c = rounded(realization[0], parts), rounded(realization[1], parts), rounded(realization[2], parts)
    centres, terms = stack(np.int64(1), np.int64(1), size)[0, 0], stack(size + 1, d, d)
    if not _stand_alone(roots, distance, tiny):
        return centres, terms, np.inf

    # A root q adds the moment C x y* K / (y* x), times q^(j-1), to the coefficient C A^(j-1) K.
    count, degree, least_overlap = 0, 0, 1.0
    for t in range(size):
        degree += roots[t] == 0
        is_mirrored = parts == 1 and abs(roots[t].imag) > distance / 2
        if roots[t] == 0 or (is_mirrored and roots[t].imag < 0):
            continue
        x, y = right[t].reshape(size, 1), adjoint(left[t].reshape(size, 1))
        overlap, moment = _times(y, x)[0, 0], _times(_times(c, x), _times(y, k))
        least_overlap = min(least_overlap, abs(overlap))
        for mirror in range(0 if _is_negligible(moment, abs(overlap)) else 1 + is_mirrored):
            centres[count] = _typed(roots[t], parts == 1 and not is_mirrored, mirror)
            for i in range(d):
                for j in range(d):
                    terms[count, i, j] = _typed(moment[i, j] / overlap, parts == 1 and not is_mirrored, mirror)
            count += 1
    for j in range(degree):  # what the other roots leave of the first coefficients
        add_product(terms[count + j], c, k)
        for t in range(count):
            add_multiple(terms[count + j], -(centres[t] ** j), terms[t])
        k = _times(a, k)
    while degree and _is_negligible(terms[count + degree - 1], 1.0):
        degree -= 1

    # h^-1 is Sigma^-1/2 (I - the sum of z M / (1 - q z) - the polynomial), and z / (1 - q z) = (1 / (1 - q z) - 1) / q.
    whitening, out = inverse(adjoint(upper_cholesky(rounded(realization[3], parts)))), stack(count + degree + 1, d, d)
    for t in range(count + degree):
        add_product(out[t], whitening, terms[t])
    add_multiple(out[-1], -1 + 0j, whitening)
    for t in range(len(out)):
        for i in range(d):
            for j in range(d):
                if t < count:
                    out[t, i, j] /= centres[t]
                    out[-1, i, j] -= out[t, i, j]
                out[t, i, j] = _typed(out[t, i, j], parts == 1 and t >= count, 0) * (1 / scales[j])
        if t < count:
            centres[t] = centres[t].conjugate()
    return centres[:count], out, size * max(largest(realization[0]), 1) / least_overlap**2
