"""assert_correct passes honest algorithms, and nothing else."""

import dataclasses
import os
import re
import sys
import warnings

import numba
import numpy as np
import pytest
from helpers import ROOT, plugin

import armabench as ab
from armabench.algorithms.registry import METHODS
from armabench.harness.meters.trials import Grade
from armabench.harness.runner.checking import check_here
from armabench.suite.catalogue import built_in
from armabench.suite.problems.predictor import PREDICTOR
from armabench.testing import assert_correct


def dense(model, n, solve=np.linalg.solve, adjoint=lambda lags: lags.conj().transpose(0, 2, 1)):
    gamma, d = model.autocovariance(n), model.d
    lags = np.concatenate([gamma[:n], adjoint(gamma[n - 1 : 0 : -1])])
    matrix = lags[np.arange(n)[:, None] - np.arange(n)].transpose(0, 3, 1, 2).reshape(n * d, n * d)
    return solve(matrix, gamma[1:].transpose(0, 2, 1).reshape(-1, d)).reshape(n, d, d).transpose(0, 2, 1)


def cholesky(matrix, right):
    factor = np.linalg.cholesky(matrix)
    return np.linalg.solve(factor.conj().T, np.linalg.solve(factor, right))


def single(matrix, right):
    narrow = np.complex64 if np.iscomplexobj(matrix) else np.float32
    return np.linalg.solve(matrix.astype(narrow), right.astype(narrow)).astype(matrix.dtype)


def unless(condition, fault):
    """Right, except where condition(model, n) holds."""
    return lambda model, n: fault(model, n) if condition(model, n) else dense(model, n)


def raising(error):
    def fault(model, n):
        raise error

    return fault


def backwards(model, n):
    return dense(model, n)[::-1]


def warning(model, n):
    warnings.warn("beware", ab.AccuracyWarning, stacklevel=1)
    return backwards(model, n)


def is_complex(model, n):
    return model.dtype == complex


def is_varma(model):
    return isinstance(model, ab.VARMA)


def halved_covariance(model, n):
    answer = ab.predictor(model, n)
    return dataclasses.replace(answer, error_covariance=answer.error_covariance / 2)


@pytest.mark.parametrize("name", METHODS)
def test_every_built_in_method_passes(name, monkeypatch):
    if METHODS[name].package:
        pytest.importorskip(METHODS[name].package)
        for long in list(PREDICTOR.cases)[:-3:-1]:  # they are slow in Python loops, and come back in reverse
            monkeypatch.delitem(PREDICTOR.cases, long)
    assert_correct(name)


def test_the_default_method_owes_nothing_to_conditioning():
    trials = check_here(plugin(ab.predictor)).trials
    assert {trial.grade for each in trials.values() for trial in each} == {Grade.RIGHT}


@pytest.mark.parametrize("name", ["lu_solve", "scalar_only"])
def test_the_examples_pass(name):
    assert_correct(f"{ROOT / 'examples' / 'my_algorithm.py'}:{name}")


def test_an_adapter_may_use_the_coefficients_of_any_model_and_overwrite_them():
    def adapter(model, n):
        twin = ab.VARMA(model.ar, model.ma, model.sigma)
        for array in (model.ar, model.ma, model.sigma):
            array.fill(np.nan)
        assert not any(array.flags.writeable for array in (twin.ar, twin.ma, twin.sigma))
        return ab.predictor(twin, n).coefficients.squeeze()

    assert_correct(adapter)


def test_lost_digits_and_a_singular_matrix_are_not_faults():
    findings = check_here(plugin(lambda model, n: dense(model, n, cholesky)))
    assert findings.exit_status == 0
    assert findings.trials["double AR root 0.999"][-1].grade is Grade.LOST_DIGITS
    assert findings.trials["triple AR root 0.999"][-1].grade is Grade.DECLINED


FAULTS = {
    "dropped conjugate": (lambda m, n: dense(m, n, adjoint=lambda x: x.transpose(0, 2, 1)), "complex MA(1), n = 2"),
    "dropped transpose": (lambda m, n: dense(m, n, adjoint=np.conj), "d=2 VMA(1), n = 2"),
    "transposed block": (
        lambda m, n: dense(m, n).transpose(0, 2, 1),
        "d=2 VAR(1), n = 1: .* Its blocks are transposed",
    ),
    "reversed": (backwards, "AR(1), n = 2: coefficients[.* Its lags are reversed"),
    "single precision": (lambda m, n: dense(m, n, single), "AR(1), n = 1: .* suggests float32"),
    "truncated singular values": (lambda m, n: dense(m, n, lambda a, b: np.linalg.pinv(a) @ b), "units 1e10 apart"),
    "absolute jitter": (
        lambda m, n: dense(m, n, lambda a, b: np.linalg.solve(a + 1e-25 * np.eye(len(a)), b)),
        "variance 1e-30, n = 1",
    ),
    "n < p": (
        unless(lambda m, n: is_varma(m) and n < len(m.ar), raising(IndexError("lag"))),
        "AR(3), n = 1: it raised IndexError at line",
    ),
    "n < m0": (unless(lambda m, n: not is_varma(m) and n < m.m0, backwards), "no pole, m0=3, n = 2"),
    "poles only": (lambda m, n: m.poles, "white noise, n = 1: it raised AttributeError"),
    "negated": (lambda m, n: -dense(m, n), "It has the opposite sign"),
    "polynomial": (lambda m, n: np.append(1, -dense(m, n)), "It has a leading 1"),
    "float32": (lambda m, n: dense(m, n).real.astype(np.float32), "It is float32"),
    "between the lengths": (unless(lambda m, n: n >= 20, backwards), "AR(1), n = 20:"),
    "long": (unless(lambda m, n: n > 256, backwards), "n=400, n = 257:"),
    "singular when easy": (unless(is_complex, raising(np.linalg.LinAlgError())), "complex AR(1), n = 1: it raised"),
    "NaN": (lambda m, n: dense(m, n) * np.nan, "white noise, n = 1: its answer holds NaN"),
    "NaN when hopeless": (
        unless(lambda m, n: is_varma(m) and m.ar.sum() > 1 - 2e-9 and m.d == 1, lambda m, n: dense(m, n) * np.nan),
        "triple AR root 0.999, n = 1: its answer holds NaN",
    ),
    "flat": (lambda m, n: dense(m, n).ravel(), "float64 of shape (4,), where floats of shape (1, 2, 2)"),
    "nothing": (lambda m, n: None, "of type NoneType"),
    "exit": (lambda m, n: sys.exit(0), "it raised SystemExit"),
    "covariance": (halved_covariance, "error_covariance[0, 0] is 0.5, not 1"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_found_and_the_printed_code_repeats_it(name):
    algorithm, expected = FAULTS[name]
    with pytest.raises(AssertionError, match=r"^Failed") as found:
        assert_correct(algorithm)
    report, code = str(found.value).split("\n\nTo repeat it:\n\n")
    assert re.search(".*".join(map(re.escape, expected.split(".*"))), report)
    with pytest.raises(AssertionError) as repeated:
        exec(code, {"algorithm": algorithm})
    assert str(repeated.value).partition(", n = ")[2] == report.rpartition(", n = ")[2]
    exec(code, {"algorithm": ab.predictor})


@pytest.mark.parametrize(
    "decline", [*(raising(error("no")) for error in (ab.NotApplicable, ab.TooLarge, NotImplementedError)), warning]
)
def test_declining_some_cases_passes_and_declining_all_does_not(decline):
    findings = check_here(plugin(unless(lambda model, n: n > 7 or is_complex(model, n), decline)))
    assert findings.exit_status == 0
    assert {trial.grade for trial in findings.trials["complex AR(1)"]} == {Grade.DECLINED}
    with pytest.raises(AssertionError, match=r"^Could not tell.*\n  declined \d+: (no|it gave an AccuracyWarning)\n"):
        assert_correct(decline)
    with pytest.raises(AssertionError, match=r"^Could not tell"):
        assert_correct(decline, ab.VARMA([0.5]), 2)


@pytest.mark.parametrize(
    "accepts",
    [
        lambda model, n: n == 1,
        lambda model, n: is_varma(model) and len(model.ar) + len(model.ma) == 0,
        lambda model, n: model.d == 1 and 1e14 < model.autocovariance(0).real.item() < 1e15,
    ],
    ids=["one lag", "white noise", "hopeless"],
)
def test_answers_that_prove_nothing_are_no_pass(accepts):
    with pytest.raises(AssertionError, match=re.compile(r"^Could not tell.*no case that would tell", re.DOTALL)):
        assert_correct(unless(lambda model, n: not accepts(model, n), raising(ab.NotApplicable())))


def test_a_missing_package_is_no_pass_and_no_wrong_answer():
    with pytest.raises(AssertionError, match=r"^Could not tell") as found:
        assert_correct(unless(is_complex, raising(ImportError("no module named jax"))))
    assert isinstance(found.value.__cause__, ImportError)


def test_each_call_may_overwrite_its_model_and_preparation():
    seen = []

    def consume(prepared, n):
        model, answer = prepared
        assert not any(model is other for other in seen)
        seen.append(model)
        result = answer.copy()
        answer[:] = np.nan
        vars(model).clear()
        return result

    assert_correct(ab.Algorithm(consume, prepare=lambda model, n: (model, dense(model, n))))
    assert len(seen) > 500


def test_one_call_on_a_model_of_the_users():
    model = ab.synthetic(2, K=2, m=2)
    assert_correct(built_in("closed_form").load()[0], model, 9)
    with pytest.raises(AssertionError, match="n = 9"):
        assert_correct(backwards, model, 9)
    with pytest.raises(AssertionError, match="singular to working precision"):
        assert_correct(backwards, ab.VARMA([2.997, -2.994003, 0.997002999]), 9)
    for arguments, message in [((3,), "function"), ((dense, model), "both"), ((dense, model, 0), "n must")]:
        with pytest.raises(ValueError, match=message):
            assert_correct(*arguments)


def test_the_process_is_left_as_it_was(tmp_path, monkeypatch):
    """The second call must find the file's neighbour again, which the function imports only when it runs."""
    (tmp_path / "neighbour.py").write_text("from armabench import predictor\n")
    (tmp_path / "mine.py").write_text(
        "def f(model, n):\n    import neighbour\n    return neighbour.predictor(model, n)\n"
    )
    monkeypatch.delenv("ARMABENCH_PLUGIN_CACHE")
    before = list(sys.path), dict(os.environ), numba.config.CACHE_LOCATOR_CLASSES
    for _ in range(2):
        assert_correct(f"{tmp_path}/mine.py:f", ab.VARMA([0.5]), 4)
        assert (sys.path, os.environ, numba.config.CACHE_LOCATOR_CLASSES) == before
        del sys.modules["neighbour"]
