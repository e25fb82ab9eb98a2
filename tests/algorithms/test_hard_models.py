"""Real and ill-conditioned models against 320-bit arithmetic."""

import contextlib
import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import CASES, error, exact_autocovariance, exact_predictors

import armabench as ab


def scalar(ar=(), ma=()):
    """From inverse roots."""
    return ab.VARMA.from_polynomials(np.poly(ar), np.poly(ma))


def errors(model, method, exact):
    for n, (phi, covariance) in exact.items():
        result, deviations = ab.predictor(model, n, method), np.sqrt(covariance.diagonal().real)
        yield error(result.coefficients, phi, model.sigma)
        yield np.abs((result.error_covariance - covariance) / np.outer(deviations, deviations)).max()


def check(model, lengths=(1, 2, 5, 37, 150)):
    """auto is right; closed_form is right or refuses; the others are right or say that they may not be."""
    exact = exact_predictors(model.ar, model.ma, model.sigma, lengths)
    found, answered = list(errors(model, "auto", exact)), True
    assert max(found) < 1e-11
    try:
        assert max(errors(model, "closed_form", exact)) < 1e-8
    except ab.NotApplicable as refusal:
        assert "state_space" in str(refusal)
        answered = False
    for method in ("durbin_levinson", "dense", "banded"):
        with warnings.catch_warnings(action="error", category=ab.AccuracyWarning):
            try:
                assert max(errors(model, method, {n: exact[n] for n in lengths[::4]})) < 1e-6
            except (ab.AccuracyWarning, ValueError) as doubt:
                assert "state_space" in str(doubt)
    return found, answered


@pytest.mark.skipif(not CASES.exists(), reason="../shared/cases is absent")
@pytest.mark.heavy
def test_real_models():
    cases = json.loads((CASES / "models.json").read_text())
    lengths = (1, 2, 3, 4, 7, 12, 13, 14, 25, 53, 54, 100, 127, 128, 255, 300)
    found, answered = zip(*(check(ab.VARMA(c["ar"], c["ma"], c["sigma"]), lengths) for c in cases), strict=True)
    worst = np.max(found, axis=1)
    print(f"auto: worst {worst.max():.1e}, median {np.median(worst):.1e}; closed_form: {sum(answered)} of {len(cases)}")
    assert np.median(worst) < 1e-15 and worst.max() < 1e-13
    assert np.mean(answered) >= 0.9


UNITS = np.array([1e-5, 1e5])
HARD = {
    "close roots": scalar(ma=[0.95, 0.9500001]),
    "triple root": scalar(ma=[0.95] * 3),
    "sixfold root": scalar(ma=[0.99] * 6),
    "tiny root": scalar([0.5, 0.6, -0.7, 0.3, 0.2, -0.9], [-0.001]),
    "double AR root": scalar([0.999] * 2, [-0.5]),
    "triple AR root over a unit root": scalar([0.9999] * 3, [1]),
    "double unit root": scalar(ma=[1, 1]),
    "triple unit root": scalar(ma=[1, 1, 1]),
    "over-differenced airline": ab.VARMA.from_polynomials(ma=np.convolve([1, -1], [1, *[0] * 11, -1])),
    "inside, on and outside": scalar([0.5], [0.3, 1, 2, -3, -3]),
    "just outside, thrice": scalar(ma=[1.01] * 3),
    "reciprocal pair": scalar(ma=[2, 0.5]),
    "complex outside": scalar([0.5j], [1.5j, 0.2]),
    "huge MA": ab.VARMA(ma=[1e8]),
    "nearly singular innovations": ab.VARMA(
        [[[0.5, 0.1], [-0.2, 0.3]]], [[[0.4, 0.3], [0.1, -0.5]], [[0.2, -0.3], [0.4, 0.1]]], 1 + 1e-12 * np.eye(2)
    ),
    "white noise": ab.VARMA(sigma=[[2, 1], [1, 2]]),
    "nilpotent MA": ab.VARMA(ma=[[[2, 4], [-1, -2]]]),
    "far units": ab.VARMA(
        [[[0.5, 0.2], [-0.3, 0.4]]] * np.outer(UNITS, 1 / UNITS),
        [[[1.6, 0.3], [0.1, -0.9]]] * np.outer(UNITS, 1 / UNITS),
        [[1, 0.5], [0.5, 1]] * np.outer(UNITS, UNITS),
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_models(name):
    found, _ = check(HARD[name])
    assert max(found) < 1e-12


@pytest.mark.parametrize(
    ("ar", "ma", "sigma", "n"),
    [
        ([2.4999700000000002, -1.4999550003000004, -0.499999999850001, 0.4999850001499996], [0.5], 1, 1),
        ([1.999989999, -0.9999899990000101], [3.3000000000000003, 3.630000000000001, 1.3310000000000004], 1e-94, 3),
        ([2.019999998, -1.04009999796, 0.020199999959800003, -9.999999980000002e-05], [-3, 3, -1], 1e-159, 3),
        ([-0.00099, 0.99899], [82.13, 2844.1, -265978.8, -20655799, -6.6495e8, 1.7776e10, 1.2833e12, 3.906e13], 1, 60),
    ],
    ids=range(4),
)
def test_past_the_edge_of_32_digits_an_answer_is_right_or_refused(ar, ma, sigma, n):
    model = ab.VARMA(ar, ma, sigma)
    exact, answers = exact_predictors(model.ar, model.ma, model.sigma, [n]), 0
    for method in ("state_space", "schur", "auto"):
        with contextlib.suppress(ab.NotApplicable):
            assert max(errors(model, method, exact)) < 1e-11
            answers += 1
    assert answers >= 2
    gamma = exact_autocovariance(model.ar, model.ma, model.sigma, n)
    assert np.abs(model.autocovariance(n) - gamma).max() < 1e-11 * np.abs(gamma).max()


ROOTS = st.tuples(st.sampled_from([1e-4, 0.03, 0.5, 0.9, 0.99, 0.9999, 1, 1.001, 3]), st.sampled_from([1, -1, 1j]))


@given(st.lists(st.tuples(ROOTS, st.sampled_from([0, 1e-9, 1e-5, 1e-2])), min_size=1, max_size=4), st.integers(0, 2))
def test_clustered_roots(roots, p):
    found, _ = check(scalar([0.98, -0.6][:p], [modulus * turn * (1 - gap) for (modulus, turn), gap in roots]))
    assert np.isfinite(found).all()


@given(st.integers(2, 3), st.integers(0, 2), st.integers(1, 2), st.sampled_from([0.2, 0.6, 2]), st.integers(0, 999))
def test_random_varma_invertible_or_not(d, p, q, size, seed):
    lags = np.random.default_rng(seed).standard_normal((p + q + 1, d, d))
    ar = 0.9 * lags[:p] / max(p, 1) / np.linalg.norm(lags[:p], 2, axis=(1, 2), keepdims=True)
    found, _ = check(ab.VARMA(ar, size * lags[p:-1], lags[-1] @ lags[-1].T + np.eye(d)), (1, 2, 9, 20, 41))
    assert max(found) < 1e-12


def test_unit_zero_at_a_million():
    n = 10**6
    result = ab.predictor(ab.VARMA(ma=[-1]), n)
    assert np.abs(result.coefficients.ravel() + np.arange(n, 0, -1) / (n + 1)).max() < 1e-15
    assert result.error_covariance.item() == pytest.approx((n + 2) / (n + 1), 1e-15)
    np.testing.assert_allclose(ab.pacf(ab.VARMA(ma=[-1]), 10**5).ravel(), -1 / np.arange(2, 10**5 + 2), rtol=1e-14)


def test_double_unit_zero_at_length():
    def cubic(n):
        j = np.arange(1.0, n + 1).reshape(-1, 1, 1)
        return -(j + 1) * (n + 1 - j) * (n + 2 - j) / ((n + 1) * (n + 2))

    assert error(cubic(5), exact_predictors([], [[[-2]], [[1]]], [[1]], [5])[5][0]) < 1e-15
    assert error(ab.predictor(scalar(ma=[1, 1]), 10**5).coefficients, cubic(10**5)) < 1e-12


def test_beyond_32_digits_is_refused():
    with pytest.raises(ab.NotApplicable, match="smaller n"):
        ab.predictor(scalar(ma=[1] * 8), 10**5)
