"""The routes without a cubic set-up, and auto's choice among them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import error, exact_autocovariance, exact_predictors
from scipy import linalg

import armabench as ab


def random_seasonal(season, d, is_complex, with_ar, ma_size, seed):
    rng = np.random.default_rng(seed)
    terms = rng.standard_normal((5, 1, d, d)) + 1j * is_complex * rng.standard_normal((5, 1, d, d))
    terms /= np.linalg.norm(terms, 2, axis=(2, 3), keepdims=True)
    root, units = terms[4, 0], 10.0 ** np.arange(d)
    ar, ma, seasonal_ar, seasonal_ma = terms[:4] * np.outer(units, 1 / units)
    sigma = (root @ root.conj().T + np.eye(d)) * np.outer(units, units)
    return ab.VARMA.seasonal(season, 0.8 * ar, 0.5 * ma, 0.6 * with_ar * seasonal_ar, ma_size * seasonal_ma, sigma)


def spectrum_autocovariance(model, n, points):
    """Integrate the spectral density. Good to rounding once gamma has died out by lag `points`."""
    one = np.eye(model.d)[None]
    ar, ma = (np.fft.fft(np.concatenate([one, lags]), points, axis=0) for lags in (-model.ar, model.ma))
    transfer = ma / ar if model.d == 1 else np.linalg.solve(ar, ma)
    return np.fft.ifft(transfer @ model.sigma @ transfer.conj().swapaxes(1, 2), axis=0)[: n + 1].real


@settings(max_examples=12)
@given(st.integers(1, 2), st.booleans(), st.booleans(), st.sampled_from([0, 0.7, 1, 3]), st.integers(0, 99))
def test_short_seasons_against_320_bits(d, is_complex, with_ar, ma_size, seed):
    model = random_seasonal(17 if d == 1 or not is_complex else 9, d, is_complex, with_ar, ma_size, seed)
    exact = exact_predictors(model.ar, model.ma, model.sigma, (1, 8, 18, 45))
    assert error(model.autocovariance(45), exact_autocovariance(model.ar, model.ma, model.sigma, 45)) < 1e-15
    pacf = ab.pacf(model, 45)
    for n, (phi, covariance) in exact.items():
        assert error(pacf[n - 1], phi[-1], model.sigma) < 1e-14
        for method, tolerance in (("schur", 1e-14), ("auto", 1e-13)):
            result = ab.predictor(model, n, method)
            assert error(result.coefficients, phi, model.sigma) < tolerance
            assert error(result.error_covariance, covariance) < tolerance


@pytest.mark.parametrize(
    "model",
    [
        ab.VARMA.seasonal(336, [0.5], [-0.4], [], [-0.6], 3.0),
        ab.VARMA.seasonal(2500, [0.5], [-0.4], [0.3], [-0.6]),
        ab.VARMA.seasonal(400, [0.5], [0.3], [0.3], [-1.6]),
        ab.VARMA.seasonal([48, 336], [0.7], [0.2], [[0.3], [0.2]], [[-0.5], [-0.7]]),
    ],
    ids=["336", "2500", "non-invertible", "48 and 336"],
)
def test_long_seasons_against_scipy(model):
    n = 3 * len(model.ma)
    gamma = spectrum_autocovariance(model, n, 1 << 17).ravel()
    phi, result = linalg.solve_toeplitz(gamma[:-1], gamma[1:]), ab.predictor(model, n)
    assert result.method == "schur"
    assert error(model.autocovariance(n).ravel(), gamma) < 1e-14
    assert error(result.coefficients.ravel(), phi) < 1e-12
    assert result.error_covariance.item() == pytest.approx(gamma[0] - phi @ gamma[1:], 1e-12)
    assert ab.pacf(model, n)[-1].item() == pytest.approx(phi[-1], abs=1e-12)


def test_a_long_season_of_two_series():
    model, n = random_seasonal(1100, 2, False, True, 0.7, 0), 1200
    gamma = spectrum_autocovariance(model, n, 1 << 17)
    assert error(model.autocovariance(n), gamma) < 1e-14
    phi = ab.yule_walker(gamma).coefficients
    for method in ("auto", "schur"):
        assert error(ab.predictor(model, n, method).coefficients, phi, model.sigma) < 1e-12
    assert error(ab.pacf(model, n)[-1], phi[-1], model.sigma) < 1e-12


@pytest.mark.parametrize(("season", "count"), [(1440, 70), (10080, 3)])
def test_an_over_differenced_season_has_a_known_predictor(season, count):
    model, n = ab.VARMA.seasonal(season, seasonal_ma=[-1]), season * count + 5
    expected = np.zeros(n)
    expected[season - 1 :: season] = -np.arange(count, 0, -1) / (count + 1)
    assert error(ab.predictor(model, n).coefficients.ravel(), expected) < 1e-15


@pytest.mark.parametrize("ma", [[1, 1], [1, 1, 1], [0.99] * 4, [1.001, -1], [0.3, 1, 2, -3]], ids=str)
def test_schur_agrees_with_state_space_on_hard_roots_or_refuses(ma):
    model = ab.VARMA.from_polynomials([1, -0.9], np.poly(ma))
    for n in (300, 3000):
        expected = ab.predictor(model, n, "state_space").coefficients
        try:
            assert error(ab.predictor(model, n, "schur").coefficients, expected) < 1e-11
        except ab.NotApplicable as refusal:
            assert n > 300 and "ill-conditioned" in str(refusal)


def test_schur_refuses_what_32_digits_cannot_hold():
    with pytest.raises(ab.NotApplicable, match="ill-conditioned"):
        ab.predictor(ab.VARMA.from_polynomials(ma=np.poly([1] * 8)), 3000, "schur")


def test_an_autoregression_is_its_own_predictor_at_any_length():
    model = ab.VARMA.seasonal(5000, seasonal_ar=[[[0.5, 0.1], [0, 0.3]]], sigma=[[2, 1], [1, 2]])
    result = ab.predictor(model, 10**6)
    assert np.array_equal(result.coefficients[:5000], model.ar) and not result.coefficients[5000:].any()
    assert np.array_equal(result.error_covariance, model.sigma) and result.error_covariance.flags.writeable


def two_series(season, seasonal_ma):
    return ab.VARMA.seasonal(season, [[[0.5, 0.1], [0, 0.3]]], seasonal_ma=[seasonal_ma * np.eye(2)])


@pytest.mark.parametrize(
    ("model", "n", "method"),
    [
        (ab.VARMA([0.5], [0.9]), 30, "schur"),
        (ab.VARMA([0.5], [0.9]), 10**5, "state_space"),
        (two_series(1, 0.5), 30, "state_space"),
        (two_series(100, -0.5), 1500, "durbin_levinson"),
        (two_series(100, -1), 3000, "schur"),  # float64 would lose digits here
        (ab.VARMA.seasonal(100, seasonal_ma=[-1.5]), 10**5, "state_space"),  # schur would take quadratic time
        (ab.synthetic(), 30, "state_space"),
    ],
)
def test_auto_names_its_route_and_repeats_its_bits(model, n, method):
    first, explicit, again = (ab.predictor(model, n, name) for name in ("auto", method, "auto"))
    assert first.method == again.method == method
    assert np.array_equal(first.coefficients, explicit.coefficients)
    assert np.array_equal(first.coefficients, again.coefficients)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ab.VARMA.seasonal(10**12, seasonal_ma=[0.5]), "limit of 65,536"),
        (lambda: ab.predictor(ab.VARMA.seasonal(60000, seasonal_ma=[0.5]), 10**6), "schur's limit"),
        (lambda: ab.predictor(two_series(3000, 0.5), 10**6), "schur's limit"),
        (lambda: ab.pacf(two_series(30000, 0.5), 10**6), "schur's limit"),
        (lambda: ab.predictor(two_series(3000, 0.5), 9, "state_space"), "limit of 2,048"),
        (lambda: ab.predictor(two_series(3000, 0.5), 9, "closed_form"), "limit"),
        (lambda: ab.predictor(two_series(3000, 0.5), 9, "banded"), "limit of 2,048"),
        (lambda: ab.VARMA(ma=np.ones((7, 300, 300))).autocovariance(1), "limit of 2,048"),
    ],
    ids=range(8),
)
def test_limits(call, cause):
    with pytest.raises(ab.TooLarge, match=cause):
        call()
