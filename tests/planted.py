"""Seeded curves of known growth, with what real ones have: overhead, lower terms, cache steps and noise.

`python tests/planted.py` prints the table of docs/verdicts.md. `python tests/planted.py needs` switches each threshold
of the rule off in turn, and shows the kind of curve that is then judged worse.
"""

import functools
import math
import sys
from collections import Counter
from unittest import mock

import numpy as np

from armabench.harness.analysis import thresholds
from armabench.harness.analysis.memory_bounds import judge_memory
from armabench.harness.analysis.verdicts import judge
from armabench.harness.records.curves import Curve, Meter, Outcome, Point
from armabench.harness.records.growth_claims import Claim

# By metric: what is true of the cost, as (excess power, log factors) on top of the claimed power, and the claim's logs.
ROWS = {
    "time": {
        "the claim": (0, 0, 0),
        "the claim, which has a log factor": (0, 1, 1),
        "the claim times n^0.3": (0.3, 0, 0),
        "the claim times n^0.4": (0.4, 0, 0),
        "the claim times n": (1, 0, 0),
        "the claim over n^0.35, for n and n^2": (-0.35, 0, 0),
        "the claim over n^0.5": (-0.5, 0, 0),
    },
    "instructions": {
        "the claim": (0, 0, 0),
        "the claim, which has a log factor": (0, 1, 1),
        "the claim times log n": (0, 1, 0),
        "the claim times n^0.1": (0.1, 0, 0),
        "the claim without its log factor": (0, 0, 1),
        "the claim over n^0.35": (-0.35, 0, 0),
    },
}


def _smooth(rng, power, logs, per_octave):
    """Sizes that reach 3 to 5 decades above the overhead, and a lower term of at most a tenth at the top."""
    top = 2.0 ** round(rng.uniform(19, 24) / power**0.62)
    n = top / 2 ** (np.arange(round(per_octave * np.log2(top / 4)), -1, -1) / per_octave)
    share = n / top
    leading = share**power * (np.log(n) / np.log(top)) ** logs
    lower = 10 ** rng.uniform(-3, -1) * share ** (power - rng.choice([0.5, 1]) if power > 1.5 else power / 2)
    return n, leading, lower, 10 ** rng.uniform(-5, -3)


def timed(rng, power, logs):
    n, leading, lower, overhead = _smooth(rng, power, logs, 1 if power < 1.6 else 2)
    for _ in range(rng.integers(3)):  # a step takes up to two doublings, and is largest where memory is the limit
        ramp = (np.log2(n / n[-1]) + rng.uniform(0, 14 / power)) / rng.uniform(0.1, 2)
        leading = leading * rng.uniform(1, 2.5 if power < 1.6 else 1.4) ** np.clip(ramp, 0, 1)
    noise = rng.uniform(0, 0.12) * np.abs(rng.standard_normal(len(n))) + 0.4 * (rng.random(len(n)) < 0.02)
    return n.tolist(), ((leading + lower + overhead) * np.exp(noise)).tolist()


def counted(rng, power, logs):
    n, leading, lower, overhead = _smooth(rng, power, logs, 1)
    lower = lower * np.where(np.arange(len(n)) % 2, rng.uniform(0.7, 1.4), 1)  # a staircase of blocks
    if rng.random() < 0.1:  # a change of method
        leading = leading * np.where(np.arange(len(n)) >= rng.integers(len(n)), rng.uniform(0.7, 1.5), 1)
    return n.tolist(), (1e9 * (leading + lower + overhead) * (1 + 2e-4 * rng.standard_normal(len(n)))).tolist()


def curve_of(xs, costs, claim, metric="time", family="scaling", conditions=(), **others):
    """A Curve and its Outcome. `others` are further quantities, as lists of costs."""
    columns = {"seconds" if metric == "time" else metric: costs} | others
    points = [Point(x, **{name: column[i] for name, column in columns.items()}) for i, x in enumerate(xs)]
    return Curve(family, "planted", "", metric, tuple(xs), claim), Outcome(points=points, **dict(conditions))


def verdict(*arguments, **others):
    return judge(*curve_of(*arguments, **others))


def of_row(metric, row, rng, index):
    excess, logs, claimed_logs = ROWS[metric][row]
    powers = (1, 2) if "for n and" in row else (1, 2, 3)
    power = powers[index % len(powers)]
    xs, costs = (timed if metric == "time" else counted)(rng, power + excess, logs)
    return curve_of(xs, costs, Claim(power, claimed_logs).stored, metric)


# Further kinds of curve, for the parts of the rule that the table does not reach.
def _noisy(rng, costs, noise=0.05):
    return (np.asarray(costs) * np.exp(noise * np.abs(rng.standard_normal(len(costs))))).tolist()


def a_whole_power_lower(rng, index):
    return curve_of(*timed(rng, 1 + index % 2, 0), 2 + index % 2)


def _emerging(rng, claim, lowest, highest):
    """A quadratic term overtakes a linear one, as in a Python loop over NumPy calls, somewhere near the top."""
    n = 2 ** (np.arange(4, 26) / 2)
    crossing = n[-1] * 10 ** rng.uniform(lowest, highest)
    return curve_of(n.tolist(), _noisy(rng, 1e-6 * (5 + n + n * n / crossing)), claim)


def quadratic_emerging(rng, index):
    return _emerging(rng, 2, -1.5, 0.3)


def quadratic_emerging_claimed_linear(rng, index):
    return _emerging(rng, 1, -0.6, 0.2)


def slow_spell_at_the_top(rng, index):
    xs, costs = timed(rng, 1 + index % 2, 0)
    return curve_of(xs, [*costs[:-1], costs[-1] * rng.uniform(1.5, 8)], 1 + index % 2)


def _sweep(rng, metric, excess, index):
    values, power = np.array([1.0, 2, 4, 8, 16, 32][: 4 + index % 3]), 1 + index % 2
    costs = values ** (power + excess) + rng.uniform(0, 0.5)
    return curve_of(values.tolist(), _noisy(rng, costs, 0.03 if metric == "time" else 0.002), power, metric, "by_k")


def timed_sweep(rng, index):
    return _sweep(rng, "time", 0, index)


def timed_sweep_a_power_steeper(rng, index):
    return _sweep(rng, "time", 1, index)


def few_given_sizes(rng, index):
    """The user gave three to five sizes, close together, and a cache step lies among them."""
    n = 1000 * rng.uniform(1.2, 2) ** np.arange(3 + index % 3)
    return curve_of(n.tolist(), _noisy(rng, n * rng.uniform(1, 2.5) ** np.linspace(0, 1, len(n)), 0.02), 1)


def few_given_sizes_and_flatter(rng, index):
    """The same sizes, where the claim is half a power too high, and a cache step makes up for that."""
    n = 1000 * rng.uniform(1.2, 2) ** np.arange(3 + index % 3)
    return curve_of(n.tolist(), _noisy(rng, n**0.5 * rng.uniform(1, 2.5) ** np.linspace(0, 1, len(n)), 0.02), 1)


def three_small_sizes(rng, index):
    """The claim of n^2 is true, but three sizes are too few to show that its term is overtaking a linear one."""
    n = 16 * rng.uniform(2.5, 4) ** np.arange(3)
    return curve_of(n.tolist(), _noisy(rng, n + rng.uniform(0.05, 0.3) * n * n / n[-1], 0.02), 2)


def climbing_through_caches(rng, index):
    """Scattered reads, as in a heap or a graph, cost more and more over the last few doublings."""
    n = 2.0 ** np.arange(2, 23)
    ramp = np.clip(1 + np.log2(n / n[-1]) / rng.uniform(4, 6), 0, 1)
    return curve_of(n.tolist(), _noisy(rng, 1e-6 + 1e-7 * n * rng.uniform(2, 3.5) ** ramp), 1)


def slow_step_at_the_top(rng, index):
    """One small cache step is spread evenly over the last three doublings, with little noise."""
    n = 2.0 ** np.arange(2, 23)
    ramp = np.clip(1 + np.log2(n / n[-1]) / 3, 0, 1)
    return curve_of(n.tolist(), _noisy(rng, 1e-6 + 1e-7 * n * rng.uniform(1.2, 1.45) ** ramp, 0.02), 1)


def steep_term_at_the_top(rng, index):
    """A term three powers above the claim shows only in the last doubling."""
    n = 2.0 ** np.arange(2, 23)
    return curve_of(n.tolist(), _noisy(rng, 1e-6 + 1e-7 * n * (1 + rng.uniform(0.6, 1.5) * (n / n[-1]) ** 3)), 1)


def counted_sweep(rng, index):
    return _sweep(rng, "instructions", 0, index)


def counted_sweep_steeper(rng, index):
    return _sweep(rng, "instructions", 0.3, index)


def counted_with_a_large_lower_term(rng, index):
    n = 2.0 ** np.arange(4, 13)
    return curve_of(n.tolist(), (1e4 + n * n + n * n[-1] * rng.uniform(0.05, 0.5)).tolist(), 2, "instructions")


def first_answers_pay_for_pages(rng, index):
    """First answers gain steadily on the claim, but stay within a small factor of a repeat call."""
    n = 2.0 ** np.arange(4, 23)
    repeats = _noisy(rng, 1e-5 + 1e-9 * n)
    firsts = np.array(repeats) * rng.uniform(1.5, 2.8) * np.maximum(n / n[-1], 2.0**-10) ** 0.35
    return curve_of(n.tolist(), repeats, 1, first_answer=firsts.tolist())


def helpers_held_up(rng, index):
    """Linear work in another process, on a machine whose load delays each call that outlasts a time slice."""
    n = 2.0 ** np.arange(4, 23)
    costs = 1e-5 + 10 ** rng.uniform(-8.3, -7.7) * n
    costs = costs * np.clip(costs / 1e-3, 1, 32) ** 0.55
    return curve_of(n.tolist(), _noisy(rng, costs), 1, conditions={"waited": 0.8, "delegates": True})


def curve_of_peaks(sizes, peaks, claim):
    points = [Point(int(n), 0.0, seconds=[1.0], memory=int(peak)) for n, peak in zip(sizes, peaks, strict=True)]
    curve = Curve("scaling", "f", "", "time", tuple(point.x for point in points), problem="p")
    return curve, Outcome(points=points, memory_meter=Meter.RESIDENT, memory_claim=claim)


def memory_of_a_few_pages(rng, index):
    n = 2.0 ** np.arange(4, 21)
    return curve_of_peaks(n, 4096 * rng.integers(1, 7, len(n)), 0)


def memory_in_blocks(rng, index):
    """Tables whose length is the power of two next to sqrt(n)."""
    n = 2.0 ** np.arange(4, rng.integers(18, 24))
    return curve_of_peaks(n, rng.uniform(500, 5000) * 2 ** np.ceil(np.log2(n) / 2), "n^0.5")


def memory_still_small(rng, index):
    """Linear memory that is claimed to be bounded, on a ladder that ends before it fills many pages."""
    n = 2.0 ** np.arange(4, rng.integers(9, 12))
    return curve_of_peaks(n, 4096 * np.ceil(8 * n / 4096), 0)


_TRUE = (
    *(quadratic_emerging, slow_spell_at_the_top, slow_step_at_the_top, climbing_through_caches),
    *(few_given_sizes, three_small_sizes, timed_sweep, counted_sweep, counted_with_a_large_lower_term),
    *(first_answers_pay_for_pages, helpers_held_up, memory_of_a_few_pages, memory_in_blocks),
)
_FALSE = (
    *(a_whole_power_lower, quadratic_emerging_claimed_linear, steep_term_at_the_top, few_given_sizes_and_flatter),
    *(timed_sweep_a_power_steeper, counted_sweep_steeper, memory_still_small),
)
# By name: whether its claim is true, its seed, and how to plant one.
KINDS = {
    f"{metric}: {row}": (seed < 2, seed, functools.partial(of_row, metric, row))
    for metric, rows in ROWS.items()
    for seed, row in enumerate(rows)
}
KINDS |= {plant.__name__.replace("_", " "): (plant in _TRUE, 0, plant) for plant in (*_TRUE, *_FALSE)}

# For each threshold: the value that switches it off, and a kind of curve that is then judged worse.
NEEDS = {
    "BAND": (math.inf, "time: the claim times n^0.3"),
    "SHORTFALL_SHARE": (0, "time: the claim"),
    "COUNTED_BAND": (0.3, "instructions: the claim times log n"),
    "FEWEST_POINTS": (3, "three small sizes"),
    "OVERHEAD_FACTOR": (1.01, "time: the claim"),
    "LEAST_SPAN": (1, "few given sizes and flatter"),
    "WANTED_SPAN": (1, "slow step at the top"),
    "WANTED_HALF_WIDTH": (math.inf, "time: the claim"),
    "WIDEST_SPAN": (math.inf, "time: the claim times n^0.3"),
    "TOP_SPAN": (1, "quadratic emerging"),
    "CACHES_RISE": (1, "climbing through caches"),
    "LAST_POINT_LEAD": (math.inf, "slow spell at the top"),
    "STILL_RISING": (-math.inf, "slow spell at the top"),
    "STEADY_RISE": (1, "climbing through caches"),
    "STEADY_PARTS": (1, "slow spell at the top"),
    "STEADY_LEAST": (-math.inf, "slow spell at the top"),
    "SETTLED_SLOPE": (math.inf, "time: the claim"),
    "STEEPENING": (math.inf, "quadratic emerging"),
    "LAST_JUMP": (math.inf, "steep term at the top"),
    "LAST_TWO_JUMPS": (math.inf, "steep term at the top"),
    "LEVEL_LAST": (-math.inf, "time: the claim"),
    "LEVEL_LAST_TWO": (-math.inf, "time: the claim"),
    "EXCESS_IF_NOT_LEVEL": (math.inf, "quadratic emerging claimed linear"),
    "WIDE_SPAN": (1, "time: the claim"),
    "WIDE_EXCESS": (0.3, "time: the claim times n^0.3"),
    "WIDE_SHORTFALL_SHARE": (1, "time: the claim times n^0.4"),
    "COUNTED_SLOPES": (2, "instructions: the claim"),
    "FADING_RATE": (0, "instructions: the claim times n^0.1"),
    "NEAR_CLAIM": (math.inf, "instructions: the claim"),
    "CLOSING_SHARE": (math.inf, "instructions: the claim over n^0.35"),
    "COARSE_EXCESS": (math.inf, "counted sweep steeper"),
    "REUSE": (0, "first answers pay for pages"),
    "TIME_SLICE": (0, "helpers held up"),
    "LEAST_PEAK": (1, "memory of a few pages"),
    "TOP_SIZES": (2, "memory in blocks"),
    "TERM_BYTES": (math.inf, "memory still small"),
}
NEEDS_COUNT = 600


def tally(kind, count):
    _, seed, plant = KINDS[kind]
    rng = np.random.default_rng(seed)
    rule = judge_memory if kind.startswith("memory") else judge
    return Counter(rule(*plant(rng, index))[0] for index in range(count))


def right_and_wrong(kind):
    """How many curves of this kind get the right verdict, and how many the opposite one."""
    found = tally(kind, NEEDS_COUNT)
    return (found["confirmed"], found["refuted"]) if KINDS[kind][0] else (found["refuted"], found["confirmed"])


_with_every_threshold = functools.cache(right_and_wrong)


def without(name):
    """`right_and_wrong` of a threshold's kind of curve, with the threshold and without it."""
    off, kind = NEEDS[name]
    usual = _with_every_threshold(kind)
    with mock.patch.object(thresholds, name, off):
        return usual, right_and_wrong(kind)


if __name__ == "__main__" and sys.argv[1:] == ["needs"]:
    print(f"Of {NEEDS_COUNT} curves: the right verdicts and the opposite ones, with the threshold and without it.")
    for name, (_, kind) in NEEDS.items():
        usual, found = without(name)
        print(f"{name:22}{kind:40}{usual} -> {found}", flush=True)
elif __name__ == "__main__":
    print("| true cost | confirmed | inconclusive | refuted |\n|---|---|---|---|")
    for kind in KINDS:
        found = tally(kind, int(sys.argv[1]) if sys.argv[1:] else 5000)
        print(f"| {kind} | {found['confirmed']} | {found['inconclusive']} | {found['refuted']} |", flush=True)
