"""Check every answer at one point."""

from typing import Any

import numpy as np

from .._checks import Array
from ..problems.answers import HOPELESS, largest, parts_of
from ..problems.problem import Job
from ..records.causes import Cause, Stop
from ..records.curves import TOLERANCE

_ALIKE = TOLERANCE / 1000  # of the largest entry: too little for any check to see
_CHUNK = 1 << 14  # entries, whose differences stay in the cache


class Examiner:
    """A check costs more than most answers do. So an answer passes if each entry matches one that was checked."""

    def __init__(self, job: Job, x: float) -> None:
        self._job, self._x = job, x
        self._accepted: list[tuple[Array, float]] = []  # each part of that answer, and how far an entry may stray
        self.error: float | None = None  # of the first answer
        self.entries = 0

    def examine(self, answer: Any) -> bool:
        """Raises Stop if it is wrong. Returns whether it equals the accepted answer, to the last bit."""
        parts = parts_of(answer)
        if len(parts) == len(self._accepted):
            gaps = [_distance(part, kept) for part, (kept, _) in zip(parts, self._accepted, strict=True)]
            if all(gap <= allowed for gap, (_, allowed) in zip(gaps, self._accepted, strict=True)):
                return not any(gaps)
        error = self._checked(answer)
        self.error = error if self.error is None else self.error
        self._accepted = [(np.array(part, order="C"), _ALIKE * largest(np.asarray(part))) for part in parts]
        self.entries = np.size(parts[0])
        return False

    def _checked(self, answer: Any) -> float:
        which = "the" if self.error is None else "a later"
        try:
            error = self._job.error(answer)
        except Stop as stop:
            if stop.cause is not Cause.WRONG:
                raise
            reason = f"at size {self._x:,} {stop.reason}{self._job.explain(answer)}"
            raise Stop(stop.cause, reason, (self._x, HOPELESS)) from None
        if not error <= TOLERANCE:
            reason = f"{which} answer at size {self._x:,} has relative error {error:.1e}{self._job.explain(answer)}"
            raise Stop(Cause.WRONG, reason, (self._x, error if error < HOPELESS else HOPELESS))
        return error


def _distance(found: Any, kept: Array) -> float:
    """The largest difference of two entries. NaN if there is a NaN, or the two are not of one kind."""
    if type(found) is not np.ndarray or found.shape != kept.shape or found.dtype != kept.dtype:
        return np.nan
    if kept.size <= _CHUNK and found.tobytes() == kept.tobytes():  # which disturbs a short call's caches least
        return 0.0
    ours, theirs, distance = found.reshape(-1), kept.reshape(-1), 0.0
    for start in range(0, len(ours), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        if (ours[chunk] != theirs[chunk]).any():  # a third of the work, and most answers repeat exactly
            distance = np.maximum(distance, largest(ours[chunk] - theirs[chunk]))
    return float(distance)
