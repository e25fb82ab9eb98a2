"""state_space's steps in float64, and what a large model keeps between calls."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import dense_predictor, error, exact_predictors, spectral_autocovariance

import armabench as ab
from armabench.algorithms import state_space


def halving_down_to(level):
    """Halve even a short output, down to blocks of at most 2^level."""
    return mock.patch.multiple(state_space, _LONG_WALK=0, _block_level=lambda n, *_: min(level, n.bit_length() - 1))


@given(d=st.integers(1, 7), K=st.integers(1, 5), real=st.booleans(), level=st.integers(0, 4), n=st.integers(1, 140))
def test_halving_writes_the_plain_solution_and_nothing_else(d, K, real, level, n):
    model = ab.synthetic(d, K, m0=n % 2, radius=0.95, seed=n, real=real)
    padded = np.full((n + 2, d, d), np.nan, model.dtype)
    with halving_down_to(level):
        ab.predictor(model, n, "state_space", padded[1:-1])
    assert error(padded[1:-1], dense_predictor(spectral_autocovariance(model, n), n)[0]) < 1e-12
    assert np.isnan(padded[[0, -1]]).all()


@pytest.mark.parametrize(
    "roots", [[0.95] * 3, [0.9] * 6, [0.8] * 10, [1, 1], [1, -1, 0.99], [0.99, 0.99, -0.99, -0.99]]
)
def test_halving_stays_wide_where_powers_cancel(roots):
    ar, ma = np.full((1, 1, 1), 0.5), np.poly(roots)[1:].reshape(-1, 1, 1)
    phi = exact_predictors(ar, ma, np.eye(1), [200])[200][0]
    with halving_down_to(0):
        assert error(ab.predictor(ab.VARMA(ar, ma), 200, "state_space").coefficients, phi) < 1e-13


@pytest.mark.parametrize(("d", "K", "n"), [(1, 53, 150_001), (3, 12, 30_011), (7, 10, 5000), (33, 1, 700)])
def test_long_outputs_of_many_states_match_a_solver_of_autocovariances(d, K, n):
    model = ab.synthetic(d, K, radius=1 - 8 / n, real=True)
    found, expected = (ab.predictor(model, n, method).coefficients for method in ("state_space", "superfast"))
    assert np.abs(found - expected).max() < 1e-9 * np.abs(expected).max()


def test_halving_leaves_no_subnormal():
    with halving_down_to(4):
        phi = np.abs(ab.predictor(ab.VARMA([0.3], [0.5]), 5000, "state_space").coefficients)
    assert phi[100] > 0 and not ((phi > 0) & (phi < np.finfo(float).tiny)).any()


def test_the_solve_that_a_large_model_keeps_serves_only_its_own_n():
    model = ab.synthetic(5, 14, radius=0.9, real=True)
    gamma = spectral_autocovariance(model, 21)
    for n in (20, 20, 21, 20):
        result, (phi, covariance) = ab.predictor(model, n, "state_space"), dense_predictor(gamma, n)
        assert max(error(result.coefficients, phi), error(result.error_covariance, covariance)) < 1e-12
        result.error_covariance[:] = 0
