"""What the timer records, and how far a curve climbs, on a planted clock."""

import functools
import os
import statistics

import numba
import pytest
from helpers import plugin

import armabench as ab
from armabench.harness.analysis.verdicts import judge
from armabench.harness.meters import measuring, stopwatch, timing
from armabench.harness.meters.measuring import measure_interleaved
from armabench.harness.records.curves import Curve, caveats_of
from armabench.harness.workloads.workload import Limits, Workload
from armabench.suite.catalogue import jobs_on
from armabench.suite.families.models import synthetic_model
from armabench.testing import assert_scales


class Clock:
    """Only planted work takes time. Nothing is slow enough for a visit to make more than one call."""

    def __init__(self):
        self.now = 0.0

    def timed(self, function, *arguments):
        start, result = self.now, function(*arguments)
        return self.now - start + 1e-9, result

    def costing(self, seconds, function=lambda model, n: ab.predictor(model, n).coefficients):
        def work(model, n):
            self.now += seconds(n)
            return function(model, n)

        return work


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr("armabench.harness.meters.clock.Clock.timed", staticmethod(clock.timed))
    monkeypatch.setattr(stopwatch, "wall_time", clock.timed)
    monkeypatch.setattr(stopwatch, "perf_counter", lambda: clock.now)
    monkeypatch.setattr(stopwatch, "_SAMPLE_SECONDS", 0)
    return clock


def measured(algorithm, claim, budget=0.15, largest=2**13, reserve=0.6):
    curve = Curve("scaling", "planted", "d=1 K=1 m=1", "time", tuple(2**k for k in range(4, 18)), claim)

    job = jobs_on(plugin(algorithm), synthetic_model)
    *_, (outcome, *_) = timing.time_curve(Workload(curve, job, Limits(budget, largest, reserve, rounds=1)))
    return outcome.points[-1].x, judge(curve, outcome)


@pytest.mark.parametrize("claim", [1, 2])
def test_a_cache_step_near_the_top_lengthens_the_curve_whatever_the_claim(clock, claim):
    top, (verdict, _) = measured(clock.costing(lambda n: 1e-4 + 1e-6 * n * (2.2 if n > 2**12 else 1)), claim)
    assert 2**13 < top < 2**17 and (verdict == "confirmed") == (claim == 1)


def test_a_clear_curve_stops_at_its_size_limit(clock):
    assert measured(clock.costing(lambda n: 1e-4 + 1e-6 * n), 1)[0] == 2**13


def bent(n):
    """Cubic, with a quadratic term that matches it at n = 2^11."""
    return 1e-6 + 1e-13 * n**2 * (n + 2**11)


@pytest.mark.parametrize("claim", [2, 3])
def test_an_unclear_curve_spends_its_reserve_whatever_the_claim(clock, claim):
    limits = {"budget": 1.5 * bent(2**12), "largest": 2**17}
    top, (verdict, _) = measured(clock.costing(bent), 3, **limits, reserve=0)
    assert (top, verdict) == (2**12, "inconclusive")
    top, (verdict, _) = measured(clock.costing(bent), claim, **limits, reserve=10)
    assert 2**12 < top < 2**17 and verdict == {2: "refuted", 3: "confirmed"}[claim]


def quadratic(n):
    return 1e-4 + 1e-8 * n * n


def test_the_budget_counts_preparation_and_the_verdict_names_it(clock):
    hidden = ab.Algorithm(clock.costing(lambda n: 1e-7 * n, lambda answer, n: answer), prepare=clock.costing(quadratic))
    top, (verdict, reason) = measured(hidden, 1, reserve=0)
    assert (top, verdict) == (2048, "inconclusive") and "preparation as n^1.9" in reason


@pytest.mark.parametrize("key", [lambda model, n: n, lambda model, n: (model, n)], ids=["by size", "by model"])
def test_cached_answers_are_refuted(clock, key):
    cache, solve = {}, clock.costing(quadratic)

    def cached(model, n):
        if key(model, n) not in cache:
            cache[key(model, n)] = solve(model, n)
        return cache[key(model, n)]

    assert measured(clock.costing(lambda n: 1e-7 * n, cached), 1)[1][0] == "refuted"


def test_each_call_gets_a_fresh_preparation(clock):
    def overwrite(answer, n):
        answer *= 2
        return answer

    halved = ab.Algorithm(
        clock.costing(lambda n: 1e-6 * n, overwrite), prepare=lambda model, n: ab.predictor(model, n).coefficients / 2
    )
    assert measured(halved, 1)[1][0] == "confirmed"


@pytest.mark.heavy
def test_assert_scales(clock, monkeypatch):
    monkeypatch.setattr(measuring, "has_valgrind", lambda: False)  # real counts would contradict the planted times
    slow = clock.costing(lambda n: 1e-4 + 1e-6 * n * n)
    assert_scales(slow, "n^2")
    assert_scales(ab.Algorithm(slow, "O(n^2)", skip=lambda model: "scalar only" * (model.d > 1)))
    for algorithm, claim, cause in (
        (slow, "n", "refuted at d="),
        (slow, "n^2.4", "Could not tell"),
        (ab.Algorithm(slow, skip=lambda model: "never"), 2, "skipped.*never"),
        (lambda model, n: 2 * slow(model, n), 2, "Wrong answer"),
    ):
        with pytest.raises(AssertionError, match=cause):
            assert_scales(algorithm, claim)
    with pytest.raises(ValueError, match="claim"):
        assert_scales(functools.partial(slow))


def test_compiling_at_a_later_size_belongs_to_no_call(clock):
    kernel = numba.njit(lambda: 0)

    def seconds(n):
        is_compiled = bool(kernel.overloads)
        return 1e-4 + 1e-6 * n + (n >= 2**10 and kernel() + 5 * (not is_compiled))

    top, (verdict, _) = measured(clock.costing(seconds), 1, reserve=0)
    assert (top, verdict) == (2**13, "confirmed")


class Lazy:
    """Computes when it is converted, as dask's and JAX's arrays do."""

    def __init__(self, compute):
        self.compute = compute

    def __array__(self, dtype=None, copy=None):
        return self.compute()


@pytest.mark.parametrize(
    "wrap",
    [lambda lazy, rest: lazy, lambda lazy, rest: [Lazy(lambda: lazy.compute()[0]), *rest]],
    ids=["array", "rows"],
)
def test_a_lazy_answer_is_computed_on_the_clock(clock, wrap):
    solve = clock.costing(quadratic)

    def lazy(model, n):
        clock.now += 1e-6 * n
        return wrap(Lazy(lambda: solve(model, n)), ab.predictor(model, n).coefficients[1:])

    assert measured(lazy, 1)[1][0] == "refuted"


def test_every_first_call_is_the_first_at_its_size_in_its_process(clock):
    table = functools.cache(lambda n: clock.costing(lambda n: 1e-3, lambda *_: 0)(None, n))
    work = clock.costing(lambda n: 1e-6, lambda model, n: table(n) + ab.predictor(model, n).coefficients)
    curve = Curve("gate", "planted", "d=1 K=1 m=1", "time", (16, 32, 64))
    (outcome,) = measure_interleaved([Workload(curve, jobs_on(plugin(work), synthetic_model))])
    assert outcome.answered_before == [] and max(outcome.series("seconds")[1]) < 1e-5
    assert all(len(point.first_call) == 3 and min(point.first_call) > 1e-3 for point in outcome.points)


def test_a_wrong_first_answer_in_a_further_process_ends_the_curve(clock, tmp_path):
    def wrong_in_later_processes(model, n):
        (tmp_path / str(os.getpid())).touch()
        return ab.predictor(model, n).coefficients * len(list(tmp_path.iterdir()))

    curve = Curve("gate", "planted", "d=1 K=1 m=1", "time", (16,))
    (outcome,) = measure_interleaved([Workload(curve, jobs_on(plugin(wrong_in_later_processes), synthetic_model))])
    assert outcome.status == "wrong"


def test_an_algorithm_that_takes_no_other_size_says_which_first_call_was_not_one(clock):
    only = ab.Algorithm(lambda model, n: ab.predictor(model, {16: 16, 32: 32}[n]))
    curve = Curve("gate", "planted", "d=1 K=1 m=1", "time", (16, 32))
    *_, turn = timing.time_curve(Workload(curve, jobs_on(plugin(only), synthetic_model)))
    assert turn.outcome.answered_before == [16] and "1 of the first calls" in caveats_of([turn.outcome])[0]


def test_a_curve_that_is_nearest_to_a_power_that_it_refutes_goes_on(clock):
    def cost(n):
        return 1e-9 * min(n, 2**9) ** 2.48 * max(n / 2**9, 1) ** 3

    top, (verdict, _) = measured(clock.costing(cost), 3, budget=1.5 * cost(2**9), reserve=cost(2**14))
    assert top > 2**9 and verdict == "confirmed"


def test_every_sample_counts_towards_the_median():
    samples = []
    for seconds in range(61, 0, -1):
        stopwatch._keep(samples, seconds)
    assert statistics.median(samples) == 31
