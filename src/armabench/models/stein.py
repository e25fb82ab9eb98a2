"""The Stein (discrete Lyapunov) equation, in wide arithmetic."""

import numpy as np

from .._checks import Array
from ..kernels.wide import double, identity, lift, plus, plus_product, product, solve, transpose


def triangularize(matrix: Array) -> tuple[Array, Array, Array]:
    """Z, Z^-1 and Z^-1 matrix Z, for the Schur basis Z. There, powers of a repeated root do not cancel."""
    from scipy.linalg import schur

    basis = lift(schur(matrix[0])[1])
    inverse = solve(basis, identity(matrix.shape[1]))[0]
    return basis, inverse, product(inverse, product(matrix, basis))


def stein(matrix: Array, term: Array) -> Array:
    """The X with X = matrix' X matrix + term, by doubling to full precision. NaN if that cannot be had."""
    solution, growth = double(matrix, term)
    if growth < 100:
        return solution
    basis, inverse, triangle = triangularize(matrix)
    solution = _congruence(double(triangle, _congruence(term, basis))[0], inverse)
    residual = plus(plus_product(term, product(transpose(matrix), solution), matrix, 1.0), solution, -1.0)
    with np.errstate(all="ignore"):
        scale = np.abs(solution).max() * (1 + np.abs(matrix).sum(axis=1).max()) ** 2
        return solution if np.abs(residual).max() <= 1e-27 * scale else solution * np.nan


def _congruence(symmetric: Array, basis: Array) -> Array:
    return product(transpose(basis), product(symmetric, basis))
