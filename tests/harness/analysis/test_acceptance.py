"""A commit message accepts one slowdown, and a failed gate says how."""

import functools

import pytest
from helpers import commit_all, git
from hypothesis import given
from hypothesis import strategies as st

from armabench.harness.analysis.allowed_growth import Allowance, Thresholds, trailers_to_accept
from armabench.harness.analysis.cost_rules import by_counts, by_paired_times
from armabench.harness.analysis.measurements import Rounds
from armabench.harness.analysis.regressions import compare_curve
from armabench.harness.records.causes import Cause
from armabench.harness.records.comparisons import Comparison, Result
from armabench.harness.records.curves import Curve, Meter, Outcome, Point
from armabench.harness.revisions.acceptances import accepting, trailers_between

SIZES = (16, 32, 64, 128, 256)


def outcome(cost=lambda n: 1, memory=1, leak=0):
    points = [
        Point(n, instructions=int(1e4 * n * cost(n)), housekeeping=1, seconds=[n * cost(n)], memory=2**24 * memory)
        for n in SIZES
    ]
    points[0].leak = leak
    return Outcome(points=points, memory_meter=Meter.RESIDENT)


def compared(head, trailers=(), method="f", metric="instructions"):
    rules = [Allowance.parse(each.removeprefix("Accept-Regression: ")) for each in trailers]
    rule = by_counts if metric == "instructions" else functools.partial(by_paired_times, comparisons=5)
    measured = Rounds(Curve("gate", method, "d=1", metric, SIZES), [outcome()] * 10, [head] * 10)
    return Comparison(compare_curve(measured, Thresholds().accepting(rules), rule))


@given(
    st.floats(1.3, 100),
    st.sampled_from([0, 1]),
    st.sampled_from([1, 3]),
    st.sampled_from(["f", "a[0].f", "x=y"]),
    st.sampled_from(["instructions", "time"]),
)
def test_the_suggested_trailers_accept_that_slowdown_and_no_larger_one(factor, power, memory, method, metric):
    head, slower = (outcome(lambda n, k=k: k * factor * (n / 16) ** power, memory) for k in (1, 1.3))
    failed = compared(head, (), method, metric)
    trailers = trailers_to_accept(failed.changes)
    accepted = compared(head, trailers, method, metric)
    assert (failed.exit_status, accepted.exit_status) == (1, 0)
    assert [row.quantity for row in accepted.rows(Result.ACCEPTED)] == [r.quantity for r in failed.rows(Result.WORSE)]
    assert (
        compared(slower, trailers, method, metric).exit_status == compared(head, trailers, "g", metric).exit_status == 1
    )


@pytest.mark.parametrize("head", [Outcome(Cause.WRONG, "no"), Outcome(Cause.CRASHED, "no"), outcome(leak=10**6)])
def test_nothing_accepts_a_wrong_answer_a_crash_or_a_new_leak(head):
    assert compared(head, ["*=1e9"]).exit_status == 1 and trailers_to_accept(compared(head).changes) == []


def test_a_trailer_lowers_no_threshold_and_more_memory_accepts_no_cost():
    assert {row.result for row in compared(outcome(lambda n: 1.01), ["f=0"]).changes} == {Result.SAME}
    trailers = trailers_to_accept(compared(outcome(memory=9)).changes)
    assert compared(outcome(lambda n: 1.1, memory=9), trailers).exit_status == 1


def test_only_commits_between_the_sides_count(tmp_path):
    base = commit_all(tmp_path, subject="Before\n\nAccept-Regression: old=50")
    commit_all(tmp_path, subject="Squashed\n\naccept-regression: f = 12.5%\r\n\n* Two\n\nAccept-Regression: 90")
    head = commit_all(tmp_path, subject="Slip\n\nAccept-Regression: g=much\nSay Accept-Regression: h=1 to accept")
    for last in (head, "."):
        assert accepted(tmp_path, base, last) == [Allowance("f", 12.5)]
        assert sum("accepts nothing" in each for each in notices(tmp_path, base, last)) == 2
    assert accepted(tmp_path, head, ".") == accepted(tmp_path, head, base) == []


def accepted(root, base, head="HEAD"):
    return accepting(Thresholds(), trailers_between(root, base, head)).accepted


def notices(root, base, head="HEAD"):
    return [each.notice(Thresholds(), compared(outcome()).changes) for each in trailers_between(root, base, head)]


def test_a_squashs_bullets_count_and_a_pattern_that_matches_nothing_is_named(tmp_path):
    base = commit_all(tmp_path)
    commit_all(tmp_path, subject="Squashed\n\n* Accept-Regression: f=50\n  - Accept-Change: f\n* Accept-Change: g")
    thresholds = accepting(Thresholds(), trailers_between(tmp_path, base, "HEAD"))
    assert thresholds.accepted == [Allowance("f", 50)] and thresholds.accepts_change("gate/f/d=1")
    assert ["matches no routine" in each for each in notices(tmp_path, base)] == [False, False, True]


@pytest.mark.parametrize("is_merged", [False, True])
def test_a_trailer_lapses_with_its_commit_and_returns_with_it(tmp_path, is_merged):
    base = commit_all(tmp_path)
    slow = commit_all(tmp_path, {"a": ""}, "Slow\n\nAccept-Regression: f=50")
    if is_merged:
        git(tmp_path, "reset", "-q", "--hard", base)
        git(tmp_path, "merge", "-q", "--no-ff", "-m", "Merge", slow)
    git(tmp_path, "revert", "--no-edit", "-m", "1", "HEAD")
    assert accepted(tmp_path, base) == [] and "reverts it" in notices(tmp_path, base)[0]
    git(tmp_path, "revert", "--no-edit", "HEAD")
    assert accepted(tmp_path, base) == [Allowance("f", 50)]
