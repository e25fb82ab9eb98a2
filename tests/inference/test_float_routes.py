"""The routes in float64 are right to many digits, or hand the model on."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import exact_autocovariance, exact_forecast, exact_solve, toeplitz
from scipy import linalg, signal

import armabench as ab
from armabench.inference import float_factor
from armabench.inference.float_smoother import FloatSmoother

seeds = st.integers(0, 10**6)


def near_the_circle(rng, count, outside=False):
    """A lag polynomial. Half its roots are within 1e-4 to 1 of the circle, and some are double."""
    roots = []
    while len(roots) < count:
        radius = 1 - 10 ** rng.uniform(-4, 0) if rng.random() < 0.5 else rng.uniform(0, 0.9)
        radius = 1 / max(radius, 0.3) if outside and rng.random() < 0.2 else radius
        turn = np.exp(1j * rng.uniform(0, np.pi))
        is_pair = rng.random() < 0.4
        roots += [radius * turn, radius / turn] if is_pair else [radius * rng.choice([-1, 1])] * rng.choice([1, 1, 2])
    return np.atleast_1d(np.poly(roots).real)


def exact_loglikelihood(model, x):
    solution, log_determinant = exact_solve(model.ar, model.ma, model.sigma, x)
    return -(x.size * np.log(2 * np.pi) + log_determinant + np.vdot(x, solution).real) / 2


def check_forecast(found, model, x, tolerance):
    mean, covariance = exact_forecast(model.ar, model.ma, model.sigma, x, len(found[0]))
    deviations = np.sqrt(exact_autocovariance(model.ar, model.ma, model.sigma, 0)[0].diagonal().real)
    errors = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    assert (np.abs(found[0] - mean) <= tolerance * np.maximum(deviations, np.abs(mean).max(axis=0))).all()
    assert (np.abs(found[1] - covariance) <= tolerance * errors[:, None] * errors[..., None]).all()


@settings(max_examples=120)
@given(st.integers(0, 3), st.integers(0, 3), st.integers(1, 24), seeds)
def test_no_digit_is_lost_on_roots_near_the_circle(p, q, n, seed):
    rng = np.random.default_rng(seed)
    try:
        model = ab.VARMA.from_polynomials(near_the_circle(rng, p), near_the_circle(rng, q, outside=True), 2.0)
    except ValueError:  # rounding has put a multiple root on the circle
        return
    x = rng.standard_normal((n, 1))
    expected, ahead = exact_loglikelihood(model, x), ab.forecast(model, x, 5)
    tolerance = 1e-10 if float_factor.deviance(model, x, 1e-12) is None else 1e-12
    assert abs(ab.loglikelihood(model, x) - expected) < tolerance * max(abs(expected), n)
    check_forecast((ahead.mean, ahead.covariance), model, x, tolerance)


def test_a_level_far_from_zero_under_a_double_ma_root():
    found = ab.loglikelihood(ab.VARMA(ma=[1.98, 0.9801]), np.full(131, 1e6))
    assert found == pytest.approx(-4240111742191.73, abs=0.01)


@settings(max_examples=30)
@given(st.floats(0.9, 0.999), st.sampled_from([-1, 1]), st.sampled_from([-1, 1]), st.integers(20, 70))
def test_no_digit_is_lost_on_a_series_that_starts_the_filter_ringing(root, sign, alternation, n):
    model, x = ab.VARMA.from_polynomials(ma=np.poly([sign * root] * 2)), 1e6 * alternation ** np.arange(n)[:, None]
    assert ab.loglikelihood(model, x) == pytest.approx(exact_loglikelihood(model, x), rel=1e-11)
    solution = exact_solve(model.ar, model.ma, model.sigma, x)[0]
    assert np.abs(ab.solve(model, x) - solution).max() < 1e-10 * np.abs(solution).max()
    ahead = ab.forecast(model, x, 2)
    check_forecast((ahead.mean, ahead.covariance), model, x, 1e-9)


@pytest.mark.parametrize("side", ["ar", "ma"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_factor_is_within_its_bound_until_it_declines(side, count):
    x, found = np.random.default_rng(0).standard_normal((40, 1)), []
    for root in (root for root in 1 - 0.7 ** np.arange(1, 40, 2) if (1 - root) ** count > 1e-9):
        model = ab.VARMA.from_polynomials(**{side: np.poly([root] * count)})
        found.append(float_factor.deviance(model, x, 2e-13))
        if found[-1] is not None:
            expected = -2 * exact_loglikelihood(model, x) - len(x) * np.log(2 * np.pi)
            assert abs(found[-1] - expected) < 2e-13 * max(abs(expected), len(x))
    assert found[0] is not None and found[-1] is None


@pytest.mark.parametrize("name", ["airline", "co2_weekly", "lake_huron"])
@pytest.mark.parametrize("n", [1, 13, 131, 1023, 1024, 1025, 1040, 2100])
def test_everyday_models_take_the_factor_at_any_length(name, n):
    """The lengths lie around the band, the point where the factor settles, and the ends of its chunks."""
    model, steps, x = ab.load_model(name), 60, np.random.default_rng(n).standard_normal(n)
    weights = signal.lfilter(np.append(1, model.ma), np.append(1, -model.ar), np.eye(1, 2**14)[0])
    gamma = signal.correlate(weights, weights)[len(weights) - 1 :][: n + steps] * model.sigma.item()
    whole, x = linalg.toeplitz(gamma), x * np.sqrt(gamma[0])
    factor = linalg.cho_factor(whole[:n, :n])
    deviance = 2 * np.log(factor[0].diagonal()).sum() + x @ linalg.cho_solve(factor, x)
    assert float_factor.deviance(model, x[:, None], 6e-12) == pytest.approx(deviance, 1e-10)
    ahead = linalg.cho_solve(factor, whole[:n, n:]).T
    mean, variance = float_factor.forecast(model, x[:, None], steps, 6e-12)
    assert mean.ravel() == pytest.approx(ahead @ x, abs=1e-10 * np.sqrt(gamma[0]))
    assert variance.ravel() == pytest.approx((whole[n:, n:] - ahead @ whole[:n, n:]).diagonal(), 1e-10)


@given(st.integers(2, 3), st.integers(0, 2), st.integers(0, 2), st.integers(1, 14), seeds)
def test_forecasts_of_several_series_with_roots_near_the_circle(d, p, q, n, seed):
    rng = np.random.default_rng(seed)

    def lags(count):
        drawn = rng.standard_normal((count, d, d))
        companion = np.eye(count * d, k=-d)
        companion[:d] = np.hstack(drawn) if count else 0
        shrink = (1 - 10 ** rng.uniform(-3, -0.1)) / np.abs(np.linalg.eigvals(companion)).max(initial=1e-9)
        return drawn * shrink ** np.arange(1, count + 1)[:, None, None]

    root = rng.standard_normal((d, d))
    model, x = ab.VARMA(lags(p), -lags(q), root @ root.T + np.eye(d)), rng.standard_normal((n, d))
    ahead = ab.forecast(model, x, 4)
    check_forecast((ahead.mean, ahead.covariance), model, x, 5e-12)


def test_an_everyday_forecast_of_several_series_needs_only_float64():
    model, x = ab.VARMA([[[0.5, 0.1], [0, 0.3]]], [[[0.2, 0], [0.4, -0.3]]]), np.cos(np.arange(22.0)).reshape(11, 2)
    check_forecast(FloatSmoother.of(model, len(x)).forecast(x, 3), model, x, 1e-13)


@pytest.mark.parametrize("size", [1e-290, 1e-200, 1e-120, 1e140])
@pytest.mark.parametrize(
    "model",
    [
        ab.VARMA([0.5], [0.4]),
        ab.VARMA([0.5], [-2.0, 1.0]),
        ab.VARMA([0.5j], [0.4]),
        ab.VARMA([0.5 * np.eye(2)], [[[0.4, 0.1], [0, 0.2]]]),
        ab.VARMA.seasonal(12, [0.5], seasonal_ma=[0.4]),
    ],
    ids=["arma", "stiff", "complex", "varma", "season"],
)
def test_answers_scale_with_the_series(model, size):
    n, x = 30, np.eye(30 * model.d, 1).reshape(30, -1) + np.eye(30 * model.d, 1, -29 * model.d).reshape(30, -1)
    matrix = toeplitz(exact_autocovariance(model.ar, model.ma, model.sigma, n), n + 1)
    expected = np.linalg.solve(matrix[: x.size, : x.size], x.ravel())
    assert ab.solve(model, size * x).ravel() / size == pytest.approx(expected, abs=1e-9)
    ahead = matrix[x.size :, : x.size] @ expected
    assert ab.forecast(model, size * x, 1).mean.ravel() / size == pytest.approx(ahead, abs=1e-9)
