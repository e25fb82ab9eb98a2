"""Time one point: its first calls and its repeat calls, with every answer checked."""

import gc
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..problems.job import Job
from ..records.curves import Point
from .answer_checker import AnswerChecker
from .clock import Clock, wall_time
from .conditions import once_loaded, traced
from .heap import release_freed_pages

_SAMPLE_SECONDS = 0.001
_VISIT_SECONDS = 0.003
_VISIT_SAMPLES = 3
_KEPT_SAMPLES = 20
_LONG_SECONDS = 0.02
_ALIKE = 1.12  # times this close differ only by noise
# A first call this many times quicker than the last, with the same answer, found it in a cache. A user's problem gives
# every call the same inputs, so there an equal answer is no sign, and a slow spell must not pass for a cache.
_CACHE_GAIN, _CACHE_GAIN_ON_SAME_INPUTS = 2, 5
_LARGE = 1 << 15  # entries


class _FirstCall(NamedTuple):
    """The seconds that each part of a first call took."""

    building: float
    preparing: float
    answering: float


class Stopwatch:
    """A stopwatch gathers one point's samples. Making it times a call of each kind; or one call, if `is_cold`."""

    def __init__(self, job: Job, x: float, clock: Clock, trace: bool, is_cold: bool = False) -> None:
        self._timed = clock.timed
        self._job, self._checker = job, AnswerChecker(job, x)
        self._model, self._serial, self._settles_slowly = None, 0, True
        self.seconds: list[float] = []
        self.first_call: list[float] = []
        self._preparation: list[float] = []
        self._first_answer: list[float] = []
        first, answer = once_loaded(self._first)
        self._keep_first(first)
        self._checker.check(answer)
        del answer
        release_freed_pages()  # the check's, which rivals need room for
        self.point = Point(x, self._checker.error, seconds=self.seconds, first_call=self.first_call)
        self.point.preparation, self.point.first_answer = self._preparation, self._first_answer
        self.traced_seconds = 0.0
        if is_cold:
            _keep(self.seconds, first.answering)
            return
        if trace:
            self._trace()
        if self.traced_seconds > _LONG_SECONDS and 1 / _ALIKE < self.traced_seconds / first.answering < _ALIKE:
            _keep(self.seconds, self.traced_seconds)  # one long kernel, which tracing does not slow down
        else:
            effort = self._sample(self.seconds)
            self.point.number = max(1, int(_SAMPLE_SECONDS / effort))
            if effort < _VISIT_SECONDS:
                self.time_repeats(self.seconds)
        self._share_first(first)

    @property
    def is_long_and_cold(self) -> bool:
        """Whether a repeat call is slow, and gains nothing from the first. Then one call times both."""
        return min(self.seconds) > _LONG_SECONDS and min(self._first_answer) < _ALIKE * min(self.seconds)

    def time_in_two_threads(self) -> None:
        self.point.two_threads = self.point.two_threads or []
        self._job.set_threads(2)
        self.time_repeats(self.point.two_threads)
        self._job.set_threads(1)

    def time_repeats(self, samples: list[float]) -> None:
        effort = 0.0
        for _ in range(_VISIT_SAMPLES):
            effort += self._sample(samples)
            if effort > _VISIT_SECONDS:
                break

    def time_first(self) -> None:
        effort, gain = 0.0, _CACHE_GAIN_ON_SAME_INPUTS if self._job.inputs else _CACHE_GAIN
        for _ in range(_VISIT_SAMPLES):
            first, answer = self._first()
            has_same_bits = self._checker.check(answer)
            del answer
            # The same bits, and much sooner, came from a cache: that was no first call.
            if not (self._job.may_cache and has_same_bits and sum(first) < min(self.first_call) / gain):
                self._keep_first(first)
                self._share_first(first)
            effort += sum(first)
            if effort > _VISIT_SECONDS:
                break

    def _timed_answer(self, timed: Callable[..., tuple[float, Any]], arguments: tuple[Any, ...]) -> tuple[float, Any]:
        """Time a call, and the work that a lazy answer has left. Finding that it has none belongs to no call."""
        seconds, answer = timed(self._job.call, *arguments)
        if type(answer) is np.ndarray:
            return seconds, answer
        settling, computed = (timed if self._settles_slowly else wall_time)(self._job.settle, answer)
        self._settles_slowly = settling > _SAMPLE_SECONDS  # or else reading the whole clock would cost more
        return (seconds, answer) if computed is answer else (seconds + settling, computed)

    def _sample(self, samples: list[float]) -> float:
        """Add one sample of a repeat call. Return the seconds that it took in all, with preparations and checks."""
        timed = wall_time if self.point.number > 1 else self._timed
        total, start = 0.0, perf_counter()
        for _ in range(self.point.number):
            seconds, answer = self._timed_answer(timed, self._job.arguments(self._model))
            self._checker.check(answer)
            del answer
            total += seconds
        _keep(samples, total / self.point.number)
        return max(perf_counter() - start, total)

    def _trace(self) -> None:
        arguments = self._job.arguments(self._model)
        self.point.memory, (self.traced_seconds, answer) = traced(lambda: self._timed_answer(self._timed, arguments))
        self._checker.check(answer)

    def _first(self) -> tuple[_FirstCall, Any]:
        """Time a first call, and return its answer too. The model that it builds serves later repeat calls."""
        build, prepare = self._job.builder(self._serial), self._job.preparation()
        # The last model lives until the next is built, so pages that it holds are reused and not fresh. Stored times
        # were taken so, and dropping it sooner needs a new version of the metric (docs/benchmarks.md).
        self._serial += 1
        gc.collect()
        if not 0 < self._checker.entries < _LARGE:
            release_freed_pages()
        building, self._model = self._timed(build)
        preparing, arguments = self._timed(prepare, self._model)
        answering, answer = self._timed_answer(self._timed, arguments)
        return _FirstCall(building, preparing, answering), answer

    def _keep_first(self, first: _FirstCall) -> None:
        _keep(self.first_call, sum(first))
        _keep(self._preparation, first.preparing)
        _keep(self._first_answer, first.answering)

    def _share_first(self, first: _FirstCall) -> None:
        if self.is_long_and_cold:
            _keep(self.seconds, first.answering)


def _keep(samples: list[float], seconds: float) -> None:
    samples.append(max(float(f"{seconds:.4g}"), 1e-9))
    samples.sort()
    del samples[_KEPT_SAMPLES:]
