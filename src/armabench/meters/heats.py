"""Measure curves in alternation, each in a worker of its own."""

import contextlib
import functools
import secrets
from collections.abc import Sequence
from dataclasses import replace

from ..records.causes import Stop
from ..records.curves import Outcome
from ..worker.child import limit_memory
from ..worker.supervisor import Worker
from ..workloads.workload import Workload
from .errors import measure_errors
from .heap import keep_freed_pages
from .packages import loaded_modules, packages_since
from .timing import Turn, Turns, time_curve


def measure_heat(workloads: Sequence[Workload]) -> list[Outcome]:
    """One works at a time: whichever is furthest behind. So rivals meet each size under the same conditions."""
    turns = [Turn(Outcome(), (0, 0)) for _ in workloads]
    with contextlib.ExitStack() as stack:
        tasks = (functools.partial(_measure, workload) for workload in workloads)
        running = {index: stack.enter_context(Worker(task, fork=True)) for index, task in enumerate(tasks)}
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
    heat = secrets.token_hex(4)
    return [replace(turn.outcome, heat=heat) for turn in turns]


def _measure(workload: Workload) -> Turns[None]:
    if workload.limits.is_guest:
        limit_memory()
    keep_freed_pages()
    known = loaded_modules()
    for turn in (measure_errors if workload.curve.metric == "error" else time_curve)(workload):
        yield turn
    yield Turn(replace(turn.outcome, packages=packages_since(known)))
