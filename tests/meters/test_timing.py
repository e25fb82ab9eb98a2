"""How far a curve climbs, on a planted clock."""

import pytest

from armabench.analysis.exponents import fit_exponent
from armabench.analysis.verdicts import judge
from armabench.meters import checking, timing
from armabench.records.curves import Curve
from armabench.workloads.contenders import built_in
from armabench.workloads.predictors import on_models
from armabench.workloads.workload import Limits, Workload


def measured(monkeypatch, cost, claim, budget=0.15, largest=2**13, reserve=0.6):
    def sample(job, number):
        answer = job.call()
        return cost(len(timing.numbers_of(answer))), answer

    monkeypatch.setattr(checking, "sample", sample)
    sizes = tuple(2**k for k in range(4, 18))
    curve = Curve("scaling", "state_space", "d=1 K=1 m=1", "time", sizes, claim)
    workload = Workload(curve, on_models(built_in("state_space")), Limits(budget, largest, reserve, 1))
    return timing.measure_time(workload).series("seconds")


@pytest.mark.parametrize("claim", [1, 2])
def test_a_cache_step_near_the_top_lengthens_the_curve_whatever_the_claim(monkeypatch, claim):
    xs, costs = measured(monkeypatch, lambda n: 1e-5 + 1e-8 * n * (4 if n > 2**11 else 1), claim)
    assert 2**13 < xs[-1] < 2**17
    assert judge(fit_exponent(xs, costs), 1, xs, costs)[0] == "confirmed"


def test_a_clear_curve_stops_at_its_size_limit(monkeypatch):
    assert measured(monkeypatch, lambda n: 1e-6 + 1e-8 * n, 1)[0][-1] == 2**13


def bent(n):
    """Cubic, with a quadratic term that matches it at n = 2^11."""
    return 1e-6 + 1e-14 * n**2 * (n + 2**11)


@pytest.mark.parametrize("claim", [2, 3])
def test_an_unclear_curve_spends_its_reserve_whatever_the_claim(monkeypatch, claim):
    limits = {"budget": 1.5 * bent(2**12), "largest": 2**17}
    xs, costs = measured(monkeypatch, bent, claim, **limits, reserve=0)
    assert xs[-1] == 2**12 and judge(fit_exponent(xs, costs), 3, xs, costs)[0] == "inconclusive"
    xs, costs = measured(monkeypatch, bent, claim, **limits, reserve=100)
    assert 2**12 < xs[-1] < 2**17 and judge(fit_exponent(xs, costs), 3, xs, costs)[0] == "confirmed"


def test_a_curve_that_stays_unclear_ends_with_its_reserve(monkeypatch):
    assert measured(monkeypatch, lambda n: 1e-9 * n**1.5, 1, budget=1e-3, reserve=1e-9 * 2**23)[0][-1] == 2**15
