"""VARMA.seasonal, and the validation of models too long for eigenvalues."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import armabench as ab

LAGS = st.lists(st.sampled_from([-0.3, 0.0, 0.1, 0.25]), max_size=3)


def polynomial(season, lags, sign):
    spread = np.zeros(season * len(lags) + 1)
    spread[::season] = [1, *(sign * lag for lag in lags)]
    return spread


@given(st.integers(1, 9), st.integers(1, 30), LAGS, LAGS, LAGS)
def test_factors_are_multiplied_out(first, second, plain, one, other):
    model = ab.VARMA.seasonal([first, second], plain, plain, [one, other], [other, one], 2.0)
    for found, sign, groups in ((model.ar, -1, (one, other)), (model.ma, 1, (other, one))):
        factors = map(polynomial, (1, first, second), (plain, *groups), [sign] * 3)
        np.testing.assert_allclose(sign * found.ravel(), functools.reduce(np.convolve, factors)[1:], atol=1e-16)
    assert model.sigma.item() == 2


def test_the_plain_factor_stands_on_the_left():
    plain, seasonal = np.array([[0.1, 0.5], [0, 0.2]]), np.array([[0.3, 0], [0.4, 0.1]])
    model = ab.VARMA.seasonal(3, [plain], [plain], [seasonal], [seasonal])
    np.testing.assert_allclose(model.ar, [plain, 0 * plain, seasonal, -plain @ seasonal])
    np.testing.assert_allclose(model.ma, [plain, 0 * plain, seasonal, plain @ seasonal])


def test_the_airline_model():
    model = ab.VARMA.seasonal(12, ma=[-0.4018324], seasonal_ma=[-0.5569342])
    np.testing.assert_allclose(model.ma, ab.load_model("airline").ma, atol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"season": 0}, "season must be an integer"),
        ({"season": 12.5}, "season must be an integer"),
        ({"season": "12"}, "season must be an integer"),
        ({"season": [48, None]}, "each season"),
        ({"season": [48, 336], "seasonal_ma": [0.5, 0.3]}, "one list of coefficients for each"),
        ({"season": 12, "seasonal_ar": [np.nan]}, "seasonal_ar has a missing"),
        ({"season": 12, "ma": [0.5], "seasonal_ma": [np.eye(2)]}, "mismatched"),
        ({"season": 5000, "seasonal_ar": [1.0], "ar": [0.3]}, "not stationary"),
        ({"season": 336, "seasonal_ar": [0.3], "ar": [1.25]}, "not stationary.*modulus 1.25"),
        ({"season": 48, "seasonal_ar": [1j]}, "not stationary"),
        ({"season": 3000, "seasonal_ar": [[[0.9, 0.5], [0.5, 0.9]]]}, "not stationary"),
    ],
)
def test_bad_seasonal_models_are_refused_with_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ab.VARMA.seasonal(**arguments)


@pytest.mark.parametrize("season", [4, 12, 336])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_differencing_left_in_the_ar_part_is_refused(season, count):
    differences = -np.poly([1] * count)[1:]
    for ar, seasonal_ar in ((differences, [0.3]), ([-0.7], differences), (differences, differences)):
        with pytest.raises(ValueError, match="not stationary"):
            ab.VARMA.seasonal(season, ar, (), seasonal_ar)


@given(
    st.integers(1, 3),
    st.sampled_from([1, 2, 7, 25]),
    st.booleans(),
    st.sampled_from([0.5, 0.99, 1 - 1e-7, 1, 1 + 1e-7, 1.01, 3]),
    st.integers(0, 999),
)
def test_stationarity_is_decided_as_eigenvalues_decide_it(d, p, is_complex, radius, seed):
    rng = np.random.default_rng(seed)
    ar = rng.standard_normal((p, d, d)) + 1j * is_complex * rng.standard_normal((p, d, d))
    companion = np.vstack([np.hstack(ar), np.eye((p - 1) * d, p * d)])
    ar *= (radius / np.abs(np.linalg.eigvals(companion)).max()) ** np.arange(1, p + 1)[:, None, None]
    if radius < 1:
        assert np.array_equal(ab.VARMA(ar).ar, ar)
    else:
        with pytest.raises(ValueError, match=f"not stationary.*modulus {radius:.4g}"):
            ab.VARMA(ar)


@pytest.mark.parametrize("season", [12.0, np.float32(12), np.array(12.0), [12.0], np.array([12.0])])
def test_a_whole_season_may_be_a_float(season):
    assert len(ab.VARMA.seasonal(season, seasonal_ma=[0.5]).ma) == 12


@pytest.mark.parametrize("season", [52.18, float("inf"), float("nan"), 0.0])
def test_any_other_float_is_refused(season):
    with pytest.raises(ValueError, match="season must be an integer"):
        ab.VARMA.seasonal(season, seasonal_ma=[0.5])


@pytest.mark.parametrize(("season", "gap"), [(1440, 1e-8), (12, 1e-11), (1, 1e-12)])
def test_a_refusal_near_the_circle_gives_the_margin(season, gap):
    with pytest.raises(ValueError, match="below 1 - 1e-11"):
        ab.VARMA.seasonal(season, seasonal_ar=[1 - gap])
