import copy
import gc
import multiprocessing
import pickle
import sys
import threading
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import error, exact_autocovariance, h_inverse, spectral_autocovariance

import armabench as ab


@given(st.integers(1, 3), st.integers(0, 3), st.integers(0, 3), st.booleans(), st.integers(0, 99))
def test_varma_autocovariance_is_exact(d, p, q, is_complex, seed):
    rng = np.random.default_rng(seed)
    lags = rng.standard_normal((p + q + 1, d, d)) + 1j * is_complex * rng.standard_normal((p + q + 1, d, d))
    ar = 0.95 * lags[:p] / max(p, 1) / np.linalg.norm(lags[:p], 2, axis=(1, 2), keepdims=True)
    ma, sigma = lags[p:-1], lags[-1] @ lags[-1].conj().T + np.eye(d)
    model = ab.VARMA(ar, ma, sigma)
    assert model.dtype == (complex if is_complex and p + q + d > 1 else float)
    assert error(model.autocovariance(40), exact_autocovariance(ar, ma, sigma, 40)) < 1e-15


def test_autocovariance_with_a_triple_zero_near_the_circle():
    model = ab.VARMA.from_polynomials(np.poly([0.9999] * 3), [1, -1])
    assert error(model.autocovariance(500), exact_autocovariance(model.ar, model.ma, model.sigma, 500)) < 1e-15


@given(st.integers(1, 4), st.lists(st.integers(1, 4), max_size=5), st.integers(0, 2), st.booleans(), st.integers(0, 99))
def test_synthetic_models_are_what_was_asked(d, m, m0, real, seed):
    model = ab.synthetic(d, len(m), m, m0, 0.85, seed, real)
    assert (model.d, model.multiplicities, model.m0) == (d, tuple(m), m0)
    assert model.dtype == (float if real else complex)
    assert not m or np.abs(model.poles).max() == pytest.approx(0.85)
    assert error(model.autocovariance(9), spectral_autocovariance(model, 9, 1024)) < 1e-13


@pytest.mark.parametrize("radius", [1e-3, 0.5, 1 - 1e-8])
def test_synthetic_is_seeded_and_truly_multivariate(radius):
    first, again, other = (ab.synthetic(3, 8, 4, radius=radius, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.residues, again.residues) and not np.array_equal(first.residues, other.residues)
    x, y = h_inverse(first, 0.3), h_inverse(first, 1 / np.conj(first.poles[0]) * radius)
    assert np.abs(x @ y - y @ x).max() > 1e-8


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ab.VARMA(ar=[np.nan]), "NaN"),
        (lambda: ab.VARMA(ma=[0.5, None]), "missing"),
        (lambda: ab.VARMA(ma="0.5"), "numbers"),
        (lambda: ab.VARMA(ar=[[0.1, 0.2], [0.3]]), "ragged"),
        (lambda: ab.VARMA(ar=np.eye(2) / 2), "list of one"),
        (lambda: ab.VARMA(ar=np.zeros((1, 2, 2)), ma=[0.5]), "mismatched"),
        (lambda: ab.VARMA(ar=[0.5], sigma=np.eye(2)), "mismatched"),
        (lambda: ab.VARMA(sigma=0), "positive definite"),
        (lambda: ab.VARMA(sigma=1 + 1j), "Hermitian"),
        (lambda: ab.VARMA(sigma=[[1, 0.5], [0.4, 1]]), "Hermitian"),
        (lambda: ab.VARMA(sigma=[[1, 1], [1, 1]]), "positive definite"),
        (lambda: ab.VARMA(ar=[2, -1]), "not stationary"),
        (lambda: ab.VARMA(ma=np.ones(10**5)), "limit"),
        (lambda: ab.VARMA().autocovariance(-1), "integer"),
        (lambda: ab.PoleModel([0.5, 0.5], [[0.1], [0.1]], -1), "distinct"),
        (lambda: ab.PoleModel([1j], [[0.1]], -1), "inside the unit disc"),
        (lambda: ab.PoleModel([0], [[0.1]], -1), "not be zero"),
        (lambda: ab.PoleModel([0.5], [[0.1, 0]], -1), "last matrix"),
        (lambda: ab.PoleModel([0.5], [], -1), "one entry per pole"),
        (lambda: ab.PoleModel([0.5], [[0.1]], -np.eye(2)), "mismatched"),
        (lambda: ab.PoleModel([0.5], [[1]], -1), "zero at z = 0"),
        (lambda: ab.PoleModel([0.5], [[0.8]], -1), "zero in the closed unit disc"),
        (lambda: ab.PoleModel([], [], -1, [1]), "zero in the closed unit disc"),
        (lambda: ab.synthetic(K=2, m=[1]), "one per pole"),
        (lambda: ab.synthetic(radius=1), "radius"),
        (lambda: ab.synthetic(K=10**9), "limit"),
    ],
)
def test_bad_models_are_refused_with_their_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_model_is_immutable_and_survives_pickling():
    ar = np.array([0.5])
    model = ab.VARMA(ar, [0.4])
    expected = ab.predictor(model, 9).coefficients
    ar[0] = 0.1
    with pytest.raises(ValueError, match="read-only"):
        model.ar[0] = 0.2
    assert np.array_equal(ab.predictor(pickle.loads(pickle.dumps(model)), 9).coefficients, expected)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
@pytest.mark.parametrize(
    ("make", "numbers"),
    [
        (lambda: ab.load_model("tsay"), ("ar", "ma", "sigma")),
        (lambda: ab.VARMA([0.5j], [2.0]), ("ar", "ma", "sigma")),
        (lambda: ab.synthetic(m0=1), ("poles", "residues", "constant", "polynomial")),
    ],
)
def test_a_copy_holds_the_numbers_alone_and_is_read_only(make, numbers, duplicate):
    model = make()
    model._label = "mine"
    size, expected = len(pickle.dumps(model)), ab.predictor(model, 5000).coefficients
    assert len(pickle.dumps(model)) == size < 2000
    twin, rebuilt = duplicate(model), type(model)(*(getattr(model, name) for name in numbers))
    assert twin._label == "mine" and len(weakref.WeakSet([model, twin, rebuilt])) == 3
    for name in numbers:
        with pytest.raises(ValueError, match="read-only"):
            (twin.residues[0] if name == "residues" else getattr(twin, name))[0] = 0
    for each in (twin, rebuilt):
        assert np.array_equal(ab.predictor(each, 5000).coefficients, expected)


@pytest.mark.parametrize("method", ["auto", "state_space", "schur", "closed_form", "banded"])
@pytest.mark.parametrize("make", [lambda: ab.VARMA([0.5], [2.0]), lambda: ab.load_model("tsay"), ab.synthetic])
def test_a_model_is_freed_without_the_garbage_collector(make, method):
    def used_model():
        model = make()
        ab.predictor(model, 50, method)
        ab.loglikelihood(model, np.ones((50, model.d)))
        return weakref.ref(model)

    used_model()  # compiling leaves cycles of its own
    gc.disable()
    try:
        assert used_model()() is None
    finally:
        gc.enable()


@pytest.mark.parametrize(
    "polynomial",
    [
        np.polynomial.Polynomial([1, -0.5, 0.25]),
        np.polynomial.Polynomial([1, -0.5, 0.25]).convert(domain=[0, 3]),
        np.polynomial.Polynomial([1, -0.5, 0.25]).convert(kind=np.polynomial.Legendre),
        np.poly1d([0.25, -0.5, 1]),
        np.poly1d([1, -0.5, 0.25]),
    ],
    ids=["plain", "mapped", "Legendre", "poly1d", "characteristic poly1d"],
)
def test_polynomial_objects(polynomial):
    model = ab.VARMA.from_polynomials(polynomial, polynomial)
    np.testing.assert_allclose([model.ar.ravel(), model.ma.ravel()], [[0.5, -0.25], [-0.5, 0.25]], 1e-14)


def test_a_polynomial_object_is_pointed_to_its_constructor():
    with pytest.raises(ValueError, match="from_polynomials"):
        ab.VARMA(np.polynomial.Polynomial([1, -0.5]))


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_another_thread_is_in_a_set_up():
    entered, finished = threading.Event(), threading.Event()

    class Slow(ab.VARMA):
        def _realize(self):
            entered.set()
            finished.wait()
            return super()._realize()

    def work(kind):
        return ab.predictor(kind([0.5], [0.9]), 9, "state_space")

    work(ab.VARMA)
    thread = threading.Thread(target=work, args=[Slow])
    child = multiprocessing.get_context("fork").Process(target=work, args=[ab.VARMA])
    thread.start()
    try:
        assert entered.wait(60)
        child.start()
        child.join(30)
        child.kill()
    finally:
        finished.set()
        thread.join()
    assert child.exitcode == 0
