"""The answer checks must be able to fail, and a failure must void the curve."""

import dataclasses

import numpy as np
import pytest

import armabench as ab
from armabench.algorithms.registry import METHODS
from armabench.meters.errors import measure_errors
from armabench.meters.failures import guarded, without_paths
from armabench.meters.timing import measure_time
from armabench.records.curves import TOLERANCE, Curve
from armabench.runner import plan
from armabench.workloads.answers import predictor_error
from armabench.workloads.contenders import Contender, built_in
from armabench.workloads.inference import JOBS
from armabench.workloads.predictors import on_models
from armabench.workloads.workload import Workload


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("d", "n"), [(1, 64), (3, 40), (1, 200_000), (3, 5000)])
def test_the_check_tells_right_from_nearly_right(d, n, real):
    model = ab.synthetic(d, 2, radius=1 - 8 / n, real=real)
    gamma, result = model.autocovariance(n), ab.predictor(model, n)
    phi, one_entry = result.coefficients, result.coefficients.copy()
    one_entry[n // 2, -1, 0] += 1e-3 * np.abs(phi).max()
    assert predictor_error(gamma, phi, result.error_covariance) < 1e-11
    infinite = ab.predictor(model, 8 * n).coefficients[:n]
    wrong = [infinite, one_entry, 0 * phi, phi[::-1], phi[1:], phi * np.nan, None, "text", [[1], [1, 2]]]
    assert all(predictor_error(gamma, answer) > TOLERANCE for answer in wrong + [phi.transpose(0, 2, 1)] * (d > 1))
    assert predictor_error(gamma, phi, 1.001 * result.error_covariance) > TOLERANCE


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("name", JOBS)
def test_inference_checks(name, d):
    if name == "as311":
        pytest.importorskip("drvarma")
    job = JOBS[name](d, 256)
    answer = job.answer()
    assert job.error(answer) < TOLERANCE < job.error(-answer)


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
    workload = Workload(curve, on_models(built_in("state_space")))
    assert len(guarded(measure_time, workload).series("seconds")[0]) == 3
    spoil(monkeypatch, when)
    outcome = guarded(measure_time, workload)
    assert (outcome.status, outcome.series("seconds")[0]) == ("wrong", []) and "1,024" in outcome.reason


@pytest.mark.parametrize(
    ("answer", "cause"),
    [("np.ones(n)", "shape (4,)"), ("np.full((n, 1, 1), np.nan)", "NaN"), ("None", "is a NoneType")],
)
def test_a_malformed_answer_is_described(tmp_path, answer, cause):
    (tmp_path / "mine.py").write_text(f"import numpy as np\ndef f(model, n): return {answer}\n")
    curve = Curve("scaling", "f", "d=1 K=1 m=1", "time", (4,))
    workload = Workload(curve, on_models(Contender("f", f"{tmp_path / 'mine.py'}:f", None)))
    outcome = guarded(measure_time, workload)
    assert outcome.status == "wrong" and cause in outcome.reason


def test_accuracy_curves_catch_a_silent_error(monkeypatch):
    (workload,) = plan.workloads_of(plan.Request(select="root_gap/state_space"))
    assert max(measure_errors(workload).series("error")[1]) < 1e-14
    spoil(monkeypatch, lambda calls: True)
    assert measure_errors(workload).status == "wrong"


@pytest.mark.parametrize("metric", ["time", "instructions"])
@pytest.mark.parametrize("profile", plan.PROFILES)
def test_shards_divide_the_plan(profile, metric):
    whole = [workload.curve for workload in plan.workloads_of(plan.Request(profile, metric))]
    shards = [w.curve for i in (1, 2, 3) for w in plan.workloads_of(plan.Request(profile, metric, shard=(i, 3)))]
    assert len({curve.name for curve in whole}) == len(whole) == len(shards) and set(shards) == set(whole)
    assert all(list(curve.values) == sorted(set(curve.values)) for curve in whole)
    assert profile == "gate" or {curve.method for curve in whole} >= set(METHODS)


def test_reasons_lose_their_paths():
    assert without_paths("no file '/home/a/b.py' in C:\\x\\y.py, 1/2") == "no file 'b.py' in y.py, 1/2"
