"""Time one point: its first call and its repeat calls, with every answer checked.

A process can make only one first call at each size, so every further sample of that comes from a new process.
"""

import bisect
import functools
import gc
import time
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..problems.jobs import Job
from ..records.curves import Outcome, Point
from ..worker.supervisor import Steps
from ..workloads.workload import Workload
from .answer_checks import AnswerChecker, check_unless_known
from .clock import Clock, wall_time
from .conditions import loading_watched, once_loaded, quiet_conditions, release_freed_pages
from .ladder import Ladder, rehearse

# Before each first call, the rehearsal is repeated for this long.
_REHEARSAL_SECONDS, _MOST_REHEARSALS = 0.003, 10
_SLOW_REHEARSAL = 0.01  # seconds; a longer call gains nothing from warm caches, so it is not rehearsed again
Timed = Callable[..., tuple[float, Any]]
_SAMPLE_SECONDS = 0.001
_VISIT_SECONDS = 0.003
_VISIT_SAMPLES = 3
_LONG_SECONDS = 0.02
_ALIKE = 1.12  # times this close differ only by noise


class FirstCall(NamedTuple):
    """The seconds that each part of a first call took."""

    building: float
    preparing: float
    answering: float


class FirstCallTimer:
    """This times first calls. Each follows a few calls of the `rehearsal` job, which warm the processor's caches."""

    def __init__(self, clock: Clock, rehearsal: Job | None) -> None:
        self._timed, self._rehearsal = clock.timed, rehearsal

    def __call__(self, job: Job) -> tuple[FirstCall, Any, Any]:
        """Return the call's times, what it built, and its answer."""
        steps = job.builder(), job.preparation()
        gc.collect()
        release_freed_pages()
        if self._rehearsal:
            self._rehearse(self._rehearsal)
        return self._call(job, *steps)

    def _rehearse(self, job: Job) -> None:
        began = time.perf_counter()
        for _ in range(_MOST_REHEARSALS):
            seconds = sum(self._call(job, job.builder(), job.preparation())[0])
            if time.perf_counter() - began > _REHEARSAL_SECONDS:
                break
        if seconds > _SLOW_REHEARSAL:
            self._rehearsal = None

    def _call(self, job: Job, build: Callable[[], Any], prepare: Callable[[Any], Any]) -> tuple[FirstCall, Any, Any]:
        building, built = self._timed(build)
        preparing, arguments = self._timed(prepare, built)
        answering, answer = timed_answer(job, arguments, self._timed, self._timed)
        return FirstCall(building, preparing, answering), built, answer


def timed_answer(job: Job, arguments: tuple[Any, ...], timed: Timed, timed_settling: Timed) -> tuple[float, Any]:
    """Time a call, and the work that a lazy answer has left. Finding that it has none belongs to no call."""
    seconds, answer = timed(job.call, *arguments)
    if type(answer) is np.ndarray:
        return seconds, answer
    settling, computed = timed_settling(job.settle, answer)
    return (seconds, answer) if computed is answer else (seconds + settling, computed)


def further_first_calls(checked: Mapping[float, str | None], workload: Workload) -> Steps:
    """A task that yields each of these sizes with the times of a first call there, or with None if it loaded code.

    `checked` holds the digest of each size's checked answer.
    """
    with quiet_conditions():
        timer = FirstCallTimer(Clock(), rehearse(workload, Outcome()))
        for x, digest in checked.items():
            job = workload.job(x)
            has_loaded, (first, _, answer) = loading_watched(functools.partial(timer, job))
            check_unless_known(job, x, answer, digest)
            del answer, _
            yield x, None if has_loaded else first


class Stopwatch:
    """A stopwatch gathers one point's samples. Making it times the first call, which `outcome` may get a note on."""

    def __init__(self, ladder: Ladder, x: float, clock: Clock, first_timer: FirstCallTimer, outcome: Outcome) -> None:
        job, self._timed = ladder.job(x), clock.timed
        self._job, self._checker = job, AnswerChecker(job, x)
        self._settles_slowly = True
        self.seconds: list[float] = []
        self.first_call: list[float] = []
        self._preparation: list[float] = []
        self._first_answer: list[float] = []
        first, self._built, answer = ladder.first_call(x, lambda: once_loaded(lambda: first_timer(job), outcome, x))
        self.add_first(first)
        self._checker.check(answer)
        del answer
        release_freed_pages()  # the check's, which rivals need room for
        self.point = Point(x, self._checker.error, seconds=self.seconds, first_call=self.first_call)
        self.point.digest = self._checker.digest
        self.point.preparation, self.point.first_answer = self._preparation, self._first_answer

    def take_first_as_repeat(self) -> None:
        _keep(self.seconds, min(self._first_answer))

    def start_repeats(self) -> None:
        """Take the first samples of a repeat call."""
        effort = self._sample(self.seconds)
        if min(self.seconds) < _SAMPLE_SECONDS:  # a cold first sample would make all later ones too short
            effort = min(effort, self._sample(self.seconds))
        self.point.number = max(1, int(_SAMPLE_SECONDS / effort))
        if effort < _VISIT_SECONDS:
            self.time_repeats(self.seconds)
        if self.is_long_and_cold:
            self.take_first_as_repeat()

    def add_first(self, first: FirstCall) -> None:
        _keep(self.first_call, sum(first))
        _keep(self._preparation, first.preparing)
        _keep(self._first_answer, first.answering)
        if self.seconds and self.is_long_and_cold:
            _keep(self.seconds, first.answering)

    @property
    def is_long_and_cold(self) -> bool:
        """Whether a repeat call is slow, and gains nothing from the first. Then a first call times both."""
        return min(self.seconds) > _LONG_SECONDS and min(self._first_answer) < _ALIKE * min(self.seconds)

    def time_in_two_threads(self) -> None:
        self.point.two_threads = self.point.two_threads or []
        self._job.set_threads(2)
        self.time_repeats(self.point.two_threads)
        self._job.set_threads(1)

    def time_repeats(self, samples: list[float]) -> None:
        """A visit's first sample may find the caches cold, so a short call gets a second one at least."""
        effort = 0.0
        for index in range(_VISIT_SAMPLES):
            effort += self._sample(samples)
            if effort > _VISIT_SECONDS and (index or min(samples) > _SAMPLE_SECONDS):
                break

    def _timed_settling(self, settle: Callable[[Any], Any], answer: Any) -> tuple[float, Any]:
        seconds, computed = (self._timed if self._settles_slowly else wall_time)(settle, answer)
        self._settles_slowly = seconds > _SAMPLE_SECONDS  # or else reading the whole clock would cost more
        return seconds, computed

    def _sample(self, samples: list[float]) -> float:
        """Add one sample of a repeat call. Return the seconds that it took in all, with preparations and checks."""
        timed = wall_time if self.point.number > 1 else self._timed
        total, start = 0.0, perf_counter()
        for _ in range(self.point.number):
            seconds, answer = timed_answer(self._job, self._job.arguments(self._built), timed, self._timed_settling)
            self._checker.check(answer)
            del answer
            total += seconds
        _keep(samples, total / self.point.number)
        return max(perf_counter() - start, total)


def _keep(samples: list[float], seconds: float) -> None:
    bisect.insort(samples, max(float(f"{seconds:.4g}"), 1e-9))
