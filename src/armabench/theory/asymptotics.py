"""How fast phi_{n,j} approaches the infinite predictor phi_j (Theorem 8 and Corollary 9, both corrected).

Norms are spectral norms. Sums are carried divided by |p_1|^n, so that ratios survive where the sums underflow.
"""

import math

import numpy as np

from .._checks import Array, NotApplicable, as_count, require_memory
from ..algorithms import closed_form
from ..algorithms.building_blocks import BuildingBlocks, adjoints
from ..algorithms.h_sharp import Fractions, binomial
from ..models.base import Model, as_model


def predictor_distance(model: Model, n: int) -> float:
    """The sum over j = 1..n of |phi_{n,j} - phi_j|, from Theorem 6's correction term, so nothing cancels."""
    terms = DominantPole.of(model)
    return terms.scaled_distance(n) * terms.modulus**n


def distance_asymptote(model: Model, n: int) -> float:
    """C_1 n^(m_1 - 1) |p_1|^(n+1) / (m_1 - 1)!, to which predictor_distance is asymptotic."""
    terms = DominantPole.of(model)
    return terms.scaled_asymptote(as_count(n, "n")) * terms.modulus**n


def baxter_ratio(model: Model, n: int | None = None) -> float:
    """predictor_distance over the sum of |phi_j|, j > n; with no n, its limit (1 - |p_1|) C_1 / |c_0 rho_{1,m_1}|."""
    terms = DominantPole.of(model)
    return terms.baxter_limit() if n is None else terms.scaled_distance(n) / terms.scaled_tail(n)


class DominantPole:
    """The quantities of Section 6, for a model in which one pole is strictly largest."""

    @classmethod
    def of(cls, model: Model) -> "DominantPole":
        blocks = closed_form.prepare(as_model(model)).blocks
        if blocks is None:
            raise NotApplicable(
                "the model has no dominant pole: it is an autoregression, to rounding, so phi_{n,j} = phi_j"
            )
        return cls(blocks)

    def __init__(self, blocks: BuildingBlocks) -> None:
        self.blocks = blocks
        moduli = np.abs(blocks.h.poles)
        self.modulus = float(moduli.max())
        self.terms = np.flatnonzero(moduli >= self.modulus * (1 - 1e-9))
        if (count := np.count_nonzero(blocks.h.orders[self.terms] == 0)) > 1:
            raise NotApplicable(
                f"the model has no single dominant pole: {count} poles share the largest modulus, {self.modulus:.6g}, "
                "as a conjugate pair or a seasonal factor does. Theorem 8 does not cover it"
            )
        # Every sequence is below rounding after this many terms.
        self.horizon = len(blocks.head) + int((45 + 6 * blocks.h.orders.max()) / -math.log(self.modulus)) + 1

    def scaled_distance(self, n: int) -> float:
        h, m0 = self.blocks.h, len(self.blocks.head)
        if not m0 <= (n := as_count(n, "n")) <= 10**15:
            raise ValueError(f"n must be at least m_0 = {m0}, where Theorem 6 starts, and at most 10^15, not {n}")
        gram, gram_t, theta, xi, _ = self.blocks.squares
        c0_p0 = np.hstack([self.blocks.c0 * (order == 0) for order in h.orders.tolist()])
        shifts = h.orders - h.orders[:, None]
        inside = (h.poles == h.poles[:, None]) & (shifts >= 0)
        shifts = np.maximum(shifts, 0)
        pi = inside * binomial(n, shifts) * (h.poles / self.modulus) ** n / h.poles**shifts
        pi_theta, size = (pi @ theta.reshape(len(pi), -1)).reshape(theta.shape), self.modulus**n
        right = size * gram_t @ pi_theta
        backward = np.linalg.solve((np.eye(len(gram)) - size * pi_theta.conj().T @ right @ gram).T, c0_p0.T).T
        backward = backward @ pi_theta.conj().T
        # The middle of a long history is below rounding.
        reach = min(n, self.horizon)
        self._require(2 * reach)
        lags = np.union1d(np.arange(1, reach + 1), np.arange(n - reach + 1, n + 1))
        correction = _series(backward @ right @ xi, h, lags) + self._mirrored(backward, n + 1 - lags)
        correction[:m0] += backward @ right @ self.blocks.head
        return _sum_of_norms(correction)

    def constant(self) -> float:
        """C_1."""
        h, d = self.blocks.h, len(self.blocks.c0)
        first, last = self.terms[0], self.terms[-1]
        left = np.zeros((d, len(h.poles) * d), complex)
        h_at_pole = np.linalg.inv(h.taylor(h.poles[first, None])[0])
        left[:, first * d : (first + 1) * d] = self.blocks.c0 @ h_at_pole.conj().T @ self.blocks.sharp.residues[last]
        self._require(self.horizon)
        return _sum_of_norms(self._mirrored(left, np.arange(1, self.horizon + 1)))

    def scaled_asymptote(self, n: int) -> float:
        power = len(self.terms) - 1
        return self.constant() * float(n) ** power * self.modulus / math.factorial(power)

    def scaled_tail(self, n: int) -> float:
        """The sum over j > n of |phi_j|, for n >= m_0."""
        h = self.blocks.h
        self._require(self.horizon)
        later = np.arange(1, self.horizon + 1)[:, None]
        weights = (
            binomial(n + later + h.orders, h.orders) * (h.poles.conj() / self.modulus) ** n * h.poles.conj() ** later
        )
        return _sum_of_norms(np.tensordot(weights, self.blocks.c0 @ h.residues, 1))

    def baxter_limit(self) -> float:
        leading = self.blocks.c0 @ self.blocks.h.residues[self.terms[-1]]
        return (1 - self.modulus) * self.constant() / float(np.linalg.norm(leading, 2))

    def _mirrored(self, left: Array, lags: Array) -> Array:
        """left v~_k for each k in `lags`."""
        sharp, xi_conj = self.blocks.sharp, self.blocks.squares[-1]
        values = _series(left @ xi_conj, Fractions(sharp.poles.conj(), sharp.orders, adjoints(sharp.terms)), lags)
        near = lags <= len(self.blocks.tail)
        values[near] += (left @ self.blocks.tail)[lags[near] - 1]
        return values

    def _require(self, count: int) -> None:
        size = 64 * count * (len(self.blocks.h.poles) + self.blocks.c0.size)
        require_memory(size, "summing the series", "the dominant pole is too near the unit circle")


def _series(left: Array, h: Fractions, lags: Array) -> Array:
    """left J^j rho for each j in `lags`."""
    terms, d, _ = h.residues.shape
    matrices = np.zeros_like(h.residues)
    for last, order in enumerate(h.orders):
        for k in range(order + 1):
            matrices[last - order + k] += left.reshape(d, terms, d)[:, last - k] @ h.residues[last]
    lags = lags[:, None]
    return np.tensordot(binomial(lags + h.orders - 1, h.orders) * h.poles.conj() ** lags, matrices, 1)


def _sum_of_norms(matrices: Array) -> float:
    return float((np.abs(matrices) if matrices.shape[1] == 1 else np.linalg.norm(matrices, 2, axis=(1, 2))).sum())
