"""What instruction counts say of a claim. They are exact, so they can show a logarithm."""

import itertools
import math

import numpy as np

from ..algorithms.claim import Claim
from ..records.curves import Series

SHARP_MARGIN = 0.03  # a factor log n adds about 0.07 to the exponent at n = 10^6
_SLACK = 0.02  # in a doubling, for sizes that were rounded
_WINDOWS = 3


class CountedGrowth:
    """Differences of counts cancel the overhead. Divided by the claim's, they level off or fall if it is true.

    Each is compared with the one at a quarter of the size, since blocks of sqrt(n) make a staircase of that period.
    `excesses` holds the slopes that this gives at the top, in order of size. It needs four sizes a doubling apart.
    """

    def __init__(self, series: Series, claim: Claim, margin: float = SHARP_MARGIN) -> None:
        pairs = _doublings(series)
        xs, counts = np.array(pairs, float).reshape(-1, 2).T
        self._margin, claimed = margin, claim.logarithm(xs)
        self._ratios = np.log(counts) - claimed
        self.excesses: list[float] = []
        gained, allowed = np.diff(counts), np.diff(np.exp(claimed - claimed[-1:]))
        for top in range(len(gained) - 1, 1, -1)[:_WINDOWS]:
            if min(gained[top], gained[top - 2], allowed[top], allowed[top - 2]) <= 0:
                break
            growth = gained[top] / gained[top - 2] * allowed[top - 2] / allowed[top]
            self.excesses.insert(0, math.log(growth) / math.log(xs[top + 1] / xs[top - 1]))

    def is_steeper(self) -> bool:
        """A change of method raises the counts once, which lifts two slopes but not three."""
        if len(self.excesses) < 2 or min(self.excesses[-2:]) <= self._margin:
            return False
        has_lasted = len(self.excesses) == _WINDOWS and self.excesses[0] > self._margin
        return has_lasted or bool(np.diff(self._ratios[-3:]).min() > self._margin / 3)

    def is_rising(self) -> bool:
        """Whether the slope is above the claim, or is bound there as a lower-order term fades."""
        if not self.excesses:
            return False
        gains, to_come = np.diff(self.excesses), 0.0
        if len(self.excesses) == _WINDOWS and gains.min() > 0:
            ratio = min(gains[1] / gains[0], 0.5)  # a term that is one power lower halves at each doubling
            to_come = gains[1] * ratio / (1 - ratio)
        return max(float(np.mean(self.excesses[-2:])), self.excesses[-1] + float(to_come)) > self._margin

    def is_closing_in(self) -> bool:
        """Whether it is at the claim, or nearing it from below as a fading lower-order term makes it."""
        *earlier, last = self.excesses
        is_nearing = (
            all(before < after for before, after in itertools.pairwise(self.excesses)) and last > 0.85 * earlier[0]
        )
        return (max(earlier[-1], last) > -2 * self._margin and last > -4 * self._margin) or is_nearing


def _doublings(series: Series) -> list[tuple[float, float]]:
    """The last point, and those at a half, a quarter and so on of its size."""
    pairs: list[tuple[float, float]] = []
    for x, count in reversed(list(zip(*series, strict=True))):
        if not pairs or abs(pairs[0][0] / x / 2 - 1) < _SLACK:
            pairs.insert(0, (x, count))
    return pairs
