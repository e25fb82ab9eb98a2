"""What instruction counts say of a claim. They are exact, so they can show a logarithm."""

import itertools
import math

import numpy as np

from ..records.claims import Claim
from ..records.curves import Series
from . import thresholds

_ROUNDING = 0.02  # by which a doubling of whole sizes may miss the factor 2


class CountedGrowth:
    """Differences of counts cancel the overhead. Divided by the claim's, they level off or fall if it is true.

    Each is compared with the one at a quarter of the size, since blocks of sqrt(n) make a staircase of that period.
    `excesses` holds the slopes that this gives at the top, in order of size. It needs four sizes a doubling apart.
    """

    def __init__(self, series: Series, claim: Claim, margin: float) -> None:
        pairs = _doublings(series)
        xs, counts = np.array(pairs, float).reshape(-1, 2).T
        self._margin, claimed = margin, claim.logarithm(xs)
        self._ratios = np.log(counts) - claimed
        self.excesses: list[float] = []
        gained, allowed = np.diff(counts), np.diff(np.exp(claimed - claimed[-1:]))
        for top in range(len(gained) - 1, 1, -1)[: thresholds.COUNTED_SLOPES]:
            if min(gained[top], gained[top - 2], allowed[top], allowed[top - 2]) <= 0:
                break
            growth = gained[top] / gained[top - 2] * allowed[top - 2] / allowed[top]
            self.excesses.insert(0, math.log(growth) / math.log(xs[top + 1] / xs[top - 1]))

    def is_steeper(self) -> bool:
        """Whether the excess lasts. A change of method raises the counts once, which lifts two slopes but not three."""
        if len(self.excesses) < 2 or min(self.excesses[-2:]) <= self._margin:
            return False
        has_lasted = len(self.excesses) == thresholds.COUNTED_SLOPES and self.excesses[0] > self._margin
        return has_lasted or bool(np.diff(self._ratios[-3:]).min() > 0)

    def is_rising(self) -> bool:
        """Whether the slope is above the claim, or is bound there as a lower-order term fades."""
        if not self.excesses:
            return False
        gains, to_come = np.diff(self.excesses), 0.0
        if len(gains) > 1 and gains.min() > 0:
            ratio = min(gains[1] / gains[0], thresholds.FADING_RATE)
            to_come = gains[1] * ratio / (1 - ratio)
        return max(float(np.mean(self.excesses[-2:])), self.excesses[-1] + float(to_come)) > self._margin

    def is_closing_in(self) -> bool:
        """Whether it is at the claim, or nearing it from below as a fading lower-order term makes it."""
        *earlier, last = self.excesses
        is_near = max(earlier[-1], last) > thresholds.NEAR_CLAIM
        is_rising = all(before < after for before, after in itertools.pairwise(self.excesses))
        return is_near or (is_rising and last > thresholds.CLOSING_SHARE * earlier[0])


def _doublings(series: Series) -> list[tuple[float, float]]:
    """The last point, and those at a half, a quarter and so on of its size."""
    pairs: list[tuple[float, float]] = []
    for x, count in reversed(list(zip(*series, strict=True))):
        if not pairs or abs(pairs[0][0] / x / 2 - 1) < _ROUNDING:
            pairs.insert(0, (x, count))
    return pairs
