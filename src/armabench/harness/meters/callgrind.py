"""Count one curve, inside the process that runs under Callgrind."""

import contextlib
import functools
import gc
import math
import os
import pickle
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..problems.inputs import CANNOT_PICKLE
from ..problems.jobs import Job
from ..records.causes import Cause, Stop
from ..records.curves import Outcome, Point
from ..worker.progress import report_status
from ..workloads.workload import Limits, Workload
from .clock import seconds_in_children
from .conditions import once_loaded, stopping_if_declined
from .ladder import Ladder, rehearse, spent
from .profiles import CodeNames

# Callgrind writes a dump whenever this function of the C library is entered. Few programs have a use for it.
MARKER = "sched_get_priority_min"
_GATE_WARM_CALLS = 40  # enough for the interpreter to specialize the code of a first call
_WARM_REPEATS = 12
_LARGEST_WARMED = 16  # a size, since every call is slow under Callgrind
_WARM_SECONDS = 20  # calls that take this long in all gain nothing that a count would show
_WANTED_POINTS, _PATIENCE = 7, 4  # with fewer points, a size may take this many times its usual limit
_LONG = 2e7  # instructions
_TAIL_BYTES = 64  # of a dump, whose last line is its total

Dumps = list[int]  # the numbers of Callgrind's files


@dataclass
class Trace:
    """What one point left in the scratch folder."""

    answers: list[Path | None]  # pickled, where they can be
    parts: dict[str, Dumps]  # by quantity, those that add up to it
    profiles: dict[str, Dumps]  # and those that show its functions


@dataclass
class Tally:
    outcome: Outcome = field(default_factory=Outcome)
    traces: list[Trace] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)  # of the functions at these addresses


def warm(workload: Workload, outcome: Outcome) -> set[str]:
    """Load the kernels, and let Python's interpreter finish specializing. Return the call's package, if it has one."""
    curve, limits = workload.curve, workload.limits
    with contextlib.suppress(Exception):  # it is reported when the curve is counted
        job = rehearse(workload, outcome, _LARGEST_WARMED if not limits.has_given_sizes else math.inf)
        deadline = time.monotonic() + _WARM_SECONDS
        for _ in range(_GATE_WARM_CALLS if limits.is_gated else 1):
            built, _ = job.first_call()()
            if time.monotonic() > deadline:
                break
        for _ in range(_WARM_REPEATS if curve.axis == "n" and time.monotonic() < deadline else 1):
            job.repeat(built)
        return {str(getattr(job.call, "__module__", "")).partition(".")[0]} - {"armabench"}
    return set()


def count_curve(folder: Path, workload: Workload) -> Iterator[Tally]:
    tally = Tally(Outcome(answered_before=[]))
    packages = warm(workload, tally.outcome)  # before instrumentation slows the imports down
    limits = workload.limits
    names = CodeNames(limits.names_functions, packages) if limits.names_functions or not limits.is_gated else None
    for _ in range(_GATE_WARM_CALLS):  # or the first sizes would pay for the interpreter's specializing of these two
        _marked(_marked_twice, (tuple, (), id))
    gc.freeze()
    _switch_on(folder)
    counter = _Counter(folder)
    yield from counter.climb(workload, tally)
    if names is None:
        yield tally
        return
    # Last, since showing Python's frames undoes some of the interpreter's specializing.
    for point, trace in zip(tally.outcome.points, tally.traces, strict=True) if limits.names_functions else ():
        job = workload.job(point.x)
        with names.python_frames_shown():
            trace.profiles = counter.profile(job)
        yield tally
    tally.names = names.by_address()
    tally.outcome.caveats += names.caveats
    yield tally


def _switch_on(folder: Path) -> None:
    """Start Callgrind's counting. Without ptrace, vgdb reaches only a running process, so this one spins."""
    options = f"--pid={os.getpid()}", f"--vgdb-prefix={folder / 'vgdb'}", "--max-invoke-ms=0"
    switch = subprocess.Popen(["vgdb", *options, "instrumentation", "on"], stdout=subprocess.DEVNULL)
    while switch.poll() is None:
        sum(range(1000))
    if switch.returncode:
        raise RuntimeError("vgdb could not switch Callgrind on")


def _marked(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    mark = getattr(os, MARKER)
    mark(0)  # Callgrind writes out what came before, which nothing reads
    result = function(*arguments)
    mark(0)
    return result


def _marked_twice(
    call: Callable[..., Any], arguments: tuple[Any, ...], settle: Callable[[Any], Any]
) -> tuple[Any, Any]:
    mark = getattr(os, MARKER)
    mark(0)
    answer = call(*arguments)
    mark(0)
    converted = settle(answer)
    mark(0)
    return answer, converted


class _Counter:
    def __init__(self, folder: Path) -> None:
        self._folder, self._prefix = folder, str(folder / "counts.")
        numbers = (int(path.suffix[1:]) for path in folder.glob("counts.*"))
        self._dumps = max(numbers, default=0)

    def climb(self, workload: Workload, tally: Tally) -> Iterator[Tally]:
        outcome, ladder = tally.outcome, Ladder(workload, tally.outcome)
        while x := ladder.next_size(costs := spent(outcome, "instructions"), workload.limits.budget):
            if not ladder.reaches(x, workload.limits, costs):
                break
            report_status(f"counting {workload.curve.title} at {workload.curve.axis} = {x:,}")
            yield tally
            start, used = time.monotonic(), time.process_time()
            with stopping_if_declined(outcome, x):
                job, delegated = ladder.job(x), seconds_in_children()
                repeats = workload.limits.is_gated or not _is_long_and_cold(outcome)
                point, trace = once_loaded(functools.partial(self._count_point, job, x, repeats), outcome, x)
                if seconds_in_children() > delegated:
                    raise Stop(Cause.UNSEEN, "it works in other processes, so counts cannot tell; use --metric time")
                outcome.points.append(point)
                tally.traces.append(trace)
            seconds = workload.limits.counted_seconds * (1 if len(outcome.points) >= _WANTED_POINTS else _PATIENCE)
            is_slow = time.process_time() - used > seconds  # processor time, so that load does not shorten the ladder
            if workload.limits.is_plugin and (is_slow or time.monotonic() - start > Limits.counted_seconds):
                is_planned = workload.limits.has_given_sizes or workload.curve.family == "gate"
                if is_planned and x != workload.curve.values[-1]:
                    outcome.reason = f"stops after {x:,}: counting a larger size would take too long"
                break

    def _count_point(self, job: Job, x: float, repeats: bool) -> tuple[Point, Trace]:
        gc.collect()
        building, built = self._counted(job.builder())
        preparing, arguments = self._counted(job.preparation(), built)
        answering, answer = self._counted_answer(job, arguments)
        answers, repeating = [self._saved(answer, f"{x}.first")], answering
        del answer, arguments
        if repeats:
            repeating, answer = self._counted_answer(job, job.arguments(built))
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
        """Make both calls again, to name their functions. Showing Python's frames makes these counts too high."""
        first, (built, _) = self._counted(job.first_call())
        repeat, _ = self._counted_answer(job, job.arguments(built))
        return {"first_call": first, "instructions": repeat}

    def _counted(self, function: Callable[..., Any], *arguments: Any) -> tuple[Dumps, Any]:
        """The dumps that hold this call, and its result. A call that enters the marker itself only makes more."""
        before, result = self._last_dump(), _marked(function, arguments)
        return self._dumps_since(before), result

    def _counted_answer(self, job: Job, arguments: tuple[Any, ...]) -> tuple[Dumps, Any]:
        """Count a call, and its answer's conversion only if it has one. Finding that out adds 2% to a short count."""
        before = self._last_dump()
        answer, converted = _marked_twice(job.call, arguments, job.settle)
        dumps = self._dumps_since(before)
        return dumps[:-1] if converted is answer else dumps, converted

    def _dumps_since(self, before: int) -> Dumps:
        if dumps := list(range(before + 2, self._last_dump() + 1)):
            return dumps
        raise RuntimeError("Callgrind counted nothing")

    def _last_dump(self) -> int:
        """A dump takes longer the more code has run since the one before, so this does not list the folder."""
        while os.access(f"{self._prefix}{self._dumps + 1}", os.F_OK):
            self._dumps += 1
        return self._dumps

    def _total(self, dump: int) -> int:
        with open(f"{self._prefix}{dump}", "rb", buffering=0) as file:
            file.seek(-_TAIL_BYTES, os.SEEK_END)
            match = re.search(rb"^totals: (\d+)", file.read(_TAIL_BYTES), re.MULTILINE)
        if match is None or int(match[1]) == 0:
            raise RuntimeError("Callgrind counted nothing")
        return int(match[1])

    def _saved(self, answer: Any, name: str) -> Path | None:
        """Save an answer for a native process to check, where that is cheap. Return None if it cannot be pickled."""
        path = self._folder / f"answer.{name}"
        try:
            with path.open("wb") as file:
                pickle.dump(answer, file, pickle.HIGHEST_PROTOCOL)
        except CANNOT_PICKLE:
            return None
        return path


def _is_long_and_cold(outcome: Outcome) -> bool:
    """Whether repeat calls have become slow, and gain nothing from the first. Then one call counts for both."""
    firsts, repeats = (outcome.series(quantity)[1] for quantity in ("first_answer", "instructions"))
    return bool(repeats) and repeats[-1] > _LONG and abs(firsts[-1] / repeats[-1] - 1) < 0.002
