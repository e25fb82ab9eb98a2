"""Who is faster, and from which size."""

from dataclasses import dataclass

import numpy as np

from ..records.curves import Series


@dataclass(frozen=True)
class Race:
    crossover: float | None  # the first size from which it stays ahead
    always_ahead: bool
    n: float  # the largest size that both reached
    speedup: float  # there


def race(ours: Series, rival: Series) -> Race | None:
    """At the rival's sizes, with our costs interpolated. None if the two share no range."""
    (xs, costs), (rival_xs, rival_costs) = ours, rival
    shared = [(x, cost) for x, cost in zip(rival_xs, rival_costs, strict=True) if xs[0] <= x <= xs[-1]]
    if not shared:
        return None
    sizes, theirs = zip(*shared, strict=True)
    ratios = theirs / np.exp(np.interp(np.log(sizes), np.log(xs), np.log(costs)))
    ahead = int(np.flatnonzero(ratios <= 1).max(initial=-1)) + 1
    crossover = sizes[ahead] if ahead < len(sizes) else None
    return Race(crossover, ahead == 0, sizes[-1], round(float(ratios[-1]), 2))
