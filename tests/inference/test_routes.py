"""Each route against references of its own, and the choice between them."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import error, exact_autocovariance, exact_solve, toeplitz
from scipy import linalg, signal

import armabench as ab
from armabench.inference.banded_factor import BandedFactor
from armabench.inference.float_smoother import FloatSmoother
from armabench.inference.levinson_inverse import LevinsonInverse

orders, seeds = st.integers(0, 3), st.integers(0, 10**6)


def draw(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def random_case(d, p, q, n, is_complex, seed, ma_size):
    """Series in very different units, and an MA part that is invertible if `ma_size` is below 1."""
    rng = np.random.default_rng(seed)
    ar, ma, (root,) = (draw(rng, (count, d, d), is_complex) for count in (p, q, 1))
    ar, ma = (size * a / max(1, np.linalg.norm(a, 2, (1, 2)).sum()) for a, size in ((ar, 0.9), (ma, ma_size)))
    units = 10.0 ** rng.integers(-3, 4, d)
    ratios, sigma = units[:, None] / units, (root @ root.conj().T + np.eye(d)) * np.outer(units, units)
    model = ab.VARMA(ar * ratios, ma * ratios, sigma)
    return model, draw(rng, (n, d), model.dtype.kind == "c") * units, units


def check_exactly(route, model, x, units, tolerance):
    expected, log_determinant = exact_solve(model.ar, model.ma, model.sigma, x)
    found = route.solve(x.reshape(1, -1)).reshape(x.shape)
    assert np.abs((found - expected) * units).max() < tolerance * np.abs(expected * units).max()
    quadratic = np.vdot(x, expected).real
    assert abs(route.deviance(x) - log_determinant - quadratic) < tolerance * (abs(log_determinant) + quadratic)


@given(st.integers(1, 3), orders, orders, st.integers(1, 20), st.booleans(), seeds)
def test_float_setup(d, p, q, n, is_complex, seed):
    model, x, units = random_case(d, p, q, n, is_complex, seed, 0.9)
    check_exactly(FloatSmoother.of(model, n), model, x, units, 1e-12)


@pytest.mark.parametrize("side", ["ar", "ma"])
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_float_setup_is_accurate_until_it_declines(side, count):
    x, taken = np.random.default_rng(0).standard_normal((40, 1)), []
    for root in [*(1 - 0.7 ** np.arange(1, 50, 2)), *[1.1, 1.3, 3] * (side == "ma")]:
        if side == "ma" or (1 - root) ** count > 1e-9:
            model = ab.VARMA.from_polynomials(**{side: np.poly([root] * count)})
            taken.append(FloatSmoother.of(model, len(x)))
            if taken[-1]:
                check_exactly(taken[-1], model, x, 1, 1e-12)
    assert taken[0] and not taken[-1]


def test_one_model_serves_several_lengths():
    model, x, _ = random_case(2, 1, 1, 9, False, 0, 0.9)
    for n in (9, 4, 4, 9):
        assert ab.loglikelihood(model, x[:n]) == ab.loglikelihood(ab.VARMA(model.ar, model.ma, model.sigma), x[:n])


@given(st.integers(1, 3), orders, orders, st.integers(1, 12), st.booleans(), seeds, st.sampled_from([0.5, 1, 3]))
def test_banded_factor(d, p, q, n, is_complex, seed, ma_size):
    model, x, units = random_case(d, p, q, n, is_complex, seed, ma_size)
    check_exactly(BandedFactor(model, n), model, x, units, 1e-14)
    steps, size = 6, n * d
    whole = toeplitz(
        exact_autocovariance(model.ar, model.ma, model.sigma, n + steps) / units / units[:, None], n + steps
    )
    weights = np.linalg.solve(whole[:size, :size], whole[:size, size:]).conj().T
    left = (whole[size:, size:] - weights @ whole[:size, size:]).reshape(steps, d, steps, d)
    mean, covariance = BandedFactor(model, n).forecast(x, steps)
    assert error(mean / units, (weights @ (x / units).ravel()).reshape(steps, d)) < 1e-11
    assert error(covariance / units / units[:, None], np.einsum("iaib->iab", left)) < 1e-11


@pytest.mark.parametrize(
    "options",
    [
        {"ar": [0.999], "seasonal_ar": [0.999]},
        {"ar": [1.998, -0.998001], "seasonal_ma": [-0.9]},
        {"ma": [-1], "seasonal_ma": [-1]},
        {"ma": [-2, 1], "seasonal_ma": [-2, 1]},
        {"ar": [0.99], "ma": [2], "seasonal_ar": [0.99], "seasonal_ma": [-1.5]},
    ],
    ids=str,
)
def test_banded_factor_of_ill_conditioned_models(options):
    model, x = ab.VARMA.seasonal(7, **options), np.random.default_rng(0).standard_normal((70, 1))
    check_exactly(BandedFactor(model, len(x)), model, x, 1, 1e-13)


def summed_autocovariance(model, n, seasons=120):
    """From the impulse response, for a model that forgets within so many seasons."""
    ar, ma = np.append(1, -model.ar), np.append(1, model.ma)
    size = 1 << (seasons * max(len(ar), len(ma)) + n).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(ma, size) / np.fft.rfft(ar, size)) ** 2)[:n] * model.sigma.item()


def long_model(season, with_ar):
    return ab.VARMA.seasonal(season, [0.5], [-0.4], [0.6] * with_ar, [-0.7], sigma=3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: long_model(300, False),
        lambda: long_model(336, True),
        lambda: ab.VARMA.seasonal([48, 336], [0.5], [0.3], [[0.4], [0.5]], [[-0.6], [-1.0]]),
    ],
    ids=["300", "336 with AR", "48 and 336"],
)
@pytest.mark.parametrize("n", [1, 200, 1100])
def test_long_seasons_against_dense_algebra(make, n):
    model, steps, b = make(), 400, np.random.default_rng(n).standard_normal((n, 1, 2))
    whole, x = linalg.toeplitz(summed_autocovariance(model, n + steps)), b[:, 0, 0]
    factor = linalg.cho_factor(whole[:n, :n])
    assert error(ab.solve(model, b)[:, 0], linalg.cho_solve(factor, b[:, 0])) < 1e-11
    deviance = n * np.log(2 * np.pi) + 2 * np.log(factor[0].diagonal()).sum() + x @ linalg.cho_solve(factor, x)
    assert ab.loglikelihood(model, x) == pytest.approx(-deviance / 2, 1e-12)
    weights, ahead = linalg.cho_solve(factor, whole[:n, n:]).T, ab.forecast(model, x, steps)
    assert error(ahead.mean.ravel(), weights @ x) < 1e-11
    assert error(ahead.covariance.ravel(), (whole[n:, n:] - weights @ whole[:n, n:]).diagonal()) < 1e-11


@pytest.mark.parametrize("with_ar", [False, True])
def test_a_season_of_a_week_in_minutes(with_ar):
    model, x = long_model(10_080, with_ar), np.random.default_rng(0).standard_normal(30_240)
    gamma, solution = summed_autocovariance(model, len(x) + 1, 80), ab.solve(model, x)
    assert error(linalg.matmul_toeplitz(gamma[:-1], solution), x) < 1e-12
    assert ab.forecast(model, x, 1).mean.item() == pytest.approx(gamma[:0:-1] @ solution, 1e-11)


def test_a_million_values_of_a_long_season():
    """With only seasonal terms, each time of day is a series of its own."""
    season, days = 1440, 695
    model = ab.VARMA.seasonal(season, seasonal_ar=[0.5], seasonal_ma=[-0.8])
    x = signal.lfilter([1, -0.8], [1, -0.5], np.random.default_rng(0).standard_normal((days, season)), axis=0)
    factor = linalg.cho_factor(
        linalg.toeplitz(exact_autocovariance([[[0.5]]], [[[-0.8]]], [[1]], days - 1).real.ravel())
    )
    expected = linalg.cho_solve(factor, x)
    deviance = x.size * np.log(2 * np.pi) + 2 * season * np.log(factor[0].diagonal()).sum() + np.vdot(x, expected)
    assert ab.loglikelihood(model, x.ravel()) == pytest.approx(-deviance / 2, 1e-13)
    ab.solve(model, x[0])  # compiles
    tracemalloc.start()
    found, peak = ab.solve(model, x.ravel()), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error(found, expected.ravel()) < 1e-12
    assert peak < 300e6


def test_a_long_season_with_a_unit_root():
    """The way back undoes every rotation here, since the recursion never settles."""
    season, count = 300, 400
    t = np.arange(1, count + 1).repeat(season)
    found = ab.solve(ab.VARMA.seasonal(season, seasonal_ma=[-1]), np.ones(len(t)))
    np.testing.assert_allclose(found, t * (count + 1 - t) / 2, rtol=1e-14)


@pytest.mark.parametrize(
    ("ar", "seasonal_ar"), [([1 - 2**-13], 1 - 2**-13), ([2 - 2**-9, -((1 - 2**-10) ** 2)], 1 - 2**-10)]
)
def test_a_long_season_whose_error_bound_is_too_large(ar, seasonal_ar):
    """It is computed twice. Past p rows of either end, T_n^-1 of an autoregression is Phi' Phi."""
    model, x = ab.VARMA.seasonal(2100, ar, seasonal_ar=[seasonal_ar]), np.random.default_rng(0).standard_normal(9000)
    polynomial, p = np.append(1, -model.ar), len(model.ar)
    expected = np.convolve(np.convolve(x, polynomial, "valid"), polynomial[::-1], "valid")
    assert error(ab.solve(model, x)[p:-p], expected) < 1e-14
    added = ab.loglikelihood(model, x) - ab.loglikelihood(model, x[:-1])
    innovation = polynomial @ x[: -p - 2 : -1]
    assert added == pytest.approx(-(np.log(2 * np.pi) + innovation**2) / 2, abs=1e-10)
    assert ab.forecast(model, x[:-1], 1).mean.item() == pytest.approx(x[-1] - innovation, abs=1e-13)


@pytest.mark.parametrize("side", ["ar", "ma"])
def test_banded_factor_is_accurate_until_it_declines(side):
    x, refused = np.random.default_rng(0).standard_normal((80, 1)), []
    for count in range(1, 40, 3):
        model = ab.VARMA.from_polynomials(
            **{side: np.poly([0.5 if side == "ar" else 1] * min(count, 25 if side == "ar" else 40))}
        )
        try:
            check_exactly(BandedFactor(model, len(x)), model, x, 1, 1e-11)
        except ab.NotApplicable:
            refused.append(count)
    assert refused[0] > 7


def test_what_is_too_ill_conditioned_is_refused():
    model = ab.VARMA.seasonal(2100, ma=np.poly([1] * 6)[1:], seasonal_ma=[0.5])
    with pytest.raises(ab.NotApplicable, match="ill-conditioned"):
        ab.loglikelihood(model, np.ones(3000))


def test_too_much_work_is_refused():
    with pytest.raises(ab.TooLarge, match="at most n"):
        ab.loglikelihood(ab.VARMA.seasonal(20_000, seasonal_ma=[0.5]), np.zeros(10**7 + 1))


@pytest.mark.parametrize(("d", "is_complex", "season"), [(2, False, 1100), (1, True, 1100), (2, True, 40)])
def test_long_seasons_of_several_series(d, is_complex, season):
    """With only seasonal terms, each time of day is a series of its own, which follows the short model."""
    (short, x, units), days = random_case(d, 1, 1, 5 * season, is_complex, 0, 1.5), 5
    model = ab.VARMA.seasonal(season, seasonal_ar=short.ar, seasonal_ma=short.ma, sigma=short.sigma)
    whole = toeplitz(exact_autocovariance(short.ar, short.ma, short.sigma, days) / units / units[:, None], days + 1)
    past, columns = whole[:-d, :-d], (x / units).reshape(days, season, d).swapaxes(1, 2).reshape(-1, season)
    expected = np.linalg.solve(past, columns)
    found = (ab.solve(model, x) * units).reshape(days, season, d).swapaxes(1, 2).reshape(-1, season)
    assert error(found, expected) < 1e-12
    deviance = season * np.linalg.slogdet(np.pi * (2 - is_complex) * past)[1] + np.vdot(columns, expected).real
    deviance += 2 * len(x) * np.log(units).sum()
    assert ab.loglikelihood(model, x) == pytest.approx(-deviance / (2 - is_complex), 1e-12)
    assert error(ab.forecast(model, x, season).mean / units, (whole[-d:, :-d] @ expected).T) < 1e-12


def test_the_filter_in_an_old_pickle_still_loads():
    kept = pickle.loads(b"carmabench.inference.inverse_filter\nBlockFilter\n)\x81.")
    model = ab.VARMA.__new__(ab.VARMA)
    model.__setstate__({"_ar": [0.5], "_ma": [], "_sigma": 1.0, "_derived": {("filter", 0): kept}})
    assert ab.solve(model, [1.0]).item() == pytest.approx(0.75)


@pytest.mark.parametrize("n", [2, 64, 65, 200])
@pytest.mark.parametrize("size", [1e-300, 1, 1e307])
def test_the_inverse_by_levinson_solves_as_a_dense_matrix_does(n, size):
    model, b = (
        ab.VARMA.seasonal([4, 24], [0.5], [-0.4], [[0.6]] * 2, [[-0.8]] * 2),
        np.cos(np.arange(2.0 * n)).reshape(2, n),
    )
    matrix = toeplitz(exact_autocovariance(model.ar, model.ma, model.sigma, n - 1), n)
    assert LevinsonInverse.of(model, n).solve(size * b) / size == pytest.approx(
        np.linalg.solve(matrix, b.T).T, abs=1e-12
    )


def test_the_inverse_by_levinson_declines_what_float64_would_spoil():
    assert LevinsonInverse.of(ab.VARMA.seasonal(12, seasonal_ma=[-1.0], ma=[-1.0]), 200) is None
