"""Who is faster, and from which size. A lead counts only where the interval of the speed-up excludes 1."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

import numpy as np

from ..records.curves import Outcome
from .thresholds import UNPAIRED_NOISE

# What the samples of one process cannot show: how far a ratio in one interleaved group moves from run to run.
_SAME_GROUP = 1.15
FEWEST_SAMPLES = 3  # for a median that says anything
_LEAST_SPREAD = 1.15  # of a point with fewer
_LAST_STRETCH = 4  # the factor in n over which a curve's final slope is taken
_STEEPEST = 3  # a final slope above this is taken for noise
_NEARLY_AS_FAR = 32  # in n


@dataclass(frozen=True)
class Times:
    """The times of one kind of call of one curve. At each size they range from the fastest sample to the median."""

    sizes: list[float]
    fastest: list[float]
    medians: list[float]
    group: str  # the name of the interleaved group in which it was timed

    def covers(self, n: float) -> bool:
        return self.sizes[0] <= n <= self.sizes[-1]

    def at(self, n: float) -> tuple[float, float]:
        """The range, interpolated in log-log, or extrapolated past the end."""
        growth = self._growth_to(n) if n > self.sizes[-1] else 1
        return growth * _interpolated(self.sizes, self.fastest, n), growth * _interpolated(self.sizes, self.medians, n)

    def _growth_to(self, n: float) -> float:
        end = self.sizes[-1]
        start = max(self.sizes[0], end / _LAST_STRETCH)
        if start == end:
            return n / end
        rise = self.fastest[-1] / _interpolated(self.sizes, self.fastest, start)
        slope = max(0, math.log(rise, end / start))
        if slope < 1:  # a fixed cost, and one for each entry
            return 1 + slope * (n / end - 1)
        return (n / end) ** min(slope, _STEEPEST)


def times(outcome: Outcome, quantity: str) -> Times | None:
    """Gather the times of one quantity of a curve, or return None if no point has it."""
    samples = {}
    for point in outcome.points:
        cost = getattr(point, quantity)
        stored = cost if isinstance(cost, list) else [cost]
        if usable := [each for each in stored if each and math.isfinite(each)]:
            samples[point.x] = usable
    if not samples:
        return None
    fastest = {n: min(each) for n, each in samples.items()}
    medians = {n: median(each) for n, each in samples.items() if len(each) >= FEWEST_SAMPLES}
    spreads = [medians[n] / fastest[n] for n in medians]
    usual_spread = max(_LEAST_SPREAD, median(spreads or [1]))
    typical = [medians.get(n, fastest[n] * usual_spread) for n in samples]
    return Times(list(samples), list(fastest.values()), typical, outcome.heat)


def speedup_interval(ours: Times, rival: Times, n: float) -> tuple[float, float]:
    """The least and the most that the rival's time over ours may be."""
    our_fastest, our_median = ours.at(n)
    rival_fastest, rival_median = rival.at(n)
    margin = _SAME_GROUP if ours.group and ours.group == rival.group else UNPAIRED_NOISE
    return _three_digits(rival_fastest / our_median / margin), _three_digits(rival_median / our_fastest * margin)


def _is_ahead(ours: Times, rival: Times, n: float) -> bool:
    return speedup_interval(ours, rival, n)[0] > 1


@dataclass(frozen=True)
class Race:
    crossover: float | None  # the first size from which it stays ahead
    crossover_range: tuple[float | None, float | None]  # from the last size at which the rival is ahead, to that one
    always_ahead: bool
    n: float  # the largest size that both reached
    speedup: float  # there
    interval: tuple[float, float]  # of the speed-up


def race(ours: Times, rival: Times) -> Race | None:
    """Race two curves at the rival's sizes, with our costs interpolated. Return None if they share no range."""
    sizes = [n for n in rival.sizes if ours.covers(n)]
    if not sizes:
        return None
    intervals = {n: speedup_interval(ours, rival, n) for n in sizes}
    last_behind = max((n for n, (_, high) in intervals.items() if high < 1), default=None)
    last_not_ahead = max((n for n, (low, _) in intervals.items() if low <= 1), default=0)
    crossover = min((n for n in sizes if n > last_not_ahead), default=None)
    end = sizes[-1]
    speedup = _three_digits(rival.at(end)[0] / ours.at(end)[0])
    return Race(crossover, (last_behind, crossover), crossover == sizes[0], end, speedup, intervals[end])


@dataclass(frozen=True)
class Lead:
    """A stretch of sizes on which one method is ahead of every other."""

    method: str
    first: int
    last: int


@dataclass(frozen=True)
class Tie:
    """A stretch of sizes on which these methods cannot be told from the fastest."""

    methods: list[str]
    first: int
    last: int


@dataclass(frozen=True)
class Margin:
    rival: str
    n: float
    speedup: float


@dataclass(frozen=True)
class Standing:
    leads: list[Lead]
    ties: list[Tie]
    level_with: list[str]  # those that the front runner cannot be told from, at the largest size
    margin: Margin | None  # the front runner's, over the strongest method that is behind it

    @property
    def finish(self) -> Tie:
        """Who is in front at the largest size, and since when. The front runner comes first."""
        if not self.level_with:
            lead = self.leads[-1]
            return Tie([lead.method], lead.first, lead.last)
        last = self.ties[-1]
        first = last.first
        for tie in reversed(self.ties[:-1]):  # others may have been level with them at first
            if 2 * tie.last == first and set(tie.methods) >= set(last.methods):
                first = tie.first
        front_runner = [name for name in last.methods if name not in self.level_with]
        return Tie(front_runner + self.level_with, first, last.last)


def standing(costs: Mapping[str, Times]) -> Standing | None:
    """Rank the methods at each power of two that two or more reached. Return None if nothing can be said at any."""
    fronts = {2**power: _front(costs, 2**power) for power in range(63)}
    leads, ties = [], []
    for names, stretch in itertools.groupby(fronts, key=fronts.__getitem__):
        sizes = list(stretch)
        if len(names) == 1:
            leads.append(Lead(names[0], sizes[0], sizes[-1]))
        elif names:
            ties.append(Tie(names, sizes[0], sizes[-1]))
    if not (leads or ties):
        return None
    top = max(n for n, names in fronts.items() if names)
    # The front runner is the last leader while it stays level, and otherwise has the best time.
    if leads and leads[-1].method in fronts[top]:
        front_runner = leads[-1].method
    else:
        front_runner = min(fronts[top], key=lambda name: costs[name].at(top))
    since = top
    while front_runner in fronts.get(since // 2, ()):
        since //= 2
    level_with = [name for name in fronts[top] if name != front_runner]
    others = {name: each for name, each in costs.items() if name not in fronts[top]}
    return Standing(leads, ties, level_with, _margin(costs[front_runner], others, since))


def _front(costs: Mapping[str, Times], n: int) -> list[str]:
    """The fastest at n, and those that cannot be told from it. Empty if that hangs on a curve that has ended."""
    measured = {name: each for name, each in costs.items() if each.covers(n)}
    if len(measured) < 2:
        return []
    best = min(measured.values(), key=lambda each: each.at(n))
    front = [name for name, each in measured.items() if not _is_ahead(best, each, n)]
    for ended in (each for each in costs.values() if each.sizes[-1] < n):
        if len(front) == 1 and not _is_ahead(best, ended, n):
            return []  # it might have denied this lead
        if _is_ahead(ended, best, ended.sizes[-1]) and _is_ahead(ended, best, n):
            return []  # it led, and would lead still
    return front


def _margin(ours: Times, rivals: Mapping[str, Times], since: int) -> Margin | None:
    """Our margin over the strongest rival that is behind us, and that got nearly as far as any."""
    margins = []
    for name, rival in rivals.items():
        found = race(ours, rival)
        if found and found.crossover is not None and found.n >= since:
            margins.append(Margin(name, found.n, found.speedup))
    farthest = max((each.n for each in margins), default=0)
    far = [each for each in margins if _NEARLY_AS_FAR * each.n >= farthest]
    return min(far, key=lambda each: each.speedup, default=None)


def _interpolated(sizes: list[float], costs: list[float], n: float) -> float:
    return float(np.exp(np.interp(np.log(float(n)), np.log(np.array(sizes, float)), np.log(costs))))


def _three_digits(ratio: float) -> float:
    return float(f"{ratio:.3g}")
