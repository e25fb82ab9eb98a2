"""Seeded curves of known growth, with what real ones have: overhead, lower terms, cache steps and noise.

`python tests/planted.py` prints the table of docs/verdicts.md. `python tests/planted.py needs` switches each threshold
of the rule off in turn, and shows the kind of curve that is then judged worse.
"""

import dataclasses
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
    return _timed(rng, power, *_smooth(rng, power, logs, 1 if power < 1.6 else 2))


def _timed(rng, power, n, leading, lower, overhead):
    for _ in range(rng.integers(3)):  # a step takes up to two doublings, and is largest where memory is the limit
        ramp = (np.log2(n / n[-1]) + rng.uniform(0, 14 / power)) / rng.uniform(0.1, 2)
        leading = leading * rng.uniform(1, 2.5 if power < 1.6 else 1.4) ** np.clip(ramp, 0, 1)
    noise = rng.uniform(0, 0.12) * np.abs(rng.standard_normal(len(n))) + 0.4 * (rng.random(len(n)) < 0.02)
    return n.tolist(), ((leading + lower + overhead) * np.exp(noise)).tolist()


def counted(rng, power, logs):
    return _counted(rng, *_smooth(rng, power, logs, 1))


def _counted(rng, n, leading, lower, overhead):
    lower = lower * np.where(np.arange(len(n)) % 2, rng.uniform(0.7, 1.4), 1)  # a staircase of blocks
    if rng.random() < 0.1:  # a change of method
        leading = leading * np.where(np.arange(len(n)) >= rng.integers(len(n)), rng.uniform(0.7, 1.5), 1)
    return n.tolist(), (1e9 * (leading + lower + overhead) * (1 + 2e-4 * rng.standard_normal(len(n)))).tolist()


def with_counts(planted, xs, counts):
    """The same curve with a short ladder of counts, which ends where the cost is an eighth of its largest."""
    curve, outcome = planted
    points = [Point(x, instructions=count) for x, count in zip(xs, counts, strict=True) if count <= counts[-1] / 8]
    return curve, dataclasses.replace(outcome, counts=Outcome(points=points))


def curve_of(xs, costs, claim, metric="time", family="scaling", conditions=(), **others):
    """A Curve and its Outcome. `others` are further quantities, as lists of costs."""
    columns = {"seconds" if metric == "time" else metric: costs} | others
    points = [Point(x, **{name: column[i] for name, column in columns.items()}) for i, x in enumerate(xs)]
    return Curve(family, "planted", "", metric, tuple(xs), claim), Outcome(points=points, **dict(conditions))


def verdict(*arguments, **others):
    return judge(*curve_of(*arguments, **others))


def of_row(metric, row, rng, index, has_valgrind=True):
    excess, logs, claimed_logs = ROWS[metric][row]
    powers = (1, 2) if "for n and" in row else (1, 2, 3)
    power, claim = powers[index % len(powers)] + excess, Claim(powers[index % len(powers)], claimed_logs).stored
    if metric != "time":
        return curve_of(*counted(rng, power, logs), claim, metric)
    step = 1 if power < 1.6 else 2
    n, leading, lower, overhead = _smooth(rng, power, logs, step)
    planted = curve_of(*_timed(rng, power, n, leading, lower, overhead), claim)
    if not has_valgrind:
        return planted
    at_doublings = (each[::-step][::-1] for each in (n, leading, lower))
    return with_counts(planted, *_counted(np.random.default_rng(index), *at_doublings, overhead))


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


def far_through_the_caches(rng, index):
    """The time of an item rises up to tenfold over the last three doublings, while its count stays as it is."""
    n = 2.0 ** np.arange(2, 21)
    ramp = np.clip(1 + np.log2(n / n[-1]) / 3, 0, 1)
    planted = curve_of(n.tolist(), _noisy(rng, 1e-6 + 1e-7 * n * rng.uniform(5, 10) ** ramp), 1)
    return planted[0], dataclasses.replace(planted[1], counts=_counts_of(n, 3000 + 500 * n))


def _counts_of(n, counts):
    return Outcome(points=[Point(x, instructions=count) for x, count in zip(n.tolist(), counts, strict=True)])


def one_query_of_cold_inputs(rng, index):
    """A constant cost, whose time jumps once the copy of its inputs has emptied the caches."""
    n = 2.0 ** np.arange(2, 22)
    ramp = np.clip(1 + np.log2(n / n[-1]) / 3, 0, 1)
    return curve_of(n.tolist(), _noisy(rng, 1e-6 * rng.uniform(4, 20) ** ramp), "O(1)")


def log_factor_claimed_absent(rng, index):
    n = 2.0 ** np.arange(2, 21)
    counts = 3000 + 30 * n * np.log(n)
    return with_counts(curve_of(n.tolist(), _noisy(rng, 1e-9 * counts, 0.02), 1), n.tolist(), counts.tolist())


def faint_log_factor_claimed_absent(rng, index):
    n = 2.0 ** np.arange(4, 17)
    return curve_of(n.tolist(), (3000 + n * (rng.uniform(30, 60) + np.log(n))).tolist(), 1, "instructions")


def _one_query(rng, logs, claim, sizes=12):
    """Each step along its path costs some instructions. The path's length is partly luck, and one size may spike."""
    n = 2.0 ** np.arange(6, 6 + sizes)
    steps = np.log2(n) ** logs + rng.uniform(0, 0.5, sizes) + 20 * (rng.random(sizes) < 0.05)
    return curve_of(n.tolist(), (1000 + 30 * steps).tolist(), claim, "instructions")


def constant_count(rng, index):
    return _one_query(rng, 0, "O(1)")


def constant_count_at_few_sizes(rng, index):
    return _one_query(rng, 0, "O(1)", 4 + index % 3)


def logarithmic_count(rng, index):
    return _one_query(rng, 1, "log n")


def logarithm_claimed_constant(rng, index):
    return _one_query(rng, 1, "O(1)")


def squared_logarithm_claimed_single(rng, index):
    return _one_query(rng, 2, "log n")


def counts_that_grow_only_at_the_top(rng, index):
    n = 2.0 ** np.arange(6, 18)
    counts = 1000 * (1 + rng.uniform(0.15, 0.4) * (n >= n[-3])) - np.arange(len(n))
    return curve_of(n.tolist(), counts.tolist(), "log n" if index % 2 else "O(1)", "instructions")


def _exponential(rng, base, claim):
    n = np.arange(4.0, 4 + round(17 / math.log2(base)))
    return curve_of(n.tolist(), _noisy(rng, 1e-6 + 1e-6 * base ** (n - 4)), claim)


def exponential(rng, index):
    return _exponential(rng, *((2, "2^n"), (1.618, "1.618^n"), (3, "3^n"))[index % 3])


def exponential_of_another_base(rng, index):
    return _exponential(rng, *((3, "2^n"), (1.3, "2^n"))[index % 2])


def exponential_claimed_cubic(rng, index):
    n = np.array([4.0, 8, 16, 18, 19, 20, 21, 22, 23])
    return curve_of(n.tolist(), _noisy(rng, 1e-6 + 4e-8 * 2**n), 3 + index % 2)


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
    *(far_through_the_caches, one_query_of_cold_inputs, exponential),
    *(constant_count, constant_count_at_few_sizes, logarithmic_count),
)
_FALSE = (
    *(a_whole_power_lower, quadratic_emerging_claimed_linear, steep_term_at_the_top, few_given_sizes_and_flatter),
    *(timed_sweep_a_power_steeper, counted_sweep_steeper, memory_still_small),
    *(log_factor_claimed_absent, faint_log_factor_claimed_absent, counts_that_grow_only_at_the_top),
    *(logarithm_claimed_constant, squared_logarithm_claimed_single),
    *(exponential_of_another_base, exponential_claimed_cubic),
)
# By name: whether its claim is true, its seed, and how to plant one.
KINDS = {
    f"{metric}: {row}": (seed < 2, seed, functools.partial(of_row, metric, row))
    for metric, rows in ROWS.items()
    for seed, row in enumerate(rows)
}
KINDS |= {
    f"time alone: {row}": (seed < 2, seed, functools.partial(of_row, "time", row, has_valgrind=False))
    for seed, row in enumerate(ROWS["time"])
}
KINDS |= {plant.__name__.replace("_", " "): (plant in _TRUE, 0, plant) for plant in (*_TRUE, *_FALSE)}

# For each threshold: the value that switches it off, and a kind of curve that is then judged worse.
NEEDS = {
    "BAND": (math.inf, "time alone: the claim times n^0.3"),
    "SHORTFALL_SHARE": (0, "time alone: the claim"),
    "COUNTED_BAND": (0.3, "instructions: the claim times log n"),
    "FEWEST_POINTS": (3, "three small sizes"),
    "OVERHEAD_FACTOR": (1.01, "time alone: the claim"),
    "LEAST_SPAN": (1, "few given sizes and flatter"),
    "WANTED_SPAN": (1, "slow step at the top"),
    "WANTED_HALF_WIDTH": (math.inf, "time alone: the claim"),
    "WIDEST_SPAN": (math.inf, "time alone: the claim times n^0.3"),
    "TOP_SPAN": (1, "quadratic emerging"),
    "STILL_RISING": (-math.inf, "slow spell at the top"),
    "SETTLED_SLOPE": (math.inf, "time alone: the claim"),
    "STEEPENING": (math.inf, "quadratic emerging"),
    "LAST_JUMP": (math.inf, "steep term at the top"),
    "LAST_TWO_JUMPS": (math.inf, "steep term at the top"),
    "LEVEL_LAST": (-math.inf, "time alone: the claim"),
    "LEVEL_LAST_TWO": (-math.inf, "time alone: the claim"),
    "EXCESS_IF_NOT_LEVEL": (math.inf, "quadratic emerging claimed linear"),
    "WIDE_SPAN": (1, "time alone: the claim"),
    "WIDE_EXCESS": (0.3, "time alone: the claim times n^0.3"),
    "WIDE_SHORTFALL_SHARE": (1, "time alone: the claim times n^0.4"),
    "COUNTED_SLOPES": (2, "instructions: the claim"),
    "FADING_RATE": (0, "instructions: the claim times n^0.1"),
    "NEAR_CLAIM": (math.inf, "instructions: the claim"),
    "CLOSING_SHARE": (math.inf, "instructions: the claim over n^0.35"),
    "COARSE_EXCESS": (math.inf, "counted sweep steeper"),
    "REUSE": ({"time": 0}, "first answers pay for pages"),
    "CACHES_RISE": (1, "far through the caches"),
    "LEAST_RISE": (1, "few given sizes"),
    "SPIKE": (1e9, "logarithmic count"),
    "COLD_CALL": (0, "one query of cold inputs"),
    "STEEPEST_POWER": (math.inf, "exponential claimed cubic"),
    "LOG_SHARE": (math.inf, "log factor claimed absent"),
    "FAINT_LOG": (0.03, "faint log factor claimed absent"),
    "SLOW_DOUBLINGS": (4, "constant count at few sizes"),
    "FLAT_RISE": (math.inf, "counts that grow only at the top"),
    "RISING_SHARE": (0, "constant count"),
    "LOG_BAND": (math.inf, "squared logarithm claimed single"),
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
