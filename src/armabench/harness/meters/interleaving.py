"""Time an interleaved group: curves that take turns, each in a worker of its own."""

import contextlib
import functools
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..records.causes import Cause, Stop
from ..records.curves import Outcome
from ..workloads.workload import Workload
from .errors import measure_errors
from .first_calls import FirstCall, further_first_calls
from .packages import loaded_modules, packages_since
from .starting import InThisProcess, Starter, in_timing_worker
from .status import report_status
from .timing import Turn, Turns, time_curve

_FIRST_CALL_SECONDS = 30  # for all of a curve's further processes, each of which may have to import and compile


def measure_interleaved(workloads: Sequence[Workload], start: Starter = in_timing_worker) -> list[Outcome]:
    """Time curves in turns, always the one that is furthest behind. So rivals meet each size in the same conditions."""
    turns = [Turn(Outcome(), (0, 0)) for _ in workloads]
    first_calls = [_FirstCalls(each, start) for each in workloads]
    with contextlib.ExitStack() as stack:
        running = {
            index: stack.enter_context(contextlib.closing(start(_measure, each)))
            for index, each in enumerate(workloads)
        }
        while running:
            index = min(running, key=lambda index: turns[index].place)
            turn, curve, x = None, workloads[index].curve, turns[index].place[1]
            report_status(f"timing {curve.label}" + (f" at {curve.axis} = {x:,}" if x else ""))
            try:
                found = first_calls[index].time(turns[index].first_calls)
                turn = running[index].step(found, workloads[index].limits.timeout)
            except Stop as stop:
                turns[index].outcome.end(stop)
            if turn:
                turns[index] = turn
            else:
                running.pop(index).close()
    group_name = secrets.token_hex(4)
    return [replace(turn.outcome, heat=group_name) for turn in turns]


class _FirstCalls:
    """This starts the further processes in which one curve's first calls are timed again."""

    def __init__(self, workload: Workload, start: Starter) -> None:
        self._workload, self._start = workload, start
        self._seconds_left = 0.0 if start is InThisProcess else _FIRST_CALL_SECONDS

    def time(self, checked: Mapping[float, str | None]) -> dict[float, FirstCall] | None:
        """Raises Stop for a wrong answer. Any other failure only loses samples, as if two copies cannot run at once."""
        if not checked or self._seconds_left <= 0:
            return None
        found, began = {}, time.monotonic()
        with contextlib.closing(self._start(functools.partial(further_first_calls, checked), self._workload)) as worker:
            try:
                while reply := worker.step(seconds=self._workload.limits.timeout):
                    x, found[x] = reply
            except Stop as stop:
                if stop.cause is Cause.WRONG:
                    raise
        self._seconds_left -= time.monotonic() - began
        return {x: first for x, first in found.items() if first}


def _measure(workload: Workload) -> Turns[None]:
    known = loaded_modules()
    outcome = yield from (measure_errors if workload.curve.metric == "error" else time_curve)(workload)
    yield Turn(replace(outcome, packages=packages_since(known)))
