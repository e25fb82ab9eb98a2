"""Answers of any shape are compared as the docs say: floats to a tolerance, and all else exactly."""

import collections
import copy
import io
import itertools
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import armabench as ab
from armabench.harness.problems.answer_comparison import (
    HOPELESS,
    Incomparable,
    difference,
    is_identical,
    settled,
    snapshot,
)

NUMBERS = st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=4)
LEAVES = st.one_of(
    st.integers(),
    st.floats(-1e6, 1e6),
    st.text(max_size=3),
    st.booleans(),
    st.fractions(),
    st.frozensets(st.integers(0, 9)),
    st.dates().map(np.datetime64),
    st.sampled_from([np.nan, np.inf, None, np.datetime64("NaT"), pd.NaT]),
    NUMBERS.map(np.array),
    NUMBERS.map(pd.Series),
    NUMBERS.map(lambda column: pd.DataFrame({"a": column, "b": "text"})),
    NUMBERS.map(lambda column: np.array([(1, np.nan, each) for each in column], "i4, f8, f8")),
)
ANSWERS = st.recursive(
    LEAVES,
    lambda parts: st.one_of(
        st.lists(parts, min_size=1, max_size=20),
        st.lists(parts, min_size=1, max_size=3).map(tuple),
        st.dictionaries(st.text(max_size=2), parts, min_size=1, max_size=3),
    ),
    max_leaves=30,
)


def error(answer, expected):
    return difference(answer, snapshot(expected)).error


def written(text):
    stream = io.StringIO()
    stream.write(text)
    return stream


def spoiled(answer, data):
    """A copy with one leaf changed."""
    if isinstance(answer, dict):
        key = data.draw(st.sampled_from(sorted(answer)))
        return answer | {key: spoiled(answer[key], data)}
    if isinstance(answer, list | tuple):
        at = data.draw(st.integers(0, len(answer) - 1))
        return type(answer)([*answer[:at], spoiled(answer[at], data), *answer[at + 1 :]])
    if isinstance(answer, bool):
        return not answer
    if isinstance(answer, pd.Series | pd.DataFrame) and data.draw(st.booleans()):
        return answer.set_axis(answer.index + 1)
    if isinstance(answer, pd.DataFrame):
        return answer.assign(a=answer["a"] + 10)
    if isinstance(answer, np.ndarray):
        other = answer.copy()
        (other["f2"] if other.dtype.names else other)[data.draw(st.integers(0, len(other) - 1))] += 10
        return other
    if isinstance(answer, frozenset):
        return answer ^ {3}
    if not isinstance(answer, pd.Series) and (pd.isna(answer) or answer == np.inf):
        return 0.0
    return answer + {float: 10.0, pd.Series: 10.0, str: "x"}.get(type(answer), 1)


@given(ANSWERS, st.data())
def test_a_copy_agrees_and_any_one_changed_leaf_does_not(answer, data):
    assert error(copy.deepcopy(answer), answer) == 0
    changed = spoiled(answer, data)
    assert error(changed, answer) > 1e-6 and not is_identical(changed, snapshot(answer))


def test_the_usual_answers_are_known_by_their_bits_alone():
    zeros = np.zeros((4, 1, 1))
    for answer in (zeros, 1.5, np.float64(1.5), (zeros, 2, "text"), ab.Predictor(zeros, np.eye(1), "dense")):
        assert is_identical(copy.deepcopy(answer), snapshot(answer))
    for same_bits in (zeros.ravel(), zeros.astype(np.int64), np.ma.masked_equal(zeros, 0)):
        assert not is_identical(same_bits, zeros)
    assert not is_identical((zeros,), snapshot((zeros, 2)))
    assert not is_identical(ab.Predictor(zeros, np.eye(1), "dense"), snapshot(ab.Predictor(zeros, -np.eye(1), "dense")))


@pytest.mark.parametrize(
    ("answer", "expected", "found"),
    [
        ([1.0, 2.002], np.array([1.0, 2.0]), 1e-3),
        ((1.0, 2.002), np.array([1.0, 2.0]), 1e-3),
        (np.array([1.0, 2.002]), (1.0, 2.0), 1e-3),
        (np.array([1e-3, 100]), [0.0, 100.0], 1e-5),
        ((1e9, 2e-3), (1e9, 1e-3), 1),  # each part of a record has its own scale
        ([[1.0, 0.0], [1e-9, 0.0]], [[1.0, 0.0], [0.0, 0.0]], 1e-9),
        (np.float32(0.5), 0.5, 0),
        (3, 3.0, 0),
        (Fraction(1, 3), np.longdouble(1) / 3, 0),
        (pd.Series([1.0], index=[7]), np.ones(1), 0),
        (np.arange(3), [0, 1, 2], 0),
        ([np.inf, np.nan, 1.001], [np.inf, np.nan, 1.0], 1e-3),
        ({3, 4}, frozenset({4, 3}), 0),
        (Fraction(1, 3), Fraction(2, 6), 0),
        (np.array(["a", "b"]), ["a", "b"], 0),
        ([], np.array([]), 0),
        (np.array(["NaT", "2020"], "M8[D]"), np.array(["NaT", "2020"], "M8[D]"), 0),
        (np.array([(1, np.nan, 1.001)], "i4, f8, f8"), np.array([(1, np.nan, 1.0)], "i4, f8, f8"), 1e-3),
    ],
)
def test_the_error(answer, expected, found):
    assert error(answer, expected) == pytest.approx(found)


@pytest.mark.parametrize(
    ("answer", "expected", "words"),
    [
        (10**12 + 1, 10**12, "is 1000000000001, not 1000000000000"),
        (np.array([0, 10**12 + 1]), np.array([0, 10**12]), "answer[1] is"),
        ([2**80 + 1, 1], [2**80, 1], "answer[0] is"),
        ((10**12 + 1, 0.5), (10**12, 0.5), "answer[0] is"),
        (np.array([2.0**53]), np.array([2**53 + 1]), "answer[0] is"),
        (np.array([np.nan, 1]), np.array([0.0, 1]), "is nan, not 0.0"),
        (np.array([1e308]), np.array([np.inf]), "not inf"),
        (np.ones((2, 1)), np.ones(2), "shape (2, 1), not (2,)"),
        (np.ones(2), 1.0, "an array of shape (2,), not 1.0"),
        (np.ma.masked_equal([1.0, 2.0], 2), np.array([1.0, 2.0]), "answer[1] is None"),
        ([1, 2], [1, 2, 3], "shape (2,), not (3,)"),
        ({"a": 1}, {"a": 1, "b": 2}, "lacks the key 'b'"),
        ({"a": ["x", "y"]}, {"a": ["x", "z"]}, "answer['a'][1] is 'y', not 'z'"),
        (pd.Series([1.0], index=[7]), pd.Series([1.0], index=[8]), "answer['index'][0] is 7, not 8"),
        (pd.DataFrame({"a": [10**12], "b": [0.5]}), pd.DataFrame({"a": [10**12 + 1], "b": [0.5]}), "['a'][0] is"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), pd.DataFrame([[0, 2]], columns=["a", "a"]), "is 1, not 0"),
        (pd.DataFrame({"b": [1], "a": [1]}), pd.DataFrame({"a": [1], "b": [1]}), "has the order"),
        (pd.Series([1.0], [1.7e9 + 600]), pd.Series([1.0], [1.7e9]), "answer['index'][0] is"),
        (written("this"), written("that"), "is 'this', not 'that'"),
        pytest.param("x" * 999 + "ab" + "x" * 999, "x" * 999 + "ac" + "x" * 999, "position 1,000", id="long text"),
        ("1", 1, "is '1', not 1"),
        pytest.param(10**400, 1.0, "not 1.0", id="past floats"),
        pytest.param(10**5000 + 1, 10**5000, "is ...000000000001, not", id="past str"),
        (None, 1.0, "is None"),
        (object(), 1.0, "of type object"),
    ],
)
def test_what_no_tolerance_excuses(answer, expected, words):
    found = difference(answer, snapshot(expected))
    assert found.error == HOPELESS and words in found.text


def test_a_snapshot_shares_nothing_with_its_answer():
    answer = {"x": np.ones(3), "rows": [[1], [2, 3]]}
    kept = snapshot(answer)
    answer["x"][0] = answer["rows"][0][0] = 7
    assert error({"x": np.ones(3), "rows": [[1], [2, 3]]}, kept) == 0
    with pytest.raises(Incomparable):
        snapshot([print])


class Lazy:
    def __array__(self, dtype=None, copy=None):
        return np.ones(2)


Pair = collections.namedtuple("Pair", "first second")


def test_lazy_parts_are_computed_and_others_are_left_alone():
    found = settled(Pair((x for x in range(3)), {"a": Lazy()}))
    assert found.first == [0, 1, 2] and type(found.second["a"]) is np.ndarray
    assert settled(ab.Forecast(iter([1.0]), None)).mean == [1.0]
    for eager in ([1.0] * 100, (np.ones(2), "text"), pd.Series([1.0])):
        assert settled(eager) is eager


def test_a_lazy_item_is_read_before_the_next_is_made():
    assert settled(itertools.groupby("aab")) == [("a", ["a", "a"]), ("b", ["b"])]
    assert settled((row * column for column in (1, 2)) for row in (1, 10)) == [[1, 2], [10, 20]]


def test_a_mapping_that_works_when_it_is_read_is_lazy():
    class Squares(collections.abc.Mapping):
        __iter__, __len__ = lambda self: iter(range(3)), lambda self: 3

        def __getitem__(self, key):
            return key * key

    assert type(found := settled(Squares())) is dict and found == {0: 0, 1: 1, 2: 4}
