"""Measure a curve's errors alone."""

from ..records.causes import Cause
from ..records.curves import Outcome, Point
from ..worker.failures import attempt
from ..workloads.workload import Workload
from .timing import Turn, Turns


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
