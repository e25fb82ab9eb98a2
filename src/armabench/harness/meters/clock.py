"""The one clock that times a call: its wall time, less the time that it spent waiting for a processor.

Sleeping, and work in its own threads or child processes, are its cost. Corrections are read outside the wall clock's
two readings, and can only shorten that span. So an undisturbed call gets its plain wall time.
"""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import psutil

if sys.platform == "linux":
    import resource

WALL_TIME = (
    "this system does not say how long a call waits for a processor, so these are wall times, which load inflates"
)
_NOTABLE_SHARE = 0.1


class _Reading(NamedTuple):
    """What the system has counted for the calling thread so far, in seconds."""

    running: float
    waiting: float
    process: float  # the processor time of all this process's threads
    sleeps: int  # how often it has given the processor up


def _read() -> _Reading | None:
    """Take a reading, or return None where the system cannot tell."""
    if sys.platform != "linux":
        return None
    try:
        file = os.open("/proc/thread-self/schedstat", os.O_RDONLY)
    except OSError:
        return None
    _, waiting, slices = map(int, os.read(file, 100).split())
    os.close(file)
    sleeps = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
    return _Reading(time.thread_time(), waiting / 1e9, time.process_time(), sleeps) if slices else None


def seconds_in_children() -> float:
    """The processor time of this process's descendants, ended or running."""
    if sys.platform != "linux":
        return 0.0
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    with contextlib.suppress(ChildProcessError, psutil.Error):
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)  # raises if there is none, far sooner than psutil
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(OSError):
                seconds += time.clock_gettime(~child.pid << 3 | 2)  # as clock_getcpuclockid; /proc counts only ticks
    return seconds


def wall_time(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Return a call's seconds and its result. This is for calls so short that a reading would slow the next."""
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


class Clock:
    """A clock times calls, and remembers how disturbed its thread has been since it was made."""

    def __init__(self) -> None:
        self._origin = _read()
        self._seconds = self._delegated = 0.0

    def timed(self, function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
        """Make a call, and return its seconds and its result."""
        children = seconds_in_children()
        outer_start, before = time.perf_counter(), _read()
        seconds, result = wall_time(function, *arguments)
        after, outer_end = _read(), time.perf_counter()
        if before and after:
            # A helper may run while its caller waits for a processor, so all their work is a lower bound.
            work = after.process - before.process + max(seconds_in_children() - children, 0)
            # A call that never slept did nothing but work. That leaves out what a hypervisor took, too.
            unhindered = outer_end - outer_start - (after.waiting - before.waiting)
            seconds = min(seconds, max(work, unhindered) if after.sleeps > before.sleeps else work)
            self._delegated += work - (after.running - before.running)
        self._seconds += seconds
        return seconds, result

    @property
    def waited(self) -> float | None:
        """The share of the time in which its thread wanted a processor and had none."""
        now = _read()
        if not (self._origin and now):
            return None
        waiting, running = now.waiting - self._origin.waiting, now.running - self._origin.running
        return round(waiting / (waiting + running), 3) if running else 0.0

    @property
    def delegates(self) -> bool:
        """Whether the calls worked in other threads or processes, whose waiting it cannot see."""
        return self._delegated > _NOTABLE_SHARE * self._seconds
