"""Choose the n at which a plug-in's sweep is measured.

It should be large, so that the leading term outweighs the others, and nothing is known of the plug-in's cost. So it is
the largest at which a call, at the far end of the sweep, is still short.
"""

import contextlib
import functools
from dataclasses import replace

from ..problems.job import Job
from ..records.causes import Stop
from ..records.curves import Outcome
from ..worker.child import Steps
from ..workloads.workload import Workload
from .clock import Clock
from .conditions import quiet_conditions, stopping_if_declined
from .first_calls import FirstCallTimer
from .ladder import Ladder
from .starting import Starter
from .stopwatch import Stopwatch

_LONGEST_CALL = {"time": 0.4, "instructions": 0.04}  # native seconds; Callgrind is far slower


def choose_n(workload: Workload, start: Starter) -> int:
    """A failure ends the search at its own size, so that measuring the sweep meets it again and reports it."""
    chosen = workload.n_choices[0]
    with contextlib.closing(start(_climb, workload)) as worker, contextlib.suppress(Stop):
        while n := worker.step(seconds=workload.limits.timeout):
            chosen = n
    return chosen


def _climb(workload: Workload) -> Steps:
    """A task that yields each n before it tries it, at the largest value of the letter that the plug-in accepts."""
    limits = replace(workload.limits, budget=_LONGEST_CALL[workload.curve.metric])
    with quiet_conditions():
        for value in reversed(workload.curve.values):
            along_n = Workload(
                replace(workload.curve, family="scaling"), functools.partial(_job, workload, value), limits
            )
            outcome, seconds = Outcome(), dict[float, float]()
            ladder = Ladder(along_n, outcome)
            for n in workload.n_choices:
                if not (ladder.reaches(n, limits, seconds) and ladder.can_check(n)):
                    break
                yield n
                with stopping_if_declined(outcome, n):
                    along_n.job(n).answer()  # which may compile
                    watch = Stopwatch(ladder, n, Clock(), FirstCallTimer(Clock(), None), outcome)
                    watch.start_repeats()
                    seconds[n] = min(watch.seconds)
                    outcome.points.append(watch.point)
            if seconds:
                yield max(seconds)
                return


def _job(workload: Workload, value: float, /, n: int, **_: object) -> Job:
    return replace(workload, n=n).job(value)
