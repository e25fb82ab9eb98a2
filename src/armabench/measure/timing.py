"""Time one curve: climb its ladder, check every answer, then revisit the points in rounds."""

import contextlib
import gc
import math
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from .._checks import AccuracyWarning, NotApplicable, TooLarge
from ..algorithms.interface import set_num_threads
from .answers import fingerprint, same_answer
from .curves import TOLERANCE, Curve, Outcome
from .jobs import Job, make_job, numbers_of

_SAMPLE_SECONDS = 0.002
_VISIT_SECONDS = 0.01
# A method that says it cannot answer, or cannot answer accurately, ends its curve there.
DECLINED = (NotApplicable, TooLarge, AccuracyWarning)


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


def examine(job: Job, x: float) -> tuple[dict[str, Any], list[float]]:
    """Call once, untimed. Returns the point's error, memory and preparation, and its answer's fingerprint."""
    tracemalloc.start()
    try:
        answer = job.call()
        memory = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    error = job.error(answer)
    if not error <= TOLERANCE:
        what = f"has relative error {error:.1e}" if error < 1e99 else "is not a finite array of shape (n, d, d)"
        raise WrongAnswer(x, error, f"the answer at {x:,} {what}")
    return {"x": x, "error": error, "memory": memory, "preparation": job.preparation}, fingerprint(numbers_of(answer))


def require_same(x: float, checked: list[float], later: list[float]) -> None:
    if not same_answer(checked, later):
        raise WrongAnswer(x, 1.0, f"the answer at {x:,} changed between calls")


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


def measure_time(curve: Curve) -> Outcome:
    outcome = Outcome()
    visits: list[tuple[Job, dict[str, Any], list[float]]] = []
    with quiet_conditions():
        for x in curve.values:
            if is_past_budget(curve, *outcome.series("seconds"), x):
                break
            try:
                if not visits:
                    make_job(curve, x).call()  # imports and compilation belong to no point
                job = make_job(curve, x)
                point, checked = examine(job, x)
            except DECLINED as refusal:
                outcome.reason = f"stops at {x:,}: {refusal}" if visits else str(refusal)
                break
            seconds, answer = sample(job, 1)
            require_same(x, checked, fingerprint(numbers_of(answer)))
            point |= {"seconds": [seconds], "number": max(1, int(_SAMPLE_SECONDS / seconds))}
            outcome.points.append(point)
            visits.append((job, point, checked))
        # The machine's slow spells last longer than a point does, so every round passes over the whole curve.
        for round_number in range(curve.rounds):
            for job, point, checked in visits:
                if round_number < max(curve.rounds - 2, 1) or min(point["seconds"]) < 0.2:
                    _visit(job, point, checked, "seconds")
                if curve.metric == "speedup":
                    set_num_threads(2)
                    _visit(job, point, checked, "two_threads")
                    set_num_threads(1)
    for point in outcome.points:
        if "two_threads" in point:
            point["speedup"] = min(point["seconds"]) / min(point.pop("two_threads"))
    outcome.status = "ok" if visits else "skipped"
    return outcome


def _visit(job: Job, point: dict[str, Any], checked: list[float], key: str) -> None:
    deadline = time.perf_counter() + _VISIT_SECONDS
    for _ in range(3):
        seconds, answer = sample(job, point["number"])
        point.setdefault(key, []).append(float(f"{seconds:.4g}"))
        if time.perf_counter() > deadline:
            break
    require_same(point["x"], checked, fingerprint(numbers_of(answer)))
