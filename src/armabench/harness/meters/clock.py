"""The one clock that times a call: its wall time, less the time that it spent waiting for a processor.

Sleeping is its cost. So is the work of its helpers, which are its other threads and its descendant processes; their
waiting is not. Corrections are read outside the wall clock's two readings, and can only shorten that span. So an
undisturbed call gets its plain wall time.
"""

import contextlib
import os
import sys
import threading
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
_QUIET = 0.05  # a thread that waits for a smaller share of its time has the machine to itself


class _Reading(NamedTuple):
    """What the system has counted for the calling thread so far, in seconds."""

    running: float
    waiting: float
    process: float  # the processor time of all this process's threads
    sleeps: int  # how often it has given the processor up


class _Helpers(NamedTuple):
    """What the system has counted for the calling thread's helpers so far, in seconds."""

    in_children: float  # the processor time of this process's descendants, ended or running
    threads: dict[str, tuple[float, float]]  # how long each living thread has run, and has waited for a processor


def _scheduled(thread_folder: str) -> tuple[float, float] | None:
    """A thread's seconds on a processor, and waiting for one. It is None if the system cannot tell, or it has ended."""
    try:
        with open(f"{thread_folder}/schedstat", "rb", buffering=0) as file:
            running, waiting, slices = map(int, file.read(100).split())
    except (OSError, ValueError):
        return None
    return (running / 1e9, waiting / 1e9) if slices else None


def _read() -> _Reading | None:
    """Take a reading, or return None where the system cannot tell."""
    if sys.platform != "linux" or not (scheduled := _scheduled("/proc/thread-self")):
        return None
    sleeps = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
    return _Reading(time.thread_time(), scheduled[1], time.process_time(), sleeps)


def living_descendants() -> list[psutil.Process]:
    """The processes that descend from this one, on Linux."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)  # raises if there is none, far sooner than psutil
        return psutil.Process().children(recursive=True)
    except (ChildProcessError, psutil.Error):
        return []


def _read_helpers() -> _Helpers:
    if sys.platform != "linux":
        return _Helpers(0.0, {})
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds, processes, threads = ended.ru_utime + ended.ru_stime, [os.getpid()], {}
    for child in living_descendants():
        with contextlib.suppress(OSError, psutil.Error):
            times = child.cpu_times()  # which holds the children that it has reaped, as a fork server does
            own = time.clock_gettime(~child.pid << 3 | 2)  # as clock_getcpuclockid; /proc counts only ticks
            seconds += own + times.children_user + times.children_system
            processes.append(child.pid)
    for process in processes:
        with contextlib.suppress(OSError):
            for thread in set(os.listdir(f"/proc/{process}/task")) - {str(threading.get_native_id())}:
                threads[thread] = _scheduled(f"/proc/{process}/task/{thread}") or (0.0, 0.0)
    return _Helpers(seconds, threads)


def seconds_in_children() -> float:
    """The processor time of this process's descendants, ended or running."""
    return _read_helpers().in_children


def _helpers_since(before: _Helpers) -> tuple[float, float, float]:
    """The descendants' work since a reading; and how long the helper threads that still live have run, and waited."""
    now, running, waiting = _read_helpers(), 0.0, 0.0
    for thread, (ran, waited) in now.threads.items():
        ran_before, waited_before = before.threads.get(thread, (0.0, 0.0))
        running += max(ran - ran_before, 0)
        waiting += max(waited - waited_before, 0)
    return max(now.in_children - before.in_children, 0), running, waiting


def wall_time(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Return a call's seconds and its result. This is for calls so short that a reading would slow the next."""
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


class Clock:
    """A clock times calls, and remembers how disturbed its thread has been since it was made."""

    def __init__(self) -> None:
        self._origin = _read()
        self.idle = 0.0  # of the latest call's seconds, those in which neither it nor a helper worked
        self._seconds = self._idle = self._helpers_running = self._helpers_waiting = 0.0
        self._work_of_ended = self._idle_with_ended = 0.0  # of helpers that ended within a call, and of such calls

    def timed(self, function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
        """Make a call, and return its seconds and its result."""
        helpers = _read_helpers()
        outer_start, before = time.perf_counter(), _read()
        seconds, result = wall_time(function, *arguments)
        after, outer_end = _read(), time.perf_counter()
        if before and after:
            in_children, helpers_running, helpers_waiting = _helpers_since(helpers)
            # Helpers may run while others wait for a processor, so all their work is a lower bound.
            work = after.process - before.process + in_children
            unhindered = outer_end - outer_start - (after.waiting - before.waiting) - helpers_waiting
            # A call that never slept did nothing but work. That leaves out what a hypervisor took, too.
            seconds = min(seconds, max(work, unhindered) if after.sleeps > before.sleeps else work)
            self.idle = max(seconds - work, 0)
            self._idle += self.idle
            self._helpers_running += helpers_running
            self._helpers_waiting += helpers_waiting
            of_ended = work - (after.running - before.running) - helpers_running
            if of_ended > _NOTABLE_SHARE * work:
                self._work_of_ended += of_ended
                self._idle_with_ended += self.idle
        self._seconds += seconds
        return seconds, result

    @property
    def waited(self) -> float | None:
        """The share of the time in which its thread and its helpers wanted a processor and had none."""
        now = _read()
        if not (self._origin and now):
            return None
        waiting = now.waiting - self._origin.waiting + self._helpers_waiting
        running = now.running - self._origin.running + self._helpers_running
        share = waiting / (waiting + running) if running else 0.0
        if self.delegates and share > _QUIET:  # helpers that ended may have waited whenever nothing worked
            share = max(share, self._idle_with_ended / self._seconds)
        return round(share, 3)

    @property
    def mostly_waits(self) -> bool:
        """Whether nothing worked for most of the calls' time. Ended helpers may have lacked a processor instead."""
        return self._idle > self._seconds / 2 and not self.delegates

    @property
    def delegates(self) -> bool:
        """Whether the calls worked in helpers that ended within them. The system keeps no record of their waiting."""
        return self._work_of_ended > _NOTABLE_SHARE * (self._seconds - self._idle_with_ended)
