"""A problem of your own: the log-determinant of a Toeplitz matrix, by Cholesky and by Levinson (docs/problems.md)."""

import numpy as np
from numba import njit
from scipy.linalg import cho_factor, toeplitz

import armabench as ab

logdet = ab.Problem(
    inputs=lambda n: (1 / (1 + np.arange(n)),),  # the first column; 0.9**k would underflow, and time subnormals
    reference=lambda column: np.linalg.slogdet(toeplitz(column))[1],
    cases={"one entry": (np.array([2.0]),), "nearly singular": (0.9999 ** np.arange(50),)},
)


def cholesky(column):
    factor, _ = cho_factor(toeplitz(column).T, overwrite_a=True, check_finite=False)
    return 2 * np.log(factor.diagonal()).sum()


@njit(cache=True)  # or each of armabench's processes would compile it again
def levinson(column):
    phi, variance, total = np.zeros(len(column)), column[0], np.log(column[0])
    for k in range(len(column) - 1):
        phi[k] = (column[k + 1] - (phi[:k] * column[k:0:-1]).sum()) / variance
        phi[:k] -= phi[k] * phi[:k][::-1]
        variance *= 1 - phi[k] ** 2
        total += np.log(variance)
    return total
