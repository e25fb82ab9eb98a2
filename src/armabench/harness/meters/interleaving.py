"""Time an interleaved group: curves that take turns, each in a worker of its own."""

import contextlib
import secrets
from collections.abc import Sequence
from dataclasses import replace

from ..records.causes import Stop
from ..records.curves import Outcome
from ..workloads.workload import Workload
from .errors import measure_errors
from .packages import loaded_modules, packages_since
from .starting import Starter, in_timing_worker
from .timing import Turn, Turns, time_curve


def measure_interleaved(workloads: Sequence[Workload], start: Starter = in_timing_worker) -> list[Outcome]:
    """Time curves in turns, always the one that is furthest behind. So rivals meet each size in the same conditions."""
    turns = [Turn(Outcome(), (0, 0)) for _ in workloads]
    with contextlib.ExitStack() as stack:
        running = {
            index: stack.enter_context(contextlib.closing(start(_measure, each)))
            for index, each in enumerate(workloads)
        }
        while running:
            index = min(running, key=lambda index: turns[index].place)
            turn = None
            try:
                turn = running[index].step(seconds=workloads[index].limits.timeout)
            except Stop as stop:
                turns[index].outcome.end(stop)
            if turn:
                turns[index] = turn
            else:
                running.pop(index).close()
    group_name = secrets.token_hex(4)
    return [replace(turn.outcome, heat=group_name) for turn in turns]


def _measure(workload: Workload) -> Turns[None]:
    known = loaded_modules()
    for turn in (measure_errors if workload.curve.metric == "error" else time_curve)(workload):
        yield turn
    yield Turn(replace(turn.outcome, packages=packages_since(known)))
