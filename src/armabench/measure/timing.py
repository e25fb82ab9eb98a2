"""Time one curve: climb its ladder, check every answer, then revisit the points in rounds."""

import contextlib
import gc
import math
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._checks import AccuracyWarning, NotApplicable, TooLarge
from ..algorithms.interface import set_num_threads
from .answers import HOPELESS, describe_malformed, fingerprint, same_answer
from .curves import TOLERANCE, Curve, Outcome
from .jobs import Job, make_job, numbers_of
from .plan import CORE
from .verdicts import SETTLED, WANTED_HALF_WIDTH, fit_exponent, is_unclear, top_slope

_SAMPLE_SECONDS = 0.001
_VISIT_SECONDS = 0.003
_KEPT_SAMPLES = 20
_PLUGIN_SECONDS = 45  # for its whole ladder, well inside the time-out
_SLOW_SECONDS = 0.2  # a slower point sits out some rounds
# A method that says it cannot answer, or cannot answer accurately, ends its curve there.
DECLINED = (NotApplicable, TooLarge, AccuracyWarning)
_Visit = tuple[Job, dict[str, Any], list[float]]  # a job, its point, and its checked answer's fingerprint


class WrongAnswer(Exception):
    def __init__(self, x: float, error: float, reason: str) -> None:
        super().__init__(reason)
        self.outcome = Outcome("wrong", reason, [{"x": x, "error": error}])


@contextlib.contextmanager
def quiet_conditions() -> Iterator[None]:
    """One thread everywhere, no garbage collection, and accuracy warnings as errors."""
    threads, collecting = set_num_threads(1), gc.isenabled()
    gc.disable()
    try:
        with threadpool_limits(1), warnings.catch_warnings(action="error", category=AccuracyWarning):
            yield
    finally:
        set_num_threads(threads)
        if collecting:
            gc.enable()


def examine(job: Job, x: float, trace: bool = True) -> tuple[dict[str, Any], list[float]]:
    """Call once, tracing memory. Returns the point's quantities and its answer's fingerprint."""
    if trace:
        tracemalloc.start()
    try:
        seconds, answer = sample(job, 1)
        memory = {"memory": tracemalloc.get_traced_memory()[1]} if trace else {}
    finally:
        tracemalloc.stop()
    error = job.error(answer)
    if not error <= TOLERANCE:
        what = f"has relative error {error:.1e}" if error < HOPELESS else describe_malformed(numbers_of(answer))
        raise WrongAnswer(x, error, f"the answer at size {x:,} {what}")
    point = {"x": x, "error": error, **memory, "preparation": job.preparation, "seconds": [seconds]}
    return point, fingerprint(numbers_of(answer))


def require_same(x: float, checked: list[float], later: list[float]) -> None:
    if not same_answer(checked, later):
        raise WrongAnswer(x, 1.0, f"the answer at size {x:,} changed between calls")


def sample(job: Job, number: int) -> tuple[float, Any]:
    """Seconds per call over `number` calls, and the last answer."""
    call, answer = job.call, None
    start = time.perf_counter()
    for _ in range(number):
        answer = call()
    return (time.perf_counter() - start) / number, answer


def is_past_budget(curve: Curve, xs: list[float], costs: list[float], x: float) -> bool:
    """Whether x, at the growth seen so far, would cost more than the curve may spend on one point."""
    if x > curve.largest:
        return True
    if len(xs) < 2:
        return False
    slope = math.log(costs[-1] / costs[-2]) / math.log(xs[-1] / xs[-2])
    # One slow sample must not end a curve, so the growth is capped and the point before has a say.
    growth = min(max(slope, 1), 3)
    return all(cost * (x / at) ** growth > curve.budget for at, cost in zip(xs[-2:], costs[-2:], strict=True))


def _with_patience(curve: Curve, outcome: Outcome, elapsed: float) -> Curve:
    """A loop in Python can hide a quadratic term behind its linear overhead, so such a plug-in may run longer."""
    xs, costs = outcome.series("seconds")
    if not (curve.source and curve.claim) or len(xs) < 3:
        return curve
    slope = top_slope(xs, costs)
    budget = curve.budget * (1 if abs(slope - round(slope)) < SETTLED / 2 else 8)
    return replace(curve, budget=min(budget, (_PLUGIN_SECONDS - elapsed) / 1.5))


def measure_time(curve: Curve) -> Outcome:
    outcome = Outcome()
    visits: list[_Visit] = []
    with quiet_conditions():
        limits = curve
        while _climb(limits, outcome, visits):
            _revisit(curve, visits)
            _steady(curve, outcome, visits)
            can_go_on = curve.claim and curve.reserve and len(visits) < len(curve.values)
            if not (can_go_on and is_unclear(*outcome.series("seconds"))):
                break
            limits = replace(curve, largest=curve.values[len(visits)], budget=curve.reserve)
    for point in outcome.points:
        if "two_threads" in point:
            point["speedup"] = min(point["seconds"]) / min(point.pop("two_threads"))
    outcome.status = "ok" if visits else "skipped"
    return outcome


def _climb(curve: Curve, outcome: Outcome, visits: list[_Visit]) -> bool:
    """Check and time the next sizes, as far as the curve may go. Returns whether there were any."""
    trace, start, known = True, time.monotonic(), len(visits)
    for x in curve.values[known:]:
        if is_past_budget(_with_patience(curve, outcome, time.monotonic() - start), *outcome.series("seconds"), x):
            break
        try:
            if not visits:
                make_job(curve, x).call()  # imports and compilation belong to no point
            job = make_job(curve, x)
            point, checked = examine(job, x, trace)
        except DECLINED as refusal:
            outcome.reason = f"stops at {x:,}: {refusal}" if visits else str(refusal)
            break
        # Tracing slows Python code down many times, but not one long call of a kernel.
        distorted = trace and curve.method not in CORE
        if distorted and point["seconds"][0] > 1:
            trace = False
        if distorted or point["seconds"][0] < 0.05:
            point |= {"seconds": [], "number": 1}
            _visit(job, point, checked, "seconds")
        point["number"] = max(1, int(_SAMPLE_SECONDS / min(point["seconds"])))
        outcome.points.append(point)
        visits.append((job, point, checked))
    return len(visits) > known


def _revisit(curve: Curve, visits: list[_Visit]) -> None:
    """The machine's slow spells last longer than a point does, so every round passes over the whole curve."""
    for round_number in range(curve.rounds):
        for job, point, checked in visits:
            seconds = min(point["seconds"])
            if seconds < (curve.budget * 1.5 if round_number < max(curve.rounds - 2, 1) else _SLOW_SECONDS):
                _visit(job, point, checked, "seconds")
            if curve.metric == "speedup":
                set_num_threads(2)
                _visit(job, point, checked, "two_threads")
                set_num_threads(1)


def _steady(curve: Curve, outcome: Outcome, visits: list[_Visit]) -> None:
    """While the exponent's interval is wide, time the points above the fitted line again, since noise only adds.

    The claim's value plays no part in this.
    """
    deadline = time.perf_counter() + min(max(2.5 * curve.budget, 0.5), 6)
    while curve.claim and time.perf_counter() < deadline:
        xs, costs = outcome.series("seconds")
        fit = fit_exponent(xs, costs)
        if fit is None or fit.high - fit.value <= WANTED_HALF_WIDTH:
            return
        first = xs.index(fit.first)
        excess = np.log(costs[first:]) - fit.value * np.log(xs[first:])
        high = [visit for visit, is_high in zip(visits[first:], excess >= excess.mean(), strict=True) if is_high]
        for visit in high:
            if time.perf_counter() + min(visit[1]["seconds"]) / 2 > deadline:
                return
            _visit(*visit, "seconds")


def _visit(job: Job, point: dict[str, Any], checked: list[float], key: str) -> None:
    deadline = time.perf_counter() + _VISIT_SECONDS
    for _ in range(3):
        seconds, answer = sample(job, point["number"])
        point.setdefault(key, []).append(float(f"{seconds:.4g}"))
        if time.perf_counter() > deadline:
            break
    require_same(point["x"], checked, fingerprint(numbers_of(answer)))
    point[key] = sorted(point[key])[:_KEPT_SAMPLES]
