"""The verdict rule, on planted curves."""

from collections import Counter

import numpy as np
import pytest
from planted import NEEDS, ROWS, curve_of, tally, verdict, without

from armabench.harness.analysis import thresholds
from armabench.harness.analysis.growth import fit_slope
from armabench.harness.analysis.verdicts import judge
from armabench.harness.records.curves import Curve, Outcome, Point

N = 2.0 ** np.arange(4, 23)


def judged(cost, claim, metric="time", n=N, **others):
    return verdict(n.tolist(), cost(n).tolist(), claim, metric, **{k: f(n).tolist() for k, f in others.items()})


@pytest.mark.parametrize("metric", ROWS)
@pytest.mark.heavy
def test_a_true_claim_is_refuted_in_under_1_curve_in_1000(metric):
    found = sum((tally(f"{metric}: {row}", 1500) for row in list(ROWS[metric])[:2]), start=Counter())
    assert found["refuted"] < 3 and found["confirmed"] > 2400


@pytest.mark.parametrize(("metric", "row"), [(metric, row) for metric in ROWS for row in list(ROWS[metric])[2:]])
@pytest.mark.heavy
def test_a_false_claim_is_seldom_confirmed(metric, row):
    found = tally(f"{metric}: {row}", 300)
    assert found["confirmed"] <= (0 if row == "the claim times n" else 18)
    assert "times" not in row or found["refuted"] > 165


def test_scattered_reads_that_climb_through_the_caches_refute_nothing():
    assert tally("climbing through caches", 300)["refuted"] == 0


def test_every_threshold_of_the_rule_has_a_planted_need():
    assert {name for name in vars(thresholds) if name.isupper()} - NEEDS.keys() == {
        "UNPAIRED_NOISE"
    }  # it is the races'


@pytest.mark.parametrize("name", NEEDS)
@pytest.mark.heavy
def test_a_threshold_is_needed(name):
    (right, wrong), (right_without, wrong_without) = without(name)
    assert wrong_without > wrong or (right_without < right and wrong_without == wrong)


@pytest.mark.parametrize(
    ("cost", "claim", "metric", "expected"),
    [
        (lambda n: n**1.4, 1, "time", "inconclusive"),
        (lambda n: n**1.4, 1, "instructions", "refuted"),
        (lambda n: n**1.3, 1, "time", "inconclusive"),
        (lambda n: n**1.3, 1, "instructions", "refuted"),
        (lambda n: n**2.3, 2, "time", "inconclusive"),
        (lambda n: n**2.3, 2, "instructions", "refuted"),
        (lambda n: n**1.65, 2, "time", "inconclusive"),
        (lambda n: n**1.5, "n^1.5", "time", "confirmed"),
        (lambda n: n, 2, "time", "refuted"),
        (lambda n: n * n, 1, "time", "refuted"),
        (lambda n: n * np.log(n), 1, "instructions", "refuted"),
        (lambda n: n**1.1, 1, "instructions", "refuted"),
        (lambda n: n * np.log(n), "n log n", "instructions", "confirmed"),
        (lambda n: n * np.log(n) ** 2, "n log n", "instructions", "refuted"),
        (lambda n: n * np.log(n) ** 2, "n log^2 n", "instructions", "confirmed"),
        (lambda n: n * (n - 1) / 2, 2, "instructions", "confirmed"),
        (lambda n: n, "n log n", "instructions", "inconclusive"),
        (lambda n: n**1.8, 2, "instructions", "inconclusive"),
    ],
)
def test_clean_curves(cost, claim, metric, expected):
    assert judged(lambda n: 3000 + cost(n), claim, metric)[0] == expected


@pytest.mark.parametrize(
    ("ratios", "power", "expected"),
    [
        ((22.3, 19.9, 18.0, 17.0, 16.5), 1, "confirmed"),
        ((28.1, 27.4, 25.9, 25.8, 25.1), 1, "confirmed"),
        ((1.65, 1.13, 0.94, 0.87, 0.84), 2, "confirmed"),
        ((0.304, 0.158, 0.116, 0.098, 0.089), 3, "confirmed"),
        ((66.5, 53.9, 49.2, 45.1, 43.7), 1, "confirmed"),
        ((137, 134, 138, 142, 148), 1, "refuted"),
        ((88.1, 82.3, 83.7, 85.4, 89.9), 1, "refuted"),
    ],
)
def test_real_counts_with_their_staircases(ratios, power, expected):
    """Counts over n^power at f495da4: the four main methods, then loops of n, n log n and n^1.1 added to auto."""
    assert judged(lambda n: np.array(ratios) * n**power, power, "instructions", N[-5:])[0] == expected


@pytest.mark.parametrize("metric", ROWS)
@pytest.mark.parametrize("at", N[4:])
def test_one_step_refutes_nothing(metric, at):
    assert judged(lambda n: 3000 + n * np.where(n >= at, 3.5, 1), 1, metric)[0] != "refuted"


@pytest.mark.parametrize("metric", ROWS)
def test_first_calls_count(metric):
    def linear(n):
        return 100 + n

    def quadratic(n):
        return 100 + n * n

    found, reason = judged(linear, 1, metric, first_call=quadratic, preparation=quadratic, first_answer=linear)
    assert found == "inconclusive" and "preparation as n^2.00" in reason
    assert judged(linear, 1, metric, first_call=quadratic, first_answer=quadratic)[0] == "refuted"
    found, reason = judged(linear, 1, metric, first_call=lambda n: 1e6 + 3 * n, first_answer=linear)
    assert found == "confirmed" and "n^0.7" in reason


@pytest.mark.parametrize(
    ("cost", "claim", "expected"),
    [
        (lambda K: 5 + 0 * K, 0, "confirmed"),
        (lambda K: 1 + K, 0, "refuted"),
        (lambda K: K**0.35, 0, "inconclusive"),
        (lambda K: 1 + K**3, 3, "confirmed"),
        (lambda K: K**3, 2, "refuted"),
        (lambda K: 50 + K, 1, "inconclusive"),
    ],
)
def test_sweeps(cost, claim, expected):
    values = np.array([1.0, 2, 4, 8, 12, 16, 24, 32])
    assert verdict(values.tolist(), cost(values).tolist(), claim, family="by_K")[0] == expected


@pytest.mark.parametrize("crossing", [0.05, 0.3, 1])
def test_a_quadratic_term_emerging_from_a_linear_one_is_not_misjudged(crossing):
    n = 2 ** (np.arange(20) / 2)
    found = [judged(lambda n: n + n**2 / (crossing * n[-1]), claim, n=n)[0] for claim in (1, 2)]
    assert found[1] != "refuted" and found[0] == ("refuted" if crossing < 0.1 else "inconclusive")


def test_four_sizes_that_are_still_steepening_have_not_settled():
    n = 2.0 ** np.arange(2, 6)
    assert judged(lambda n: 3 + n + n * n / 100, 2, n=n)[0] == "inconclusive"
    assert judged(lambda n: n, 2, n=n)[0] == "refuted"


def test_too_little_evidence_is_inconclusive():
    assert verdict([1, 2, 4], [1, 2, 4], 1)[0] == "inconclusive"
    assert verdict([1, 2, 4, 8, 16], [5, 5, 5, 5, 6], 1)[0] == "inconclusive"


def test_the_interval_covers_the_slope_95_times_in_100():
    rng, n = np.random.default_rng(0), 2.0 ** np.arange(6)
    fits = [fit_slope(n, n**2 * np.exp(0.1 * rng.standard_normal(6))) for _ in range(2000)]
    assert 0.935 < np.mean([fit.low < 2 < fit.high for fit in fits]) < 0.965


def timed(cost, **others):
    return Outcome(points=[Point(n, seconds=[1e-5 + 1e-8 * cost(n)]) for n in N.tolist()], **others)


LINEAR = Curve("scaling", "planted", "", "time", tuple(N), 1)


@pytest.mark.parametrize(
    ("again", "expected", "words"),
    [
        (timed(lambda n: n**2), "refuted", "two separate measurements"),
        (timed(lambda n: n), "inconclusive", "disagree"),
        (Outcome(), "inconclusive", "disagree"),
        (None, "refuted", "Only one measurement"),
    ],
)
def test_a_refutation_must_be_seen_twice(again, expected, words):
    found, reason = judge(LINEAR, timed(lambda n: n**2, again=again))
    assert found == expected and words in reason


def test_load_on_a_calls_helpers_refutes_nothing_that_it_can_explain():
    def held_up(n):
        return n * np.clip(n / 2**18, 1, 16) ** 0.85

    assert judge(LINEAR, timed(held_up, waited=0.02, delegates=True))[0] == "refuted"
    assert judge(LINEAR, timed(held_up, waited=0.8))[0] == "refuted"
    assert judge(LINEAR, timed(held_up, waited=0.8, delegates=True))[0] == "inconclusive"
    assert judge(LINEAR, timed(lambda n: n * n, waited=0.8, delegates=True))[0] == "refuted"


def test_first_answers_refute_only_where_repeat_calls_are_far_cheaper():
    firsts = {"first_answer": lambda n: 100 + n**1.4, "first_call": lambda n: 100 + n**1.4}
    found, reason = judged(lambda n: 1e5 + 200 * n, 1, **firsts)
    assert found == "inconclusive" and "cached" not in reason


def test_a_doubt_about_a_flatter_power_names_the_fit_that_raised_it():
    # One step among the largest sizes lifts n^1.6 to the claim.
    n = 2.0 ** np.arange(4, 14, 0.5)
    found, reason = judged(lambda n: n**1.6 * np.where(n > n[-5], 2, 1), 2, n=n)
    assert found == "inconclusive" and "apart from one step as n^1.7 or flatter" in reason


@pytest.mark.parametrize(("power", "is_confirmed"), [(1, True), (2, False), (0.5, False)])
def test_a_short_sweep_with_a_fixed_cost_is_fitted_whole(power, is_confirmed):
    values = (8, 12, 16, 24, 32, 48, 64)
    points = [Point(k, 0, seconds=[1.2 + 32 * (k / 64) ** power]) for k in values]
    verdict, _ = judge(Curve("by_K", "f", "n=8", "time", values, 1), Outcome(points=points))
    assert (verdict == "confirmed") == is_confirmed


def test_one_small_step_at_the_top_of_level_counts_is_no_log_factor():
    """The counts of collections.Counter on n floats."""
    counts = np.array([46532, 89938, 176974, 349751, 715073, 1448809, 2921264, 5863828, 11741452, 24044400])
    found = [judged(lambda n: counts, claim, "instructions", N[2:12])[0] for claim in ("n", "n log n")]
    assert found == ["confirmed", "inconclusive"]
    for top in range(5, 10):
        assert verdict(N[2 : 2 + top].tolist(), counts[:top].tolist(), "n log n", "instructions")[0] != "confirmed"


def test_counts_that_only_pass_through_the_claim_do_not_outweigh_steeper_times():
    """As for np.linalg.eigh, whose cubic term takes over only after the sizes that can be counted."""
    n = 2.0 ** np.arange(2, 12)
    curve, outcome = curve_of(n.tolist(), (1e-5 + 1e-8 * n**2.56).tolist(), 2)
    counts = [58756, 107382, 293987, 945647, 3285414, 11428721, 48000000]
    outcome.counts = Outcome(points=[Point(x, instructions=count) for x, count in zip(n, counts, strict=False)])
    assert verdict(n[:7].tolist(), counts, 2, "instructions")[0] == "confirmed"
    assert judge(curve, outcome)[0] == "inconclusive"


@pytest.mark.parametrize(("power", "expected"), [(2.7, "refuted"), (2.4, "inconclusive")])
def test_times_and_counts_that_both_gain_on_a_claim_refute_it_together(power, expected):
    """The counts are those of np.linalg.solve."""
    n, counts = 2.0 ** np.arange(2, 13), [40046, 45208, 65845, 152598, 414325, 1493853, 6778792]
    curve, outcome = curve_of(n.tolist(), (4e-6 + 1e-10 * n**power).tolist(), 2)
    assert judge(curve, outcome)[0] == "inconclusive"
    outcome.counts = Outcome(points=[Point(x, instructions=count) for x, count in zip(n, counts, strict=False)])
    assert judge(curve, outcome)[0] == expected
