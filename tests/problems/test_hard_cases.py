"""The answers that `check` trusts, against references that share no code with them."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import armabench as ab
from armabench.problems.exact import exact_predictors
from armabench.problems.hard_cases import CASES, Case, Recipe

every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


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
    for n, known in case.references(case.lengths).items():
        phi, covariance = answers[n]
        assert known.exact.coefficients.dtype == model.dtype
        assert reference.error(known.exact.coefficients, phi, sigma) < tolerance
        assert known.exact.error_covariance == pytest.approx(covariance, rel=1e-12, abs=1e-70)
        assert known.coefficient_errors(phi + 0.1).max() == pytest.approx(reference.error(phi + 0.1, phi, sigma))


@given(st.integers(0, 2**32), st.integers(1, 2), st.integers(0, 3), st.integers(0, 3), st.integers(1, 6), st.booleans())
def test_random_models_and_their_condition_numbers(seed, d, p, q, n, is_complex):
    lags = np.random.default_rng(seed).uniform(-1, 1, (p + q + 1, d, d, 2)) @ [1, 1j if is_complex else 0]
    model = ab.VARMA(lags[:p] / (2 * d * max(p, 1)), 2 * lags[p:-1], lags[-1] @ lags[-1].conj().T + np.eye(d))
    known = Case("random", Recipe.of(model)).references([n])[n]
    phi, _ = reference.exact_predictors(model.ar, model.ma, model.sigma, [n])[n]
    assert reference.error(known.exact.coefficients, phi, model.sigma) < 1e-15
    matrix = reference.toeplitz(reference.exact_autocovariance(model.ar, model.ma, model.sigma, n), n + 1)
    deviations = np.sqrt(matrix.diagonal().real)
    assert known.condition == pytest.approx(np.linalg.cond(matrix / deviations / deviations[:, None]))


@every_case
def test_printed_code_builds_the_same_model(case):
    model = case.recipe.build()
    assert Recipe.of(eval(case.recipe.code(), {"ab": ab})) == Recipe.of(model) == Recipe.of(Recipe.of(model).build())


def test_names_are_distinct():
    assert len({case.name for case in CASES}) == len(CASES)


@pytest.mark.parametrize(("model", "n"), [(ab.VARMA([0.5]), 10**6), (ab.VARMA(ma=[0.001] * 129), 3)])
def test_sizes_past_the_limits_are_refused(model, n):
    with pytest.raises(ab.TooLarge, match="limit"):
        exact_predictors(model, [n])
