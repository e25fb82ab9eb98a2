"""The process that runs under Callgrind.

Each curve has a numbered folder, with its pickled `workload`, and is counted in a fork of its own. What a call costs
depends on what Python has run before, by up to 4%, so no curve may see another's history. A fork leaves a pickled
Tally in `tally`, and its exit status is left in `status`. With "warm" it runs natively, only to fill Numba's cache.
"""

import contextlib
import functools
import gc
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from ..models.synthetic import synthetic
from ..records.curves import Outcome, Point
from ..workloads.answers import fingerprint
from ..workloads.workload import Job, Workload, numbers_of
from .checking import DECLINED, is_past_budget, once_loaded, quiet_conditions, spent
from .code_names import CodeNames
from .failures import guarded, limit_memory

# Seconds after which a step counts as hanging: natively (with room to compile), and under Callgrind.
_HANG_SECONDS = {"warm": 600, "count": 900}
_GUEST_HANG_SECONDS = {"warm": 120, "count": 300}
_SLOW_SECONDS, _WARM_SECONDS = 60, 0.1  # a call that ends a curve under Callgrind, and its native warming
_GATE_WARM_CALLS = 40  # enough for the interpreter to specialize the code of a first call
_LONG = 2e7  # instructions
_TAIL_BYTES = 64  # of a dump, whose last line is its total


@dataclass
class Trace:
    """What one point left behind."""

    fingerprints: list[list[float]] = field(default_factory=list)  # of its answers
    # By quantity, the numbers of Callgrind's files: those that add up to it, and the one that holds its profile.
    parts: dict[str, list[int]] = field(default_factory=dict)
    dumps: dict[str, int] = field(default_factory=dict)


@dataclass
class Tally:
    outcome: Outcome = field(default_factory=Outcome)
    traces: list[Trace] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)  # of the functions at these addresses


class _Worker:
    def __init__(self, folder: Path, mode: str) -> None:
        self._folder, self._mode = folder, mode
        self._packages: set[str] = set()

    def begin(self, workload: Workload) -> None:
        signal.alarm((_GUEST_HANG_SECONDS if workload.limits.is_open_ended else _HANG_SECONDS)[self._mode])

    def warm(self, workload: Workload) -> None:
        """Load the kernels, and let Python's interpreter finish specializing."""
        self.begin(workload)
        with contextlib.suppress(Exception):  # it is reported when the curve is counted
            curve = workload.curve
            job = workload.job(min(curve.values[0], 16) if curve.axis == "n" else curve.values[0])
            self._packages.add(str(getattr(job.call, "__module__", "")).partition(".")[0])
            for serial in range(_GATE_WARM_CALLS if workload.limits.is_profiled else 1):
                job.call(*job.arguments(job.builder(3 + serial)()))
            for _ in range(12 if curve.axis == "n" else 1):
                job.answer()
            for x in curve.values if self._mode == "warm" else ():  # larger sizes may need other kernels
                self.begin(workload)
                if once_loaded(functools.partial(_seconds, workload.job(x))) > _WARM_SECONDS:
                    break

    def start_counting(self, name_python: bool) -> None:
        self.names = CodeNames(name_python, self._packages - {"armabench"})
        gc.freeze()
        # Without ptrace, vgdb reaches only a process that is running, so this one spins until it has.
        options = f"--pid={os.getpid()}", f"--vgdb-prefix={self._folder / 'vgdb'}", "--max-invoke-ms=0"
        switch = subprocess.Popen(["vgdb", *options, "instrumentation", "on"], stdout=subprocess.DEVNULL)
        while switch.poll() is None:
            sum(range(1000))
        if switch.returncode:
            raise RuntimeError("vgdb could not switch Callgrind on")

    def count(self, traces: list[Trace], workload: Workload) -> Outcome:
        outcome = Outcome()
        for x in workload.curve.values:
            if is_past_budget(workload.limits, *spent(outcome, "instructions"), x):
                break
            self.begin(workload)
            start = time.monotonic()
            try:
                job, delegated = workload.job(x), _seconds_in_children()
                repeats = workload.limits.is_profiled or not _is_long_and_cold(outcome)
                point, trace = once_loaded(functools.partial(self._count_point, job, x, repeats))
                if _seconds_in_children() > delegated:
                    return Outcome("skipped", "it works in other processes, which counts do not see; use --metric time")
            except DECLINED as refusal:
                outcome.reason = f"stops at {x:,}: {refusal}" if outcome.points else str(refusal)
                break
            outcome.points.append(point)
            traces.append(trace)
            if workload.limits.is_open_ended and time.monotonic() - start > _SLOW_SECONDS:
                break
        # Last, since showing Python's frames undoes some of the interpreter's specializing.
        for point, trace in zip(outcome.points, traces, strict=True) if workload.limits.is_profiled else ():
            self.begin(workload)
            trace.dumps = self._profile(workload.job(point.x))
        outcome.status = "ok" if outcome.points else "skipped"
        return outcome

    def _count_point(self, job: Job, x: float, repeats: bool) -> tuple[Point, Trace]:
        gc.collect()
        building, model = self._counted(job.builder(0))
        preparing, arguments = self._counted(job.arguments, model)
        repeating, answer = self._counted(job.call, *arguments)
        parts = {
            "first_call": [building, preparing, repeating],
            "preparation": [preparing],
            "first_answer": [repeating],
        }
        trace = Trace([_fingerprint(answer)], parts)
        del answer, arguments
        if repeats:
            repeating, answer = self._counted(job.call, *job.arguments(model))
            trace.fingerprints.append(_fingerprint(answer))
        parts["instructions"], trace.dumps["instructions"] = [repeating], repeating
        totals: dict[str, Any] = {quantity: sum(map(self._total, dumps)) for quantity, dumps in parts.items()}
        return Point(x, **totals), trace

    def _profile(self, job: Job) -> dict[str, int]:
        """Both calls again. Showing Python's frames costs instructions, so these are not the ones that are compared."""
        build = job.builder(2)

        def first_call() -> Any:
            model = build()
            job.call(*job.arguments(model))
            return model

        with self.names.python_frames_shown():
            first, model = self._counted(first_call)
            return {"first_call": first, "instructions": self._counted(job.call, *job.arguments(model))[0]}

    def _counted(self, function: Any, *arguments: Any) -> tuple[int, Any]:
        """The number of the dump that holds this call, and its result."""
        os.getpgrp()  # Callgrind writes out what came before, which nothing reads
        result = function(*arguments)
        os.getppid()  # and then this call
        return max(int(name[7:]) for name in os.listdir(self._folder) if name.startswith("counts.")), result

    def _total(self, dump: int) -> int:
        with (self._folder / f"counts.{dump}").open("rb", buffering=0) as file:
            file.seek(-_TAIL_BYTES, os.SEEK_END)
            match = re.search(rb"^totals: (\d+)", file.read(_TAIL_BYTES), re.MULTILINE)
        if match is None or int(match[1]) == 0:
            raise RuntimeError("Callgrind counted nothing")
        return int(match[1])


def _seconds(job: Job) -> float:
    start = time.monotonic()
    job.answer()
    return time.monotonic() - start


def _seconds_in_children() -> float:
    import resource  # not on Windows

    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    with contextlib.suppress(ChildProcessError, psutil.Error):
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)  # raises if there is none, far sooner than psutil
        seconds += sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))
    return seconds


def _is_long_and_cold(outcome: Outcome) -> bool:
    """Whether repeat calls have become slow, and gain nothing from the first. Then one call counts for both."""
    firsts, repeats = (outcome.series(quantity)[1] for quantity in ("first_answer", "instructions"))
    return bool(repeats) and repeats[-1] > _LONG and abs(firsts[-1] / repeats[-1] - 1) < 0.002


def _fingerprint(answer: Any) -> list[float]:
    try:
        return fingerprint(numbers_of(answer))
    except Exception:  # the native check names what is wrong with such an answer
        return []


def _work(scratch: Path, folder: Path, mode: str) -> None:
    multiprocessing.set_start_method(None, force=True)  # the plug-in's own choice, as in any program
    with (folder / "errors").open("wb") as errors:
        os.dup2(errors.fileno(), 2)
    workload, worker = pickle.loads((folder / "workload").read_bytes()), _Worker(scratch, mode)
    if workload.limits.is_open_ended:
        limit_memory()
    worker.warm(workload)  # before instrumentation slows the imports down
    tally = Tally()
    if mode == "count":
        worker.start_counting(workload.limits.is_profiled)
        tally.outcome = guarded(functools.partial(worker.count, tally.traces), workload)
        tally.names = worker.names.by_address()
    (folder / "tally").write_bytes(pickle.dumps(tally))


def main(scratch: str, mode: str, *numbers: str) -> None:
    with quiet_conditions():
        signal.alarm(_HANG_SECONDS[mode])
        with contextlib.suppress(Exception):  # Numba starts up with its first kernel, so the forks can share that
            synthetic(1, K=1, real=True).autocovariance(1)
        signal.alarm(0)
        for folder in (Path(scratch, number) for number in numbers):
            fork = multiprocessing.get_context("fork").Process(target=_work, args=(Path(scratch), folder, mode))
            fork.start()
            fork.join()
            for dump in Path(scratch).glob("counts.*"):
                dump.rename(folder / dump.name)
            (folder / "status").write_text(str(fork.exitcode))
