"""The blocked FFT behind the answer checks, against plain sums."""

import numpy as np
import pytest

from armabench.suite.problems.convolution import convolve


# One row, the edges of a second, odd and even heights, a ragged last block, and more blocks than threads.
@pytest.mark.parametrize("n", [1, 2, 7, 1999, 2000, 2001, 5003, 29_999, 100_003])
@pytest.mark.parametrize("complex_arguments", [(), (0,), (1, 2), (0, 1, 2)])
def test_entries_are_the_plain_sums(n, complex_arguments):
    rng = np.random.default_rng(n)
    arguments = list(rng.standard_normal((3, n, 1 + n % 3)))
    for index in complex_arguments:
        arguments[index] = arguments[index] + 1j * rng.standard_normal(arguments[index].shape)
    values, ahead, behind = arguments
    found, two_sided = convolve(*arguments), np.concatenate([behind[::-1], ahead])
    for k in {-1, 0, n - 1, *rng.integers(n, size=10)}:
        assert abs(found[k] - (values * two_sided[n + k - np.arange(n)]).sum()) < 1e-13 * n**0.5
