"""The verdict rule, on planted curves."""

from collections import Counter

import numpy as np
import pytest

from armabench.analysis.exponents import fit_exponent, fit_slope, is_unclear
from armabench.analysis.verdicts import judge


def planted(rng, power, noise, overhead, step):
    """A ladder like the real ones, with the overhead as a share of the top cost and one cache step anywhere."""
    n = 2 ** (np.arange(18) / power)
    cost = (n / n[-1]) ** power * np.where(np.arange(18) >= rng.integers(4, 18), step, 1) + overhead
    return n.tolist(), (cost * np.exp(noise * np.abs(rng.standard_normal(18)))).tolist()


def verdict(curve, claim):
    return judge(fit_exponent(*curve), claim, *curve)[0]


@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_neighbouring_exponent_is_never_confirmed(power):
    rng, found = np.random.default_rng(power), Counter()
    for _ in range(3000):
        curve = planted(
            rng, power, rng.uniform(0, 0.3), 10 ** rng.uniform(-6, 1), rng.uniform(1, 3 if power == 1 else 1.6)
        )
        found.update((claim - power, verdict(curve, claim)) for claim in (power - 1, power, power + 1))
    assert found[-1, "confirmed"] == found[1, "confirmed"] == 0
    assert found[0, "confirmed"] > 1000
    assert found[0, "refuted"] < 30


@pytest.mark.parametrize("power", [1, 2, 3])
def test_climbing_on_while_unclear_confirms_no_neighbour(power):
    rng, climbs, found = np.random.default_rng(10 + power), 0, Counter()
    for _ in range(1000):
        xs, costs = planted(
            rng, power, rng.uniform(0, 0.3), 10 ** rng.uniform(-6, 0), rng.uniform(1, 3 if power == 1 else 1.6)
        )
        end = next((end for end in (15, 16, 17) if not is_unclear(xs[:end], costs[:end])), 18)
        climbs += end > 15
        found.update((claim - power, verdict((xs[:end], costs[:end]), claim)) for claim in (power - 1, power + 1))
    assert climbs > 100 and found[-1, "confirmed"] == found[1, "confirmed"] == 0


@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_fair_curve_gets_the_right_verdicts(power):
    rng = np.random.default_rng(power)
    curves = [planted(rng, power, 0.08, 1e-3, 1.2) for _ in range(200)]
    # Too high a claim is the harder one to refute, since the slope must be seen to have settled.
    for claim, expected, share in ((power, "confirmed", 0.9), (power - 1, "refuted", 0.9), (power + 1, "refuted", 0.6)):
        assert np.mean([verdict(curve, claim) == expected for curve in curves]) > share


@pytest.mark.parametrize("crossing", [0.05, 0.3, 1])
def test_a_quadratic_term_emerging_from_a_linear_one_is_not_misjudged(crossing):
    n = 2 ** (np.arange(20) / 2)
    curve = n.tolist(), (n + n**2 / (crossing * n[-1])).tolist()
    assert verdict(curve, 2) != "refuted"
    assert crossing > 0.1 or verdict(curve, 1) == "refuted"
    assert crossing > 0.5 or verdict(curve, 1) != "confirmed"


def test_too_little_evidence_is_inconclusive():
    assert verdict(([1, 2, 4], [1, 2, 4]), 1) == "inconclusive"
    assert verdict(([1, 2, 4, 8, 16], [5, 5, 5, 5, 6]), 1) == "inconclusive"


def test_the_interval_covers_the_slope_95_times_in_100():
    rng, n = np.random.default_rng(0), 2.0 ** np.arange(6)
    fits = [fit_slope(n, n**2 * np.exp(0.1 * rng.standard_normal(6))) for _ in range(2000)]
    assert 0.935 < np.mean([fit.low < 2 < fit.high for fit in fits]) < 0.965
