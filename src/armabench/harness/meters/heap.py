"""Decide which calls pay for fresh pages of memory. Only glibc offers the means to set that.

Left alone, it hands large blocks back to the system by thresholds that move with the process's history. A call's page
faults then come and go along a ladder, in steps that double its time and look like growth.
"""

import contextlib
import ctypes
import sys
from collections.abc import Iterator
from typing import Any

import psutil

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # options of mallopt
_USUAL_MMAP_MAX = 65536
_LARGE_BLOCK = 1 << 20
_NO_HUGE_PAGES = 41  # an option of prctl
_MOST_BALLAST = 1 << 12  # pieces of 28 KiB

_glibc: Any = None
with contextlib.suppress(AttributeError, OSError, TypeError):
    _glibc = ctypes.CDLL(None) if ctypes.CDLL(None).gnu_get_libc_version else None


def keep_freed_pages() -> None:
    """Let a repeat call find the pages of the call before. This cannot be undone, so only a worker does it."""
    if _glibc:
        _glibc.mallopt(_MMAP_MAX, 0)
        _glibc.mallopt(_TRIM_THRESHOLD, -1)


def release_freed_pages() -> None:
    """Hand freed pages back to the system, so that a first call pays for all that it uses."""
    if _glibc:
        _glibc.malloc_trim(0)


def take_only_needed_pages() -> None:
    """Make this process's resident size follow its live data, wherever that lies. Only a worker does it.

    A large block is handed back when it is freed, and none is rounded up to huge pages.
    """
    if _glibc:
        _glibc.mallopt(_MMAP_MAX, _USUAL_MMAP_MAX)
        _glibc.mallopt(_MMAP_THRESHOLD, _LARGE_BLOCK)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_NO_HUGE_PAGES, 1, 0, 0, 0)


@contextlib.contextmanager
def pythons_free_pools_taken() -> Iterator[None]:
    """Fill the pages that Python has kept from small objects, so that new objects must take fresh ones."""
    process, ballast = psutil.Process(), list[Any]([None] * _MOST_BALLAST)
    resident = process.memory_info().rss
    for index in range(_MOST_BALLAST):
        ballast[index] = tuple(bytes(400) for _ in range(60))
        if process.memory_info().rss > resident + (32 << 10):
            break
    yield
