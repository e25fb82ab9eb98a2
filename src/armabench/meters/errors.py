"""Measure a curve's errors alone."""

import warnings

from .._checks import AccuracyWarning
from ..records.curves import TOLERANCE, Outcome, Point
from ..workloads.workload import Workload


def measure_errors(workload: Workload) -> Outcome:
    """A method may refuse a point, or warn about it. A large error with neither is a wrong answer."""
    outcome, curve = Outcome(), workload.curve
    for x in curve.values:
        job = workload.job(x)
        with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as caught:
            try:
                answer = job.answer()
            except ValueError:
                outcome.reason = "it refuses the missing points"
                continue
        error = job.error(answer)
        outcome.points.append(Point(x, error))
        if error > TOLERANCE and not caught:
            outcome.status, outcome.reason = "wrong", f"error {error:.1e} at {curve.axis} {x:g}, with no warning"
    return outcome
