"""The matrices of the paper's Section 4, none of which depends on n.

Lambda, Xi_n and p_n are scalar matrices times the d x d identity; the functions here return the scalar factor.
"""

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from ..models.poles import PoleModel
from .h_sharp import Fractions, binomial, one_minus, sharp_inverse


def leading_coefficient(model: PoleModel) -> Array:
    """c_0 = h(0), as complex numbers."""
    at_zero = model.constant + sum(terms.sum(axis=0) for terms in model.residues)
    c0 = -np.linalg.inv(at_zero)
    return c0.real.astype(complex) if model.dtype.kind == "f" else c0


def p_vector(h: Fractions, n: int) -> Array:
    """p_{mu,i}(n) = binom(n, i-1) p_mu^(n-i+1)."""
    return binomial(n, h.orders) * h.poles ** np.maximum(n - h.orders, 0)


def lambda_matrix(h: Fractions) -> Array:
    """Lemma 3, with i and j counted from 0."""
    p, q, i, j = h.poles[:, None], h.poles.conj(), h.orders[:, None], h.orders
    total = np.zeros((len(q), len(q)), complex)
    for r in range(j.max() + 1):
        weight = (r <= j) * binomial(i, r) * binomial(i + j - r, i)
        total += weight * p ** np.maximum(j - r, 0) * q ** np.maximum(i - r, 0) / one_minus(p, q) ** (i + j - r + 1)
    return total


def xi_matrix(h: Fractions, n: int) -> Array:
    """Xi_n of Lemma 5, with i and j counted from 0. The formula also holds at n = 0."""
    p, q, i, j = h.poles[:, None], h.poles.conj(), h.orders[:, None], h.orders
    total = np.zeros((len(q), len(q)), complex)
    for r in range(j.max() + 1):
        weight = (r <= j) * binomial(n + i + j, r) * binomial(i + j - r, i)
        powers = p ** np.maximum(j - r, 0) * q ** np.maximum(n + i + j - r, 0)
        total += weight * powers / one_minus(p, q) ** (i + j - r + 1)
    return total


def theta_matrix(h: Fractions, sharp: Fractions) -> Array:
    """Theta: per pole, the Hankel matrix of the principal part of -h_sharp(z) h^dagger(z)^-1."""
    terms, d, _ = h.residues.shape
    theta = np.zeros((terms, d, terms, d), complex)
    firsts = np.flatnonzero(h.orders == 0)
    inverse_series = np.array([sharp.taylor(h.poles[firsts], k) for k in range(h.orders.max() + 1)])
    for mu, (first, stop) in enumerate(zip(firsts, [*firsts[1:], terms], strict=True)):
        m, inverse = stop - first, inverse_series[:, mu]
        series = [np.linalg.inv(inverse[0])]  # the Taylor series of h_sharp at the pole
        for k in range(1, m):
            series.append(-series[0] @ sum(inverse[i] @ series[k - i] for i in range(1, k + 1)))
        # (z / (z - p))^j is the sum over l of binom(j, l) p^l (z - p)^-l.
        powers = np.arange(1, m + 1)
        weights = binomial(powers, powers[:, None]) * h.poles[first] ** powers[:, None]
        principal = np.tensordot(weights, adjoints(h.residues[first:stop]), 1)
        for j in range(m):
            entry = sum(series[k] @ principal[j + k] for k in range(m - j))
            for i in range(j + 1):
                theta[first + i, :, first + j - i] = entry
    return theta.reshape(terms * d, terms * d)


def adjoints(matrices: Array) -> Array:
    return np.ascontiguousarray(matrices.conj().transpose(0, 2, 1))


def polynomial_terms(p_vectors: Array, polynomial: Array) -> Array:
    """Lemma 5's extra terms, the sum over l of p_l rho_{0,j+l}, for j = 1..m_0; shape (m_0, dM, d)."""
    m0, d, _ = polynomial.shape
    sums = [np.tensordot(p_vectors[: m0 - j].T, polynomial[j:], 1) for j in range(m0)]
    return np.array(sums, complex).reshape(m0, p_vectors.shape[1] * d, d)


@dataclass(frozen=True)
class BuildingBlocks:
    """All that Theorem 6 needs, for K >= 1."""

    h: Fractions  # h^-1
    sharp: Fractions  # h_sharp^-1
    c0: Array
    kernel_input: tuple[Array, ...]  # as kernels.pole_form.solve_theorem unpacks it
    head: Array  # what m_0 > 0 adds to v_1..v_m0
    tail: Array  # and to v~_1..v~_m0

    @classmethod
    def of(cls, model: PoleModel) -> "BuildingBlocks":
        h, sharp = Fractions.of(model), sharp_inverse(model)
        c0, identity = leading_coefficient(model), np.eye(model.d)
        gram, xi = np.kron(lambda_matrix(h), identity), np.kron(xi_matrix(h, 0), identity)
        balance = ((1 - np.abs(h.poles)) ** (h.orders + 0.5)).repeat(model.d)
        matrices = (
            *(np.kron(p_vector(h, 0), c0), np.tile(c0, len(h.poles))),
            *(gram, gram.T, theta_matrix(h, sharp), xi, xi.conj()),
            *(balance, h.residues, adjoints(sharp.residues), c0 @ c0.conj().T),
        )
        p_vectors = np.array([p_vector(h, n) for n in range(model.m0 + 1)])
        head = polynomial_terms(p_vectors, h.polynomial)
        tail = polynomial_terms(p_vectors.conj(), adjoints(sharp.polynomial))
        return cls(h, sharp, c0, tuple(np.ascontiguousarray(matrix) for matrix in matrices), head, tail)
