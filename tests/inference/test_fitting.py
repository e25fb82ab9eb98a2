import numpy as np
import pytest
from reference import dense_predictor, exact_autocovariance

import armabench as ab


def simulate(model, length):
    rng = np.random.default_rng(1)
    shocks = rng.standard_normal((length + 200, model.d))
    if model.dtype.kind == "c":
        shocks = (shocks + 1j * rng.standard_normal(shocks.shape)) / 2**0.5
    shocks = shocks @ np.linalg.cholesky(model.sigma).T
    x = shocks.copy()
    for t in range(5, len(x)):
        x[t] += sum(a @ x[t - k] for k, a in enumerate(model.ar, 1))
        x[t] += sum(b @ shocks[t - k] for k, b in enumerate(model.ma, 1))
    return x[200:]


@pytest.mark.parametrize(
    "model",
    [
        ab.VARMA([0.7, -0.3], [0.6], 4),
        ab.VARMA(ma=[-0.8]),
        ab.VARMA([0.5, 0.2]),
        ab.VARMA(sigma=3),
        ab.VARMA([0.5j], [0.4 + 0.3j]),
        ab.VARMA([[[0.6, 0.3], [-0.2, 0.4]]], [[[0.5, 0], [0.3, 0.4]]], [[1, 0.4], [0.4, 2]]),
    ],
    ids=repr,
)
def test_recovers_a_simulated_model(model):
    fit = ab.fit_least_squares(simulate(model, 10_000), len(model.ar), len(model.ma), 12)
    assert fit.converged
    np.testing.assert_allclose([*fit.model.ar, *fit.model.ma], [*model.ar, *model.ma], atol=0.05)
    np.testing.assert_allclose(fit.model.sigma, model.sigma, rtol=0.1)


def test_it_minimizes_the_criterion_of_remark_8():
    x, n = simulate(ab.VARMA([0.5], [0.7]), 400).ravel(), 4

    def criterion(a, b):
        phi = dense_predictor(exact_autocovariance([[[a]]], [[[b]]], [[1]], n), n)[0].real.ravel()
        return (np.convolve(x, [1, *-phi], "valid") ** 2).sum()

    fit = ab.fit_least_squares(x.tolist(), 1, 1, n)
    a, b = fit.model.ar.item(), fit.model.ma.item()
    assert fit.sum_of_squares == pytest.approx(criterion(a, b))
    assert all(criterion(a + i, b + j) > criterion(a, b) for i, j in 1e-3 * np.vstack([np.eye(2), -np.eye(2)]))


def test_units_do_not_matter():
    x = simulate(ab.VARMA([[[0.5, 0.2], [-0.3, 0.4]]], [[[0.4, -0.2], [0.1, 0.3]]]), 1000)
    units = np.array([1e-4, 1e4])
    plain, scaled = (ab.fit_least_squares(series, 1, 1, 8).model for series in (x, x * units))
    np.testing.assert_allclose(scaled.ar * units / units[:, None], plain.ar, atol=1e-5)


def test_it_says_when_it_did_not_converge():
    x = simulate(ab.VARMA([0.5], [0.7]), 300)
    fit = ab.fit_least_squares(x, 2, 2, 10, max_iterations=1)
    assert not fit.converged and "1 iterations" in fit.message
    explosive = ab.fit_least_squares(1.05 ** np.arange(300) + x.ravel(), 1, 0, 2)
    assert not explosive.converged and "unit circle" in explosive.message and abs(explosive.model.ar.item()) < 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, np.nan] * 50, 1, 1, 5), "missing"),
        ((np.arange(8), 1, 1, 5), "too short"),
        ((np.ones((2, 300)), 1, 1, 5), "transpose"),
        ((np.zeros(99), 1, 1, 5), "zero"),
        ((np.arange(99), 2, 2, 3), "at least p"),
        ((np.arange(99), -1, 0, 3), "p must"),
        ((np.ones((99, 30)), 1, 1, 3), "limits"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ab.fit_least_squares(*arguments)
