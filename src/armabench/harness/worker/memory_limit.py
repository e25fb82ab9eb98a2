"""The limit on a worker's memory, so that a greedy algorithm fails alone."""

import contextlib
import time
from collections.abc import Callable

import psutil

from ..._memory import available_memory
from ..records.causes import Cause, Stop
from ..records.memory import in_bytes

_SECONDS_BETWEEN_LOOKS = 0.1
_LOOKING_SHARE = 0.02  # of the time, at most; a look is slow under Callgrind, and among many processes


class MemoryLimit:
    """A worker and its helpers may grow by half of what was free. Only their own pages in RAM count, and no file's."""

    def __init__(self, worker: psutil.Process) -> None:
        self._worker, self._allowed = worker, available_memory() // 2
        self._at_start, self._next_look = self._total(_resident), time.monotonic() + _SECONDS_BETWEEN_LOOKS

    def breach(self) -> Stop | None:
        if time.monotonic() < self._next_look:
            return None
        began, most = time.thread_time(), self._at_start + self._allowed
        # The quick measure counts a page once for each fork that shares it, so a slow one must confirm it.
        if all(self._total(measure) > most for measure in (_resident, _share_of_resident)):
            return Stop(Cause.UNABLE, f"it took over {in_bytes(self._allowed)}, which is half of the free memory")
        self._next_look = time.monotonic() + max(_SECONDS_BETWEEN_LOOKS, (time.thread_time() - began) / _LOOKING_SHARE)
        return None

    def _total(self, measure: Callable[[psutil.Process], int]) -> int:
        total = 0
        with contextlib.suppress(psutil.Error):
            for process in (self._worker, *self._worker.children(recursive=True)):
                with contextlib.suppress(psutil.Error):
                    total += measure(process)
        return total


def _resident(process: psutil.Process) -> int:
    return int(process.memory_info().rss)


def _share_of_resident(process: psutil.Process) -> int:
    try:
        with open(f"/proc/{process.pid}/smaps_rollup") as file:
            sizes = [int(line.split()[1]) << 10 for line in file if line.startswith(("Pss_Anon:", "Pss_Shmem:"))]
    except OSError:
        sizes = []
    return sum(sizes) if sizes else _resident(process)
