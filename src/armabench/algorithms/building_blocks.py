"""All that Theorem 6 needs of a pole model, whatever n is. kernels/pole_blocks.py computes the matrices."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..kernels import pole_blocks
from ..models.poles import PoleModel
from .h_sharp import Fractions, binomial, sharp_inverse


def p_vector(h: Fractions, n: int) -> Array:
    """p_{mu,i}(n) = binom(n, i-1) p_mu^(n-i+1), without the d x d identity."""
    return binomial(n, h.orders) * h.poles ** np.maximum(n - h.orders, 0)


def lambda_matrix(h: Fractions) -> Array:
    return pole_blocks.lemma_matrix(h.poles, h.orders, -1, 1)


def xi_matrix(h: Fractions, n: int) -> Array:
    """Lemma 5's formula also holds at n = 0."""
    return pole_blocks.lemma_matrix(h.poles, h.orders, n, 1)


def adjoints(matrices: Array) -> Array:
    return np.ascontiguousarray(matrices.conj().transpose(0, 2, 1))


def polynomial_terms(p_vectors: Array, polynomial: Array) -> Array:
    """Lemma 5's extra terms, the sum over l of p_l rho_{0,j+l}, for j = 1..m_0; shape (m_0, dM, d)."""
    m0, d, _ = polynomial.shape
    sums = [np.tensordot(p_vectors[: m0 - j].T, polynomial[j:], 1) for j in range(m0)]
    return np.array(sums, complex).reshape(m0, p_vectors.shape[1] * d, d)


class BuildingBlocks(NamedTuple):
    """For K >= 1."""

    h: Fractions  # h^-1
    sharp: Fractions  # h_sharp^-1
    c0: Array
    kernel_input: tuple[Array, ...]  # as kernels.pole_form.solve_theorem unpacks it
    head: Array  # what m_0 > 0 adds to v_1..v_m0
    tail: Array  # and to v~_1..v~_m0

    @classmethod
    def of(cls, model: PoleModel) -> "BuildingBlocks":
        h = Fractions.of(model)
        sharp = sharp_inverse(model, h)
        matrices = pole_blocks.assemble(h.poles, h.orders, h.residues, sharp[2:], model._c0)
        head = tail = np.empty((0, len(h.poles) * model.d, model.d), complex)
        if model.m0:
            p_vectors = np.array([p_vector(h, n) for n in range(model.m0 + 1)])
            head = polynomial_terms(p_vectors, h.polynomial)
            tail = polynomial_terms(p_vectors.conj(), adjoints(sharp.polynomial))
        return cls(h, sharp, model._c0, matrices, head, tail)
