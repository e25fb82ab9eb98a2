"""The predictor: function(model, n) returns phi_{n,1..n}."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg

from ..._checks import Array
from ...algorithms.interface import from_checked_autocovariance, predictor
from ...algorithms.registry import METHODS, Method
from ...algorithms.result import Predictor
from ...harness.problems.answer_comparison import largest
from ...harness.problems.problem import Algorithm, Problem
from ...harness.records.causes import TOLERANCE
from ...models.base import Model
from ...models.varma import VARMA
from .answers import CONJUGATE, OPPOSITE_SIGN, Expected, Mistake, as_floats, relative_error
from .convolution import convolve
from .copied_models import CopiedPoleModel, as_varma
from .dense import covariance_matrix, last_predictor
from .exact import ExactModel
from .exact_cases import ExactAnswers
from .on_models import model_and, on_models, set_up_once
from .statsmodels_models import needs_statsmodels

_DIRECT_SIZE = 256


def _numbers_of(answer: Any, n: int, d: int) -> tuple[Array, Array | None]:
    """The coefficients, and the error covariance if the answer has one."""
    if not isinstance(answer, Predictor):
        return as_floats(answer, (n, d, d)), None
    return as_floats(answer.coefficients, (n, d, d)), as_floats(answer.error_covariance, (d, d), "error covariance")


def predictor_error(answer: Any, model: Model, n: int) -> float:
    """The relative Yule-Walker residual; for a small n, the larger of that and the distance from an LU solve.

    Errors are relative to the coefficients themselves, since those of a live model are all of size 1/n.
    """
    (phi, covariance), gamma, d = _numbers_of(answer, n, model.d), model.autocovariance(n), model.d
    # The d x d equations are projected on two random vectors, which an error cannot anticipate.
    left, right = np.random.default_rng(n).uniform(0.5, 1.5, (2, d))
    target = np.dot(gamma.reshape(-1, d), right).reshape(-1, d)
    # Entry k - 1 is the sum of phi_j gamma(k - j).
    products = convolve(_project(left, phi), target[:n], _project(right, gamma[1:].conj()))
    residual = products[:n]
    residual -= np.dot(target[1:], left)
    errors = [largest(residual) / ((largest(gamma[1:]) or largest(gamma[0])) * d * d)]
    if covariance is not None:
        errors.append(abs((left @ covariance @ right + products[-1]) / (left @ target[0]) - 1))
    if n * d <= _DIRECT_SIZE:
        errors.append(_distance_from_lu(gamma, phi))
    return float(np.max(errors))


def _error_for_either_form(answer: Any, model: Model, n: int) -> float:
    """A plug-in may work from a pole model's rounded coefficients, so an answer that is right for those is right."""
    error = predictor_error(answer, model, n)
    if error > TOLERANCE and isinstance(model, CopiedPoleModel):
        with contextlib.suppress(ValueError):
            error = min(error, predictor_error(answer, as_varma(model), n))
    return error


def _distance_from_lu(gamma: Array, phi: Array) -> float:
    distance = relative_error(phi, last_predictor(gamma))
    # On an ill-conditioned model it is the LU solve that is off, and the residual must serve alone.
    return (
        distance if distance <= TOLERANCE or distance > 1e-15 * np.linalg.cond(covariance_matrix(gamma[:-1])) else 0.0
    )


def _expected(exact: ExactModel, n: int) -> list[Expected]:
    """The coefficients' errors are relative to the largest or to 1, for series of unit innovation variance."""
    phi, covariance = exact.predictor(n)
    shocks, errors = (np.sqrt(each.diagonal().real) for each in (exact.sigma, covariance))
    units = shocks[:, None] / shocks
    return [
        Expected("coefficients", phi, units * max(1, np.abs(phi / units).max())),
        Expected("error_covariance", covariance, np.outer(errors, errors)),
    ]


def _after_leading_one(found: Array) -> Array:
    d = found.shape[-1] if found.ndim == 3 else 1
    if not np.allclose(found[0], np.eye(d)):
        raise ValueError("there is none")
    return found[1:]


def _project(vector: Array, matrices: Array) -> Array:
    """Multiply each matrix by the vector from the left, in one product."""
    return np.dot(matrices.reshape(len(matrices), -1), np.kron(vector[:, None], np.eye(len(vector))))


def _as_algorithm(method: Method) -> Algorithm:
    """No method overwrites its input, so a model's preparation, and its output array, serve every repeat call."""
    kept: WeakKeyDictionary[Model, Any] = WeakKeyDictionary()

    def prepare(model: Model, n: int) -> Callable[[], Predictor]:
        if model not in kept or len(kept[model][0]) != n:
            if method.prepare:
                method.prepare(model, n)
            gamma = model.autocovariance(n) if method.from_autocovariance else None
            kept[model] = np.empty((n, model.d, model.d), model.dtype), gamma
        out, gamma = kept[model]
        if gamma is None:
            return functools.partial(predictor, model, n, method.name, out)
        return functools.partial(from_checked_autocovariance, method, gamma, out)

    return Algorithm(
        lambda call, n: call(),
        method.claim,
        prepare,
        lambda model: method.skip_reason(model.d, model.dtype),
        memory_claim=method.memory_claim,
    )


def _output_bytes(algorithm: Algorithm, model: Model, n: int) -> int:
    is_method = any(algorithm is _ALGORITHMS[name] for name in METHODS)
    return n * model.d**2 * model.dtype.itemsize if is_method else 0


# These rivals take one series. Unlike the methods, they have none of our scaling and checks around them.
def _solve_toeplitz(model: Model, n: int) -> Callable[[], Array]:
    gamma = model.autocovariance(n).ravel()
    return lambda: linalg.solve_toeplitz(gamma[:-1], gamma[1:])[:, None, None]


def _posv(model: Model, n: int) -> Callable[[], Array]:
    """LAPACK's dense solve. It overwrites its matrix, so each call copies one that is ready."""
    gamma = model.autocovariance(n).ravel()
    matrix = np.asfortranarray(linalg.toeplitz(gamma[:-1]))
    room, posv = np.empty_like(matrix), linalg.get_lapack_funcs("posv", (matrix,))

    def call() -> Array:
        np.copyto(room, matrix)
        return posv(room, gamma[1:], lower=True, overwrite_a=True)[1].reshape(n, 1, 1)

    return call


def _arma_acovf(model: VARMA, n: int) -> Callable[[], Array]:
    from statsmodels.tsa.arima_process import arma_acovf

    ar, ma = np.append(1, -model.ar), np.append(1, model.ma)

    def call() -> Array:
        gamma = arma_acovf(ar, ma, n + 1)
        return linalg.solve_toeplitz(gamma[:-1], gamma[1:])[:, None, None]

    return call


MISTAKES = (
    OPPOSITE_SIGN,
    Mistake(
        "It has a leading 1, as the polynomial 1 - phi_1 z - ... has: drop that, and mind the sign of the rest",
        lambda found, n: -_after_leading_one(found),
    ),
    Mistake("It has a leading 1, which must be dropped", lambda found, n: _after_leading_one(found)),
    Mistake("Its lags are reversed: lag 1 comes first", lambda found, n: found[::-1]),
    Mistake("Its blocks are transposed", lambda found, n: found.swapaxes(-1, -2)),
    CONJUGATE,
)
_ALGORITHMS = {
    "auto": Algorithm(predictor, 1),
    **{name: _as_algorithm(method) for name, method in METHODS.items()},
    "solve_toeplitz": set_up_once(_solve_toeplitz),
    "posv": set_up_once(_posv),
    "arma_acovf": set_up_once(_arma_acovf, skip=needs_statsmodels),
}
EXACT_ANSWERS = ExactAnswers(lambda exact, n: (n,), _expected, MISTAKES, feels_whole_model=False)
SHOWN_BESIDE = tuple(name for name, method in METHODS.items() if not method.package and not method.scalar_only)
PREDICTOR = Problem(model_and(lambda model, n: (n,)), check=_error_for_either_form, cases=EXACT_ANSWERS.cases())
BUILT_IN = on_models("predictor", PREDICTOR, _ALGORITHMS, SHOWN_BESIDE, mistakes=MISTAKES, output_bytes=_output_bytes)
