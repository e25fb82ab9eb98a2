"""The outer factor h_sharp, with w = h h* = h_sharp* h_sharp."""

import cmath
from typing import NamedTuple

import numpy as np

from .._checks import Array, NotApplicable
from ..kernels import pole_blocks, wide
from ..models.poles import PoleModel
from ..models.stein import stein


class Fractions(NamedTuple):
    """-constant - sum of residues[t] / (1 - conj(poles[t]) z)^(orders[t] + 1) - sum of z^j polynomial[j-1].

    A pole of multiplicity m takes m consecutive terms, with orders 0..m-1.
    """

    poles: Array
    orders: Array
    residues: Array
    constant: Array
    polynomial: Array

    @classmethod
    def of(cls, model: PoleModel) -> "Fractions":
        """h^-1."""
        counts, terms = model.multiplicities, model._terms
        orders = np.array([k for count in counts for k in range(count)], np.int64)
        return cls(model.poles.repeat(counts), orders, terms[: len(orders)], terms[-1], terms[len(orders) : -1])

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

    The first block column of T_infinity^-1 lists the coefficients of h_sharp^-1(z) h_sharp^-1(0)*. In state-space terms
    it is R - z b* (I - z A)^-1 k, with b, k and R as below, so A's block structure gives the residues directly.
    """
    forward = forward or Fractions.of(model)
    if model.d == 1:
        return forward
    r = model._realization
    a, p = r.transition, r.state_covariance
    q = stein(a, r.first_gramian)
    q_gain = wide.product(q, r.gain)
    b = wide.plus_product(r.weighted_observation, wide.transpose(a), q_gain, -1.0)
    state = wide.solve(wide.plus_product(wide.identity(r.size), p, q, 1.0), wide.product(p, b))[0]
    k = wide.plus_product(r.gain, a, state, 1.0)
    corner = wide.plus_product(r.precision, wide.transpose(r.weighted_observation), state, -1.0)
    corner = wide.plus_product(corner, wide.transpose(q_gain), k, 1.0)
    parts = pole_blocks.sharp_fractions(forward.poles, forward.orders, model.m0, b, k, corner, r.scales)
    if not cmath.isfinite(parts[1][-1, -1]):
        raise NotApplicable("h_sharp is too ill-conditioned to compute; use method='state_space'")
    return Fractions(forward.poles, forward.orders, *parts)


def factorization_error(forward: Fractions, sharp: Fractions) -> float:
    """How far h_sharp h^-* is from unitary on the circle, which it is exactly when h h* = h_sharp* h_sharp."""
    z = np.concatenate([np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16), forward.poles / np.abs(forward.poles)])
    phase = np.linalg.solve(sharp.taylor(z), forward.taylor(z).conj().transpose(0, 2, 1))
    return float(np.abs(phase @ phase.conj().transpose(0, 2, 1) - np.eye(phase.shape[1])).max())
