"""Time one curve: climb its ladder, check every answer, then revisit the points in rounds."""

import time
from dataclasses import replace

import numpy as np

from ..algorithms.interface import set_num_threads
from ..analysis.exponents import SETTLED, WANTED_HALF_WIDTH, top_slope
from ..analysis.verdicts import fit_along, is_unclear
from ..records.curves import Outcome
from ..workloads.workload import Limits, Workload
from .checking import DECLINED, is_past_budget, quiet_conditions, spent
from .stopwatch import Stopwatch

_PATIENT_SECONDS = 45  # for a whole ladder, well inside the time-out
_SLOW_SECONDS = 0.05  # a slower point sits out some rounds
_SLOWEST_TRACED = 1.0


def measure_time(workload: Workload) -> Outcome:
    outcome, curve, limits = Outcome(), workload.curve, workload.limits
    watches: list[Stopwatch] = []
    with quiet_conditions():
        while _climb(workload, limits, outcome, watches):
            _revisit(workload, watches)
            _steady(workload, outcome, watches)
            if curve.claim is not None and is_unclear(curve, outcome):
                _retime_top(limits, watches)
            further = [x for x in curve.values[len(watches) :] if x <= limits.ceiling]
            can_go_on = curve.claim is not None and limits.reserve and further
            if not (can_go_on and is_unclear(curve, outcome)):
                break
            limits = replace(limits, largest=further[0], budget=limits.reserve)
    outcome.status = "ok" if watches else "skipped"
    return outcome


def _with_patience(limits: Limits, outcome: Outcome, elapsed: float) -> Limits:
    """A loop in Python can hide a quadratic term behind its linear overhead, so such a curve may run longer."""
    xs, costs = spent(outcome, "seconds")
    if not limits.is_open_ended or len(xs) < 3:
        return limits
    slope = top_slope(xs, costs)
    budget = limits.budget * (1 if abs(slope - round(slope)) < SETTLED / 2 else 8)
    return replace(limits, budget=min(budget, (_PATIENT_SECONDS - elapsed) / 1.5))


def _climb(workload: Workload, limits: Limits, outcome: Outcome, watches: list[Stopwatch]) -> bool:
    """Check and time the next sizes, as far as the curve may go. Returns whether there were any."""
    start, known = time.monotonic(), len(watches)
    for x in workload.curve.values[known:]:
        allowed = _with_patience(limits, outcome, time.monotonic() - start) if workload.curve.claim else limits
        if is_past_budget(allowed, *spent(outcome, "seconds"), x):
            break
        if time.monotonic() - start > limits.timeout / 3:
            outcome.reason = f"stops at {x:,}: its first calls have used up its time"
            break
        try:
            if not watches:
                workload.job(x).answer()  # imports and compilation belong to no point
            trace = all(watch.traced_seconds < _SLOWEST_TRACED for watch in watches)
            watches.append(Stopwatch(workload.job(x), x, trace))
        except DECLINED as refusal:
            outcome.reason = f"stops at {x:,}: {refusal}" if watches else str(refusal)
            break
        outcome.points.append(watches[-1].point)
    return len(watches) > known


def _revisit(workload: Workload, watches: list[Stopwatch]) -> None:
    """The machine's slow spells last longer than a point does, so every round passes over the whole curve."""
    limits = workload.limits
    for round_number in range(limits.rounds):
        slowest = limits.budget * 1.5 if round_number < limits.slow_rounds else _SLOW_SECONDS
        for watch in watches:
            if min(watch.first_call) < slowest and (round_number % 2 == 0 or watch.is_long_and_cold):
                watch.time_first()
            if min(watch.seconds) < slowest and not watch.is_long_and_cold:
                watch.time_repeats(watch.seconds)
            if workload.curve.metric == "speedup":
                watch.point.two_threads = watch.point.two_threads or []
                set_num_threads(2)
                watch.time_repeats(watch.point.two_threads)
                set_num_threads(1)


def _retime_top(limits: Limits, watches: list[Stopwatch]) -> None:
    """A slow spell at the largest sizes looks like growth, and costs less to rule out than a further size does."""
    for watch in watches[-3:]:
        if min(watch.first_call) < 1.5 * limits.budget:
            watch.time_first()
            if not watch.is_long_and_cold:
                watch.time_repeats(watch.seconds)


def _steady(workload: Workload, outcome: Outcome, watches: list[Stopwatch]) -> None:
    """While the exponent's interval is wide, time the points above the fitted line again, since noise only adds.

    The claim's value plays no part in this.
    """
    deadline = time.perf_counter() + min(max(2.5 * workload.limits.budget, 0.5), 6)
    while workload.curve.claim is not None and time.perf_counter() < deadline:
        xs, costs = outcome.series("seconds")
        fit = fit_along(workload.curve, (xs, costs))
        if fit is None or fit.high - fit.value <= WANTED_HALF_WIDTH:
            return
        first = xs.index(fit.first)
        excess = np.log(costs[first:]) - fit.value * np.log(xs[first:])
        high = [watch for watch, is_high in zip(watches[first:], excess >= excess.mean(), strict=True) if is_high]
        for watch in high:
            if time.perf_counter() + min(watch.seconds) / 2 > deadline:
                return
            watch.time_repeats(watch.seconds)
