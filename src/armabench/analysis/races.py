"""Who is faster, and from which size."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..records.curves import Series

LEVEL = 1.15  # times that are closer than this may change places from run to run


@dataclass(frozen=True)
class Race:
    crossover: float | None  # the first size from which it stays ahead
    always_ahead: bool
    n: float  # the largest size that both reached
    speedup: float  # there


def race(ours: Series, rival: Series) -> Race | None:
    """At the rival's sizes, with our costs interpolated. None if the two share no range."""
    xs, (rival_xs, rival_costs) = ours[0], rival
    shared = [(x, cost) for x, cost in zip(rival_xs, rival_costs, strict=True) if xs and xs[0] <= x <= xs[-1]]
    if not shared:
        return None
    sizes, theirs = zip(*shared, strict=True)
    ratios = theirs / _at(ours, sizes)
    ahead = int(np.flatnonzero(ratios <= 1).max(initial=-1)) + 1
    crossover = sizes[ahead] if ahead < len(sizes) else None
    return Race(crossover, ahead == 0, sizes[-1], float(f"{ratios[-1]:.3g}"))


@dataclass(frozen=True)
class Lead:
    """A stretch of sizes on which one method is the fastest."""

    method: str
    first: int
    last: int


def leads(costs: Mapping[str, Series]) -> list[Lead]:
    """Over the powers of two that two methods or more reached. A leader stays until another is clearly faster."""
    found: list[Lead] = []
    for n in (2**k for k in range(63)):
        here = {name: _at(series, n) for name, series in costs.items() if series[0][0] <= n <= series[0][-1]}
        if len(here) < 2:
            continue
        best = min(here, key=here.__getitem__)
        if found and here.get(found[-1].method, np.inf) < LEVEL * here[best]:
            found[-1] = replace(found[-1], last=n)
        elif found and found[-1].method not in here and _would_lead(costs[found[-1].method], n, here[best]):
            break  # its curve ended at a size limit, and no one has overtaken it
        elif len(found) > 1 and found[-2].method == best and found[-1].first == found[-1].last:
            found[-2:] = [replace(found[-2], last=n)]  # a lead at one size alone is noise
        else:
            found.append(Lead(best, n, n))
    return found


@dataclass(frozen=True)
class Margin:
    rival: str
    n: float
    speedup: float


@dataclass(frozen=True)
class Standing:
    """Who leads at which sizes, and by how much the last leader ends ahead."""

    leads: list[Lead]
    level_with: list[str]
    margin: Margin | None


def standing(costs: Mapping[str, Series]) -> Standing | None:
    stretches = leads(costs)
    if not stretches:
        return None
    top = stretches[-1]
    level, margins = [], []
    for name in costs:
        found = race(costs[top.method], costs[name])
        if name == top.method or found is None:
            continue
        if found.speedup >= LEVEL and found.n >= top.first:
            margins.append(Margin(name, found.n, found.speedup))
        elif found.n >= top.last:
            level.append(name)
    # The strongest of those that got nearly as far as any.
    far = [each for each in margins if 32 * each.n >= max(other.n for other in margins)]
    return Standing(stretches, level, min(far, key=lambda each: each.speedup, default=None))


def _would_lead(series: Series, n: float, best: float) -> bool:
    (xs, costs) = series
    slope = np.log(costs[-1] / costs[-2]) / np.log(xs[-1] / xs[-2]) if len(xs) > 1 else 1
    return bool(costs[-1] * (n / xs[-1]) ** max(slope, 1) < best)


def _at(series: Series, x: Any) -> Any:
    return np.exp(np.interp(np.log(x), np.log(series[0]), np.log(series[1])))
