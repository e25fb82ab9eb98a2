"""Time one point: its first calls and its repeat calls, with every answer compared to the one that was checked."""

import contextlib
import ctypes
import gc
from time import perf_counter
from typing import Any

import numpy as np

from ..records.curves import Point
from ..workloads.answers import fingerprint, same_answer
from ..workloads.workload import Job, numbers_of
from .checking import check_answer, once_loaded, require_same, traced_call

_SAMPLE_SECONDS = 0.001
_VISIT_SECONDS = 0.003
_KEPT_SAMPLES = 20
_LONG_SECONDS = 0.02
_ALIKE = 1.12  # times this close differ only by noise
_LARGE = 1 << 15  # entries

# A first call pays for fresh pages. Unless freed ones are given back, only outputs over 32 MiB would: a false step.
_trim: Any = None
with contextlib.suppress(AttributeError, OSError, TypeError):  # only glibc has it
    _trim = ctypes.CDLL(None).malloc_trim


class Stopwatch:
    """Making one times a first call and checks its answer. Samples gather in `point`."""

    def __init__(self, job: Job, x: float, trace: bool) -> None:
        self._job, self._model, self._serial = job, job.model, 0
        self._is_large, self._between = True, 0.0  # the latter is the preparation before each repeat call, in seconds
        self.seconds: list[float] = []
        self.first_call: list[float] = []
        self._preparation: list[float] = []
        self._first_answer: list[float] = []
        times, answer = once_loaded(self._first)
        self._keep_first(times)
        error, self._checked = check_answer(job, x, answer)
        self._seen, self._is_large = [self._checked], np.size(numbers_of(answer)) >= _LARGE
        self.point = Point(
            x, error, self._first_answer, self.first_call, preparation=self._preparation, seconds=self.seconds
        )
        del answer
        self.traced_seconds = 0.0
        if trace:
            self.point.memory, self.traced_seconds, answer = traced_call(job, self._model)
            require_same(x, self._checked, fingerprint(numbers_of(answer)))
        if self.traced_seconds > _LONG_SECONDS and 1 / _ALIKE < self.traced_seconds / times[2] < _ALIKE:
            _keep(self.seconds, self.traced_seconds)  # one long kernel, which tracing does not slow down
        else:
            self.time_repeats(self.seconds)
        self.point.number = max(1, int(_SAMPLE_SECONDS / (min(self.seconds) + self._between)))
        self._share_first(times[2])

    @property
    def is_long_and_cold(self) -> bool:
        """Whether a repeat call is slow, and gains nothing from the first. Then one call times both."""
        return min(self.seconds) > _LONG_SECONDS and min(self._first_answer) < _ALIKE * min(self.seconds)

    def time_repeats(self, samples: list[float]) -> None:
        job, number, deadline = self._job, self.point.number, perf_counter() + _VISIT_SECONDS
        for _ in range(3):
            total, begun = 0.0, perf_counter()
            for _ in range(number):
                arguments, answer = job.arguments(self._model), None
                start = perf_counter()
                answer = job.call(*arguments)
                total += perf_counter() - start
            _keep(samples, total / number)
            self._between = (perf_counter() - begun - total) / number
            if perf_counter() > deadline:
                break
        require_same(self.point.x, self._checked, fingerprint(numbers_of(answer)))

    def time_first(self) -> None:
        deadline = perf_counter() + _VISIT_SECONDS
        for _ in range(3):
            self._time_one_first()
            if perf_counter() > deadline:
                break

    def _time_one_first(self) -> None:
        times, answer = self._first()
        found = fingerprint(numbers_of(answer))
        if not same_answer(self._checked, found):  # an ill-conditioned method feels even a nudge
            found = self._checked = check_answer(self._job, self.point.x, answer)[1]
        # The same bits from other numbers, and much sooner, came from a cache: that was no first call.
        if not (self._model and found in self._seen and times[0] < min(self.first_call) / 2):
            self._keep_first(times)
            self._share_first(times[2])
        self._seen.append(found)
        self._checked = found

    def _first(self) -> tuple[tuple[float, float, float], Any]:
        """Seconds in all, of preparing and of answering; and the answer. The new model serves later repeat calls."""
        job, build = self._job, self._job.builder(self._serial)
        self._model, self._serial = None, self._serial + 1
        gc.collect()
        if _trim and self._is_large:
            _trim(0)
        start = perf_counter()
        self._model = build()
        built = perf_counter()
        arguments = job.arguments(self._model)
        prepared = perf_counter()
        answer = job.call(*arguments)
        end = perf_counter()
        return (end - start, prepared - built, end - prepared), answer

    def _keep_first(self, times: tuple[float, float, float]) -> None:
        for samples, seconds in zip((self.first_call, self._preparation, self._first_answer), times, strict=True):
            _keep(samples, seconds)

    def _share_first(self, seconds: float) -> None:
        if self.is_long_and_cold:
            _keep(self.seconds, seconds)


def _keep(samples: list[float], seconds: float) -> None:
    samples[:] = sorted([*samples, max(float(f"{seconds:.4g}"), 1e-9)])[:_KEPT_SAMPLES]
