"""A model's answers in 80-digit arithmetic, from its public numbers alone: no code is shared with any method.

Matrices are NumPy arrays of Decimals. A complex one is held as [[re, -im], [im, re]], so its adjoint is its transpose.
"""

import decimal
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import Array, TooLarge
from ...models.base import Model
from ...models.poles import PoleModel
from ...models.varma import VARMA

MAX_STATES = 128
MAX_UNKNOWNS = 2048
_KEPT_STEPS = 80  # later ones would take much memory, and are seldom needed twice
_Result = TypeVar("_Result")
_CONTEXT = decimal.Context(prec=80, traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow])


class _Step(NamedTuple):
    """Whittle's recursion after n values. Blocks lie side by side: forward lags 1..n, and backward lags n..1."""

    forward: Array
    backward: Array
    forward_variance: Array
    backward_variance: Array


def _in_context(method: Callable[..., _Result]) -> Callable[..., _Result]:
    @functools.wraps(method)
    def wrapped(*arguments: Any) -> _Result:
        with decimal.localcontext(_CONTEXT):
            return method(*arguments)

    return wrapped


class ExactModel:
    """A model in 80-digit arithmetic. Each answer is rounded once, to the model's type."""

    @_in_context
    def __init__(self, model: Model) -> None:
        self.d, self.is_complex = model.d, model.dtype.kind == "c"
        ar, ma, sigma = _coefficients(model)
        self.order, self.sigma, self._width = max(len(ar), len(ma)), self._rounded(sigma), len(sigma)
        self._later_lags = _autocovariances(ar, ma, sigma)
        self._gamma = [next(self._later_lags)]
        nothing = np.empty((self._width, 0), object)
        self._early = [_Step(nothing, nothing, self._gamma[0], self._gamma[0])]

    @property
    def deviations(self) -> Array:
        """The standard deviation of each series."""
        return np.sqrt(self._rounded(self._gamma[0]).diagonal().real)

    @_in_context
    def autocovariance(self, n: int) -> Array:
        return self._rounded(self._lags(n))

    @_in_context
    def predictor(self, n: int) -> tuple[Array, Array]:
        """The coefficients phi_{n,1..n}, and the error covariance V_n."""
        (step,) = itertools.islice(self._steps(n), n, None)
        phi = step.forward.reshape(self._width, n, self._width).transpose(1, 0, 2)
        return self._rounded(phi), self._rounded(step.forward_variance)

    @_in_context
    def sample(self, n: int) -> Array:
        """Draw n values of the process, always the same. A longer sample starts with a shorter one."""
        shocks = np.random.default_rng(0).standard_normal((n, self.d, 2)) @ [1, 1j * self.is_complex]
        past, values = np.empty(0, object), np.empty((n, self.d), self.sigma.dtype)
        for t, step in enumerate(self._steps(n - 1)):
            mean = self._from_columns(step.forward @ past) if t else 0
            value = mean + np.linalg.cholesky(self._rounded(step.forward_variance)) @ shocks[t]
            values[t] = value if self.is_complex else value.real
            past = np.append(self._as_columns(values[t]), past)
        return values

    @_in_context
    def loglikelihood(self, x: Array) -> float:
        """A complex process is circular."""
        columns, log_determinant, quadratic = self._as_columns(x), decimal.Decimal(), decimal.Decimal()
        for innovation, step in self._innovations(columns):
            inverse, determinant = _inverse(step.forward_variance)
            log_determinant += determinant.ln()
            quadratic += innovation @ inverse @ innovation
        log_determinant /= self._width // self.d  # a real form's determinant is the square of its matrix's
        if self.is_complex:
            return -float(log_determinant + quadratic) - x.size * math.log(math.pi)
        return -(float(log_determinant + quadratic) + x.size * math.log(2 * math.pi)) / 2

    @_in_context
    def solve(self, b: Array) -> Array:
        """T_n^-1 is the sum over t of W_t* V_t^-1 W_t, where W_t takes a series to its innovation at t."""
        columns = self._as_columns(b)
        solution = 0 * columns
        for t, (innovation, step) in enumerate(self._innovations(columns)):
            weighted = _inverse(step.forward_variance)[0] @ innovation
            solution[t] += weighted
            solution[:t] -= (weighted @ step.forward).reshape(t, self._width)[::-1]
        return self._from_columns(solution)

    @_in_context
    def forecast(self, x: Array, steps: int) -> tuple[Array, Array]:
        """The means and their error covariances. Each error is kept as its weights on the innovations to come."""
        n, width = len(x), self._width
        past = self._as_columns(x)[::-1].ravel()
        errors, covariances = np.empty((0, steps * width), object), []  # the latest first
        variances = _lift(np.zeros((steps * width, steps * width)))
        for ahead, step in enumerate(itertools.islice(self._steps(n + steps - 1), n, None)):
            own = slice(ahead * width, (ahead + 1) * width)
            variances[own, own] = step.forward_variance
            error = _lift(np.eye(width, steps * width, own.start)) + step.forward[:, : own.start] @ errors
            past, errors = np.append(step.forward @ past, past), np.vstack([error, errors])
            covariances.append(error @ variances @ error.T)
        return self._from_columns(past.reshape(-1, width)[steps - 1 :: -1]), self._rounded(np.array(covariances))

    def require_size(self, n: int) -> None:
        if n * self.d > MAX_UNKNOWNS:
            raise TooLarge(f"n d = {n * self.d:,} is past the exact answers' limit of {MAX_UNKNOWNS:,}")

    def _innovations(self, columns: Array) -> Iterator[tuple[Array, _Step]]:
        for t, step in enumerate(self._steps(len(columns) - 1)):
            yield columns[t] - step.forward @ columns[:t][::-1].ravel(), step

    def _steps(self, last: int) -> Iterator[_Step]:
        """The steps of the recursion, for n = 0..last."""
        self.require_size(last)
        gamma, early = self._lags(last), self._early[: last + 1]
        yield from early
        forward, backward, v, u = early[-1]
        for n in range(len(early), last + 1):
            delta = gamma[n] - forward @ gamma[n - 1 : 0 : -1].reshape(-1, self._width)
            f, g = delta @ _inverse(u)[0], delta.T @ _inverse(v)[0]
            forward, backward = np.hstack([forward - f @ backward, f]), np.hstack([g, backward - g @ forward])
            v, u = v - f @ delta.T, u - g @ delta
            if len(self._early) == n <= _KEPT_STEPS:
                self._early.append(_Step(forward, backward, v, u))
            yield _Step(forward, backward, v, u)

    def _lags(self, n: int) -> Array:
        self._gamma += itertools.islice(self._later_lags, max(n + 1 - len(self._gamma), 0))
        return np.array(self._gamma[: n + 1])

    def _rounded(self, matrices: Array) -> Array:
        values, d = matrices.astype(float), self.d
        return values[..., :d, :d] + 1j * values[..., d:, :d] if self.is_complex else values[..., :d, :d]

    def _as_columns(self, values: Array) -> Array:
        """Real parts, and then imaginary ones if the matrices are real forms."""
        return _lift(np.concatenate([values.real, values.imag], axis=-1)[..., : self._width])

    def _from_columns(self, columns: Array) -> Array:
        values, d = columns.astype(float), self.d
        return values[..., :d] + 1j * values[..., d:] if self.is_complex else values[..., :d]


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
    leading = _inverse(numerator[0])[0]
    return -leading @ numerator[1:], denominator[1:], leading @ leading.T


def _check_states(count: int) -> None:
    if count > MAX_STATES:
        raise TooLarge(f"the model has {count:,} real states, past the exact answers' limit of {MAX_STATES}")


def _autocovariances(ar: Array, ma: Array, sigma: Array) -> Iterator[Array]:
    """Yield the autocovariances from lag 0 on, from s' = F s + K Z and X = C s + Z, with C = [I 0 ... 0]."""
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
    yield state[:width, :width] + sigma
    column = dynamics @ state[:, :width] + gain @ sigma
    while True:
        yield column[:width]
        column = dynamics @ column


def _lift(matrices: ArrayLike, is_complex: bool = False) -> Array:
    values = np.asarray(matrices)
    if is_complex:
        values = np.block([[values.real, -values.imag], [values.imag, values.real]])
    return np.frompyfunc(decimal.Decimal, 1, 1)(values)


def _product(left: Array, right: Array) -> Array:
    """Multiply two matrix polynomials."""
    result = _lift(np.zeros((len(left) + len(right) - 1, *left.shape[1:])))
    for power, term in enumerate(right):
        result[power : power + len(left)] += left @ term
    return result


def _inverse(matrix: Array) -> tuple[Array, decimal.Decimal]:
    """Invert a matrix, and return the magnitude of its determinant too."""
    size, determinant = len(matrix), decimal.Decimal(1)
    if size == 1:
        return 1 / matrix, abs(matrix[0, 0])
    rows = np.hstack([matrix, _lift(np.eye(size))])
    for k in range(size):
        pivot = k + int(np.argmax(np.abs(rows[k:, k])))
        rows[[k, pivot]] = rows[[pivot, k]]
        determinant *= abs(rows[k, k])
        unit = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], unit)
        rows[k] = unit
    return rows[:, size:], determinant
