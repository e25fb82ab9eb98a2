"""Time one curve: climb its ladder, check every answer, then revisit the points in rounds."""

import time
from dataclasses import dataclass, field, replace

import numpy as np

from ..algorithms.interface import set_num_threads
from ..analysis.exponents import SETTLED, WANTED_HALF_WIDTH, fit_exponent, is_unclear, top_slope
from ..records.curves import Outcome, Point
from ..workloads.answers import fingerprint
from ..workloads.workload import Job, Limits, Workload, numbers_of
from . import checking
from .checking import DECLINED, examine, is_past_budget, quiet_conditions, require_same

_SAMPLE_SECONDS = 0.001
_VISIT_SECONDS = 0.003
_KEPT_SAMPLES = 20
_PATIENT_SECONDS = 45  # for a whole ladder, well inside the time-out
_SLOW_SECONDS = 0.2  # a slower point sits out some rounds


@dataclass
class _Station:
    """A checked point, ready to be timed again."""

    job: Job
    point: Point
    checked: list[float]  # its answer's fingerprint
    seconds: list[float]
    two_threads: list[float] = field(default_factory=list)

    def visit(self, samples: list[float]) -> None:
        deadline = time.perf_counter() + _VISIT_SECONDS
        for _ in range(3):
            seconds, answer = checking.sample(self.job, self.point.number)
            samples.append(float(f"{seconds:.4g}"))
            if time.perf_counter() > deadline:
                break
        require_same(self.point.x, self.checked, fingerprint(numbers_of(answer)))
        samples[:] = sorted(samples)[:_KEPT_SAMPLES]


def measure_time(workload: Workload) -> Outcome:
    outcome, curve, limits = Outcome(), workload.curve, workload.limits
    stations: list[_Station] = []
    with quiet_conditions():
        while _climb(workload, limits, outcome, stations):
            _revisit(workload, stations)
            _steady(workload, outcome, stations)
            can_go_on = curve.claim and limits.reserve and len(stations) < len(curve.values)
            if not (can_go_on and is_unclear(*outcome.series("seconds"))):
                break
            limits = replace(limits, largest=curve.values[len(stations)], budget=limits.reserve)
    for station in stations:
        if station.two_threads:
            station.point.speedup = min(station.seconds) / min(station.two_threads)
    outcome.status = "ok" if stations else "skipped"
    return outcome


def _with_patience(limits: Limits, outcome: Outcome, elapsed: float) -> Limits:
    """A loop in Python can hide a quadratic term behind its linear overhead, so such a curve may run longer."""
    xs, costs = outcome.series("seconds")
    if not limits.is_open_ended or len(xs) < 3:
        return limits
    slope = top_slope(xs, costs)
    budget = limits.budget * (1 if abs(slope - round(slope)) < SETTLED / 2 else 8)
    return replace(limits, budget=min(budget, (_PATIENT_SECONDS - elapsed) / 1.5))


def _climb(workload: Workload, limits: Limits, outcome: Outcome, stations: list[_Station]) -> bool:
    """Check and time the next sizes, as far as the curve may go. Returns whether there were any."""
    trace, start, known = True, time.monotonic(), len(stations)
    for x in workload.curve.values[known:]:
        allowed = _with_patience(limits, outcome, time.monotonic() - start) if workload.curve.claim else limits
        if is_past_budget(allowed, *outcome.series("seconds"), x):
            break
        try:
            if not stations:
                workload.job(x).call()  # imports and compilation belong to no point
            job = workload.job(x)
            point, checked = examine(job, x, trace)
        except DECLINED as refusal:
            outcome.reason = f"stops at {x:,}: {refusal}" if stations else str(refusal)
            break
        station = _Station(job, point, checked, point.seconds or [])
        distorted = trace and not limits.is_one_kernel
        if distorted and station.seconds[0] > 1:
            trace = False
        if distorted or station.seconds[0] < 0.05:
            station.seconds.clear()
            station.visit(station.seconds)
        point.number = max(1, int(_SAMPLE_SECONDS / min(station.seconds)))
        outcome.points.append(point)
        stations.append(station)
    return len(stations) > known


def _revisit(workload: Workload, stations: list[_Station]) -> None:
    """The machine's slow spells last longer than a point does, so every round passes over the whole curve."""
    limits = workload.limits
    for round_number in range(limits.rounds):
        slowest = limits.budget * 1.5 if round_number < max(limits.rounds - 2, 1) else _SLOW_SECONDS
        for station in stations:
            if min(station.seconds) < slowest:
                station.visit(station.seconds)
            if workload.curve.metric == "speedup":
                set_num_threads(2)
                station.visit(station.two_threads)
                set_num_threads(1)


def _steady(workload: Workload, outcome: Outcome, stations: list[_Station]) -> None:
    """While the exponent's interval is wide, time the points above the fitted line again, since noise only adds.

    The claim's value plays no part in this.
    """
    deadline = time.perf_counter() + min(max(2.5 * workload.limits.budget, 0.5), 6)
    while workload.curve.claim and time.perf_counter() < deadline:
        xs, costs = outcome.series("seconds")
        fit = fit_exponent(xs, costs)
        if fit is None or fit.high - fit.value <= WANTED_HALF_WIDTH:
            return
        first = xs.index(fit.first)
        excess = np.log(costs[first:]) - fit.value * np.log(xs[first:])
        high = [station for station, is_high in zip(stations[first:], excess >= excess.mean(), strict=True) if is_high]
        for station in high:
            if time.perf_counter() + min(station.seconds) / 2 > deadline:
                return
            station.visit(station.seconds)
