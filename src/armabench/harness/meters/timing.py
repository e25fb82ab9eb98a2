"""Time one curve: climb its ladder, then revisit the points in rounds.

The work comes in turns. Before each, the task says where it has got to, so that rivals can keep pace with each other.
"""

import math
from collections.abc import Generator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..analysis import thresholds
from ..analysis.verdicts import fit_along, is_unclear, may_steepen
from ..records.causes import Cause
from ..records.curves import Outcome, Point
from ..worker.failures import attempt
from ..workloads.workload import Workload
from .clock import WALL_TIME, Clock
from .conditions import quiet_conditions, stopping_if_declined
from .counting import has_valgrind
from .ladder import Ladder, rehearse, spent
from .stopwatch import FirstCall, FirstCallTimer, Stopwatch

_LONG_CALL = 0.25  # seconds; a curve that is steadily flatter than its claim is followed this far
_SLOW_SECONDS = 0.05  # a slower point sits out some rounds
_LAST_TRIES = 3  # for a curve that is unclear, and can go no further
_IDLE_PASSES, _GAIN = 3, 0.97  # retiming stops after 3 passes in a row that improve no point by 3%
_LAST = (math.inf, 0.0)  # the sort key that puts a turn after all interleaved ones


class Turn(NamedTuple):
    outcome: Outcome  # so far
    place: tuple[float, float] = _LAST  # of the work to come: its round, and its size
    first_calls: Mapping[float, str | None] = {}  # that work, if it is for `further_first_calls` in a new process


_Result = TypeVar("_Result")
Turns = Generator[Turn, Mapping[float, FirstCall] | None, _Result]  # it is sent the first calls that it asked for


def time_curve(workload: Workload) -> Turns[Outcome]:
    with quiet_conditions():
        return (yield from _Timer(workload).run())


class _Timer:
    def __init__(self, workload: Workload) -> None:
        self._workload, self._curve, self._limits = workload, workload.curve, workload.limits
        self._clock, self._effort = Clock(), Clock()  # for the calls, and for the budgets
        self._outcome = Outcome(caveats=[WALL_TIME] if self._clock.waited is None else [], answered_before=[])
        self._first_timer = FirstCallTimer(self._clock, None)
        self._ladder, self._watches = Ladder(workload, self._outcome), list[Stopwatch]()
        self._elapsed = 0.0  # in climbing
        # On a user's problem, counts settle what times leave open, and sooner than more timing would.
        is_judged = not self._limits.is_gated and (self._curve.claim is not None or self._limits.is_plugin)
        self._must_settle = is_judged and not (self._curve.problem and has_valgrind())

    def run(self) -> Turns[Outcome]:
        while added := (yield from self._climb()):
            yield from self._revisit(added)
            if self._is_unclear():
                yield self._turn()
                self._steady()
                yield from self._retime_if_unclear(3)
            limits, is_long = self._limits, min(self._watches[-1].seconds) > _LONG_CALL
            further = self._ladder.next_size(spent(self._outcome, "seconds"), self._workload.limits.budget)
            if not (limits.extended_budget and further and further <= limits.extended_largest):
                break
            if not (self._is_unclear() or (limits.is_plugin and may_steepen(self._curve, self._outcome, is_long))):
                break
            self._limits = replace(limits, largest=further, budget=limits.extended_budget)
        for _ in range(_LAST_TRIES):
            yield from self._retime_if_unclear(8)
        yield self._turn()
        return self._outcome

    def _is_unclear(self) -> bool:
        return self._must_settle and is_unclear(self._curve, self._outcome)

    def _turn(self, place: tuple[float, float] = _LAST) -> Turn:
        clock, outcome = self._clock, self._outcome
        outcome.waited, outcome.delegates, outcome.mostly_waits = clock.waited, clock.delegates, clock.mostly_waits
        return Turn(outcome, place)

    def _climb(self) -> Turns[list[Stopwatch]]:
        """Check and time the next sizes, as far as the curve may go, and return their stopwatches."""
        known = len(self._watches)
        while x := self._ladder.next_size(costs := spent(self._outcome, "seconds"), self._workload.limits.budget):
            if not self._ladder.reaches(x, self._limits, costs):
                break
            if self._elapsed > self._limits.timeout / 3:
                self._outcome.reason = f"stops at {x:,}: its first calls have used up its time"
                break
            yield self._turn((0, x))
            with stopping_if_declined(self._outcome, x):
                if not (self._watches or self._limits.is_cold):
                    self._first_timer = FirstCallTimer(self._clock, rehearse(self._workload, self._outcome))
                self._elapsed += self._effort.timed(self._add_point, x)[0]
        return self._watches[known:]

    def _add_point(self, x: float) -> None:
        watch = Stopwatch(self._ladder, x, self._clock, self._first_timer, self._outcome)
        if self._limits.is_cold:
            watch.take_first_as_repeat()
        else:
            watch.start_repeats()
        self._watches.append(watch)
        self._outcome.points.append(watch.point)

    def _revisit(self, watches: list[Stopwatch]) -> Turns[None]:
        """The machine's slow spells last longer than a point does, so every round passes over all these points."""
        for number in range(self._limits.rounds):
            slowest = self._limits.budget * 1.5 if number < self._limits.slow_rounds else _SLOW_SECONDS
            served = []
            if number < self._limits.first_call_rounds:
                served = yield from self._time_first_calls(watches, slowest, (1 + number, 0))
            for watch in watches:
                yield self._turn((1 + number, watch.point.x))
                if min(watch.seconds) < slowest and watch not in served:
                    watch.time_repeats(watch.seconds)
                if self._curve.metric == "speedup":
                    watch.time_in_two_threads()

    def _retime_if_unclear(self, top: int) -> Turns[None]:
        """A slow spell at the largest sizes looks like growth, and costs less to rule out than a further size does."""
        if not self._is_unclear():
            return
        watches, slowest = self._watches[-top:], 1.5 * self._limits.budget
        served = yield from self._time_first_calls(watches, slowest)
        for watch in watches:
            if min(watch.first_call) < slowest and watch not in served:
                yield self._turn()
                watch.time_repeats(watch.seconds)

    def _time_first_calls(
        self, watches: list[Stopwatch], slowest: float, place: tuple[float, float] = _LAST
    ) -> Turns[list[Stopwatch]]:
        """Have a new process time the quicker points' first calls. Return those for which that times a repeat too."""
        quicker = {watch.point.x: watch for watch in watches if min(watch.first_call) < slowest}
        asked = {x: watch.point.digest for x, watch in quicker.items()}
        found = (yield self._turn(place)._replace(first_calls=asked)) or {}
        for x, first in found.items():
            quicker[x].add_first(first)
        return [quicker[x] for x in found if quicker[x].is_long_and_cold]

    def _steady(self) -> None:
        """While the exponent's interval is wide, time the points above the fitted line again, since noise only adds.

        The claim's value plays no part in this.
        """
        left, idle = min(max(2.5 * self._limits.budget, 0.5), 6), 0
        while left > 0 and idle < _IDLE_PASSES:
            idle += 1
            xs, costs = self._outcome.series("seconds")
            fit = fit_along(self._curve, (xs, costs))
            if fit is None or fit.high - fit.value <= thresholds.WANTED_HALF_WIDTH:
                return
            first = xs.index(fit.first)
            excess = np.log(costs[first:]) - fit.value * np.log(xs[first:])
            for index in np.flatnonzero(excess >= np.median(excess)):
                watch = self._watches[first + index]
                if min(watch.seconds) / 2 > left:
                    return
                left -= self._effort.timed(watch.time_repeats, watch.seconds)[0]
                if min(watch.seconds) < _GAIN * costs[first + index]:
                    idle = 0


def measure_errors(workload: Workload) -> Turns[Outcome]:
    """A method may refuse a point, or warn about it. A large error with neither is a wrong answer."""
    outcome, curve = Outcome(), workload.curve
    for x in curve.values:
        job = workload.job(x)
        answer, stop = attempt(job.answer)
        if stop and stop.cause in (Cause.DECLINED, Cause.REFUSED):
            outcome.reason = "it refuses the missing points"
            continue
        if stop and stop.cause.is_failure:
            raise stop
        assert job.error
        error = job.error(answer) or 0.0
        outcome.points.append(Point(x, error))
        if error > job.tolerance and not stop:
            outcome.cause, outcome.reason = Cause.WRONG, f"error {error:.1e} at {curve.axis} {x:g}, with no warning"
    yield Turn(outcome)
    return outcome
