"""How far a curve climbs, on a planted clock."""

import pytest

from armabench.measure import timing
from armabench.measure.curves import Curve
from armabench.measure.verdicts import fit_exponent, judge


def measured(monkeypatch, cost, claim):
    def sample(job, number):
        answer = job.call()
        return cost(len(timing.numbers_of(answer))), answer

    monkeypatch.setattr(timing, "sample", sample)
    sizes = tuple(2**k for k in range(4, 18))
    curve = Curve("scaling", "state_space", "d=1 K=1 m=1", "time", sizes, claim, 0.15, largest=2**13, rounds=1)
    return timing.measure_time(curve).series("seconds")


@pytest.mark.parametrize("claim", [1, 2])
def test_a_cache_step_near_the_top_lengthens_the_curve_whatever_the_claim(monkeypatch, claim):
    xs, costs = measured(monkeypatch, lambda n: 1e-5 + 1e-8 * n * (4 if n > 2**11 else 1), claim)
    assert 2**13 < xs[-1] < 2**17
    assert judge(fit_exponent(xs, costs), 1, xs, costs)[0] == "confirmed"


def test_a_clear_curve_stops_at_its_size_limit(monkeypatch):
    assert measured(monkeypatch, lambda n: 1e-6 + 1e-8 * n, 1)[0][-1] == 2**13
