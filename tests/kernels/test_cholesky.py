"""The dense kernel against LAPACK, at sizes around the edges of its groups and blocks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import armabench as ab


def random_lags(rng, n, d, is_complex):
    """The sample autocovariances of noise with a common part. They do not decay, so every entry counts."""
    series = rng.standard_normal((3 * (n + 1) * d, d, 2)) @ ([1, 1j] if is_complex else [1, 0])
    series += 0.5 * series.mean(axis=1, keepdims=True)
    return np.array([series[k:].T @ series[: len(series) - k].conj() for k in range(n + 1)]) / len(series)


def by_lapack(gamma):
    n, d = len(gamma) - 1, gamma.shape[1]
    matrix = np.block([[gamma[j - i] if j >= i else gamma[i - j].conj().T for j in range(n)] for i in range(n)])
    right = np.hstack(gamma[1:])
    phi = linalg.solve(matrix, right.conj().T, assume_a="pos").conj().T
    return phi.reshape(d, n, d).transpose(1, 0, 2), gamma[0] - phi @ right.conj().T


@settings(max_examples=60)
@given(
    st.one_of(st.integers(1, 60), st.sampled_from([127, 128, 191, 192, 193, 239, 255, 256, 264, 385, 520])),
    st.sampled_from([1, 2, 3, 5, 13, 25]),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_it_agrees_with_lapack(rows, d, is_complex, seed):
    gamma = random_lags(np.random.default_rng(seed), max(rows // d, 1), d, is_complex)
    found, (phi, covariance) = ab.yule_walker(gamma, "dense"), by_lapack(gamma)
    assert np.abs(found.coefficients - phi).max() < 1e-13
    assert np.abs(found.error_covariance - covariance).max() < 1e-13


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("d", "order"), [(1, 1), (1, 24), (1, 199), (1, 300), (3, 8), (3, 99), (3, 100)])
def test_an_indefinite_matrix_is_refused_at_its_order(d, order, is_complex):
    gamma = random_lags(np.random.default_rng(order), 300 // d, d, is_complex)
    gamma[order, -1, -1] = 2 * gamma[0, -1, -1]
    with pytest.raises(ValueError, match=f"not positive definite at order {order}:"):
        ab.yule_walker(gamma, "dense")
