"""The rows of one curve, from given measurements."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import mstats

from armabench.harness.analysis.allowed_growth import Thresholds
from armabench.harness.analysis.cost_rules import by_counts, by_paired_times, paired_interval
from armabench.harness.analysis.measurements import Rounds
from armabench.harness.analysis.regressions import compare_curve, unmet_requests
from armabench.harness.analysis.stored import compare_outcomes
from armabench.harness.records.causes import Cause
from armabench.harness.records.comparisons import Comparison, Result
from armabench.harness.records.curves import Curve, Outcome, Point, Wait

COUNTED, TIMED = (Curve("gate", "f", "d=1", metric, (1, 2)) for metric in ("instructions", "time"))


def counted(count=100, sizes=(1, 2), **fields):
    return Outcome(points=[Point(x, instructions=count, housekeeping=1) for x in sizes], **fields)


def timed(seconds=1.0, **fields):
    return Outcome(points=[Point(x, seconds=[seconds]) for x in (1, 2)], **fields)


def rows(bases, heads):
    is_timed = any(each and each.series("seconds")[0] for each in bases)
    rule = functools.partial(by_paired_times, comparisons=4) if is_timed else by_counts
    return compare_curve(Rounds(TIMED if is_timed else COUNTED, bases, heads), Thresholds(), rule)


def status(changes, wanted=()):
    return Comparison([*changes, *unmet_requests(changes, wanted)]).exit_status


STATES = {
    "ok": counted(),
    "absent": None,
    **{name: Outcome(Cause[name.upper()], name) for name in ("declined", "wrong", "raised", "unmeasured")},
}
# The exit status for each state of BASE, by that of HEAD in the order above. Each was seen twice.
EXPECTED = {
    "ok": (0, 1, 1, 1, 1, 2),
    "absent": (0, 2, 2, 1, 1, 2),
    "declined": (0, 2, 2, 1, 1, 2),
    "wrong": (2, 1, 2, 2, 1, 2),
    "raised": (2, 2, 2, 1, 2, 2),
    "unmeasured": (2, 2, 2, 2, 2, 2),
}


@pytest.mark.parametrize("wanted", [[], ["f"]])
@pytest.mark.parametrize("base", STATES)
def test_every_pair_of_states(base, wanted):
    assert tuple(status(rows([STATES[base]] * 2, [head] * 2), wanted) for head in STATES.values()) == EXPECTED[base]


@pytest.mark.parametrize(
    "head", [counted(200), counted(50), *(STATES[name] for name in ("declined", "wrong", "raised"))]
)
def test_news_that_was_seen_once_asks_for_another_measurement(head):
    found = rows([counted()], [head])
    assert status(found) == 2 and any(row.may_settle for row in found)


@pytest.mark.parametrize(
    ("heads", "expected"),
    [
        ([STATES["raised"], counted()], 0),
        ([STATES["wrong"], counted(), counted()], 2),
        ([STATES["raised"], counted(), STATES["raised"]], 2),
        ([counted(103), counted(101.9)], 2),
        ([counted(sizes=[1], reason="its time is used up"), counted()], 0),
        ([counted(sizes=[1], reason="its time is used up")] * 2, 2),
        ([counted(sizes=[1], reason="stops at 2", cause=Cause.DECLINED)] * 2, 1),
    ],
)
def test_what_does_not_repeat_is_no_regression(heads, expected):
    assert status(rows([counted()] * len(heads), heads)) == expected


@given(st.integers(0, 10**6))
def test_counts_that_do_not_repeat_are_unknown(seed):
    rng = np.random.default_rng(seed)

    def drawn():
        points = [Point(x, instructions=rng.uniform(100, 150), first_call=rng.uniform(100, 150)) for x in (1, 2)]
        return Outcome(points=points, answered_before=[])

    found = rows([drawn(), drawn()], [drawn(), drawn()])
    assert status(found) == 2 and any("do not repeat" in row.detail for row in found)


def test_a_large_regression_shows_through_counts_that_vary():
    assert status(rows([counted(100), counted(110)], [counted(500), counted(540)])) == 1


@pytest.mark.parametrize(("idle", "expected"), [(0.02, 2), (0.0005, 0)])
def test_counts_say_when_head_waits_longer(idle, expected):
    base, head = (counted(waits={"2": Wait(0.001 + each, each)}) for each in (0, idle))
    found = rows([base] * 2, [head] * 2)
    assert status(found) == expected
    assert any("HEAD waits 20.0 ms longer at 2, which counts do not see" in row.detail for row in found) == bool(
        expected
    )


@given(st.floats(0.8, 2.5), st.integers(0, 10**6), st.integers(5, 30))
def test_more_noise_never_improves_a_verdict(ratio, seed, rounds):
    noise = np.random.default_rng(seed).standard_normal(rounds)
    noise = np.repeat(noise, 2) * np.resize([1, -1], 2 * rounds)  # it leaves the mean where it is
    statuses = [
        status(rows([timed()] * len(noise), [timed(ratio * np.exp(scale * each)) for each in noise]))
        for scale in (0.001, 0.1, 0.3, 1)
    ]
    assert 0 not in statuses[1:] or statuses == sorted(statuses)
    assert ratio < 1.2 or 0 not in statuses


def test_an_interval_that_holds_both_no_change_and_the_threshold_is_unknown():
    found = rows([timed()] * 16, [timed(each) for each in (0.6, 3.75) * 8])
    assert (
        status(found) == 2
        and found[1].detail.startswith("1.50 times as long (0.")
        and found[1].as_json()["is_undecided"]
    )


def test_only_the_rounds_on_new_servers_raise_an_alarm():
    assert [status(rows([timed()] * count, [timed(2)] * count)) for count in (5, 9, 10)] == [2, 2, 1]
    assert status(rows([timed()] * 30, [timed(2)] * 5 + [timed()] * 25)) == 0


def test_the_interval_is_scipys_trimmed_one():
    logs = np.random.default_rng(0).standard_normal(16)
    (low, _), (_, high) = (np.exp(mstats.trimmed_mean_ci(logs, (0.25, 0.25), alpha=each)) for each in (0.02 / 4, 0.1))
    assert paired_interval(np.exp(logs), 4)[1:] == pytest.approx((low, high))


def test_revisions_with_different_clocks_are_not_timed_against_each_other():
    found = rows([timed(timer="1")] * 10, [timed(5, timer="2")] * 10)
    assert status(found) == 2 and "clocks differ" in found[1].detail


def test_first_calls_of_an_earlier_release_are_not_held_against_true_ones():
    def with_first_calls(outcome, *costs):
        return replace(outcome, points=[replace(p, first_call=c) for p, c in zip(outcome.points, costs, strict=True)])

    base, head = with_first_calls(counted(), 100, 100), with_first_calls(counted(answered_before=[]), 500, 100)
    assert status(rows([base] * 2, [head] * 2)) == 0
    assert status(rows([replace(base, answered_before=[])] * 2, [head] * 2)) == 1
    base, head = (with_first_calls(timed(first_timer=timer), [cost], [cost]) for timer, cost in (("2", 1), ("3", 9)))
    assert [rows([a] * 5, [b] * 5)[-1].result for a, b in ((base, head), (head, base))] == [Result.NEW, Result.UNKNOWN]


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        (timed(1.5), 0),
        (timed(1.97), 1),
        (timed(1.97, waited=0.6), 2),
        (timed(5, waited=0.6), 1),
        (Outcome(Cause.RAISED), 1),
        (Outcome(Cause.KILLED), 2),
    ],
)
def test_stored_results_have_one_measurement(head, expected):
    assert status(compare_outcomes(TIMED, timed(), head, Thresholds())) == expected


def test_a_busy_base_hides_no_stored_regression():
    assert status(compare_outcomes(TIMED, timed(1.9, waited=0.6), timed(3), Thresholds())) == 2


def test_a_kill_in_base_does_not_make_its_wrong_answer_heads():
    found = rows([Outcome(Cause.KILLED), STATES["wrong"]], [STATES["wrong"]] * 2)
    assert status(found) == 2 and found[0].may_settle


def test_a_new_curve_that_nothing_checks_is_no_pass():
    assert status(rows([None], [counted(has_check=False)])) == 2


def test_a_chosen_size_that_only_some_rounds_reach_is_not_dropped():
    short = Outcome(reason="stops at 2", points=timed().points[:1])
    slow = Outcome(points=[timed().points[0], timed(10).points[1]])
    assert status(rows([timed()] * 5, [short] * 3 + [slow] * 2)) == 2


@pytest.mark.parametrize(("peaks", "expected"), [((1e8, 1e3), 2), ((1e8, 1e3, 1e3), 0), ((1e8, 1e8), 1)])
def test_memory_that_varies(peaks, expected):
    def using(peak):
        return Outcome(points=[Point(1, instructions=100, housekeeping=1, memory=peak)])

    assert status(rows([using(1e3)] * len(peaks), list(map(using, peaks)))) == expected
