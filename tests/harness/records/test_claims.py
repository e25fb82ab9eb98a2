import pytest
from hypothesis import given
from hypothesis import strategies as st

import armabench as ab
from armabench.harness.records.growth_claims import Claim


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
    [0, -1, "nan", "inf", "", "O()", "1^n", "n^", "n^0", "n^-1", "2^n^2", "n^n", "n + 1", "n log log n", "n log2 n",
     "n^(1/0)", [1], "n log n^2", "__import__('os').abort()"],
)  # fmt: skip
def test_anything_else_is_refused(stated):
    with pytest.raises(ValueError, match="n log n"):
        ab.Algorithm(print, stated)


@given(st.integers(1, 500), st.integers(0, 6))
def test_its_text_reads_back(hundredths, halves):
    claim = Claim(hundredths / 100, halves / 2)
    assert Claim.parse(claim.text()) == Claim.parse(claim.stored) == claim


@pytest.mark.parametrize(
    ("text", "forms"),
    [
        ("n^2 d^3", ["O(n^2 d^3)", "d³ n²", "n**2 * d**3", "n^2d^3", "(n d)^2 d"]),
        ("n K m", ["n*K*m", "K n m"]),
        ("n log k", ["n log(k)", "n ln k"]),
        ("n log n band_width^0.5", ["n log n sqrt(band_width)"]),
        ("n k^0", ["n * k^0"]),
    ],
)
def test_other_letters(text, forms):
    assert {Claim.parse(form).text() for form in (text, *forms)} == {text}
    assert Claim.parse(Claim.parse(text).stored) == Claim.parse(text)


@pytest.mark.parametrize("stated", ["d^3", "n + d", "n / d", "n d^-1", "n (d", "n d)", "n log(n d)", "n " + "(" * 999])
def test_nonsense_in_other_letters_is_refused(stated):
    with pytest.raises(ValueError, match="n log n"):
        Claim.parse(stated)


@pytest.mark.parametrize(
    ("text", "forms", "claim"),
    [
        ("O(1)", ["o( 1 )", "constant"], Claim(0)),
        ("log n", ["O(log n)", "logn"], Claim(0, 1)),
        ("log^2 n", ["(log n)^2"], Claim(0, 2)),
        ("1.618^n", ["O(1.618**n)"], Claim(0, base=1.618)),
        ("n 2^n", ["2^n * n"], Claim(1, base=2)),
    ],
)
def test_the_rest_of_the_textbook(text, forms, claim):
    assert {Claim.parse(form) for form in (text, *forms)} == {claim} == {Claim.read(claim.stored)}
    assert claim.text() == text
