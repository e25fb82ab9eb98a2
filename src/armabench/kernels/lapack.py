"""BLAS and LAPACK for kernels. Numba's own wrappers take seconds to compile. Importing this loads scipy.linalg."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from .._checks import Array
from .jit import helper
from .small import stack

_AS_IT_IS = ord("N")


def routine(name: str, arguments: int, library: str = "lapack") -> Callable[..., Any]:
    # Linked by name, since a kernel that holds an address cannot be cached.
    binding.add_symbol(f"armabench_{name}", get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(f"armabench_{name}", types.void(*[types.voidptr] * arguments))


_zgemm, _zgesv = routine("zgemm", 13, "blas"), routine("zgesv", 8)


@helper
def product(left: Array, right: Array) -> Array:
    """Of complex matrices. BLAS reads each as its transpose, so it gets them in the other order."""
    out, one = stack(np.int64(1), len(left), right.shape[1])[0], stack(np.int64(2), np.int64(1), np.int64(1))
    numbers = np.zeros(4, np.int32)
    numbers[0], numbers[1], numbers[2], numbers[3], one[0, 0, 0] = right.shape[1], len(left), len(right), _AS_IT_IS, 1
    columns, rows, inner, plain = numbers[0:].ctypes, numbers[1:].ctypes, numbers[2:].ctypes, numbers[3:].ctypes
    _zgemm(
        plain, plain, columns, rows, inner, one.ctypes, right.ctypes, columns, left.ctypes, inner,
        one[1].ctypes, out.ctypes, columns,
    )  # fmt: skip
    return out


@helper
def divide(rows: Array, matrix: Array) -> bool:
    """rows = rows matrix^-1, for complex ones. It overwrites the matrix, and returns whether that was regular."""
    numbers = np.zeros(3 + len(matrix), np.int32)
    numbers[0], numbers[1] = len(matrix), len(rows)
    size, count, failed, pivots = numbers[0:].ctypes, numbers[1:].ctypes, numbers[2:].ctypes, numbers[3:].ctypes
    _zgesv(size, count, matrix.ctypes, size, pivots, rows.ctypes, size, failed)
    return numbers[2] == 0
