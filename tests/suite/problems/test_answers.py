"""The answer checks must be able to fail, and a failure must void the curve."""

import dataclasses

import numpy as np
import pytest
from helpers import planned, plugin
from scipy import linalg

import armabench as ab
from armabench.algorithms.registry import METHODS
from armabench.harness.meters.measuring import measure_interleaved
from armabench.harness.records.causes import TOLERANCE, Stop
from armabench.harness.records.curves import Curve
from armabench.harness.worker.failures import without_paths
from armabench.harness.workloads.request import Request
from armabench.harness.workloads.workload import Workload
from armabench.suite.arma_suite import SUITE
from armabench.suite.catalogue import built_in, jobs_on
from armabench.suite.families.inference import inference
from armabench.suite.families.models import synthetic_model
from armabench.suite.families.scope import Scope
from armabench.suite.problems.loglikelihood import LOGLIKELIHOOD
from armabench.suite.problems.predictor import predictor_error
from armabench.suite.problems.solve import noise


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("d", "n"), [(1, 64), (3, 40), (1, 200_000), (3, 5000)])
def test_the_check_tells_right_from_nearly_right(d, n, real):
    model = ab.synthetic(d, 2, radius=1 - 8 / n, real=real)
    result = ab.predictor(model, n)
    phi, one_entry = result.coefficients, result.coefficients.copy()
    one_entry[n // 2, -1, 0] += 1e-3 * np.abs(phi).max()
    assert predictor_error(result, model, n) < 1e-11
    infinite = ab.predictor(model, 8 * n).coefficients[:n]
    wrong = [
        infinite,
        one_entry,
        0 * phi,
        phi[::-1],
        dataclasses.replace(result, error_covariance=1.001 * result.error_covariance),
    ]
    assert all(predictor_error(answer, model, n) > TOLERANCE for answer in wrong + [phi.transpose(0, 2, 1)] * (d > 1))
    for malformed in (phi[1:], phi * np.nan, None, "text", [[1], [1, 2]]):
        with pytest.raises(Stop, match="its answer"):
            predictor_error(malformed, model, n)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("workload", list(inference(Scope(True, "time"))), ids=lambda each: each.curve.label)
def test_inference_checks(workload):
    if workload.curve.method == "as311":
        pytest.importorskip("drvarma")
    if workload.curve.method == "as197":
        pytest.importorskip("gretl")
    job = workload.job(256)
    answer = job.answer()
    assert job.error(answer) < TOLERANCE < job.error(-answer)


def test_the_likelihood_of_a_long_season_is_checked_as_a_dense_matrix_would():
    model, n = ab.VARMA.seasonal(70, [0.5], [-0.4], [0.1], [0.1], sigma=2.0), 1200
    matrix, x = linalg.toeplitz(model.autocovariance(n - 1).ravel()), noise(model, n)
    dense = -(n * np.log(2 * np.pi) + np.linalg.slogdet(matrix)[1] + np.vdot(x, np.linalg.solve(matrix, x))) / 2
    assert LOGLIKELIHOOD.check(dense, model, x) < 1e-12 and LOGLIKELIHOOD.check(dense + 0.01, model, x) > TOLERANCE


def measured(workload):
    return measure_interleaved([workload])[0]


def spoil(monkeypatch, when):
    method, calls = METHODS["state_space"], []

    def spoiled(model, out):
        covariance = method.from_model(model, out)
        calls.append(len(out))
        out *= 1.01 if when(calls) else 1
        return covariance

    monkeypatch.setitem(METHODS, "state_space", dataclasses.replace(method, from_model=spoiled))


@pytest.mark.parametrize("when", [lambda calls: calls[-1] == 1024, lambda calls: calls.count(1024) > 1])
def test_one_wrong_point_voids_the_curve(monkeypatch, when):
    curve = Curve("scaling", "state_space", "d=2 K=2 m=1", "time", (16, 1024, 2048))
    workload = Workload(curve, jobs_on(built_in("state_space"), synthetic_model))
    assert len(measured(workload).series("seconds")[0]) == 3
    spoil(monkeypatch, when)
    outcome = measured(workload)
    assert (outcome.status, outcome.series("seconds")[0]) == ("wrong", []) and "1,024" in outcome.reason


@pytest.mark.parametrize(
    ("answer", "cause"),
    [("np.ones(n + 2)", "shape (6,)"), ("np.full((n, 1, 1), np.nan)", "NaN"), ("None", "of type NoneType")],
)
def test_a_malformed_answer_is_described(tmp_path, answer, cause):
    (tmp_path / "mine.py").write_text(f"import numpy as np\ndef f(model, n): return {answer}\n")
    curve = Curve("scaling", "f", "d=1 K=1 m=1", "time", (4,))
    workload = Workload(curve, jobs_on(plugin(f"{tmp_path / 'mine.py'}:f"), synthetic_model))
    outcome = measured(workload)
    assert outcome.status == "wrong" and cause in outcome.reason


def test_accuracy_curves_catch_a_silent_error(monkeypatch):
    (workload,) = planned(Request(select="root_gap/state_space"))
    assert max(measured(workload).series("error")[1]) < 1e-14
    spoil(monkeypatch, lambda calls: True)
    assert measured(workload).status == "wrong"


@pytest.mark.parametrize("metric", ["time", "instructions"])
@pytest.mark.parametrize("profile", SUITE.profiles)
def test_shards_divide_the_plan(profile, metric):
    whole = [workload.curve for workload in planned(Request(profile, metric))]
    shards = [w.curve for i in (1, 2, 3) for w in planned(Request(profile, metric, shard=(i, 3)))]
    assert len({curve.name for curve in whole}) == len(whole) == len(shards) and set(shards) == set(whole)
    assert all(list(curve.values) == sorted(set(curve.values)) for curve in whole)
    assert profile in ("gate", "targets") or {curve.method for curve in whole} >= set(METHODS)


def test_reasons_lose_their_paths():
    assert without_paths("no file '/home/a/b.py' in C:\\x\\y.py, 1/2") == "no file 'b.py' in y.py, 1/2"
