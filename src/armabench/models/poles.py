"""A model in the paper's form: the partial fractions of h^-1."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_matrices, as_matrix, as_numbers
from .base import STATIONARITY_MARGIN, Model, frozen
from .caching import cached
from .realization import Realization, check_state_size, power_of_two, real_form, realize


class PoleModel(Model):
    """The process with spectral density h h*, where

        h(z)^-1 = -rho_0 - sum over mu, j of rho_{mu,j} / (1 - conj(p_mu) z)^j - sum over j of z^j rho_{0,j}.

    `poles` holds the K distinct p_mu, with 0 < |p_mu| < 1. `residues` holds, for each pole, rho_{mu,1..m_mu} with
    shape (m_mu, d, d). `constant` is rho_0, and `polynomial` is rho_{0,1..m_0}. For d = 1 plain numbers serve.
    det h^-1 must have no zero in the closed unit disc. The model is real if h^-1 has real coefficients, that is, if
    poles and residues come in conjugate pairs.
    """

    _DEFINING = ("_poles", "_residues", "_constant", "_polynomial")
    _DEDUCED = (*Model._DEDUCED, "_c0")

    def __init__(
        self, poles: ArrayLike, residues: Iterable[ArrayLike], constant: ArrayLike, polynomial: ArrayLike = ()
    ) -> None:
        self._define(poles, residues, constant, polynomial)

    def _define(self, *arguments: Any) -> None:
        poles, residues, constant, polynomial = arguments
        self._poles = frozen(_as_poles(poles))
        rho_0 = as_matrix(constant, "constant").astype(complex)
        d = len(rho_0)
        if not np.iterable(residues) or len(residues := list(residues)) != len(self._poles):
            raise ValueError(f"mismatched shapes: residues must be a list with one entry per pole ({len(self._poles)})")
        self._residues = tuple(_as_terms(terms, f"residues[{mu}]", d, 1) for mu, terms in enumerate(residues))
        self._constant, self._polynomial = frozen(rho_0), _as_terms(polynomial, "polynomial", d, 0)
        Model.__init__(self, d, np.dtype(np.float64 if self._is_real() else np.complex128))
        check_state_size(d * (sum(self.multiplicities) + self.m0) * self.dtype.itemsize // 8)
        self._c0 = _leading_coefficient(rho_0 + sum(terms.sum(axis=0) for terms in self._residues))
        if self.dtype.kind == "f":
            self._c0 = self._c0.real.astype(complex)
        radius = np.abs(np.linalg.eigvals(self._realization.rounded(self._realization.dynamics))).max()
        if not radius < 1 - STATIONARITY_MARGIN:
            raise ValueError(
                f"det h^-1 has a zero in the closed unit disc, at modulus {1 / radius:.6g}, so the model is not "
                "stationary; make the residues smaller relative to the constant"
            )

    @property
    def poles(self) -> Array:
        return self._poles

    @property
    def residues(self) -> tuple[Array, ...]:
        return self._residues

    @property
    def constant(self) -> Array:
        return self._constant

    @property
    def polynomial(self) -> Array:
        return self._polynomial

    @property
    def multiplicities(self) -> tuple[int, ...]:
        return tuple(len(terms) for terms in self._residues)

    @property
    def m0(self) -> int:
        return len(self._polynomial)

    @property
    def ar(self) -> Array:
        """A_1..A_p of the same process as a VARMA, read-only, with shape (p, d, d), where p = M + m_0."""
        return self._as_varma[0]

    @property
    def ma(self) -> Array:
        """Its B_1..B_q, with q = M, the sum of the multiplicities. Rounding them moves the roots that repeat."""
        return self._as_varma[1]

    @property
    def sigma(self) -> Array:
        """Its Cov Z_t, which is h(0) h(0)*."""
        return self._as_varma[2]

    @cached
    def _as_varma(self) -> list[Array]:
        """-h^-1 = numerator / denominator, where the denominator is the product of each (1 - conj(p) z)^m."""
        numerator, denominator = np.concatenate([self._constant[None], self._polynomial]), np.ones((1, 1, 1), complex)
        for pole, terms in zip(self._poles, self._residues, strict=True):
            earlier = denominator
            for residue in terms:
                numerator, denominator = (_times_factor(each, pole.conjugate()) for each in (numerator, denominator))
                numerator[: len(earlier)] += earlier * residue
        sigma = self._c0 @ self._c0.conj().T
        arrays = self._c0 @ numerator[1:], denominator[1:] * np.eye(self.d), (sigma + sigma.conj().T) / 2
        return [frozen(each.real.copy() if self.dtype.kind == "f" else each) for each in arrays]

    def __repr__(self) -> str:
        return f"<PoleModel d={self.d} K={len(self.poles)} m={self.multiplicities} m0={self.m0} {self.dtype}>"

    def _is_real(self) -> bool:
        def conjugate(x: Array, y: Array) -> bool:
            return x.shape == y.shape and bool((np.abs(x - y.conj()) <= 1e-15 * np.abs(x)).all())

        partners = {pole.conjugate(): terms for pole, terms in zip(self.poles, self.residues, strict=True)}
        return all(conjugate(terms, terms) for terms in (self.constant, self.polynomial)) and all(
            pole in partners and conjugate(terms, partners[pole])
            for pole, terms in zip(self.poles, self.residues, strict=True)
        )

    def _realize(self) -> Realization:
        """One block of states per pole, then a shift register for the polynomial.

        A pole's block is conj(p) times a triangle of ones, with state j divided by `state_unit(p)`^j. In a real
        model a conjugate pair shares one block, whose states alternate between a real part and minus an imaginary one.
        """
        d, real = self.d, self.dtype.kind == "f"
        scales = power_of_two(np.linalg.norm(self._c0, axis=1))
        c0 = self._c0 / scales[:, None]
        blocks = []
        for pole, terms in zip(self.poles, self.residues, strict=True):
            steps, unit = np.arange(len(terms)), state_unit(pole)
            a = _kron(pole.conjugate() * np.triu(unit ** np.abs(steps - steps[:, None])), np.eye(d))
            k = a @ (terms * scales / unit ** steps[:, None, None]).reshape(-1, d)
            c = _kron(unit ** steps[None], c0)
            if not real or pole.imag == 0:
                blocks.append((a, k, c))
            elif pole.imag > 0:
                blocks.append((real_form(a), real_form(k)[:, ::2], 2 * real_form(c)[::2]))
        if self.m0 or not blocks:
            k = (self.polynomial * scales).reshape(-1, d) if self.m0 else np.zeros((d, d))
            blocks.append((np.eye(len(k), k=d), k, c0 @ np.eye(d, len(k))))
        gain, observation = np.vstack([k for _, k, _ in blocks]), np.hstack([c for _, _, c in blocks])
        transition, start = np.zeros((len(gain), len(gain)), complex), 0
        for a, _, _ in blocks:
            transition[start : start + len(a), start : start + len(a)] = a
            start += len(a)
        a, k, c, noise = (
            m.real if real else m.astype(complex) for m in (transition, gain, observation, c0 @ c0.conj().T)
        )
        return realize(a, k, c, noise, scales)


def _times_factor(polynomial: Array, root: complex) -> Array:
    """Times 1 - root z."""
    product = np.concatenate([polynomial, np.zeros_like(polynomial[:1])])
    product[1:] -= root * polynomial
    return product


def _kron(left: Array, right: Array) -> Array:
    """numpy.kron of two matrices, without its overhead, which was a fifth of a small model's set-up."""
    return (left[:, None, :, None] * right[:, None]).reshape(len(left) * len(right), -1)


def state_unit(pole: complex) -> float:
    """About 1 - |p|: the ratio that keeps the states of a multiple pole at one size."""
    return float(power_of_two(np.asarray(1 - abs(pole))))


def _as_poles(value: ArrayLike) -> Array:
    poles = np.atleast_1d(as_numbers(value, "poles")).astype(complex)
    if poles.ndim != 1:
        raise ValueError(f"poles has shape {poles.shape}; give a flat list")
    if (np.abs(poles) >= 1).any():
        raise ValueError(f"poles must lie inside the unit disc, but one has modulus {np.abs(poles).max():.6g}")
    if not poles.all():
        raise ValueError("poles must not be zero; terms in powers of z go in `polynomial`")
    if len(set(poles.tolist())) < len(poles):
        raise ValueError("poles must be distinct; list a multiple pole once, with one residue per power")
    return poles


def _as_terms(value: ArrayLike, name: str, d: int, least: int) -> Array:
    terms = as_matrices(value, name).astype(complex)
    if len(terms) < least:
        raise ValueError(f"{name} is empty; every pole needs at least one residue")
    if len(terms) and terms.shape[1] != d:
        raise ValueError(f"mismatched shapes: {name} has shape {terms.shape}, but constant is {d} x {d}")
    if len(terms) and not terms[-1].any():
        raise ValueError(f"the last matrix of {name} is zero; drop it, so that the degree is the true one")
    return frozen(terms.reshape(-1, d, d))


def _leading_coefficient(at_zero: Array) -> Array:
    """c_0 = h(0), from -h^-1(0)."""
    norms = np.linalg.norm(at_zero, axis=0)
    if not norms.all() or np.linalg.cond(at_zero / norms) > 1e7:
        raise ValueError(
            "det h^-1 has a zero at z = 0, inside the unit disc: constant plus all residues is (nearly) singular"
        )
    return -np.linalg.inv(at_zero)
