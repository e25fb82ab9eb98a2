import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import error, exact_autocovariance, exact_solve, shared_cases, spectral_autocovariance, toeplitz
from scipy.signal import lfilter

import armabench as ab

MODEL = ab.VARMA([[[0.5, 0.2], [0, 0.3]]], [[[0.4, 0], [0.3, -0.6]]], [[1, 0.3], [0.3, 2]])


def check_against_dense(model, gamma, n, steps, tolerance):
    d, rng, is_complex = model.d, np.random.default_rng(n), model.dtype.kind == "c"
    whole = toeplitz(gamma if is_complex else gamma.real, n + steps)
    past, cross = whole[: n * d, : n * d], whole[n * d :, : n * d]
    b = rng.standard_normal((n * d, 3)) + 1j * rng.standard_normal((n * d, 3))
    expected = np.linalg.solve(past, b)
    assert (
        np.abs(ab.solve(model, b.reshape(n, d, 3)).reshape(-1, 3) - expected).max() < tolerance * np.abs(expected).max()
    )
    x = np.linalg.cholesky(past) @ (b[:, 0] if is_complex else b[:, 0].real)
    deviance = np.linalg.slogdet(past)[1] + np.vdot(x, np.linalg.solve(past, x)).real
    density = -(deviance + n * d * np.log(np.pi)) if is_complex else -(deviance + n * d * np.log(2 * np.pi)) / 2
    assert ab.loglikelihood(model, x.reshape(n, d)) == pytest.approx(density, tolerance)
    result = ab.forecast(model, x.reshape(n, d), steps)
    assert error(result.mean, (cross @ np.linalg.solve(past, x)).reshape(steps, d)) < tolerance
    left = (whole[n * d :, n * d :] - cross @ np.linalg.solve(past, cross.conj().T)).reshape(steps, d, steps, d)
    assert error(result.covariance, np.einsum("iaib->iab", left)) < tolerance


@given(st.integers(1, 4), st.integers(0, 3), st.integers(0, 2), st.booleans(), st.integers(1, 75), st.integers(1, 5))
def test_against_dense_algebra(d, K, m0, real, n, steps):
    model = ab.synthetic(d, K, 2, m0, 0.9, seed=n, real=real)
    check_against_dense(model, spectral_autocovariance(model, n + steps), n, steps, 1e-11)


@pytest.mark.parametrize("case", shared_cases("models.json"))
def test_real_models(case):
    model = ab.VARMA(case["ar"], case["ma"], case["sigma"])
    gamma = exact_autocovariance(model.ar, model.ma, model.sigma, 124)
    for n in (1, 5, 120):
        check_against_dense(model, gamma, n, 4, 1e-8)


@pytest.mark.parametrize(
    "options",
    [{"ma": [2, 0.3]}, {"ma": [-1]}, {"ma": [-2, 1]}, {"ar": [0.9999], "ma": [0.5]}, {"ma": [1.3j]}, {"sigma": 1e-20}],
    ids=str,
)
def test_awkward_models(options):
    model = ab.VARMA(**options)
    check_against_dense(model, exact_autocovariance(model.ar, model.ma, model.sigma, 99), 96, 3, 1e-8)


@pytest.mark.parametrize(
    "model", [ab.VARMA([0.9], [1e-9]), ab.VARMA([0.5, 0.3]), ab.VARMA([0.5], [1e-3, 1e-7])], ids=repr
)
def test_series_that_outlast_the_first_state(model):
    check_against_dense(model, exact_autocovariance(model.ar, model.ma, model.sigma, 302), 300, 2, 1e-11)


@pytest.mark.parametrize("size", [1e-170, 1e170])
def test_solve_is_linear_at_any_scale(size):
    b = np.arange(120.0).reshape(60, 2)
    np.testing.assert_allclose(ab.solve(MODEL, b * size) / size, ab.solve(MODEL, b), atol=1e-11)


@pytest.mark.parametrize("side", ["ar", "ma"])
@pytest.mark.parametrize(
    ("root", "count"), [(0.9, 2), (0.9, 3), (0.9, 7), (0.99, 4), (0.999, 3), (0.9999, 2), (0.98j, 4)]
)
def test_repeated_roots_against_exact_arithmetic(side, root, count):
    polynomial = np.poly([root] * count)
    model = ab.VARMA.from_polynomials(**{side: polynomial}, sigma=9)
    shocks = np.random.default_rng(0).standard_normal(5000)
    series = lfilter(*(([1], polynomial) if side == "ar" else (polynomial, [1])), shocks)[:, None]
    for n in (1, 2, 50):
        x = series[-n:]
        expected, log_determinant = exact_solve(model.ar, model.ma, model.sigma, x)
        assert np.abs(ab.solve(model, x) - expected).max() < 1e-9 * np.abs(expected).max()
        zero = ab.loglikelihood(model, 0 * x) * (1 if np.iscomplexobj(x) else 2)
        assert zero == pytest.approx(-log_determinant - n * np.log(np.pi if np.iscomplexobj(x) else 2 * np.pi), 1e-9)
        direct = np.vdot(ab.predictor(model, n).coefficients[::-1].conj(), x)
        assert ab.forecast(model, x, 1).mean.item() == pytest.approx(direct, 1e-8)


def test_wide_and_float_filters_agree(monkeypatch):
    model = ab.synthetic(3, 2, 2, 1, 0.9)
    monkeypatch.setattr("armabench.inference.inverse_filter._FLOAT_STIFFNESS", 0)
    check_against_dense(model, spectral_autocovariance(model, 23), 20, 3, 1e-12)


def test_long_series_with_a_unit_root():
    n = 10**5
    t = np.arange(1, n + 1)
    np.testing.assert_allclose(ab.solve(ab.VARMA(ma=[-1]), np.ones(n)), t * (n + 1 - t) / 2, rtol=1e-8)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("d", [1, 2])
def test_against_statsmodels(d):
    sm = pytest.importorskip("statsmodels.api")
    x = np.random.default_rng(0).standard_normal((60, d))
    if d == 1:
        model, fit = ab.VARMA([0.5, -0.2], [0.8], 1.5), sm.tsa.SARIMAX(x, order=(2, 0, 1)).filter([0.5, -0.2, 0.8, 1.5])
    else:
        parameters = [*MODEL.ar.flat, *MODEL.ma.flat, *np.linalg.cholesky(MODEL.sigma)[np.tril_indices(2)]]
        model, fit = MODEL, sm.tsa.VARMAX(x, order=(1, 1), trend="n").filter(parameters)
    assert ab.loglikelihood(model, x) == pytest.approx(fit.llf, 1e-8)
    ours, theirs = ab.forecast(model, x, 5), fit.get_forecast(5)
    np.testing.assert_allclose(ours.mean.ravel(), np.ravel(theirs.predicted_mean), atol=1e-8)
    np.testing.assert_allclose(ours.covariance.ravel(), np.ravel(theirs.var_pred_mean), atol=1e-8)


def test_lists_and_pandas():
    x = np.arange(12).reshape(6, 2)
    for form in (x.tolist(), pd.DataFrame(x), pd.DataFrame(x).astype("Float64")):
        assert np.array_equal(ab.solve(MODEL, form), ab.solve(MODEL, x * 1.0))
    assert ab.solve(ab.VARMA(sigma=2), pd.Series([2, 4])).tolist() == pytest.approx([1, 2])


@pytest.mark.parametrize("function", [ab.solve, ab.loglikelihood, lambda model, x: ab.forecast(model, x, 1)])
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ([[1, np.nan]], "missing"),
        (pd.DataFrame([[1, None]], dtype="Int64"), "missing"),
        (np.ma.masked_equal([[1, 0]], 0), "missing"),
        (np.ones((5, 3)), "width"),
        (np.ones(4), "width"),
        (np.ones((0, 2)), "too short"),
    ],
)
def test_bad_series(function, x, cause):
    with pytest.raises(ValueError, match=cause):
        function(MODEL, x)
