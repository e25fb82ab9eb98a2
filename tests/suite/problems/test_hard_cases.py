"""The answers that `check` trusts, against references that share no code with them."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import armabench as ab
from armabench.suite.problems.exact import ExactModel
from armabench.suite.problems.hard_models import HARD_MODELS, HardModel, Recipe
from armabench.suite.problems.predictor import EXACT_ANSWERS

every_case = pytest.mark.parametrize("case", HARD_MODELS, ids=lambda case: case.name)


@every_case
def test_answers_agree_with_an_independent_reference(case):
    model = case.recipe.build()
    if isinstance(model, ab.VARMA):
        answers, sigma = reference.exact_predictors(model.ar, model.ma, model.sigma, case.lengths), model.sigma
        tolerance = 1e-15
    else:
        gamma = reference.spectral_autocovariance(model, max(case.lengths), points=8192)
        answers = {n: reference.dense_predictor(gamma, n) for n in case.lengths}
        leading = np.linalg.inv(reference.h_inverse(model, 0))
        sigma, tolerance = leading @ leading.conj().T, 1e-13
    for n, (phi, covariance) in answers.items():
        coefficients, error_covariance = EXACT_ANSWERS.expected(case.exact, n)
        assert coefficients.values.dtype == model.dtype
        assert reference.error(coefficients.values, phi, sigma) < tolerance
        assert error_covariance.values == pytest.approx(covariance, rel=1e-12, abs=1e-70)
        assert (0.1 / coefficients.units).max() == pytest.approx(reference.error(phi + 0.1, phi, sigma))


@given(st.integers(0, 2**32), st.integers(1, 2), st.integers(0, 3), st.integers(0, 3), st.integers(1, 6), st.booleans())
def test_random_models_and_their_condition_numbers(seed, d, p, q, n, is_complex):
    lags = np.random.default_rng(seed).uniform(-1, 1, (p + q + 1, d, d, 2)) @ [1, 1j if is_complex else 0]
    model = ab.VARMA(lags[:p] / (2 * d * max(p, 1)), 2 * lags[p:-1], lags[-1] @ lags[-1].conj().T + np.eye(d))
    known = HardModel("random", Recipe.of(model))
    phi, _ = reference.exact_predictors(model.ar, model.ma, model.sigma, [n])[n]
    assert reference.error(known.exact.predictor(n)[0], phi, model.sigma) < 1e-15
    matrix = reference.toeplitz(reference.exact_autocovariance(model.ar, model.ma, model.sigma, n), n + 1)
    deviations = np.sqrt(matrix.diagonal().real)
    assert known.condition(n) == pytest.approx(np.linalg.cond(matrix / deviations / deviations[:, None]))
    # The other problems' answers, by dense algebra on three more values than are known.
    whole = reference.toeplitz(reference.exact_autocovariance(model.ar, model.ma, model.sigma, n + 2), n + 3)
    x, past, future = known.exact.sample(n), slice(n * d), slice(n * d, None)
    solution, gain = (
        np.linalg.solve(whole[past, past], x.ravel()),
        np.linalg.solve(whole[past, past], whole[past, future]),
    )
    deviance = np.linalg.slogdet(whole[past, past])[1] + np.vdot(x, solution).real
    expected = (
        -deviance - x.size * np.log(np.pi) if model.dtype == complex else -(deviance + x.size * np.log(2 * np.pi)) / 2
    )
    mean, covariances = known.exact.forecast(x, 3)
    errors = (whole[future, future] - whole[future, past] @ gain).reshape(3, d, 3, d)
    assert known.exact.solve(x).ravel() == pytest.approx(solution) and known.exact.loglikelihood(x) == pytest.approx(
        expected
    )
    assert mean.ravel() == pytest.approx(whole[future, past] @ solution, abs=1e-9)
    assert covariances == pytest.approx(errors[range(3), :, range(3)])


@every_case
def test_printed_code_builds_the_same_model(case):
    model = case.recipe.build()
    assert Recipe.of(eval(case.recipe.code(), {"ab": ab})) == Recipe.of(model) == Recipe.of(Recipe.of(model).build())


def test_names_are_distinct():
    assert len({case.name for case in HARD_MODELS}) == len(HARD_MODELS)


@pytest.mark.parametrize(("model", "n"), [(ab.VARMA([0.5]), 10**6), (ab.VARMA(ma=[0.001] * 129), 3)])
def test_sizes_past_the_limits_are_refused(model, n):
    with pytest.raises(ab.TooLarge, match="limit"):
        ExactModel(model).predictor(n)
