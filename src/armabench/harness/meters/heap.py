"""Decide which calls pay for fresh pages of memory. Only glibc offers the means.

Left alone, it hands large blocks back to the system by thresholds that move with the process's history. A call's page
faults then come and go along a ladder, in steps that double its time and look like growth.
"""

import contextlib
import ctypes
from typing import Any

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # options of mallopt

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
