"""Every method against plain references, on well-conditioned models."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import dense_predictor, error, h_inverse, spectral_autocovariance

import armabench as ab
from armabench.algorithms.h_sharp import sharp_inverse
from armabench.algorithms.registry import METHODS

MODELS = [
    {"d": 1, "K": 1, "real": True},
    {"d": 1, "K": 2, "m": 2, "m0": 1},
    {"d": 2, "K": 3, "m": 2},
    {"d": 2, "K": 0, "m0": 3},
    {"d": 2, "K": 0},
    {"d": 3, "K": 3, "m": (1, 3, 1), "m0": 4, "real": True},
    {"d": 4, "K": 2, "m": (2, 1), "m0": 2},
]


@pytest.mark.parametrize("options", MODELS, ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_matches_a_plain_solve(method, options):
    model = ab.synthetic(radius=0.6, **options)
    if reason := METHODS[method].skip_reason(model.d, model.dtype):
        with pytest.raises(ab.NotApplicable, match=reason[:20]):
            ab.predictor(model, 3, method)
        return
    gamma = spectral_autocovariance(model, 45, 512)
    for n in (1, 2, 3, 8, 45):
        result, (phi, covariance) = ab.predictor(model, n, method), dense_predictor(gamma, n)
        assert (result.method, result.coefficients.dtype, result.error_covariance.dtype) == (method, *[model.dtype] * 2)
        assert error(result.coefficients, phi) < 1e-11
        assert error(result.error_covariance, covariance) < 1e-11


@given(
    d=st.integers(1, 6),
    m=st.lists(st.integers(1, 4), max_size=4),
    m0=st.integers(0, 3),
    real=st.booleans(),
    n=st.integers(1, 90),
    radius=st.sampled_from([0.3, 0.8, 0.95]),
)
def test_the_kernels_write_their_output_and_nothing_else(d, m, m0, real, n, radius):
    model = ab.synthetic(d, len(m), m, m0, radius, seed=n, real=real)
    phi, covariance = dense_predictor(spectral_autocovariance(model, n), n)
    for method in ("closed_form", "state_space", "durbin_levinson", "dense"):
        padded = np.full((n + 2, d, d), np.nan, model.dtype)
        out = padded[1:-1]
        result = ab.predictor(model, n, method, out)
        assert result.coefficients is out and np.isnan(padded[[0, -1]]).all()
        assert max(error(out, phi), error(result.error_covariance, covariance)) < 1e-11


@pytest.mark.parametrize(("d", "n"), [(1, 20011), (2, 3001), (3, 1777), (5, 700), (8, 300)])
@pytest.mark.parametrize("real", [True, False])
def test_long_live_histories_agree_relative_to_their_size(d, n, real):
    model = ab.synthetic(d, 3, 2, 1, 1 - 3 / n, real=real)
    expected = ab.predictor(model, n, "durbin_levinson").coefficients
    for method in ("closed_form", "state_space"):
        assert np.abs(ab.predictor(model, n, method).coefficients - expected).max() < 1e-11 * np.abs(expected).max()


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_pacf_is_the_last_coefficient(options):
    model = ab.synthetic(radius=0.9, **options)
    gamma = spectral_autocovariance(model, 12)
    assert error(ab.pacf(model, 12), np.array([dense_predictor(gamma, k)[0][-1] for k in range(1, 13)])) < 1e-13


def test_example_2_of_the_paper():
    p = 0.3 - 0.6j
    model, square = ab.PoleModel([p], [[[[0, 0], [1, 0]]]], -np.eye(2)), abs(p) ** 2
    sharp, r = sharp_inverse(model), (1 - square + square**2) ** -0.5
    unitary = np.linalg.solve(sharp.constant, r * np.array([[square, 1], [-1, square - 1]]))
    np.testing.assert_allclose(unitary @ unitary.conj().T, np.eye(2), atol=1e-14)
    np.testing.assert_allclose(sharp.residues[0] @ unitary, r * np.array([[-1, 0], [1 - square, 0]]), atol=1e-14)
    expected, _ = dense_predictor(spectral_autocovariance(model, 6), 6)
    assert error(ab.predictor(model, 6, "closed_form").coefficients, expected) < 1e-14


def test_example_5_of_the_paper():
    """Its matrices written out for d = 1, where h_sharp = h."""
    p, rho, n = np.array([0.7j, -0.5 + 0.2j]), np.array([0.1, 0.2j]), 5
    model = ab.PoleModel(p, rho[:, None], -1)
    gram, c0 = 1 / (1 - np.outer(p, p.conj())), 1 / (1 - rho.sum())
    pi_theta = np.diag(p ** (n + 1) * rho.conj() / [h_inverse(model, z).item() for z in p])
    left = np.linalg.solve(np.eye(2) - pi_theta.conj() @ gram.T @ pi_theta @ gram, pi_theta.conj()).sum(axis=0)
    expected = [
        c0 * p.conj() ** j @ rho
        + c0 * left @ (gram.T @ pi_theta @ gram @ (p.conj() ** j * rho) + gram.conj() @ (p ** (n - j + 1) * rho.conj()))
        for j in range(1, n + 1)
    ]
    np.testing.assert_allclose(ab.predictor(model, n, "closed_form").coefficients.ravel(), expected, atol=1e-15)
