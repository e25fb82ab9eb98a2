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


class BuildingBlocks(NamedTuple):
    """For K >= 1."""

    h: Fractions  # h^-1
    sharp: Fractions  # h_sharp^-1
    c0: Array
    squares: Array  # Lambda, its transpose, Theta, Xi_0 and its conjugate
    vectors: Array  # rho, and what m_0 > 0 adds to v_1..v_m0; then the same for v~

    @classmethod
    def of(cls, model: PoleModel) -> "BuildingBlocks":
        h = Fractions.of(model)
        sharp = sharp_inverse(model, h)
        return cls(h, sharp, model._c0, *pole_blocks.assemble(*h, sharp.terms))

    @property
    def head(self) -> Array:
        """What m_0 > 0 adds to v_1..v_m0, with shape (m_0, dM, d)."""
        return self.vectors[0, 1:].reshape(-1, self.squares.shape[1], len(self.c0))

    @property
    def tail(self) -> Array:
        """And to v~_1..v~_m0."""
        return self.vectors[1, 1:].reshape(-1, self.squares.shape[1], len(self.c0))
