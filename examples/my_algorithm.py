"""Bring your own algorithm: two ways to put NumPy code under the harness.

armabench run --algorithm examples/my_algorithm.py:lu_solve --claim 3
armabench run --algorithm examples/my_algorithm.py:scalar_only
"""

import numpy as np

import armabench as ab


def lu_solve(model: ab.Model, n: int) -> np.ndarray:
    """The plain form: a function of (model, n) that returns the (n, d, d) coefficients. All of it is timed."""
    gamma, d = model.autocovariance(n), model.d
    lags = np.concatenate([gamma[:n], gamma[n - 1 : 0 : -1].conj().transpose(0, 2, 1)])  # 0..n-1, then -(n-1)..-1
    # The sum over j of phi_j gamma(k - j) is gamma(k), transposed so that phi is the unknown on the right.
    matrix = lags[np.arange(n)[:, None] - np.arange(n)].transpose(0, 3, 1, 2).reshape(n * d, n * d)
    solution = np.linalg.solve(matrix, gamma[1:].transpose(0, 2, 1).reshape(n * d, d))
    return solution.reshape(n, d, d).transpose(0, 2, 1)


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
    prepare=lambda model, n: model.autocovariance(n).ravel(),  # no part of a repeat call
    skip=lambda model: None if model.d == 1 and model.dtype == float else "it handles only real series with d = 1",
)
