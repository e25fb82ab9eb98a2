"""A Problem refuses what makes no sense, and its jobs keep the inputs from everyone."""

import functools
import io
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import plugin
from scipy import sparse

import armabench as ab
from armabench.harness.problems.inputs import Inputs
from armabench.harness.problems.problem import actual_setting, shown_settings
from armabench.harness.records.causes import Cause, FaultyProblem, Stop
from armabench.testing import assert_correct


def numbers(n):
    return (np.arange(n, 0.0, -1),)


ONE_GENERATOR = ((each for each in ()),)
SORTING = ab.Problem(numbers, reference=np.sort, cases={"empty": (np.array([]),), "ties": (np.ones(3),)})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *(({"sizes": sizes}, "sizes") for sizes in ([], [0], [-4, 8], [1.5], ["8"], "8", 8, [True], [np.nan], [2**70])),
        ({"sizes": range(1, 10**12)}, "200 sizes at most"),
        *(({"settings": each}, "settings") for each in ([], {"k": 1}, [1], [{"n": 1}], [{"a b": 1}], [{1: 1}])),
        ({"settings": [{"a": 1, "b": 2}, {"b": 2, "a": 1}]}, "both called"),
        *(({"tolerance": each}, "tolerance") for each in (-1, np.nan, np.inf, "small", None)),
        ({"cases": [(1,)]}, "must be a dict"),
        ({"cases": {"bare": np.ones(2)}}, r"write a single argument as \(x,\)"),
        ({"reference": 3.0}, "must be a function"),
    ],
)
def test_what_makes_no_sense_is_refused(arguments, words):
    with pytest.raises(FaultyProblem, match=words):
        ab.Problem(numbers, **arguments)


def test_sizes_may_come_in_any_order_and_any_whole_type():
    assert ab.Problem(numbers, sizes=(each for each in (1e3, np.int32(10), 10))).sizes == (10, 1000)


def test_a_setting_may_hold_any_value():
    settings = [{"kind": np.float32, "f": lambda: 1, "k": np.int8(2)}, {"kind": "a b/c", "f": lambda: 2, "k": 0.5}]
    shown = shown_settings(settings)
    assert shown == [{"kind": "float32", "f": "no.1", "k": 2}, {"kind": "a b/c", "f": "no.2", "k": 0.5}]
    assert actual_setting(shown[0] | {"k": 0.5}, settings) == settings[0] | {"k": 0.5}


def test_everyone_may_overwrite_what_they_are_given():
    def spoiling(function):
        def call(*arguments):
            result = function(*arguments)
            arguments[-1]["values"].clear()
            return result

        return call

    def total(record):
        return sum(record["values"])

    problem = ab.Problem(
        lambda n: ({"values": list(range(n))},),
        reference=spoiling(total),
        check=spoiling(lambda answer, record: answer == total(record)),
    )
    job = plugin(ab.Algorithm(spoiling(total), skip=spoiling(lambda record: None)), problem).job(5)
    assert [(answer := job.answer(), job.error(answer)) for _ in range(3)] == [(10, 0)] * 3


def test_arguments_that_share_an_object_still_do():
    node, x = object(), np.ones(2)
    graph, start, first, second = Inputs(({node: 1}, node, x, x)).copy()
    assert start in graph and first is second is not x


@pytest.mark.parametrize("view", [lambda x: x[::-2, 1:], lambda x: x.T, lambda x: np.broadcast_to(x[0], (3, 4))])
def test_a_copy_keeps_its_layout(view):
    original = view(np.arange(20.0).reshape(5, 4))
    (copied,) = Inputs((original,)).copy()
    assert copied.strides == original.strides and (copied == original).all() and copied.flags.writeable
    assert not np.shares_memory(copied, original)


@pytest.mark.parametrize(
    "make", [lambda x: x, list, lambda x: {"a": (x, "b")}, lambda x: sparse.csr_array(x[None]), lambda x: str(x[0])]
)
def test_other_inputs_have_another_fingerprint(make):
    first, again, other = (Inputs((make(np.arange(1.0, 9) + shift), print)).fingerprint for shift in (0, 0, 1))
    assert first == again != other


def test_global_generators_are_seeded_and_then_restored():
    named = plugin(print, ab.Problem(lambda n: (random.random(), np.random.rand(n))))
    before = random.getstate()
    first = named.job(3).inputs.fingerprint
    assert random.getstate() == before
    random.random(), np.random.rand()
    assert named.job(3).inputs.fingerprint == first


def forgetful(answer, x):
    np.array_equal(answer, np.sort(x))


def forgetful_with_a_guard(answer, x):
    if not len(x):
        raise AssertionError("no input")
    all([a == b for a, b in zip(answer, sorted(x, key=lambda each: each), strict=False)])


class Forgetful:
    def __call__(self, answer, x):
        forgetful(answer, x)


FORGETFUL = forgetful, forgetful_with_a_guard, functools.partial(forgetful), Forgetful(), Forgetful().__call__


def asserting(answer, x):
    assert (answer == np.sort(x)).all(), "not sorted"


@pytest.mark.parametrize(
    "check",
    [
        asserting,
        lambda answer, x: asserting(answer, x),
        lambda answer, x: np.testing.assert_array_equal(answer, np.sort(x)),
        lambda answer, x: np.array_equal(answer, np.sort(x)),
        lambda answer, x: (answer == np.sort(x)).all(),
        lambda answer, x: answer == np.sort(x),
        lambda answer, x: np.abs(answer - np.sort(x)).max(),
        lambda answer, x: (answer - np.sort(x)).min(),
        lambda answer, x: 0 if answer[0] == 1 else np.nan,
    ],
)
def test_every_form_of_check(check):
    assert_correct(np.sort, problem=ab.Problem(numbers, check=check))
    with pytest.raises(AssertionError, match=r"^Failed"):
        assert_correct(lambda x: x, problem=ab.Problem(numbers, check=check))


def test_the_tolerance_is_the_problems():
    for tolerance, factor in ((1e-2, 1.001), (0, 1)):
        problem = ab.Problem(numbers, reference=np.sort, tolerance=tolerance)
        assert_correct(lambda x, factor=factor: factor * np.sort(x), problem=problem)
        with pytest.raises(AssertionError, match="relative error"):
            assert_correct(lambda x, factor=factor: (factor**20 + 1e-12) * np.sort(x), problem=problem)


def test_a_hard_case_finds_what_ordinary_inputs_miss_and_the_printed_code_repeats_it():
    with pytest.raises(AssertionError, match=r"ties: its answer has the shape \(1,\), not \(3,\)") as found:
        assert_correct(np.unique, problem=SORTING)
    code = str(found.value).partition("To repeat it:")[2]
    with pytest.raises(AssertionError, match="ties"):
        exec(code, {"algorithm": np.unique, "problem": SORTING})
    exec(code, {"algorithm": np.sort, "problem": SORTING})


def test_an_algorithm_may_declare_its_problem_prepare_and_skip():
    pairs = ab.Problem(lambda n: (np.arange(n), 2), reference=lambda x, k: x * k, cases={"none": (np.arange(3), 0)})
    for skip in (lambda x, k: None if k else "zero", lambda x: "three" if len(x) == 3 else None):
        assert_correct(ab.Algorithm(lambda y, k: y * (k // k), prepare=np.multiply, skip=skip, problem=pairs))
    with pytest.raises(ValueError, match="declares the problem"):
        assert_correct(ab.Algorithm(np.sort, problem=pairs), problem=SORTING)
    with pytest.raises(ValueError, match="do not fit"):
        assert_correct(lambda x: x, problem=pairs)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"inputs": lambda n: 1 / (n - 16) and numbers(n)}, "inputs at n = 16 raised ZeroDivisionError"),
        ({"inputs": lambda n: np.ones(n)}, "must be a tuple"),
        ({"inputs": lambda: ()}, "raised TypeError"),
        ({"inputs": lambda n: ONE_GENERATOR}, "copying of its inputs"),
        ({"reference": lambda x: pd.Series(x * np.nan)}, "only NaN"),
        ({"reference": lambda x: x[99]}, "reference raised IndexError"),
        ({"reference": lambda x: x.sort()}, "returns None"),
        ({"reference": lambda x: (x.astype(np.float32) * np.nan, [np.nan])}, "only NaN"),
        ({"reference": lambda x: sparse.csr_array(x[None])}, "give it a check"),
        ({"reference": lambda x: ab.predictor(ab.VARMA(), 10**15)}, "reference raised TooLarge"),
        ({"reference": None, "check": lambda answer, x: (False, 0.0)}, "must return a number"),
        ({"reference": lambda x: x * np.nan}, "NaN"),
        ({"reference": lambda x: object()}, "give it a check"),
        ({"reference": None, "check": lambda answer, x: "fine"}, "must return a number"),
        ({"reference": None, "check": lambda answer: True}, r"check, given an array of shape \(4,\), raised"),
        *(({"reference": None, "check": each}, "returned None, and asserts nothing") for each in FORGETFUL),
        ({"reference": None}, "no reference and no check"),
    ],
)
def test_a_fault_in_the_problem_is_not_blamed_on_the_algorithm(parts, words):
    with pytest.raises(FaultyProblem, match=words):
        assert_correct(np.sort, problem=ab.Problem(**{"inputs": numbers, "reference": np.sort} | parts))


def test_a_wrong_answer_is_a_stop_with_its_worst_entry():
    job = plugin(np.sort, SORTING).job(4)
    with pytest.raises(Stop, match=r"answer\[2\] is 3.5, not 3.0, a relative error of 1.2e-01") as found:
        job.error(np.array([1, 2, 3.5, 4]))
    assert found.value.cause is Cause.WRONG


@pytest.mark.parametrize("result", [np.ma.masked, np.iinfo(np.int64).min, np.int8(-128)])
def test_a_check_that_returns_no_real_error_passes_nothing(result):
    with pytest.raises(AssertionError, match=r"^Failed"):
        assert_correct(np.sort, problem=ab.Problem(numbers, check=lambda answer, x: result))


def test_a_reference_cannot_overwrite_the_answer_that_it_judges():
    shared = np.zeros(1)

    def filling(value):
        return lambda x: shared.fill(value) or shared

    with pytest.raises(AssertionError, match=r"is 2\.0, not 1\.0"):
        assert_correct(filling(2), problem=ab.Problem(numbers, filling(1)))


def test_a_check_gets_a_stream_itself():
    problem = ab.Problem(lambda n: ("a" * n,), check=lambda stream, text: stream.getvalue() == text)
    assert_correct(io.StringIO, problem=problem)


MISSING = object()


class Link:
    def __init__(self, after):
        self.after = after


def length_of(link):
    length = 0
    while link:
        length, link = length + 1, link.after
    return length


@pytest.mark.parametrize(
    ("inputs", "function", "right"),
    [
        (lambda n: ([MISSING, 1],), lambda x: x.count(MISSING), 1),
        (lambda n: ((each for each in range(3)),), sum, 3),
        (lambda n: (functools.reduce(lambda after, _: Link(after), range(600), None),), length_of, 600),
        (lambda n: (Fraction(10**5000, 3),), lambda x: x.denominator, 3),
    ],
    ids=["a sentinel", "a generator", "a linked list", "a long fraction"],
)
def test_inputs_that_are_hard_to_copy(inputs, function, right):
    job = plugin(function, ab.Problem(inputs, lambda x: right)).job(4)
    assert [job.error(job.answer()) for _ in range(2)] == [0, 0] and job.inputs.fingerprint
