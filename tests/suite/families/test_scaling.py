"""Each built-in curve gets a claim that is true of its model, and a model that lets it climb."""

import pytest
from helpers import planned

import armabench as ab
from armabench.harness.records.causes import TOLERANCE
from armabench.harness.workloads.request import Request
from armabench.suite.families.scaling import scaling
from armabench.suite.families.scope import Scope
from armabench.suite.settings import parse_grid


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


def test_each_claim_along_d_k_and_m_is_judged_and_those_of_the_three_methods_by_default():
    def judged(profile, metric):
        curves = [each.curve for each in planned(Request(profile, metric, select="by_"))]
        return {(curve.method, curve.axis): curve.claim for curve in curves if curve.claim is not None}

    by_default = judged("quick", "time")
    for method, powers in {"closed_form": [2, 1, 1], "durbin_levinson": [3, 0, 0], "dense": [3, 0, 0]}.items():
        assert [by_default[method, letter] for letter in "dKm"] == powers
    assert len(judged("full", "time") | judged("full", "instructions")) == 12


@pytest.mark.parametrize(
    ("grid", "settings"),
    [
        ("m=3+1", ["d=2 K=2 m=3+1"]),
        ("d=1 K=3 m=1 + 2 + 1", ["d=1 K=3 m=1+2+1"]),
        ("m=2,1+1+4,2+2", ["d=2 K=3 m=1+1+4", "d=2 K=2 m=2"]),
    ],
)
def test_a_grid_takes_a_multiplicity_for_each_pole(grid, settings):
    for profile in ("quick", "gate"):
        workloads = planned(Request(profile, grid=parse_grid(grid), methods=["closed_form"]))
        assert [each.curve.setting for each in workloads] == settings
        assert all(each.curve.name.isidentifier() for each in workloads)
    expected = tuple(map(int, settings[0].rpartition("=")[2].split("+")))
    assert workloads[0].job(16).builder()()[0].multiplicities == expected


def test_the_default_grid_has_unequal_multiplicities():
    assert len(planned(Request(select="K=2 m=3+1"))) == 4
