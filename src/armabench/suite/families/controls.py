"""What the hardware allows: curves to set beside the algorithms'."""

from typing import Any

import numpy as np

from ..._checks import Array
from ...harness.problems.jobs import Job
from ..problems.answers import relative_error

_PRODUCT_SIZE = 512
PRODUCT_FLOPS = 2 * _PRODUCT_SIZE**3


def fill_job(n: int, d: int, **_: Any) -> Job:
    """Write a constant to an array of the output's size."""
    out = np.full((n, d, d), np.nan)

    def fill() -> Array:
        out.fill(0.5)  # not zero, for which NumPy has a shortcut
        return out

    return Job(fill, lambda answer: relative_error(answer, np.broadcast_to(0.5, out.shape)))


def product_job(**_: Any) -> Job:
    """Multiply two matrices that are large enough for BLAS's best rate."""
    a, b, out = np.random.default_rng(0).random((3, _PRODUCT_SIZE, _PRODUCT_SIZE))
    return Job(lambda: np.matmul(a, b, out=out), lambda answer: relative_error(answer @ a[0], a @ (b @ a[0])))
