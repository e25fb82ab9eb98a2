import pytest
from hypothesis import given
from hypothesis import strategies as st

import armabench as ab
from armabench.algorithms.claim import Claim


@pytest.mark.parametrize(
    ("power", "logs", "forms"),
    [
        (1, 0, [1, "1", "n", "O(n)", " N "]),
        (1.5, 0, [1.5, "n^1.5", "n**1.5", "O(n^(3/2))", "n sqrt(n)", "n^{1.5}"]),
        (2, 0, ["2e0", "n²", "n*n"]),
        (1, 1, ["n log n", "O(n log n)", "n*log(n)", "nlogn", "log n * n", "Θ(n ln n)"]),
        (1, 2, ["n log^2 n", "O(n log^2(n))", "n log(n)^2", "n (log n)^2", "n log² n"]),
    ],
)
def test_forms(power, logs, forms):
    assert {Claim.parse(form) for form in forms} == {Claim(power, logs)}


@pytest.mark.parametrize(
    "stated",
    [0, -1, "nan", "inf", "", "O()", "log n", "n^", "n^0", "n^-1", "2^n", "n + 1", "n log log n", "n log2 n",
     "n^(1/0)", [1], "n log n^2", "__import__('os').abort()"],
)  # fmt: skip
def test_anything_else_is_refused(stated):
    with pytest.raises(ValueError, match="n log n"):
        ab.Algorithm(print, stated)


@given(st.integers(1, 500), st.integers(0, 6))
def test_its_text_reads_back(hundredths, halves):
    claim = Claim(hundredths / 100, halves / 2)
    assert Claim.parse(claim.text()) == Claim.parse(claim.stored) == claim
