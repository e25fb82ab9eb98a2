"""Start one side's sessions, and keep what they measure."""

import contextlib
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from ...records.curves import Curve, Outcome
from ..session import Session

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class CannotStart(Exception):
    """A side could not load its benchmarks at all, in two tries."""

    def __init__(self, side: "Measurements", reason: str) -> None:
        super().__init__(reason)
        self.side = side


class Measurements:
    """One side's curves and outcomes, by metric and then by label. In a bisection, several comparisons share them.

    start(metric, labels) returns a session for those curves, or for all if none is named. `answers` is the folder in
    which the sessions keep the answers that only the other side's can check.
    """

    def __init__(self, start: Callable[[str, Sequence[str]], Session], answers: Path) -> None:
        self._start, self.answers = start, answers
        self.curves: dict[str, dict[str, Curve]] = defaultdict(dict)
        self._outcomes: dict[tuple[str, str], list[Outcome | None]] = defaultdict(list)
        self._session: Session | None = None
        self._lock = threading.Lock()
        self.is_interrupted = False

    @contextlib.contextmanager
    def session(self, metric: str, labels: Sequence[str]) -> Iterator[None]:
        """Start new processes, in which `measure` then works. Raises CannotStart."""
        try:
            session = self._start(metric, labels)
        except RuntimeError:
            try:
                session = self._start(metric, labels)
            except RuntimeError as error:
                raise CannotStart(self, str(error)) from None
        self.curves[metric] |= {curve.label: curve for curve in session.benchmarks}
        with session as self._session:
            yield

    def measure(self, metric: str, label: str) -> Outcome | None:
        """A new outcome of a curve, or None if this side has no such curve."""
        if self.is_interrupted:
            raise KeyboardInterrupt
        assert self._session
        curve = self.curves[metric].get(label)
        self._outcomes[metric, label].append(self._session.measure(curve) if curve else None)
        return self._outcomes[metric, label][-1]

    def catch_up(self, metric: str, labels: Sequence[str], count: int) -> None:
        """See that each of these curves has been measured `count` times. With no labels, measure all once."""
        with self._lock:
            behind = [label for label in labels if len(self._outcomes[metric, label]) < count]
            if behind or not labels:
                with self.session(metric, behind):
                    for label in behind or self.curves[metric]:
                        self.measure(metric, label)

    def outcome(self, metric: str, label: str, index: int) -> Outcome | None:
        return self._outcomes[metric, label][index] if label in self.curves[metric] else None

    def latest_outcomes(self) -> list[Outcome]:
        return [outcomes[-1] for outcomes in self._outcomes.values() if outcomes and outcomes[-1]]

    def interrupt(self) -> None:
        """End the measuring that other threads are waiting for."""
        self.is_interrupted = True
        if self._session:
            self._session.interrupt()


def side_by_side(
    work: Callable[[_Item], _Result], items: Sequence[_Item], sides: Sequence[Measurements]
) -> list[_Result]:
    """Do the work for all the items at once. An interrupt is passed on to the `sides` that it measures."""
    with ThreadPoolExecutor(len(items)) as pool:
        try:
            return list(pool.map(work, items))
        except KeyboardInterrupt:
            for side in sides:
                side.interrupt()
            raise
