from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from armabench.kernels import wide


def exact(matrix):
    return np.vectorize(Fraction)(matrix).sum(axis=0)


def random_wide(rng, rows, columns):
    high = rng.standard_normal((rows, columns))
    return np.array([high, high * rng.uniform(-1e-17, 1e-17, high.shape)])


@given(st.integers(1, 10), st.integers(1, 6), st.sampled_from([1, 2, 3, 4, 5, 7, 51]), st.sampled_from([1.0, -1.0]))
def test_products_keep_31_digits(rows, inner, columns, sign):
    rng = np.random.default_rng(rows)
    base, left, right = (random_wide(rng, *shape) for shape in ((rows, columns), (rows, inner), (inner, columns)))
    expected = exact(base) + int(sign) * exact(left) @ exact(right)
    assert np.abs(exact(wide.plus_product(base, left, right, sign)) - expected).max() < 1e-30


@pytest.mark.parametrize("size", [1, 2, 5, 9])
def test_solve_pivots_and_keeps_29_digits(size):
    rng = np.random.default_rng(size)
    matrix, right = random_wide(rng, size, size), random_wide(rng, size, 3)
    matrix[:, 0, 0] *= size == 1
    solution, log_determinant = wide.solve(matrix, right)
    assert np.abs(exact(matrix) @ exact(solution) - exact(right)).max() < 1e-29
    assert log_determinant == pytest.approx(np.linalg.slogdet(matrix[0])[1])


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize("share", [0.0, 0.08, 0.3])
def test_large_products_with_a_sparse_factor_keep_31_digits(share, sign):
    rng = np.random.default_rng(0)
    base, left, right = (random_wide(rng, *shape) for shape in ((11, 51), (11, 20), (20, 51)))
    left *= rng.random((11, 20)) < share
    expected = exact(base) + int(sign) * exact(left) @ exact(right)
    assert np.abs(exact(wide.plus_product(base, left, right, sign)) - expected).max() < 1e-30
