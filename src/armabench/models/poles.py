"""A model in the paper's form: the partial fractions of h^-1."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_matrices, as_matrix, as_numbers
from ..kernels import pole_model
from .base import STATIONARITY_MARGIN, Model, frozen
from .caching import cached
from .realization import Realization, check_state_size

_REAL, _COMPLEX = np.dtype(np.float64), np.dtype(np.complex128)
_MAX_CONDITION = 1e7  # of h^-1(0)
_FEW_STATES = 32  # past which eigenvalues prove stationarity sooner than powers do


class PoleModel(Model):
    """The process with spectral density h h*, where

        h(z)^-1 = -rho_0 - sum over mu, j of rho_{mu,j} / (1 - conj(p_mu) z)^j - sum over j of z^j rho_{0,j}.

    `poles` holds the K distinct p_mu, with 0 < |p_mu| < 1. `residues` holds, for each pole, rho_{mu,1..m_mu} with
    shape (m_mu, d, d). `constant` is rho_0, and `polynomial` is rho_{0,1..m_0}. For d = 1 plain numbers serve.
    det h^-1 must have no zero in the closed unit disc. The model is real if h^-1 has real coefficients, that is, if
    poles and residues come in conjugate pairs.
    """

    _DEFINING = ("_poles", "_residues", "_constant", "_polynomial")
    _DEDUCED = (*Model._DEDUCED, "_c0", "_terms", "_counts")

    def __init__(
        self, poles: ArrayLike, residues: Iterable[ArrayLike], constant: ArrayLike, polynomial: ArrayLike = ()
    ) -> None:
        self._define(poles, residues, constant, polynomial)

    def _define(self, *arguments: Any) -> None:
        poles, residues, constant, polynomial = arguments
        poles = _as_poles(poles)
        rho_0 = as_matrix(constant, "constant")
        d = len(rho_0)
        if not np.iterable(residues) or len(residues := list(residues)) != len(poles):
            raise ValueError(f"mismatched shapes: residues must be a list with one entry per pole ({len(poles)})")
        groups = [_as_terms(terms, f"residues[{mu}]", d, 1) for mu, terms in enumerate(residues)]
        groups.append(_as_terms(polynomial, "polynomial", d, 0))
        self._store(poles, np.concatenate([*groups, rho_0[None]], dtype=complex), list(map(len, groups)))

    def _store(self, poles: Array, terms: Array, counts: list[int]) -> None:
        """Keep numbers of the right shapes, if they make a stationary model. The last count is the polynomial's."""
        self._poles, self._terms, d = frozen(poles), terms, terms.shape[1]
        shown, ends = frozen(terms[:]), [0, *itertools.accumulate(counts)]
        *own, self._polynomial = (shown[start:end] for start, end in itertools.pairwise(ends))
        self._residues, self._constant = tuple(own), shown[-1]
        self._counts = np.array(counts[:-1], np.int64)
        is_real, self._c0, condition = pole_model.examine(self._poles, self._counts, self._terms)
        Model.__init__(self, d, _REAL if is_real else _COMPLEX)
        self._states = self._width * max(ends[-1], 1)
        check_state_size(self._states)
        if not condition <= _MAX_CONDITION:
            _require_regular(terms[-1] + terms[: ends[-2]].sum(axis=0))
        r = self._realization
        if self._states > _FEW_STATES or not pole_model.is_proved_stationary(r.transition, r.gain, r.observation):
            _require_stationary(r)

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
        return tuple(map(len, self._residues))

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

    def _realize(self) -> Realization:
        parts = self._width // self._d
        a, k, c, noise, scales = pole_model.realize(
            self._poles, self._counts, self._terms, self._c0, parts, self._states
        )
        return Realization(a, k, c, noise, scales, parts == 2)


def with_simple_poles(poles: Array, terms: Array) -> PoleModel:
    """A model from a kernel's numbers, whose form needs no checking. `terms` is a stack like a model's own."""
    model = PoleModel.__new__(PoleModel)
    model._store(poles, terms, [*[1] * len(poles), len(terms) - len(poles) - 1])
    return model


def _times_factor(polynomial: Array, root: complex) -> Array:
    """Times 1 - root z."""
    product = np.concatenate([polynomial, np.zeros_like(polynomial[:1])])
    product[1:] -= root * polynomial
    return product


def _as_poles(value: ArrayLike) -> Array:
    poles = np.array(as_numbers(value, "poles", None), complex, ndmin=1)
    if poles.ndim != 1:
        raise ValueError(f"poles has shape {poles.shape}; give a flat list")
    listed = poles.tolist()  # Python is quicker than NumPy on so few
    if (largest := max(map(abs, listed), default=0)) >= 1:
        raise ValueError(f"poles must lie inside the unit disc, but one has modulus {largest:.6g}")
    if 0 in listed:
        raise ValueError("poles must not be zero; terms in powers of z go in `polynomial`")
    if len(set(listed)) < len(listed):
        raise ValueError("poles must be distinct; list a multiple pole once, with one residue per power")
    return poles


def _as_terms(value: ArrayLike, name: str, d: int, least: int) -> Array:
    terms = as_matrices(value, name)
    if len(terms) < least:
        raise ValueError(f"{name} is empty; every pole needs at least one residue")
    if not len(terms):
        return terms.reshape(0, d, d)
    if terms.shape[1] != d:
        raise ValueError(f"mismatched shapes: {name} has shape {terms.shape}, but constant is {d} x {d}")
    if not np.count_nonzero(terms[-1]):
        raise ValueError(f"the last matrix of {name} is zero; drop it, so that the degree is the true one")
    return terms


def _require_regular(at_zero: Array) -> None:
    norms = np.linalg.norm(at_zero, axis=0)
    if not norms.all() or np.linalg.cond(at_zero / norms) > _MAX_CONDITION:
        raise ValueError(
            "det h^-1 has a zero at z = 0, inside the unit disc: constant plus all residues is (nearly) singular"
        )


def _require_stationary(realization: Realization) -> None:
    radius = np.abs(np.linalg.eigvals(realization.rounded(realization.dynamics))).max()
    if not radius < 1 - STATIONARITY_MARGIN:
        raise ValueError(
            f"det h^-1 has a zero in the closed unit disc, at modulus {1 / radius:.6g}, so the model is not "
            "stationary; make the residues smaller relative to the constant"
        )
