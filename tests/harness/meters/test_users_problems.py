"""How a user's problem is climbed and checked. No test depends on a time: the clock is planted, or plays no part."""

import dataclasses
import functools
import itertools
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from helpers import judged_snapshot, plugin

import armabench as ab
from armabench.harness.meters import ladder, measuring, stopwatch, timing
from armabench.harness.meters.counting import has_valgrind
from armabench.harness.meters.measuring import measure
from armabench.harness.problems.problem import Outline
from armabench.harness.records.causes import FaultyProblem
from armabench.harness.records.growth_claims import Claim
from armabench.harness.records.runs import Metadata, Run, Snapshot
from armabench.harness.report.exports import points_csv, verdicts_xml
from armabench.harness.report.page import render_page
from armabench.harness.report.summary import markdown_summary, opening, terminal_summary
from armabench.harness.worker import supervisor
from armabench.harness.workloads import workload as workloads
from armabench.harness.workloads.request import Request, workloads_of
from armabench.suite.arma_suite import SUITE
from armabench.testing import assert_scales

pytestmark = [pytest.mark.heavy, pytest.mark.skipif(sys.platform != "linux", reason="closures need a fork")]


@pytest.fixture(autouse=True)
def work(monkeypatch):
    """work(seconds) moves the only clock that the meters see."""
    now = [0.0]

    def timed(function, *arguments):
        start, result = now[0], function(*arguments)
        return now[0] - start + 1e-9, result

    def work(seconds):
        now[0] += seconds

    monkeypatch.setattr("armabench.harness.meters.clock.Clock.timed", staticmethod(timed))
    monkeypatch.setattr(stopwatch, "wall_time", timed)
    monkeypatch.setattr(stopwatch, "perf_counter", lambda: now[0])
    monkeypatch.setattr(stopwatch, "_SAMPLE_SECONDS", 0)
    for module in (timing, measuring):  # real counts would contradict the planted times
        monkeypatch.setattr(module, "has_valgrind", lambda: False)
    monkeypatch.setattr(ladder, "time", type("time", (), {"perf_counter": lambda: now[0]}))
    return work


def just_n(n, **setting):
    return n, *setting.values()


def curves_of(problem, claim=1, **algorithms):
    outline = Outline.of(problem, "p")
    named = [
        replace(plugin(each, problem), name=name, claim=claim, outline=outline) for name, each in algorithms.items()
    ]
    plugins = {each.name: each for each in named}
    return workloads_of(Request(methods=list(algorithms), plugins=plugins, measures_memory=False), SUITE)


@pytest.fixture
def run(tmp_path):
    def run(problem, claim=1, **algorithms):
        batch = [replace(each, answers=tmp_path) for each in curves_of(problem, claim, **algorithms)]
        outcomes = dict(zip((each.curve for each in batch), measure(batch), strict=True))
        claims = dict.fromkeys(algorithms, claim) if claim and Claim.parse(claim).others else {}
        metadata = Metadata(4, named=list(algorithms), claims=claims)
        return judged_snapshot(Snapshot([Run("f" * 40, 0, 0, {}, outcomes, metadata)]))

    return run


def sizes(entry):
    return [point["x"] for point in entry.points]


def test_sizes_double_until_the_budget_ends(run, work):
    (curve,) = run(ab.Problem(just_n, reference=float), f=lambda n: work(1e-5 * n) or n).curves
    assert sizes(curve) == [2**k for k in range(2, 13)] and (curve.verdict, curve.unchecked) == ("confirmed", "")


def test_given_sizes_are_kept_and_an_early_end_is_said(run, work):
    (curve,) = run(ab.Problem(just_n, float, sizes=[3, 50, 700, 9000, 10**6]), f=lambda n: work(1e-3 * n) or n).curves
    assert sizes(curve) == [3, 50, 700, 9000] and curve.note.startswith("stops at 1,000,000")


def test_a_cheap_call_on_dear_inputs_ends_too(run, work, monkeypatch):
    (curve,) = run(ab.Problem(lambda n: work(1e-6 * n * n) or (n,), float), f=float).curves
    assert sizes(curve)[-1] == 512
    monkeypatch.setattr("armabench.harness.workloads.request._KEPT_BYTES", 10**6)
    for problem, f in ((ab.Problem(lambda n: (np.ones((n, n)),), len), len), (ab.Problem(just_n, np.eye), np.eye)):
        assert sizes(run(problem, f=f).curves[0])[-1] == 256


def out_of_memory(n):
    if n > 128:
        raise MemoryError
    return n


@pytest.mark.parametrize("kind", ["reference", "check", "memory"])
def test_past_a_slow_check_the_verdict_says_how_far_answers_were_checked(run, work, kind):
    def slow(n):
        return work(1e-6 * n**3) or n

    parts = {"reference": (slow, None), "check": (None, lambda x, n: x == slow(n)), "memory": (out_of_memory, None)}
    document = run(ab.Problem(just_n, *parts[kind]), f=lambda n: work(1e-5 * n) or n)
    (curve,) = document.curves
    assert [point["x"] for point in curve.points if "error" in point][-1] == 128 < sizes(curve)[-1]
    assert curve.reason.endswith("checked up to n = 128 only") and "up to n = 128" in " ".join(opening(document))


@pytest.mark.parametrize("parts", [{"reference": float}, {"check": lambda x, n: x == n}, {}])
def test_a_later_wrong_answer_voids_the_curve(run, parts):
    calls = itertools.count()
    document = run(ab.Problem(just_n, sizes=[4, 8], **parts), f=lambda n: n + (n == 8 and next(calls) == 3))
    assert (document.curves[0].verdict, document.exit_status) == ("wrong_answer", 1)


def test_a_strict_check_sees_the_last_digit_of_a_later_answer(run):
    calls, problem = itertools.count(), ab.Problem(just_n, check=lambda x, n: x == n, sizes=[4])
    assert run(problem, f=lambda n: n + 1e-14 * (n == 4 and next(calls) == 3)).exit_status == 1


def test_answers_that_are_remembered_are_refuted(run, work):
    remembered = functools.cache(lambda n: work(1e-7 * n * n) or n)
    (curve,) = run(ab.Problem(just_n, float), f=lambda n: work(1e-7 * n) or remembered(n)).curves
    assert curve.verdict == "refuted"


def test_one_slow_first_call_does_not_stand_for_its_size(run, work, tmp_path):
    def slow_once(n):
        is_slow = n == 8 and not (tmp_path / "was slow").exists()
        if is_slow:
            (tmp_path / "was slow").touch()
        return work(3e-3 if is_slow else 1e-3) or n

    (curve,) = run(ab.Problem(just_n, float, sizes=[4, 8]), f=slow_once).curves
    assert curve.points[1]["first_call"] == pytest.approx(1e-3, rel=0.01)


UNCHECKED = ab.Problem(lambda n: (np.arange(n) / 7,), sizes=[4, 8, 16])


def verdicts_of(document):
    return {curve.method: curve.unchecked or curve.verdict for curve in document.curves}


def test_without_a_check_algorithms_must_agree(run):
    def late(x):
        return x.sum() + (len(x) == 16)

    def early(x):
        if len(x) > 8:
            raise ab.NotApplicable("enough")
        return sum(x)

    assert verdicts_of(run(UNCHECKED, a=np.sum, b=sum)) == {"a": "inconclusive", "b": "inconclusive"}
    assert verdicts_of(run(UNCHECKED, a=np.sum, b=late)) == {"a": "wrong_answer", "b": "wrong_answer"}
    assert verdicts_of(run(UNCHECKED, a=late, b=sum, c=np.sum)) == {
        "a": "wrong_answer",
        "b": "inconclusive",
        "c": "inconclusive",
    }
    assert verdicts_of(run(UNCHECKED, a=late, b=early))["a"] == "answers were checked up to n = 8 only"


def test_what_does_not_count_as_agreeing(run):
    assert run(UNCHECKED, a=lambda x: 1e-9 * x.sum(), b=lambda x: 0.0).exit_status == 1
    assert run(UNCHECKED, a=len, b=lambda x: len(x) + 1e-9).exit_status == 0
    for nothing in (lambda x: x.sort(), lambda x: [np.nan] * len(x)):
        assert set(verdicts_of(run(UNCHECKED, a=nothing, b=nothing)).values()) == {"answers are unchecked"}


def test_a_reference_that_compiles_still_checks_every_size(run, work):
    compiling = functools.cache(lambda: work(30))
    problem = ab.Problem(just_n, lambda n: compiling() or n, sizes=[4, 8, 16])
    assert run(problem, f=lambda n: n + (n == 16)).exit_status == 1


@dataclasses.dataclass
class Ring:
    size: int
    after: object = None

    def __post_init__(self):
        self.after = self


def test_a_check_takes_an_answer_of_any_type(run):
    assert run(ab.Problem(just_n, check=lambda ring, n: ring.size == n, sizes=[4]), f=Ring).exit_status == 0


@pytest.mark.parametrize("parts", [{"reference": lambda n: [n]}, {"check": lambda answer, n: answer.n == n}])
def test_a_lazy_answer_works_on_the_clock(run, work, parts):
    class Lazy:
        def __init__(self, n):
            self.n = n

        def __array__(self, dtype=None, copy=None):
            return work(1e-7 * self.n**2) or np.array([self.n])

    (curve,) = run(ab.Problem(just_n, **parts), 2, f=Lazy).curves
    assert curve.verdict == "confirmed"


def test_inputs_that_differ_between_processes_serve_a_reference_but_no_agreement(run):
    def unseeded(n):
        return (np.random.default_rng().random(n),)

    assert run(ab.Problem(unseeded, sum, sizes=[4]), a=np.sum, b=sum).exit_status == 0
    document = run(ab.Problem(unseeded, sizes=[4]), a=np.sum, b=sum)
    assert document.exit_status == 2 and "seed" in document.problems[0]


def test_a_lone_curve_is_marked_wherever_it_is_shown(run, work):
    document = run(ab.Problem(just_n), f=lambda n: work(1e-5 * n) or n)
    assert document.exit_status == 0 and document.curves[0].verdict == "confirmed"
    texts = terminal_summary(document), markdown_summary(document), render_page(document, {}, {}), document.to_json()
    assert all("unchecked" in text for text in (*texts, verdicts_xml(document).decode()))
    assert all(",unchecked," in row for row in points_csv(document).splitlines())


@pytest.mark.parametrize("part", ["inputs", "reference", "check"])
@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: os._exit(3), lambda: time.sleep(100)])
def test_a_fault_in_the_problem_is_not_blamed_on_the_algorithm(run, monkeypatch, part, fault):
    monkeypatch.setattr(supervisor, "PROBLEM_SECONDS", 0.1)
    monkeypatch.setattr(workloads, "PLUGIN_TIMEOUT", 0.3 if "sleep" in fault.__code__.co_names else 100)
    right = {"inputs": just_n, "reference": float, "check": lambda x, n: True}[part]
    parts = {"inputs": just_n, part: lambda *given: (given[-1] == 8 and fault()) or right(*given)}
    document = run(ab.Problem(**parts, sizes=[4, 8]), f=float)
    assert (document.exit_status, document.curves, document.failed) == (2, [], [])
    assert document.problems[0].startswith(f"p: the problem's {part}")


WIDTHS = [{"k": k} for k in (1, 2, 4, 8)]


@pytest.mark.parametrize(("claim", "verdict"), [("n k^2", "confirmed"), ("n k", "refuted"), ("n k^0", "refuted")])
def test_a_letter_gets_a_curve_a_verdict_and_a_law(run, work, claim, verdict):
    document = run(ab.Problem(just_n, max, settings=WIDTHS), claim, f=lambda n, k: work(1e-6 * n * k * k) or max(n, k))
    *along_n, sweep = document.curves
    assert [(each.params, each.verdict) for each in along_n] == [(each, "confirmed") for each in WIDTHS]
    assert (sweep.axis, sweep.params, sizes(sweep), sweep.verdict) == ("k", {"n": 4096}, [1, 2, 4, 8], verdict)
    laws = [(law.formula[:11], law.held_out_error < 0.01) for law in document.laws]
    assert laws == ([("1e-06 n k^2", True)] if verdict == "confirmed" else [])


@pytest.mark.parametrize(
    ("settings", "found"),
    [
        ([{"k": k, "kind": kind} for kind in "ab" for k in (1, 2, 4, 8)], ["kind=a", "kind=b"]),
        ([{"k": k / 2, "j": k} for k in (1, 2, 4, 8)], ["j=1"]),
    ],
)
def test_which_sweeps_a_letter_gets(settings, found):
    sweeps = [each for each in curves_of(ab.Problem(just_n, settings=settings), "n log k", f=print) if each.n_choices]
    assert [each.curve.setting for each in sweeps] == found and sweeps[0].curve.growth == Claim(0, 1)
    with pytest.raises(ValueError, match=r"names k, which .* 4 positive values"):
        curves_of(ab.Problem(just_n, settings=settings[:3]), "n k", f=print)


def test_assert_scales_judges_every_letter(work):
    def f(n, k):
        return work(1e-6 * n * k * k) or max(n, k)

    problem = ab.Problem(just_n, max, settings=WIDTHS)
    assert_scales(ab.Algorithm(f, "n k^2", problem=problem))
    with pytest.raises(AssertionError, match=r"refuted along k on problem: .* two separate measurements"):
        assert_scales(f, "n k", problem)
    with pytest.raises(FaultyProblem, match="reference raised"):
        assert_scales(f, "n", replace(problem, reference=len))
    with pytest.warns(UserWarning, match="unchecked") as caught:
        assert_scales(f, "n", replace(problem, reference=None))
    assert {each.filename for each in caught if "unchecked" in str(each.message)} == {__file__}


def test_assert_scales_on_our_problems_judges_d_too(work):
    def f(model, n):
        work(1e-5 * n * model.d**2)
        if n > 1024 or model.d > 8:
            raise ab.NotApplicable("enough")
        return ab.predictor(model, n)

    assert_scales(f, "n d^2")
    with pytest.raises(AssertionError, match="refuted along d"):
        assert_scales(f, "n d")
    with pytest.raises(ValueError, match="the letters are d, K and m"):
        assert_scales(f, "n k")


def test_assert_scales_times_in_a_worker_unless_a_fork_would_hang(work):
    def f(n):
        seen.add(os.getpid())
        return work(1e-5 * n) or n

    seen, problem = set(), ab.Problem(just_n, float)
    assert_scales(f, "n", problem)
    assert seen == set()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(threading.get_ident).result()
        assert_scales(lambda n: pool.submit(f, n).result(), "n", problem)
        with pytest.raises(AssertionError, match=r"It failed .* SystemExit"):
            assert_scales(lambda n: sys.exit(3), "n", problem)
    assert seen == {os.getpid()}


@pytest.mark.parametrize(("claim", "verdict"), [("2^n", "confirmed"), ("n", "refuted"), ("n^3", "refuted")])
@pytest.mark.parametrize("slow_size", [0, 16])
def test_exponential_growth_gets_small_steps_and_keeps_its_points(run, work, claim, verdict, slow_size):
    def subsets(n):
        assert n < 30, "this call would hang"
        return work(1e-6 + 4e-8 * 2**n * (3 if n == slow_size else 1)) or n

    (curve,) = run(ab.Problem(just_n, float), claim, f=subsets).curves
    assert (curve.verdict, curve.growth) == (verdict, ["exponential"]) and len(curve.points) > 5


def test_a_curve_stops_once_it_can_tell(run, work):
    (curve,) = run(ab.Problem(just_n, float), "n^1.585", f=lambda n: work(1e-7 + 2e-11 * n**1.585) or n).curves
    assert (curve.verdict, curve.growth) == ("confirmed", []) and curve.points[-1]["seconds"] < 0.1


def test_without_a_claim_the_growth_is_named(run, work):
    document = run(ab.Problem(just_n, float), None, f=lambda n: work(1e-6 + 1e-8 * n * n) or n)
    assert document.exit_status == 0 and "only n^2 fits" in terminal_summary(document).replace("\n", " ")


def test_a_verdict_gives_the_measured_growth_and_not_the_claim(run, work):
    (curve,) = run(ab.Problem(just_n, float), "n log^2 n", f=lambda n: work(1e-7 * n) or n).curves
    assert "grows as n^1.00" in curve.reason and "cannot tell n log^2 n from n" in curve.reason


def test_a_memoized_function_is_judged_by_its_first_calls(run, work):
    (curve,) = run(ab.Problem(just_n, float), "n", f=functools.cache(lambda n: work(1e-6 * n) or n)).curves
    assert curve.verdict == "confirmed" and "repeat calls are cached" in curve.reason


def test_a_random_answer_gets_advice(run):
    document = run(ab.Problem(just_n, sizes=[4]), f=lambda n: np.random.default_rng().random())
    assert "seed them in each call, or give the problem a check" in document.curves[0].reason


def test_settings_are_shown_as_they_were_typed(run):
    settings = [{"kind": "3.10"}, {"kind": "3.1"}, {"kind": (3, 1)}]
    document = run(ab.Problem(lambda n, kind: (n,), float, sizes=[4], settings=settings), f=float)
    assert {curve.params["kind"] for curve in document.curves} == {"3.10", "3.1", "(3, 1)"}
    assert any(curve.label.endswith("kind=(3, 1)") for curve in document.curves)


@pytest.mark.parametrize(
    ("steps", "can_count", "verdict", "decided_by", "words"),
    [
        (lambda n: n, True, "confirmed", "instructions", "The time grows as n^1.35, which is steeper"),
        (lambda n: n * n.bit_length(), True, "refuted", "instructions", "two separate measurements"),
        (lambda n: n, False, "inconclusive", "time", "needs valgrind"),
    ],
)
def test_counts_tell_the_work_from_the_caches(run, work, monkeypatch, steps, can_count, verdict, decided_by, words):
    if can_count and not has_valgrind():
        pytest.skip("it needs valgrind")
    monkeypatch.setattr(measuring, "has_valgrind", lambda: can_count)
    problem = ab.Problem(just_n, sizes=[2**k for k in range(6, 14)])
    (curve,) = run(problem, "n", f=lambda n: work(1e-7 * n**1.35) or sum(itertools.repeat(1, steps(n)))).curves
    assert (curve.verdict, curve.decided_by) == (verdict, decided_by) and words in curve.reason
