"""Check an answer by a route that shares no code with the method that gave it."""

from typing import Any

import numpy as np
from scipy import linalg

from .._checks import Array
from ..records.curves import TOLERANCE
from .convolution import convolve

# Stands for an answer that is not finite, or not an array of the right shape; strict JSON has no infinity.
HOPELESS = 1e99
_DIRECT_SIZE = 256


def relative_error(found: Any, expected: Array) -> float:
    if np.shape(found) != np.shape(expected):
        return HOPELESS
    error = float(np.abs(found - expected).max() / (np.abs(expected).max() or 1))
    return error if error < HOPELESS else HOPELESS


def predictor_error(gamma: Array, coefficients: Any, covariance: Array | None = None) -> float:
    """The relative Yule-Walker residual; for a small n, the larger of that and the distance from an LU solve.

    Errors are relative to the coefficients themselves, since those of a live model are all of size 1/n.
    """
    n, d = len(gamma) - 1, gamma.shape[1]
    try:
        phi = np.asarray(coefficients)
    except ValueError:
        return HOPELESS
    if phi.shape != (n, d, d) or phi.dtype.kind not in "fc" or not np.isfinite(phi).all():
        return HOPELESS
    # The d x d equations are projected on two random vectors, which an error cannot anticipate.
    left, right = np.random.default_rng(n).uniform(0.5, 1.5, (2, d))
    target = np.dot(gamma.reshape(-1, d), right).reshape(-1, d)
    # Entry k - 1 is the sum of phi_j gamma(k - j).
    products = convolve(_project(left, phi), target[:n], _project(right, gamma[1:].conj()))
    residual = products[:n]
    residual -= np.dot(target[1:], left)
    error = float(_largest(residual) / ((_largest(gamma[1:]) or _largest(gamma[0])) * d * d))
    if covariance is not None:
        error = max(error, relative_error(left @ covariance @ right + products[-1], left @ target[0]))
    if n * d <= _DIRECT_SIZE:
        two_sided = np.concatenate([gamma[:n], gamma[n - 1 : 0 : -1].conj().transpose(0, 2, 1)])
        matrix = two_sided[np.arange(n) - np.arange(n)[:, None]].transpose(1, 3, 0, 2).reshape(n * d, n * d)
        direct = linalg.lu_solve(linalg.lu_factor(matrix), gamma[1:].transpose(0, 2, 1).reshape(-1, d))
        distance = relative_error(phi, direct.reshape(n, d, d).transpose(0, 2, 1))
        # On an ill-conditioned model it is the LU solve that is off, and the residual must serve alone.
        if distance <= TOLERANCE or distance > 1e-15 * np.linalg.cond(matrix):
            error = max(error, distance)
    return error if error < HOPELESS else HOPELESS


def describe_malformed(answer: Any) -> str:
    """Why an answer is hopeless."""
    if not isinstance(answer, np.ndarray):
        return f"is a {type(answer).__name__}, where a finite float array of shape (n, d, d) is expected"
    if answer.dtype.kind in "fc" and not (np.abs(answer) < HOPELESS).all():
        return "holds NaN, infinite or huge values"
    return f"has shape {answer.shape} and type {answer.dtype}, where floats of shape (n, d, d) are expected"


def _largest(array: Array) -> np.floating[Any]:
    """The largest magnitude; for a real array, without a copy of it."""
    return np.abs(array).max() if np.iscomplexobj(array) else np.maximum(array.max(), -array.min())


def _project(vector: Array, matrices: Array) -> Array:
    """vector @ each matrix, as one product."""
    return np.dot(matrices.reshape(len(matrices), -1), np.kron(vector[:, None], np.eye(len(vector))))


def toeplitz_product(gamma: Array, x: Array) -> Array:
    """T_n x for x of shape (n, d), from lags 0..n."""
    n = len(x)
    return np.stack([convolve(x, gamma[:n, row], gamma[1:, :, row].conj())[:n] for row in range(x.shape[1])], axis=1)


def fingerprint(answer: Any) -> list[float]:
    """A few numbers that show whether a later call gave the answer that was checked."""
    flat = np.asarray(answer).reshape(-1)
    return [float(np.abs(flat[start :: max(len(flat) // 1021, 3)]).sum()) for start in range(3)] + [
        abs(flat[-1].item())
    ]


def same_answer(first: list[float], second: list[float]) -> bool:
    return bool(np.allclose(first, second, rtol=1e-7, atol=1e-7 * max(first)))
