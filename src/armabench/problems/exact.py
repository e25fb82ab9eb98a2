"""A model's predictors in 80-digit arithmetic, from its public numbers alone: no code is shared with any method.

Matrices are NumPy arrays of Decimals. A complex one is held as [[re, -im], [im, re]], so its adjoint is its transpose.
"""

import decimal
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, TooLarge
from ..models.base import Model
from ..models.poles import PoleModel
from ..models.varma import VARMA

MAX_STATES = 128
MAX_UNKNOWNS = 2048
_CONTEXT = decimal.Context(prec=80, traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow])


@dataclass(frozen=True)
class Exact:
    """Each array is rounded once, to the model's type."""

    coefficients: Array
    error_covariance: Array
    autocovariance: Array  # lags 0..n
    sigma: Array


def exact_predictors(model: Model, lengths: Collection[int]) -> dict[int, Exact]:
    """By Whittle's recursion, for each n in `lengths`."""
    longest = max(lengths)
    if longest * model.d > MAX_UNKNOWNS:
        raise TooLarge(f"n d = {longest * model.d:,} is past the exact answers' limit of {MAX_UNKNOWNS:,}")

    def rounded(matrices: Array) -> Array:
        values, d = matrices.astype(float), model.d
        return values[..., :d, :d] + 1j * values[..., d:, :d] if model.dtype.kind == "c" else values[..., :d, :d]

    with decimal.localcontext(_CONTEXT):
        ar, ma, sigma = _coefficients(model)
        gamma, width, answers = _autocovariance(ar, ma, sigma, longest), len(sigma), {}
        # Blocks side by side: forward lags 1..n, and backward lags n..1.
        forward = backward = np.empty((width, 0), object)
        v = u = gamma[0]
        for n in range(1, longest + 1):
            delta = gamma[n] - forward @ gamma[n - 1 : 0 : -1].reshape(-1, width)
            f, g = delta @ _inverse(u), delta.T @ _inverse(v)
            forward, backward = np.hstack([forward - f @ backward, f]), np.hstack([g, backward - g @ forward])
            v, u = v - f @ delta.T, u - g @ delta
            if n in lengths:
                phi = forward.reshape(width, n, width).transpose(1, 0, 2)
                answers[n] = Exact(*map(rounded, (phi, v, gamma[: n + 1], sigma)))
    return answers


def _coefficients(model: Model) -> tuple[Array, Array, Array]:
    """The AR and MA lags, and sigma."""
    if isinstance(model, VARMA):
        is_complex = model.dtype.kind == "c"
        _check_states(model._states)
        return _lift(model.ar, is_complex), _lift(model.ma, is_complex), _lift(model.sigma, is_complex)
    assert isinstance(model, PoleModel)
    _check_states((sum(model.multiplicities) + model.m0) * model.d * 2)
    # -h^-1 = numerator / denominator, where the denominator is a scalar polynomial times the identity.
    identity = np.eye(model.d)
    numerator, denominator = _lift([model.constant, *model.polynomial], True), _lift([identity], True)
    for pole, residues in zip(model.poles, model.residues, strict=True):
        factor, earlier = _lift([identity, -pole.conjugate() * identity], True), denominator
        for residue in residues:
            numerator, denominator = _product(numerator, factor), _product(denominator, factor)
            numerator[: len(earlier)] += earlier @ _lift(residue, True)
    leading = _inverse(numerator[0])
    return -leading @ numerator[1:], denominator[1:], leading @ leading.T


def _check_states(count: int) -> None:
    if count > MAX_STATES:
        raise TooLarge(f"the model has {count:,} real states, past the exact answers' limit of {MAX_STATES}")


def _autocovariance(ar: Array, ma: Array, sigma: Array, n: int) -> Array:
    """From s' = F s + K Z and X = C s + Z, with C = [I 0 ... 0]."""
    width = len(sigma)
    size = max(len(ar), len(ma), 1) * width
    dynamics, gain = _lift(np.eye(size, k=width)), _lift(np.zeros((size, width)))
    dynamics[: len(ar) * width, :width] = gain[: len(ar) * width] = ar.reshape(-1, width)
    gain[: len(ma) * width] += ma.reshape(-1, width)
    state, power = gain @ sigma @ gain.T, dynamics
    while (largest := np.abs(power).max()) > decimal.Decimal("1e-200"):
        if largest > decimal.Decimal("1e1000"):
            raise ValueError("the model is not stationary in exact arithmetic")
        state, power = state + power @ state @ power.T, power @ power
    lags, column = [state[:width, :width] + sigma], dynamics @ state[:, :width] + gain @ sigma
    for _ in range(n):
        lags.append(column[:width])
        column = dynamics @ column
    return np.array(lags)


def _lift(matrices: ArrayLike, is_complex: bool = False) -> Array:
    values = np.asarray(matrices)
    if is_complex:
        values = np.block([[values.real, -values.imag], [values.imag, values.real]])
    return np.frompyfunc(decimal.Decimal, 1, 1)(values)


def _product(left: Array, right: Array) -> Array:
    """Of two matrix polynomials."""
    result = _lift(np.zeros((len(left) + len(right) - 1, *left.shape[1:])))
    for power, term in enumerate(right):
        result[power : power + len(left)] += left @ term
    return result


def _inverse(matrix: Array) -> Array:
    size = len(matrix)
    rows = np.hstack([matrix, _lift(np.eye(size))])
    for k in range(size):
        pivot = k + int(np.argmax(np.abs(rows[k:, k])))
        rows[[k, pivot]] = rows[[pivot, k]]
        unit = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], unit)
        rows[k] = unit
    return rows[:, size:]
