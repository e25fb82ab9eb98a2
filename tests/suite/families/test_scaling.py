"""Each built-in curve gets a claim that is true of its model, and a model that lets it climb."""

import pytest
from helpers import planned

import armabench as ab
from armabench.harness.records.causes import TOLERANCE
from armabench.harness.workloads.request import Request
from armabench.suite.families.scaling import scaling
from armabench.suite.families.scope import Scope


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (ab.load_model("airline"), 1),
        (ab.load_model("tsay"), 2),
        (ab.VARMA([[[0.5, 0.1], [0, 0.3]]]), 1),
        (ab.VARMA(ma=[0.5j]), 2),
        (ab.VARMA(ma=[1.7]), None),
        (ab.VARMA(ma=[-1.0]), None),
    ],
)
def test_schurs_claim_follows_the_model(model, claim):
    curves = [each.curve for each in scaling(Scope(False, "time", models={"mine": model}))]
    assert [curve.claim for curve in curves if curve.method == "schur"] == [claim]


def test_schur_is_shown_both_ways():
    assert {each.curve.claim for each in planned(Request(methods=["schur"], select="scaling"))} == {1, 2}


@pytest.mark.parametrize(("setting", "n"), [("d=1 K=1 m=1", 2**18), ("d=2 K=2 m=4", 2**12)])
def test_banded_stays_accurate_and_live(setting, n):
    (workload,) = planned(Request("full", select=f"scaling/banded/{setting}"))
    job = workload.job(n)
    answer = job.answer()
    assert job.error(answer) < TOLERANCE and abs(answer.coefficients[-1]).max() > 1e-300


def test_each_claim_along_d_k_and_m_has_one_curve_that_judges_it():
    curves = [
        each.curve for metric in ("time", "instructions") for each in planned(Request("full", metric, select="by_"))
    ]
    judged = [(curve.method, curve.axis) for curve in curves if curve.claim is not None]
    assert len(judged) == len(set(judged)) == 12
