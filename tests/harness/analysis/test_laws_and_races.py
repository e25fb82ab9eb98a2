import numpy as np
import pytest

from armabench.harness.analysis import laws
from armabench.harness.analysis.races import Lead, Tie, race, speedup_interval, standing, times
from armabench.harness.records.curves import Outcome, Point
from armabench.harness.records.growth_claims import Claim

TERMS = [(1, 2, 1), (1, 2, 0), (0, 3, 3), (0, 0, 0)]
SETTINGS = [(n, d, M) for n in 4 ** np.arange(2, 9) for d in (1, 2, 4) for M in (1, 4)]


def fit_law(terms, samples):
    return laws.fit_law(("n", "d", "M"), [tuple(map(Claim, powers)) for powers in terms], samples)


def test_a_planted_law_is_recovered():
    law = fit_law(
        TERMS,
        [(n, d, M, 2e-9 * n * d * d * M + 3e-10 * n * d * d + 1e-7 * (d * M) ** 3 + 5e-6) for n, d, M in SETTINGS],
    )
    assert (law.formula, law.held_out_error) == ("2e-09 n d^2 M + 3e-10 n d^2 + 1e-07 d^3 M^3 + 5e-06", 0)


def test_the_error_comes_from_settings_that_the_fit_did_not_see():
    """Each d has its own factor, which copies at another M must not give away."""
    samples = [
        (n, d, M, n * d * factor) for n in (10, 100) for d, factor in enumerate((1, 9, 1, 9), 1) for M in (1, 2, 3)
    ]
    law = fit_law([(1, power, 0) for power in range(4)], samples)
    assert law.settings == 4 and law.held_out_error > 0.5 and "-" not in law.formula.replace("e-", "")
    assert fit_law(TERMS, samples[:3]) is None


def exact(cost, top=16, heat="one"):
    return times(
        Outcome(points=[Point(2**k, seconds=[cost(2**k)] * 3) for k in range(4, top + 1)], heat=heat), "seconds"
    )


def noisy(rng, cost, top=16, heat="one"):
    """Noise adds to each sample, and slow points have few. A whole curve is off too, more so outside a heat."""
    offset = (1.05 if heat else 1.3) ** rng.uniform(-1, 1)
    points = []
    for power in range(4, top + 1):
        count = rng.integers(1, 3) if power == top else rng.integers(3, 21)
        samples = offset * cost(2**power) * (1 + rng.exponential(0.06, count).clip(max=0.15))
        samples[3:] *= rng.choice([1, 3], len(samples[3:]), p=[0.95, 0.05])
        points.append(Point(2**power, seconds=samples.tolist()))
    return times(Outcome(points=points, heat=heat), "seconds")


def linear(n):
    return 2e5 + n


def quadratic(n):
    return n * n


@pytest.mark.parametrize(
    ("heats", "expected"), [(("a", "a"), (2.17, 5.17)), (("a", "b"), (1.32, 8.55)), (("", ""), (1.32, 8.55))]
)
def test_the_interval_spans_both_ranges_and_a_margin(heats, expected):
    ours = times(Outcome(points=[Point(16, seconds=[1.0, 1.2, 9.0])], heat=heats[0]), "seconds")
    rival = times(Outcome(points=[Point(16, seconds=[3.0, 4.5, 5.0])], heat=heats[1]), "seconds")
    assert speedup_interval(ours, rival, 16) == pytest.approx(expected, abs=0.011)


def test_a_point_with_few_samples_takes_the_spread_of_its_curve():
    points = [
        Point(16, first_call=[1, 1.5, 2]),
        Point(32, first_call=[2, 9, np.inf]),
        Point(64, first_call=4.0),
        Point(128),
    ]
    assert times(Outcome(points=points), "first_call").medians == [1.5, 3, 6]
    assert times(Outcome(points=points[1:]), "first_call").medians == [2.3, 4.6]
    assert times(Outcome(points=points), "seconds") is None


@pytest.mark.parametrize("heat", ["one", ""])
def test_equal_methods_never_lead(heat):
    rng = np.random.default_rng(0)
    for _ in range(100):
        costs = {name: noisy(rng, linear, heat=heat) for name in "abc"}
        assert standing(costs).leads == []
        assert race(costs["a"], costs["b"]).crossover_range == (None, None)


@pytest.mark.parametrize("heat", ["one", ""])
def test_repeats_never_name_different_winners_at_one_size(heat):
    """Curves end at different sizes from run to run, as they do under a time budget."""
    rng, winners = np.random.default_rng(1), {}
    planted = {
        "quadratic": quadratic,
        "linear": linear,
        "steeper": lambda n: 1.8e5 + 4 * n,
        "slow": lambda n: 1e6 + 9 * n,
    }
    for _ in range(100):
        costs = {name: noisy(rng, cost, rng.integers(19, 23), heat) for name, cost in planted.items()}
        for lead in standing(costs).leads:
            for power in range(lead.first.bit_length(), lead.last.bit_length() + 1):
                winners.setdefault(power, set()).add(lead.method)
    assert all(len(names) == 1 for names in winners.values())
    assert set().union(*winners.values()) >= {"quadratic", "linear"}


def test_a_lead_of_two_in_one_heat_is_stated():
    rng = np.random.default_rng(2)
    for _ in range(100):
        found = standing({"slow": noisy(rng, lambda n: 2 * linear(n)), "fast": noisy(rng, linear)})
        assert (found.leads, found.ties, found.margin.rival) == ([Lead("fast", 16, 2**16)], [], "slow")


@pytest.mark.parametrize("heat", ["one", ""])
def test_the_planted_crossover_lies_within_the_range(heat):
    rng = np.random.default_rng(3)
    for crossing in 2 ** rng.uniform(7, 13, 100):
        found = race(noisy(rng, lambda n, at=crossing: at * n, heat=heat), noisy(rng, quadratic, heat=heat))
        behind, ahead = found.crossover_range
        assert behind < crossing < ahead == found.crossover and ahead <= 16 * behind and not found.always_ahead
        assert found.interval[0] < 2**16 / crossing < found.interval[1]


def test_a_tie_at_the_top_keeps_its_margin_over_the_rest():
    found = standing(
        {"quadratic": exact(quadratic), "twin": exact(lambda n: 1.05 * linear(n)), "linear": exact(linear)}
    )
    assert (found.leads, found.ties) == ([Lead("quadratic", 16, 256)], [Tie(["twin", "linear"], 512, 2**16)])
    assert (found.level_with, found.margin.rival, found.finish.methods) == (["twin"], "quadratic", ["linear", "twin"])


@pytest.mark.parametrize("factor", [0.2, 1.05])
def test_nobody_wins_because_a_curve_has_ended(factor):
    costs = {"ended": exact(lambda n: factor * linear(n), 8), "next": exact(linear), "slow": exact(lambda n: 1e7)}
    found = standing(costs)
    assert "next" not in [lead.method for lead in found.leads] and found.finish.last == 256


def test_a_curve_that_was_being_overtaken_blocks_no_one():
    found = standing({"ended": exact(quadratic, 8), "next": exact(linear), "slow": exact(lambda n: 1e7)})
    assert found.leads == [Lead("ended", 16, 256), Lead("next", 512, 2**16)]


@pytest.mark.parametrize(("flat", "last"), [(2e5, 2**22), (1e3, 256)])
def test_a_tie_outlasts_a_curve_that_ended_unless_that_one_led(flat, last):
    found = standing({"ended": exact(lambda n: flat, 8), "a": exact(linear, 22), "b": exact(linear, 22)})
    assert found.finish.last == last
