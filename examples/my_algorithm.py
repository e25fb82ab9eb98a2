"""Bring your own algorithm: two ways to put Durbin-Levinson, written in NumPy, under the harness.

armabench run --algorithm examples/my_algorithm.py:whittle --claim 2
armabench run --algorithm examples/my_algorithm.py:scalar_only
"""

import numpy as np

import armabench as ab


def whittle(model: ab.Model, n: int) -> np.ndarray:
    """The plain form: a function of (model, n) that returns the (n, d, d) coefficients. All of it is timed."""
    gamma, d = model.autocovariance(n), model.d
    lagged = gamma[::-1].reshape(-1, d)  # gamma(n) above gamma(n-1) above ... gamma(0)
    forward, backward = np.zeros((2, d, (n + 1) * d), gamma.dtype)
    forward[:, :d] = backward[:, -d:] = np.eye(d)
    v = u = gamma[0]
    for k in range(1, n + 1):
        a, b = forward[:, : (k + 1) * d], backward[:, (n - k) * d :]
        delta = a @ lagged[(n - k) * d :]
        f, g = delta @ np.linalg.inv(u), delta.conj().T @ np.linalg.inv(v)
        a[:], b[:] = a - np.dot(f, b), b - np.dot(g, a)
        v, u = v - f @ delta.conj().T, u - g @ delta
    return -forward[:, d:].reshape(d, n, d).transpose(1, 0, 2)


def _levinson(gamma: np.ndarray, n: int) -> np.ndarray:
    phi, variance = np.zeros(n), gamma[0]
    for k in range(n):
        phi[k] = (gamma[k + 1] - phi[:k] @ gamma[k:0:-1]) / variance
        phi[:k] -= phi[k] * phi[:k][::-1]
        variance *= 1 - phi[k] ** 2
    return phi.reshape(n, 1, 1)


# The declared form, which an `armabench.algorithms` entry point can also name.
scalar_only = ab.Algorithm(
    _levinson,
    claim=2,
    prepare=lambda model, n: model.autocovariance(n).ravel(),  # not timed
    skip=lambda model: None if model.d == 1 and model.dtype == float else "it handles only real series with d = 1",
)
