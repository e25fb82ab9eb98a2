"""Seeded curves of known growth, with what real ones have: overhead, lower terms, cache steps and noise.

`python tests/planted.py` prints the table of docs/verdicts.md.
"""

import sys
from collections import Counter

import numpy as np

from armabench.algorithms.claim import Claim
from armabench.analysis.verdicts import judge
from armabench.records.curves import Curve, Outcome, Point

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


def verdict(xs, costs, claim, metric="time", family="scaling", **others):
    """`others` are further quantities, as lists of costs."""
    columns = {"seconds" if metric == "time" else metric: costs} | others
    points = [Point(x, **{name: column[i] for name, column in columns.items()}) for i, x in enumerate(xs)]
    return judge(Curve(family, "planted", "", metric, tuple(xs), claim), Outcome(points=points))


def tally(metric, row, count):
    excess, logs, claimed_logs = ROWS[metric][row]
    rng, found = np.random.default_rng(list(ROWS[metric]).index(row)), Counter()
    powers = (1, 2) if "for n and" in row else (1, 2, 3)
    for index in range(count):
        power = powers[index % len(powers)]
        curve = (timed if metric == "time" else counted)(rng, power + excess, logs)
        found[verdict(*curve, Claim(power, claimed_logs).stored, metric)[0]] += 1
    return found


if __name__ == "__main__":
    print("| metric | true cost | confirmed | inconclusive | refuted |\n|---|---|---|---|---|")
    for metric, rows in ROWS.items():
        for row in rows:
            found = tally(metric, row, int(sys.argv[1]) if sys.argv[1:] else 5000)
            print(f"| {metric} | {row} | {found['confirmed']} | {found['inconclusive']} | {found['refuted']} |")
