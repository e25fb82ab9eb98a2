"""T_n as a dense matrix, for the checks of short answers."""

import numpy as np

from ..._checks import Array


def covariance_matrix(gamma: Array) -> Array:
    """Block (i, j) is gamma(i - j), for as many values as there are lags."""
    n, d, _ = gamma.shape
    two_sided = np.concatenate([gamma, gamma[:0:-1].conj().transpose(0, 2, 1)])
    return two_sided[np.arange(n)[:, None] - np.arange(n)].transpose(0, 2, 1, 3).reshape(n * d, n * d)


def last_predictor(gamma: Array) -> Array:
    """Solve for phi_{n,1..n}, given the autocovariances at lags 0..n."""
    n, d = len(gamma) - 1, gamma.shape[1]
    # Transposed, the sum over j of phi_j gamma(k - j) = gamma(k) has the unknowns on the right.
    lags = gamma.transpose(0, 2, 1)
    solution = np.linalg.solve(covariance_matrix(lags[:n]), lags[1:].reshape(-1, d))
    return solution.reshape(n, d, d).transpose(0, 2, 1)
