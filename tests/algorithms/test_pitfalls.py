"""Inputs that other tools get wrong, and published answers."""

import tracemalloc

import numpy as np
import pytest
from reference import error, shared_cases

import armabench as ab

A1, A2 = [[0.2, 0.1], [0.15, 0.15]], [[0.1, 0.9], [0, 0.1]]


@pytest.mark.parametrize("method", ["auto", "closed_form", "durbin_levinson", "dense", "banded", "fft_cg"])
@pytest.mark.parametrize(
    ("model", "expected"),
    [
        pytest.param({"ma": [0.2627]}, [0.26153483, -0.06426986], id="MA sign"),
        pytest.param({"ar": [A1, A2]}, [A1, A2, np.zeros((2, 2)), np.zeros((2, 2))], id="transpose past lag p"),
        pytest.param({"ar": [0.5 + 0.5j]}, [0.5 + 0.5j, 0], id="complex"),
        pytest.param({"ma": [2]}, [0.47619048, -0.19047619], id="non-invertible"),
        pytest.param({"ar": [0.9], "ma": [-0.9]}, [0, 0, 0], id="cancelling"),
        pytest.param({"ar": [-0.9744, -0.0477], "ma": [0.9509]}, [-0.02755262, -0.02118721, 0.02060741], id="nearly"),
        pytest.param({"ar": [1.3, -0.6, -0.2, 0.1]}, [1.34680066, -0.761895], id="n below p"),
    ],
)
def test_coefficients(model, expected, method):
    found = ab.predictor(ab.VARMA(**model), len(expected), method).coefficients
    np.testing.assert_allclose(found.ravel(), np.ravel(expected), atol=1e-8)


@pytest.mark.parametrize(
    ("ar", "variance"),
    [
        ([0.9995], 1000.2500625),
        ([[[0.5, 0.4], [0, 0.3]]], [[1.65050636, 0.15513898], [0.15513898, 1.0989011]]),
        ([0.5 + 0.5j], 2),
    ],
)
def test_variances(ar, variance):
    np.testing.assert_allclose(ab.VARMA(ar).autocovariance(0)[0], variance, atol=5e-8, rtol=0)


def test_non_invertible_error_variance():
    assert ab.predictor(ab.VARMA(ma=[2]), 2).error_covariance.item() == pytest.approx(4.04761905, abs=1e-8)


def test_over_differenced():
    np.testing.assert_allclose(ab.predictor(ab.VARMA(ma=[-1]), 4).coefficients.ravel(), [-0.8, -0.6, -0.4, -0.2])


def test_polynomials_are_not_mistaken_for_coefficients():
    assert ab.VARMA(ar=[1, -0.5], ma=[1, 0.9]).ar.ravel().tolist() == [1, -0.5]
    model = ab.VARMA.from_polynomials(ar=[1, -0.5], ma=[1, 0.9])
    assert (model.ar.item(), model.ma.item()) == (0.5, 0.9)
    assert ab.VARMA.from_polynomials([np.eye(2), -np.array(A1)], [np.eye(2)]).ar.tolist() == [A1]
    with pytest.raises(ValueError, match="leading term"):
        ab.VARMA.from_polynomials(ar=[0.5])


@pytest.mark.parametrize(("ar", "modulus"), [([0.99, 0.3], "1.233"), ([0.7, 0.3], "1 to four digits")])
def test_non_stationary(ar, modulus):
    with pytest.raises(ValueError, match=f"not stationary.*modulus {modulus}"):
        ab.VARMA(ar)


def test_seasonal_zero_near_the_circle():
    model = ab.VARMA.from_polynomials(np.convolve([1, -0.0001], [1, *[0] * 11, -0.99]), [1, 0.7])
    result = ab.predictor(model, 100)
    assert np.isfinite(result.coefficients).all() and result.error_covariance.item() == pytest.approx(1)


@pytest.mark.parametrize("method", ["durbin_levinson", "dense", "fft_cg", "scipy", "superfast"])
@pytest.mark.parametrize("gamma", [[1, 0.9, 0.1], [1, 0.9, 0.1, 0, 0], [1, 0.9j, -0.1]])
def test_indefinite_autocovariances(gamma, method):
    with pytest.raises(ValueError, match="not positive definite at order 2"):
        ab.yule_walker(gamma, method)


@pytest.mark.parametrize("method", ["durbin_levinson", "dense", "superfast"])
def test_indefinite_with_a_positive_diagonal(method):
    with pytest.raises(ValueError, match="order 1"):
        ab.yule_walker([np.eye(2), [[0.6, 0.6], [0.6, 0.6]]], method)


def read_only(array):
    array = array.astype(float)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [np.array, np.ndarray.tolist, np.asfortranarray, read_only, lambda a: a.repeat(2, -1)[..., ::2], np.float32],
)
def test_array_forms(form):
    ma, sigma = np.array([[[0, 1], [0, 0]], [[2, 0], [1, 3]]]), np.array([[2, 1], [1, 3]])
    clean = ab.VARMA(ma=ma * 1.0, sigma=sigma * 1.0)
    expected, gamma = ab.predictor(clean, 5).coefficients, clean.autocovariance(5)
    assert np.array_equal(ab.predictor(ab.VARMA(ma=form(ma), sigma=form(sigma)), 5).coefficients, expected)
    assert np.array_equal(ab.yule_walker(form(gamma.astype(int))).coefficients, ab.yule_walker(gamma).coefficients)


@pytest.mark.parametrize("season", [168, 365])
def test_long_seasons(season):
    model = ab.VARMA.from_polynomials(ma=np.convolve([1, -0.4], [1, *[0] * (season - 1), -0.6]))
    tracemalloc.start()
    found = ab.predictor(model, 1500).coefficients
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error(found, ab.predictor(model, 1500, "durbin_levinson").coefficients) < 1e-13
    assert peak < 2e8


def reproduce(case):
    given, count = case["model"], len(case["values"])
    model = None if "acov" in given else ab.VARMA(**given)

    def fit(n):
        return ab.predictor(model, n) if model else ab.yule_walker(given["acov"][: n + 1])

    match case["quantity"]:
        case "pacf":
            return ab.pacf(model, count)
        case "acov" | "acf":
            gamma = model.autocovariance(count - 1)
            return gamma / (gamma[0] if case["quantity"] == "acf" else 1)
        case "phi_table":
            return np.concatenate([fit(n).coefficients for n in range(1, count + 1)])
        case "phi":
            return fit(case["n"]).coefficients
        case "v_n":
            return fit(case["n"]).error_covariance * case["published_is_times"]
        case "v":
            return [model.autocovariance(0)[0], *(fit(n).error_covariance for n in range(1, count))]
        case "one_step":
            return [0, *(ab.forecast(model, case["data"][:n], 1).mean.item() for n in range(1, count))]
    # SLICOT's block (i, j) is Gamma(j - i), so gamma(k) is its transpose.
    gamma = np.transpose(given["acov"], (0, 2, 1))
    n, d = gamma.shape[:2]
    fits = [ab.yule_walker(gamma[: k + 1]) for k in range(1, n)]
    if case["quantity"] == "toeplitz_solve":  # this autoregression has those autocovariances
        return ab.solve(
            ab.VARMA(fits[-1].coefficients, (), fits[-1].error_covariance), np.reshape(case["rhs"], (n, d, -1))
        )
    rows = [np.linalg.solve(np.linalg.cholesky(gamma[0]), np.eye(d, n * d))]
    for k, each in enumerate(fits, 1):
        filtered = np.hstack([*-each.coefficients[::-1], np.eye(d, (n - k) * d)])
        rows.append(np.linalg.solve(np.linalg.cholesky(each.error_covariance), filtered))
    return rows


@pytest.mark.parametrize("case", shared_cases("answers.json"))
def test_published_answers(case):
    expected = np.concatenate([np.ravel(row) for row in case["values"]])
    np.testing.assert_allclose(np.ravel(reproduce(case)), expected, atol=case["atol"], rtol=0)
