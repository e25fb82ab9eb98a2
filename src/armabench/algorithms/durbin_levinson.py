"""Whittle's block form of the Durbin-Levinson recursion: O(n^2 d^3) time, O(n d^2) memory."""

import threading

import numpy as np

from .._checks import Array
from ..kernels import block_levinson, scalar_levinson, threads
from .autocovariances import not_positive_definite

# Multiply-adds in a whole recursion, about 10 ms, below which a second thread costs more than it saves.
_ASSISTED_WORK = 1 << 27


def solve(gamma: Array, out: Array) -> Array:
    n, d, _ = out.shape
    covariance = np.empty((d, d), out.dtype)
    if d == 1 and out.dtype.kind == "f":
        failed, covariance[0, 0] = scalar_levinson.scalar(gamma.reshape(-1), out.reshape(-1))
    else:
        lags = gamma.view(np.float64)
        work, signals = block_levinson.block_workspace(lags, d), np.zeros(block_levinson.SIGNALS, np.int64)
        assistant, last_step = None, 3 * n * d * lags.shape[2] ** 2
        if threads.limit > 1 and last_step >= 2 * block_levinson.SHARED_WORK and n * last_step >= 2 * _ASSISTED_WORK:
            assistant = threading.Thread(target=block_levinson.assist, args=(work, lags.shape, signals), daemon=True)
        try:
            if assistant:
                assistant.start()
            failed = block_levinson.block(lags, work, signals, out.view(np.float64), covariance.view(np.float64))
        finally:
            signals[block_levinson.POSTED] = block_levinson.STOP
        if assistant:
            assistant.join()
    if failed >= 0:
        raise not_positive_definite(failed)
    return covariance
