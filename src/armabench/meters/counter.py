"""Count one curve, inside the process that runs under Callgrind."""

import contextlib
import functools
import gc
import os
import pickle
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..problems.answers import settled
from ..problems.problem import Job
from ..records.causes import Cause, Stop
from ..records.curves import Outcome, Point
from ..workloads.workload import Workload
from .clock import seconds_in_children
from .code_names import CodeNames
from .conditions import is_past_budget, once_loaded, spent, stopping_if_excused

# Callgrind writes a dump whenever this function of the C library is entered. Few programs have a use for it.
MARKER = "sched_get_priority_min"
_SLOW_SECONDS = 60  # a guest's size that takes longer ends its curve
_IDLE_CHILD_SECONDS = 0.005
_GATE_WARM_CALLS = 40  # enough for the interpreter to specialize the code of a first call
_LONG = 2e7  # instructions
_TAIL_BYTES = 64  # of a dump, whose last line is its total

Dumps = list[int]  # the numbers of Callgrind's files


@dataclass
class Trace:
    """What one point left in the scratch folder."""

    answers: list[Path]  # pickled
    parts: dict[str, Dumps]  # by quantity, those that add up to it
    profiles: dict[str, Dumps]  # and those that show its functions


@dataclass
class Tally:
    outcome: Outcome = field(default_factory=Outcome)
    traces: list[Trace] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)  # of the functions at these addresses


def warm(workload: Workload) -> set[str]:
    """Load the kernels, and let Python's interpreter finish specializing. Returns the call's package, if any."""
    curve = workload.curve
    with contextlib.suppress(Exception):  # it is reported when the curve is counted
        job = workload.job(min(curve.values[0], 16) if curve.axis == "n" else curve.values[0])
        for serial in range(_GATE_WARM_CALLS if workload.limits.is_profiled else 1):
            job.call(*job.arguments(job.builder(3 + serial)()))
        for _ in range(12 if curve.axis == "n" else 1):
            settled(job.answer())
        return {str(getattr(job.call, "__module__", "")).partition(".")[0]} - {"armabench"}
    return set()


def count_curve(folder: Path, workload: Workload) -> Iterator[Tally]:
    packages = warm(workload)  # before instrumentation slows the imports down
    names = CodeNames(workload.limits.is_profiled, packages)
    gc.freeze()
    _switch_on(folder)
    counter, tally = _Counter(folder), Tally()
    yield from counter.climb(workload, tally)
    # Last, since showing Python's frames undoes some of the interpreter's specializing.
    for point, trace in zip(tally.outcome.points, tally.traces, strict=True) if workload.limits.is_profiled else ():
        job = workload.job(point.x)
        with names.python_frames_shown():
            trace.profiles = counter.profile(job)
        yield tally
    tally.names = names.by_address()
    tally.outcome.caveats += names.caveats
    yield tally


def _switch_on(folder: Path) -> None:
    """Without ptrace, vgdb reaches only a process that is running, so this one spins until it has."""
    options = f"--pid={os.getpid()}", f"--vgdb-prefix={folder / 'vgdb'}", "--max-invoke-ms=0"
    switch = subprocess.Popen(["vgdb", *options, "instrumentation", "on"], stdout=subprocess.DEVNULL)
    while switch.poll() is None:
        sum(range(1000))
    if switch.returncode:
        raise RuntimeError("vgdb could not switch Callgrind on")


class _Counter:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def climb(self, workload: Workload, tally: Tally) -> Iterator[Tally]:
        outcome = tally.outcome
        for x in workload.curve.values:
            if outcome.cause is not Cause.NONE or is_past_budget(workload.limits, *spent(outcome, "instructions"), x):
                break
            yield tally
            start = time.monotonic()
            with stopping_if_excused(outcome, x):
                job, delegated = workload.job(x), seconds_in_children()
                repeats = workload.limits.is_profiled or not _is_long_and_cold(outcome)
                point, trace = once_loaded(functools.partial(self._count_point, job, x, repeats))
                outcome.points.append(point)
                tally.traces.append(trace)
            if outcome.cause is Cause.NONE and seconds_in_children() > delegated + _IDLE_CHILD_SECONDS:
                raise Stop(Cause.DECLINED, "it works in other processes, which counts do not see; use --metric time")
            if workload.limits.is_guest and time.monotonic() - start > _SLOW_SECONDS:
                break

    def _count_point(self, job: Job, x: float, repeats: bool) -> tuple[Point, Trace]:
        gc.collect()
        building, model = self._counted(job.builder(0))
        preparing, arguments = self._counted(job.preparation(), model)
        answering, answer = self._counted_answer(job, arguments)
        answers, repeating = [self._saved(answer, f"{x}.first")], answering
        del answer, arguments
        if repeats:
            repeating, answer = self._counted_answer(job, job.arguments(model))
            answers.append(self._saved(answer, f"{x}.repeat"))
        parts = {
            "first_call": building + preparing + answering,
            "preparation": preparing,
            "first_answer": answering,
            "instructions": repeating,
        }
        totals: dict[str, Any] = {quantity: sum(map(self._total, dumps)) for quantity, dumps in parts.items()}
        return Point(x, **totals), Trace(answers, parts, {"instructions": repeating})

    def profile(self, job: Job) -> dict[str, Dumps]:
        """Both calls again. Showing Python's frames costs instructions, so these are not the ones that are compared."""
        build, prepare = job.builder(2), job.preparation()

        def first_call() -> Any:
            model = build()
            settled(job.call(*prepare(model)))
            return model

        first, model = self._counted(first_call)
        repeat, _ = self._counted_answer(job, job.arguments(model))
        return {"first_call": first, "instructions": repeat}

    def _counted(self, function: Callable[..., Any], *arguments: Any) -> tuple[Dumps, Any]:
        """The dumps that hold this call, and its result. A call that enters the marker itself only makes more."""
        before, mark = self._last_dump(), getattr(os, MARKER)
        mark(0)  # Callgrind writes out what came before, which nothing reads
        result = function(*arguments)
        mark(0)
        return self._dumps_since(before), result

    def _counted_answer(self, job: Job, arguments: tuple[Any, ...]) -> tuple[Dumps, Any]:
        """With its conversion, if it needs one. Merely finding that out would add 2% to the shortest counts."""
        before, mark, call = self._last_dump(), getattr(os, MARKER), job.call
        mark(0)
        answer = call(*arguments)
        mark(0)
        converted = settled(answer)
        mark(0)
        dumps = self._dumps_since(before)
        return dumps[:-1] if converted is answer else dumps, converted

    def _dumps_since(self, before: int) -> Dumps:
        if dumps := list(range(before + 2, self._last_dump() + 1)):
            return dumps
        raise RuntimeError("Callgrind counted nothing")

    def _last_dump(self) -> int:
        names = (name for name in os.listdir(self._folder) if name.startswith("counts."))
        return max((int(name.removeprefix("counts.")) for name in names), default=0)

    def _total(self, dump: int) -> int:
        with (self._folder / f"counts.{dump}").open("rb", buffering=0) as file:
            file.seek(-_TAIL_BYTES, os.SEEK_END)
            match = re.search(rb"^totals: (\d+)", file.read(_TAIL_BYTES), re.MULTILINE)
        if match is None or int(match[1]) == 0:
            raise RuntimeError("Callgrind counted nothing")
        return int(match[1])

    def _saved(self, answer: Any, name: str) -> Path:
        """For a native process to check, where that is cheap. What cannot be pickled is no array, and so wrong."""
        path = self._folder / f"answer.{name}"
        try:
            with path.open("wb") as file:
                pickle.dump(answer, file, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, TypeError, AttributeError):
            path.write_bytes(pickle.dumps(None))
        return path


def _is_long_and_cold(outcome: Outcome) -> bool:
    """Whether repeat calls have become slow, and gain nothing from the first. Then one call counts for both."""
    firsts, repeats = (outcome.series(quantity)[1] for quantity in ("first_answer", "instructions"))
    return bool(repeats) and repeats[-1] > _LONG and abs(firsts[-1] / repeats[-1] - 1) < 0.002
