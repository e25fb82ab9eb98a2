import tracemalloc

import numpy as np
import pytest

import armabench as ab
from armabench.algorithms.registry import METHODS

MODEL = ab.VARMA([0.5], [0.9])


@pytest.mark.parametrize("function", [ab.predictor, ab.pacf])
@pytest.mark.parametrize("n", [0, -1, 2.0, "3", None, True, [3]])
def test_bad_n(function, n):
    with pytest.raises(ValueError, match="n must be an integer"):
        function(MODEL, n)


@pytest.mark.parametrize(
    "out",
    [
        np.empty((5, 1, 1)),
        np.empty(4),
        np.empty((4, 1, 1), np.float32),
        np.empty((4, 1, 1), complex),
        np.empty((4, 1, 1), ">f8"),
        np.empty((8, 1, 1))[::2],
        np.frombuffer(bytes(32)).reshape(4, 1, 1),
        [[[0.0]]] * 4,
    ],
)
def test_bad_out(out):
    with pytest.raises(ValueError, match="out must"):
        ab.predictor(MODEL, 4, out=out)


@pytest.mark.parametrize(
    "request_",
    [
        *(
            lambda method=method: ab.predictor(MODEL, 10**13, method)
            for method in METHODS
            if not METHODS[method].package
        ),
        lambda: ab.predictor(MODEL, 10**6, "dense"),
        lambda: ab.predictor(MODEL, 10**400),
        lambda: ab.pacf(MODEL, 10**13),
        lambda: MODEL.autocovariance(10**13),
        lambda: ab.forecast(MODEL, [1.0], 10**13),
    ],
)
def test_too_large_is_refused_before_any_allocation(request_):
    import psutil  # noqa: F401

    tracemalloc.start()
    with pytest.raises(ab.TooLarge, match="GiB"):
        request_()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ab.predictor(MODEL, 3, "levinson"), "unknown method"),
        (lambda: ab.predictor([1, 0.5], 1), "yule_walker"),
        (lambda: ab.yule_walker([1, 0.5], "closed_form"), "needs a model"),
        (lambda: ab.yule_walker(ab.VARMA([0.5]), 3), "call predictor"),
        (lambda: ab.yule_walker([1, 0.5], 3), "choose from durbin_levinson"),
        (lambda: ab.yule_walker([1]), "lags 0..n"),
        (lambda: ab.yule_walker([1, np.nan]), "NaN"),
        (lambda: ab.yule_walker([-1, 0.5]), "positive definite"),
        (lambda: ab.yule_walker(np.ones((3, 2, 1))), "shape"),
        (lambda: ab.set_num_threads(0), "at least 1"),
    ],
)
def test_bad_calls(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_auto_names_the_method_that_ran():
    for n, method in ((np.int32(3), "schur"), (10**5, "state_space")):
        result = ab.predictor(MODEL, n)
        assert result.method == method
        assert np.array_equal(result.coefficients, ab.predictor(MODEL, n, method).coefficients)


@pytest.mark.parametrize("method", ["durbin_levinson", "dense"])
def test_ill_conditioning_is_announced(method):
    with pytest.warns(ab.AccuracyWarning, match="state_space"):
        ab.predictor(ab.VARMA.from_polynomials(np.poly([0.999] * 2)), 200, method)


def test_a_pole_model_that_cancels_is_refused():
    model = ab.PoleModel([0.9, 0.9 + 1e-7], [[1e4], [-1e4]], -1)
    with pytest.raises(ab.NotApplicable, match="state_space"):
        ab.predictor(model, 10, "closed_form")
