"""A later answer passes only if the first check would pass it."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import armabench as ab
from armabench.harness.meters.answer_checks import AnswerChecker
from armabench.harness.records.causes import TOLERANCE, Cause, Stop
from armabench.suite.catalogue import built_in, jobs_on
from armabench.suite.families.models import synthetic_model


def examined(n, d):
    job = jobs_on(built_in("auto"), synthetic_model)(n=n, d=d, K=2, m=1)
    checker, answer = AnswerChecker(job, n), job.answer()
    checker.check(answer)
    return job, checker, answer


@given(st.sampled_from([(40, 1), (700, 2), (20_000, 1)]), st.floats(0, 0.999), st.floats(-12, 0))
def test_any_one_entry(shape, where, exponent):
    job, checker, answer = examined(*shape)
    phi = answer.coefficients  # changed in place, as a reused buffer is
    phi.reshape(-1)[int(where * phi.size)] += 10**exponent * np.abs(phi).max()
    if job.error(answer) <= TOLERANCE:
        checker.check(answer)
    else:
        with pytest.raises(Stop, match="a later answer"):
            checker.check(answer)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda phi, v: (-phi, v),
        lambda phi, v: (phi * (np.arange(len(phi)) % 7 == 0)[:, None, None], v),
        lambda phi, v: (phi[::-1], v),
        lambda phi, v: (phi.transpose(0, 2, 1), v),
        lambda phi, v: (np.where(phi == phi[5, 0, 1], np.nan, phi), v),
        lambda phi, v: (np.ma.masked_equal(phi, phi[5, 0, 1]), v),
        lambda phi, v: (phi[1:], v),
        lambda phi, v: (None, v),
        lambda phi, v: (phi, 2 * v),
    ],
)
@pytest.mark.parametrize("n", [64, 9000])
def test_answers_of_the_same_magnitudes_and_others(spoil, n):
    _, checker, answer = examined(n, 2)
    checker.check(dataclasses.replace(answer))
    with pytest.raises(Stop) as caught:
        checker.check(ab.Predictor(*spoil(answer.coefficients, answer.error_covariance), "spoiled"))
    assert caught.value.cause is Cause.WRONG
