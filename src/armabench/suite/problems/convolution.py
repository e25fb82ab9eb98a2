"""Long convolutions by FFT, for the answer checks.

One transform of millions of points runs out of cache and takes a hundred times longer than the answer it checks.
So a sequence is laid out as a table, and transformed down its columns and then along its rows (the four-step FFT).
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy  # which imports its `fft` only when that is used

from ..._checks import Array

_ROW_LENGTH = 4000  # not a power of two, or a column's entries would collide in the caches
_ROWS_TOGETHER = 8
_THREADS = 2


def convolve(values: Array, ahead: Array, behind: Array) -> Array:
    """Entry k, for k = -1..n-1, is the sum over j of values[j] . f(k - j). Other entries mean nothing.

    Each argument has shape (n, d). `ahead` holds f(0), ..., f(n - 1), and `behind` holds f(-1), ..., f(-n).
    """
    n, d = values.shape
    real = not any(np.iscomplexobj(each) for each in (values, ahead, behind))
    width = min(_ROW_LENGTH, scipy.fft.next_fast_len(2 * n))
    height = scipy.fft.next_fast_len(-(-2 * n // width), real)
    padded = np.zeros((2, d, height * width), float if real else complex)
    padded[0, :, :n], padded[1, :, :n], padded[1, :, -n:] = values.T, ahead.T, behind[::-1].T
    forward, inverse = (scipy.fft.rfft, scipy.fft.irfft) if real else (scipy.fft.fft, scipy.fft.ifft)
    tables = forward(padded.reshape(2, d, height, width), axis=2, workers=_THREADS)
    del padded  # its pages serve the last transform
    return inverse(_convolve_rows(tables, height), height, axis=0, workers=_THREADS).reshape(-1)


def _convolve_rows(tables: Array, height: int) -> Array:
    """The steps between the column transforms, a few rows at a time. The result overwrites the first table."""
    result, width = tables[0, 0], tables.shape[-1]
    angles = -2j * np.pi / (height * width) * np.arange(width)
    first_twiddles = np.exp(np.arange(min(_ROWS_TOGETHER, len(result)))[:, None] * angles)

    def work(share: int) -> None:
        for row in range(share * _ROWS_TOGETHER, len(result), _THREADS * _ROWS_TOGETHER):
            rows = slice(row, row + _ROWS_TOGETHER)
            twiddles = first_twiddles[: len(result) - row] * np.exp(row * angles)
            first, second = scipy.fft.fft(tables[:, :, rows] * twiddles, overwrite_x=True)
            first *= second
            np.multiply(scipy.fft.ifft(first.sum(axis=0), overwrite_x=True), twiddles.conj(), out=result[rows])

    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(work, range(_THREADS)))
    return result
