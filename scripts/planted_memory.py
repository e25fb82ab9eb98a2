"""Algorithms whose memory is known, for scripts/measure_memory.py. Each answers with its n.

The native ones need takers.so beside this file, which that script builds from planted_memory.cpp.
"""

import ctypes
import mmap
from pathlib import Path

import numba
import numpy as np

import armabench as ab

MIB = 1 << 20
native = ctypes.CDLL(str(Path(__file__).with_name("takers.so")))
for function in (native.by_malloc, native.by_new, native.leak):
    function.argtypes, function.restype = [ctypes.c_size_t], None

peaks = ab.Problem(lambda n: (n,), lambda n: n, sizes=[MIB << doublings for doublings in range(0, 11, 2)])
growth = ab.Problem(lambda n: (n,), lambda n: n)
gate = ab.Problem(lambda n: (n,), lambda n: n, sizes=[16, 64])


@numba.njit
def _filled(size):
    return np.ones(size, np.uint8)


def by_numpy(n):
    return len(np.ones(n, np.uint8))


def by_numba(n):
    return len(_filled(n))


def by_malloc(n):
    native.by_malloc(n)
    return n


def by_new(n):
    native.by_new(n)
    return n


def by_mmap(n):
    with mmap.mmap(-1, n) as block:
        ctypes.memset(ctypes.addressof(ctypes.c_char.from_buffer(block)), 1, n)
    return n


def quadratic(n):
    native.by_malloc(8 * n * n)
    return n


def three_halves(n):
    native.by_malloc(int(8 * n**1.5))
    return n


def linear(n):
    native.by_malloc(8 * n)
    return n


def gated(n):
    native.by_malloc(8 * MIB)
    return n
