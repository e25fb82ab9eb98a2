"""Gauges of memory. On Linux they read the pages that a process has in RAM, and so see every allocator.

The kernel's record of the peak is coarse, and includes mapped files, which it may reclaim at any time. So the exact
count of a call's page faults stands in for it, unless the call took some pages twice. memray would count untouched
pages, and cannot see into a helper that is not Python.
"""

import contextlib
import mmap
import os
import re
import sys
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

import psutil

from ..records.curves import Meter
from .clock import living_descendants
from .conditions import PAGE_BATCH, release_freed_pages

_Result = TypeVar("_Result")
_RESET_PEAK = "5"  # a command of /proc/PID/clear_refs
_PEAK_LAG = 3 * PAGE_BATCH  # by which the kernel's record of a peak may be off, since it adds up three counters
_HUGE = "THP_enabled"  # a line of /proc/PID/status
_FORKED_WITHOUT_EXEC = 0x40  # a flag in /proc/PID/stat


def _numbers_in(pid: int, file: str) -> dict[str, int]:
    """The numbers that a file in /proc/PID lists. Sizes are in bytes."""
    rows = re.findall(r"(?m)^(\w+):\s+(\d+)( kB)?$", Path(f"/proc/{pid}/{file}").read_text(errors="replace"))
    return {name: int(number) << 10 * bool(unit) for name, number, unit in rows}


def _stat_fields(pid: int) -> list[str]:
    """The fields of /proc/PID/stat from its third on. The second is a name, which may hold anything."""
    return Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(")")[2].split()


class _Reading(NamedTuple):
    """One process's memory, in bytes."""

    held: int  # its data in RAM, counted exactly
    in_files: int  # the pages of code and of other files that it has mapped
    peak: int  # the kernel's record of both together
    faulted: int  # rises by a page at each page fault
    has_huge_pages: bool  # so that one fault may bring many pages


def _read(pid: int) -> _Reading:
    faults, status = int(_stat_fields(pid)[7]), _numbers_in(pid, "status")
    exact = _numbers_in(pid, "smaps_rollup")
    held, faulted = exact["Anonymous"] + status["RssShmem"], faults * mmap.PAGESIZE
    return _Reading(held, status["RssFile"], status["VmHWM"], faulted, status.get(_HUGE) != 0)


def _read_family(resets_peak: bool = False) -> dict[int, _Reading]:
    """Read this process and its descendants. A helper may end meanwhile, or be another user's."""
    readings = {}
    for pid in (*(child.pid for child in living_descendants()), os.getpid()):
        with contextlib.suppress(OSError, KeyError):
            if resets_peak:
                Path(f"/proc/{pid}/clear_refs").write_text(_RESET_PEAK)
            readings[pid] = _read(pid)
    return readings


def _rise(before: _Reading, after: _Reading) -> int:
    """The most that a process held between two readings, beyond what it held at the first.

    The kernel's record of the peak is coarse, and includes the pages of files, which may come and go at any time. Page
    faults are counted exactly, but a call may take the same page twice. So each of the two bounds the other.
    """
    kept = max(after.held - before.held, 0)
    if before.in_files <= after.in_files and after.peak <= max(before.peak, after.held + after.in_files):
        return kept  # it gave nothing back, so this figure is exact
    least, most = sorted(after.peak - before.held - each.in_files for each in (before, after))
    faulted = after.faulted - before.faulted
    are_faults_pages = faulted <= most + _PEAK_LAG and (faulted >= least - _PEAK_LAG or not after.has_huge_pages)
    return max(kept, faulted if are_faults_pages else least)


class ResidentGauge:
    """This sees the pages of this process, and of the helpers that were running before the call."""

    meter = Meter.RESIDENT

    def peak_of(self, call: Callable[[], _Result]) -> tuple[int, _Result]:
        release_freed_pages()  # or the call could use them unseen
        before = _read_family(resets_peak=True)
        result = call()
        return sum(_rise(before[pid], after) for pid, after in _read_family().items() if pid in before), result

    def kept_by(self, call: Callable[[], object]) -> int:
        """The bytes that are still held after a call, and were not before it."""
        before = self._held()
        call()
        return self._held() - before

    def _held(self) -> int:
        release_freed_pages()
        return sum(reading.held for reading in _read_family().values())


class PythonGauge:
    """This sees only what Python, NumPy and Numba allocate, on any system. It slows Python code down many times."""

    meter = Meter.PYTHON

    def peak_of(self, call: Callable[[], _Result]) -> tuple[int, _Result]:
        _, peak, result = self._traced(call)
        return peak, result

    def kept_by(self, call: Callable[[], object]) -> int:
        def without_result() -> None:
            call()

        return self._traced(without_result)[0]

    def _traced(self, call: Callable[[], _Result]) -> tuple[int, int, _Result]:
        was_tracing = tracemalloc.is_tracing()  # a test suite may be, and must be able to go on
        tracemalloc.start()
        try:
            before = tracemalloc.get_traced_memory()[0]
            tracemalloc.reset_peak()
            result = call()
            after, peak = tracemalloc.get_traced_memory()
            return after - before, peak - before, result
        finally:
            if not was_tracing:
                tracemalloc.stop()


Gauge = ResidentGauge | PythonGauge


def best_gauge() -> Gauge:
    """Some sandboxes, such as gVisor, are Linux without the files that the resident gauge needs."""
    is_readable = sys.platform == "linux" and os.getpid() in _read_family(resets_peak=True)
    return ResidentGauge() if is_readable else PythonGauge()


class NewHelpers:
    """This watches from outside for the processes that a worker starts, since they take their record with them."""

    def __init__(self, worker: psutil.Process) -> None:
        self._worker, self.peak, self.has_seen_any = worker, 0, False
        self._older = set(self._descendants())
        self._inherited: dict[int, int] = {}  # what each fork began with

    def sample(self) -> None:
        total = 0
        for pid in set(self._descendants()) - self._older:
            self.has_seen_any = True
            with contextlib.suppress(OSError, KeyError):  # it has ended
                total += self._taken_by(pid)
        self.peak = max(self.peak, total)

    def _descendants(self) -> list[int]:
        try:
            return [child.pid for child in self._worker.children(recursive=True)]
        except psutil.Error:
            return []

    def _taken_by(self, pid: int) -> int:
        stat = _stat_fields(pid)  # first, or a fork's sizes could be taken for those of the program that it runs next
        status = _numbers_in(pid, "status")
        if not int(stat[6]) & _FORKED_WITHOUT_EXEC:
            return status["VmHWM"] - status["RssFile"]
        if pid not in self._inherited:
            self._inherited[pid] = _numbers_in(int(stat[1]), "status")["RssAnon"]
        return max(status["RssAnon"] - self._inherited[pid], 0)
