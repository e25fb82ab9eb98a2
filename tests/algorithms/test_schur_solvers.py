"""The superfast recursion past its leaves, and SLICOT's solver."""

import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import dense_predictor, error, spectral_autocovariance

import armabench as ab
from armabench.algorithms import superfast


@given(d=st.integers(1, 5), n=st.integers(1, 70), real=st.booleans(), leaf=st.integers(1, 9))
def test_any_cut_into_leaves_gives_the_plain_solution(d, n, real, leaf):
    units = 10.0 ** np.arange(d)
    gamma = spectral_autocovariance(ab.synthetic(d, 3, radius=0.95, seed=n, real=real), n, 1024)
    phi, covariance = dense_predictor(gamma, n)
    with mock.patch.multiple(superfast, _LEAF_SIZE=0, _SHORTEST_LEAF=leaf):
        result = ab.yule_walker(gamma * np.outer(units, units), "superfast")
    assert error(result.coefficients * units / units[:, None], phi) < 1e-12
    assert error(result.error_covariance / np.outer(units, units), covariance) < 1e-12


@pytest.mark.parametrize(("d", "n"), [(1, 512), (1, 513), (1, 30011), (2, 4096), (3, 1777), (9, 300), (33, 35)])
@pytest.mark.parametrize("real", [True, False])
def test_long_live_histories_match_the_closed_form(d, n, real):
    model = ab.synthetic(d, 2, radius=1 - 3 / n, real=real)
    found, expected = ab.predictor(model, n, "superfast"), ab.predictor(model, n, "state_space")
    assert np.abs(found.coefficients - expected.coefficients).max() < 1e-10 * np.abs(expected.coefficients).max()
    assert error(found.error_covariance, expected.error_covariance) < 1e-12


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("order", [1, 500, 501, 1234, 2000])
def test_the_first_indefinite_order_is_named(d, order):
    gamma = np.zeros((2001, d, d))
    gamma[0], gamma[order, -1, 0] = np.eye(d), 1.5
    with pytest.raises(ValueError, match=f"not positive definite at order {order}:"):
        ab.yule_walker(gamma, "superfast")


def test_an_inaccurate_answer_comes_with_a_warning():
    silent = []
    for ar, ma in [(0.9, 0.9), (0.99, 0.99), (0.997, 0.997), (0.999, 0.995), (0.9999, 0.99), (0.9999, 0.999)]:
        model = ab.VARMA([ar], [ma])
        with warnings.catch_warnings(record=True, action="always", category=ab.AccuracyWarning) as caught:
            found = ab.predictor(model, 12000, "superfast").coefficients
        assert caught or error(found, ab.predictor(model, 12000, "state_space").coefficients) < 3e-7
        silent.append(not caught)
    assert silent[0] and not silent[-1]


def test_slicot_refuses_indefinite_autocovariances():
    pytest.importorskip("slycot")
    with pytest.raises(ValueError, match="not positive definite"):
        ab.yule_walker([1, 0.9, 0.1, 0, 0], "slicot")
    with pytest.raises(ValueError, match="not positive definite at order 2"):
        ab.yule_walker([1, 0.9, 0.1], "slicot")
