"""The outer factor h_sharp, with w = h h* = h_sharp* h_sharp. The paper gives no way to find it.

As n grows, the first block column of T_n^-1 lists the Taylor coefficients of h_sharp(z)^-1 h_sharp(0)^-*. By the form
without roots (docs/mathematics.md), that function is R - z b* (I - zA)^-1 k, where

    b = C* sigma^-1 - A* Q_inf K,   s = (I + P Q_inf)^-1 P b,   k = K + A s,   R = sigma^-1 (I - C s) + K* Q_inf k.

A Cholesky factor of R is h_sharp(0)^-1. A is unchanged, so the residues are read from its blocks.
"""

import cmath
from typing import NamedTuple

import numpy as np

from .._checks import Array, NotApplicable
from ..kernels import pole_blocks
from ..models.poles import PoleModel
from ..models.stein import stein


class Fractions(NamedTuple):
    """-constant - sum of residues[t] / (1 - conj(poles[t]) z)^(orders[t] + 1) - sum of z^j polynomial[j-1].

    A pole of multiplicity m takes m consecutive terms, with orders 0..m-1.
    """

    poles: Array
    orders: Array
    terms: Array  # the residues, then the polynomial's coefficients, and last the constant

    @classmethod
    def of(cls, model: PoleModel) -> "Fractions":
        """h^-1."""
        poles, counts = model.poles, model.multiplicities
        orders = np.array([k for count in counts for k in range(count)], np.int64)
        return cls(poles.repeat(counts) if len(orders) > len(poles) else poles.copy(), orders, model._terms)

    @property
    def residues(self) -> Array:
        return self.terms[: len(self.poles)]

    @property
    def polynomial(self) -> Array:
        return self.terms[len(self.poles) : -1]

    @property
    def constant(self) -> Array:
        return self.terms[-1]

    def taylor(self, z: Array, k: int = 0) -> Array:
        """The Taylor coefficient of order k at each of the points z; for k = 0, the value."""
        z, q = np.asarray(z, complex)[:, None], self.poles.conj()
        weights = binomial(self.orders + k, k) * q**k / one_minus(z, q) ** (self.orders + 1 + k)
        degrees = np.arange(1, len(self.polynomial) + 1)
        powers = binomial(degrees, k) * z ** np.maximum(degrees - k, 0)
        return (
            -np.tensordot(weights, self.residues, 1)
            - np.tensordot(powers, self.polynomial, 1)
            - (k == 0) * self.constant
        )


def binomial(top: Array | int, bottom: Array | int) -> Array:
    """Elementwise, as floats, for bottom >= 0 and any integer top."""
    result = np.ones(np.broadcast(top, bottom).shape)
    for i in range(int(np.max(bottom, initial=0))):
        result = np.where(i < np.asarray(bottom), result * (top - i) / (i + 1), result)
    return result


def one_minus(x: Array, y: Array) -> Array:
    """1 - x y. Near the circle the product's own rounding would take most of the digits, so it is split exactly."""
    x_high, y_high = np.round(x * 2.0**25) / 2.0**25, np.round(y * 2.0**25) / 2.0**25
    return (1 - x_high * y_high) - (x_high * (y - y_high) + (x - x_high) * y)


def sharp_inverse(model: PoleModel, forward: Fractions | None = None) -> Fractions:
    """h_sharp^-1, which has the poles of h^-1, `forward` (Theorem 2).

    The first block column of T_infinity^-1 lists the coefficients of h_sharp^-1(z) h_sharp^-1(0)*.
    """
    forward = forward or Fractions.of(model)
    if model.d == 1:
        return forward
    r = model._realization
    gramians = r.state_covariance, stein(r.transition, r.first_gramian)
    matrices = r.transition, r.gain, r.noise, r.weighted_observation, *gramians
    terms = pole_blocks.sharp_fractions(forward.poles, forward.orders, model.m0, matrices, r.scales)
    if not cmath.isfinite(terms[-1, -1, -1]):
        raise NotApplicable("h_sharp is too ill-conditioned to compute; use method='state_space'")
    return Fractions(forward.poles, forward.orders, terms)


def factorization_error(forward: Fractions, sharp: Fractions) -> float:
    """How far h_sharp h^-* is from unitary on the circle, which it is exactly when h h* = h_sharp* h_sharp."""
    z = np.concatenate([np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16), forward.poles / np.abs(forward.poles)])
    phase = np.linalg.solve(sharp.taylor(z), forward.taylor(z).conj().transpose(0, 2, 1))
    return float(np.abs(phase @ phase.conj().transpose(0, 2, 1) - np.eye(phase.shape[1])).max())
