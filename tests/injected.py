"""Inject one fault at a time into a comparison whose truth is known, and tally the exit statuses.

The measurements are stand-ins; all that plans, repeats and judges them is the gate's own.
Usage: python tests/injected.py [TRIALS]
"""

import contextlib
import io
import random
import sys
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from armabench.harness.analysis.allowed_growth import Thresholds
from armabench.harness.analysis.regressions import unmet_requests
from armabench.harness.records.causes import Cause, Stop
from armabench.harness.records.comparisons import Comparison
from armabench.harness.records.curves import CASES, Curve, Meter, Outcome, Point
from armabench.harness.revisions.engine import compare_sides

SIZES = (16, 64, 256, 1024)
SETTINGS = 3  # each has a curve and a hard case
FAULTS = ("a kill", "a pause", "an exception", "a lost result file", "tenfold noise")
REGRESSIONS = (
    *("slower", "slower at one size", "a slower first call", "more memory"),
    *("a wrong answer", "a crash", "a declined size", "a wrong hard case", "a declined hard case"),
)
SLOWDOWN = {"time": 1.5, "instructions": 1.05}
NOISE = {"time": 0.06, "instructions": 0.001}  # in the logarithm of a cost
CAUSES = {"a kill": Cause.KILLED, "a pause": Cause.TIMED_OUT, "an exception": Cause.RAISED}
CAUSES["a lost result file"] = Cause.UNMEASURED


@dataclass(frozen=True)
class Plant:
    """A regression or a fault, and where it is."""

    kind: str = ""
    side: str = "HEAD"
    setting: int = 0
    n: int = SIZES[0]
    turn: int = 0  # a fault strikes in this measurement of its curve alone, but noise stays
    hits_cases: bool = False  # whether a fault strikes the hard cases, and not the curves


class StandInSide:
    """This has the parts of a Side that the engine uses."""

    answers = Path("absent")

    def __init__(self, name, metric, rng, regression, fault):
        self.metric, self.rng = metric, rng
        self.regression, self.fault = (each if each.side == name else Plant() for each in (regression, fault))
        self.turns = Counter()

    def plan(self, kind, labels, is_again):
        if kind == CASES:
            return [Curve(CASES, "f", "", CASES, (n,), problem=str(index)) for index in range(SETTINGS) for n in SIZES]
        return [Curve("gate", "f", f"d={index}", self.metric, SIZES) for index in range(SETTINGS)]

    def measure(self, kind, curves, index):
        return list(map(self._case if kind == CASES else self._curve, curves))

    def time(self, curve, measures_memory):
        outcome = self._curve(curve)
        if not measures_memory:
            outcome.memory_meter, outcome.points = Meter.EARLIER, [replace(p, memory=None) for p in outcome.points]
        return outcome

    def _curve(self, curve):
        setting, outcome = curve.params["d"], Outcome(answered_before=[], memory_meter=Meter.PYTHON)
        turn, self.turns[curve] = self.turns[curve], self.turns[curve] + 1
        regression = self.regression if self.regression.setting == setting else Plant()
        fault = self.fault if self.fault.setting == setting and not self.fault.hits_cases else Plant()
        for n in SIZES:
            strikes = fault.kind if (fault.n, fault.turn) == (n, turn) else ""
            is_long_pause = strikes != "a pause" or self.rng.random() < 0.3
            if strikes in CAUSES and is_long_pause:
                outcome.end(Stop(CAUSES[strikes], strikes))
                break
            ends = {"a wrong answer": Cause.WRONG, "a crash": Cause.CRASHED}
            if regression.n == n and regression.kind in ends:
                outcome.end(Stop(ends[regression.kind], regression.kind))
                break
            if regression.n == n and regression.kind == "a declined size":
                outcome.cause, outcome.reason = Cause.DECLINED, f"stops at {n}"
                break
            outcome.points.append(self._point(n, regression, fault.kind == "tenfold noise", strikes == "a pause"))
            if strikes == "a pause" and n != SIZES[-1]:
                outcome.reason = f"stops after {n}: it has used up its time"
                break
        return outcome

    def _point(self, n, regression, is_noisy, is_paused):
        is_slower = regression.kind == "slower" or (regression.kind == "slower at one size" and regression.n == n)

        def cost(base, slower):
            value = base * self.rng.lognormvariate(0, NOISE[self.metric] * (10 if is_noisy else 1))
            value *= SLOWDOWN[self.metric] if slower else 1
            return [value * (1000 if is_paused else 1)] if self.metric == "time" else value

        repeat, first = cost(n * n, is_slower), cost(2 * n * n, is_slower or regression.kind == "a slower first call")
        costs = {"seconds": repeat} if self.metric == "time" else {"instructions": repeat, "housekeeping": 1}
        return Point(
            n, 1e-15, first_call=first, memory=n * (2000 if regression.kind == "more memory" else 1000), **costs
        )

    def _case(self, curve):
        place = int(curve.problem), curve.values[0]
        turn, self.turns[place] = self.turns[place], self.turns[place] + 1
        fault, regression = self.fault, self.regression
        if fault.hits_cases and fault.kind in CAUSES and (fault.setting, fault.n, turn) == (*place, 0):
            return Outcome(CAUSES[fault.kind], fault.kind)
        causes = {"a wrong hard case": Cause.WRONG, "a declined hard case": Cause.DECLINED}
        if (regression.setting, regression.n) == place and regression.kind in causes:
            return Outcome(causes[regression.kind], regression.kind)
        return Outcome(points=[Point(place[1])])


def compared(metric, regression=Plant(), fault=Plant(), seed=0):
    sides = [StandInSide(name, metric, random.Random(f"{seed} {name}"), regression, fault) for name in ("BASE", "HEAD")]
    with contextlib.redirect_stderr(io.StringIO()):
        rows = [row for kind in (CASES, metric) for row in compare_sides(sides, kind, Thresholds())]
    return Comparison([*rows, *unmet_requests(rows, ["f"])])


def trial(seed):
    """Whether HEAD has really regressed, the kind of fault, and the comparison's exit status."""
    rng = random.Random(seed)
    metric, setting = rng.choice(("time", "instructions")), rng.randrange(SETTINGS)
    regression = Plant(rng.choice(REGRESSIONS) if seed % 2 else "", "HEAD", setting, rng.choice(SIZES))
    # Half of the faults strike the curve or the case that has the regression, where they could hide it.
    place = setting if rng.random() < 0.5 else rng.randrange(SETTINGS)
    turn = rng.randrange(5) if metric == "time" else int(rng.random() < 0.2)
    kind, side = rng.choice(FAULTS), rng.choice(("BASE", "HEAD"))
    hits_cases = kind in CAUSES and rng.random() < (0.7 if "hard case" in regression.kind else 0.2)
    fault = Plant(kind, side, place, rng.choice(SIZES), turn, hits_cases)
    return bool(regression.kind), kind, compared(metric, regression, fault, seed).exit_status


def tally(trials):
    return Counter(map(trial, range(trials)))


if __name__ == "__main__":
    counts = tally(int(sys.argv[1]) if sys.argv[1:] else 200)
    print("| truth | fault | exit 0 | exit 1 | exit 2 |\n|---|---|---|---|---|")
    for has_regressed, truth in ((True, "regressed"), (False, "identical")):
        for kinds in (*([kind] for kind in FAULTS), FAULTS):
            cells = (sum(counts[has_regressed, kind, status] for kind in kinds) for status in range(3))
            print(f"| {truth} | {'all' if kinds is FAULTS else kinds[0]} | {' | '.join(map(str, cells))} |")
