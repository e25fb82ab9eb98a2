"""Inject one fault at a time into a comparison whose truth is known, and tally the exit statuses.

The measurements are stand-ins; all that plans, repeats and judges them is the gate's own.
Usage: python tests/injected.py [TRIALS]
"""

import contextlib
import io
import random
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from armabench.harness.analysis.allowed_growth import Thresholds
from armabench.harness.analysis.regressions import unmet_requests
from armabench.harness.meters.trials import ListedCase, Listing, Status, Trial
from armabench.harness.records.causes import Cause, Stop
from armabench.harness.records.comparisons import Comparison
from armabench.harness.records.curves import Curve, Outcome, Point
from armabench.harness.revisions.engine import CaseSide, compare_cases, compare_curves
from armabench.harness.revisions.sides import Measurements
from armabench.harness.workloads.named_algorithm import Catalogue, NamedAlgorithm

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
    """This has the parts of a Session and of a CaseWorker that a comparison uses."""

    def __init__(self, name, metric, rng, regression, fault):
        self.metric, self.rng = metric, rng
        self.regression, self.fault = (each if each.side == name else Plant() for each in (regression, fault))
        self.curves = [Curve("gate", "f", f"d={index}", metric, SIZES) for index in range(SETTINGS)]
        self.turns = Counter()

    def start(self, metric, labels):
        self.benchmarks = [curve for curve in self.curves if curve.label in labels or not labels]
        return self

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def close(self):
        pass

    def measure(self, curve):
        if curve not in self.benchmarks:
            return Outcome(Cause.RAISED, "the suite has no such benchmark")
        setting, outcome = curve.params["d"], Outcome(answered_before=[])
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

    def listing(self):
        return Listing("p", [ListedCase(str(index), SIZES) for index in range(SETTINGS)], (), 1e-6, True)

    def __call__(self, question):
        place = int(question.case), question.n
        turn, self.turns[place] = self.turns[place], self.turns[place] + 1
        fault, regression = self.fault, self.regression
        if fault.hits_cases and fault.kind in CAUSES and (fault.setting, fault.n, turn) == (*place, 0):
            return Trial.unanswered(question, Stop(CAUSES[fault.kind], fault.kind))
        if (regression.setting, regression.n) == place and regression.kind == "a wrong hard case":
            return Trial(question.case, question.n, Status.WRONG, reason="wrong")
        if (regression.setting, regression.n) == place and regression.kind == "a declined hard case":
            return Trial.unanswered(question, Stop(Cause.DECLINED, "declined"))
        return Trial(question.case, question.n, Status.RIGHT)


def in_turn(work, sides):
    for side in sides:
        work(side)


def compared(metric, regression=Plant(), fault=Plant(), seed=0):
    sides = [StandInSide(name, metric, random.Random(f"{seed} {name}"), regression, fault) for name in ("BASE", "HEAD")]
    with contextlib.redirect_stderr(io.StringIO()):
        rows = compare_cases(NamedAlgorithm(Catalogue(), "f"), *map(CaseSide, sides), in_turn)
        rows += compare_curves([Measurements(side.start, Path("absent")) for side in sides], metric, Thresholds())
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
