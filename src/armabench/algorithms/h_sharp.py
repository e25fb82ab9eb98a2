"""The outer factor h_sharp, with w = h h* = h_sharp* h_sharp."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, NotApplicable
from ..kernels import wide
from ..models.poles import PoleModel, state_unit
from ..models.stein import stein


@dataclass(frozen=True)
class Fractions:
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
        counts = np.array(model.multiplicities, np.int64)
        orders = np.array([k for count in counts for k in range(count)], np.int64)
        residues = np.concatenate([np.empty((0, model.d, model.d), complex), *model.residues])
        return cls(model.poles.repeat(counts), orders, residues, model.constant, model.polynomial)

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


def sharp_inverse(model: PoleModel) -> Fractions:
    """h_sharp^-1, which has the poles of h^-1 (Theorem 2).

    The first block column of T_infinity^-1 lists the coefficients of h_sharp^-1(z) h_sharp^-1(0)*. In state-space terms
    it is R - z b* (I - z A)^-1 k, with b, k and R as below, so A's block structure gives the residues directly.
    """
    forward = Fractions.of(model)
    if model.d == 1:
        return forward
    r = model._realization
    a, c, p = r.transition, r.observation, r.state_covariance
    q = stein(a, wide.product(r.weighted_observation, c))
    q_gain = wide.product(q, r.gain)
    b = wide.plus_product(r.weighted_observation, wide.transpose(a), q_gain, -1.0)
    state = wide.solve(wide.plus_product(wide.identity(r.size), p, q, 1.0), wide.product(p, b))[0]
    k = wide.plus_product(r.gain, a, state, 1.0)
    corner = wide.plus_product(r.precision, wide.transpose(r.weighted_observation), state, -1.0)
    corner = wide.plus_product(corner, wide.transpose(q_gain), k, 1.0)
    try:
        lower = np.linalg.cholesky(r.rounded(corner))
    except np.linalg.LinAlgError:
        raise NotApplicable("h_sharp is too ill-conditioned to compute; use method='state_space'") from None
    d = model.d
    left, right = r.rounded(b).conj() / r.scales, r.rounded(k) @ np.linalg.inv(lower).conj().T
    residues, start = {}, 0
    for pole, count in zip(model.poles, model.multiplicities, strict=True):
        paired = not r.is_complex and pole.imag != 0
        if paired and pole.imag < 0:
            continue
        stop = start + count * d * (2 if paired else 1)
        x, y, start = left[start:stop], right[start:stop], stop
        if paired:
            x, y = (x[::2] + 1j * x[1::2]) / 2, y[::2] - 1j * y[1::2]
        # Undo the scaling of the states. The term of lag j holds the triangle of ones to the power j - 1, and a
        # residue holds it to the power j + 1, so y is differenced twice.
        units = (state_unit(pole) ** np.arange(count)).repeat(d)[:, None]
        y = np.diff((y * units / pole.conjugate()).reshape(-1, d, d), 2, axis=0, append=np.zeros((2, d, d)))
        residues[pole] = _correlate(x / units, y.reshape(-1, d), count)
        if paired:
            residues[pole.conjugate()] = residues[pole].conj()
    terms = np.concatenate([residues[pole] for pole in model.poles])
    constant = -lower / r.scales[:, None] - terms.sum(axis=0)
    return Fractions(forward.poles, forward.orders, terms, constant, _correlate(left[start:], right[start:], model.m0))


def _correlate(x: Array, y: Array, count: int) -> Array:
    """The sum over i of x_i' y_(i+lag) for each lag, where x and y stack `count` blocks of d x d."""
    d = x.shape[1]
    return np.array([x[: len(x) - lag * d].T @ y[lag * d :] for lag in range(count)], complex).reshape(-1, d, d)


def factorization_error(forward: Fractions, sharp: Fractions) -> float:
    """How far h_sharp h^-* is from unitary on the circle, which it is exactly when h h* = h_sharp* h_sharp."""
    z = np.concatenate([np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16), forward.poles / np.abs(forward.poles)])
    phase = np.linalg.solve(sharp.taylor(z), forward.taylor(z).conj().transpose(0, 2, 1))
    return float(np.abs(phase @ phase.conj().transpose(0, 2, 1) - np.eye(phase.shape[1])).max())
