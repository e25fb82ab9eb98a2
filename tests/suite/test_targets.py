"""A target is a ratio between stored curves."""

import json
import pickle

import pytest

from armabench import cli
from armabench.harness.records.causes import TOLERANCE, Cause
from armabench.harness.records.curves import Curve, Outcome, Point
from armabench.harness.records.result_files import read_runs
from armabench.suite.families.scope import Scope
from armabench.suite.problems.answers import settled
from armabench.suite.targets import plan_targets
from armabench.suite.targets.ratios import THE_LIMIT, Case, Cost, Target, evaluate, targets_table

TARGETS, WORKLOADS = plan_targets(Scope(False, "time"))
SECONDS = {"ours": 2.0, "other": 3.0, "quick": 4.0, "slow": 10.0}
COSTS = {name: Cost(Curve("target", name, "", "time", (8,)), 8) for name in (*SECONDS, "absent", "wrong")}
OUTCOMES = {COSTS[name].curve: Outcome(points=[Point(8, seconds=[each, 99.0])]) for name, each in SECONDS.items()}
OUTCOMES[COSTS["absent"].curve] = Outcome(Cause.DECLINED, "it is not <installed>")
OUTCOMES[COSTS["wrong"].curve] = Outcome(Cause.WRONG, "wrong", [Point(8, seconds=[0.1])])


def case(ours, *rivals):
    return Case(COSTS[ours], [COSTS[name] for name in rivals], ours)


@pytest.mark.parametrize(
    ("target", "value", "is_met"),
    [
        (Target("", [case("ours", "slow", "quick", "absent", "wrong")], 1.5), 2, True),
        (Target("", [case("ours", "quick"), case("other", "quick")], 1.5), 4 / 3, False),
        (Target("", [case("ours", "quick", "slow")], 0.1, THE_LIMIT), 0.2, False),
        (Target("", [case(name, "slow") for name in SECONDS][:3], 0.35, THE_LIMIT, is_median=True), 0.3, True),
        (Target("", [case("ours"), case("other")], 5, "s"), 3, True),
        (Target("", [case("ours", "absent")], 0), None, False),
        (Target("", [case("ours", "quick"), case("wrong", "quick")], 0), None, False),
        (Target("", [case("ours", "slow", "absent")], 9, THE_LIMIT), None, False),
    ],
)
def test_the_ratio(target, value, is_met):
    result = evaluate(target, OUTCOMES)
    assert (result.value, result.is_met) == (pytest.approx(value), is_met)


def test_the_table_names_the_worst_case_the_rival_and_what_is_missing():
    cases = [case("ours", "slow"), case("other", "quick", "slow")]
    targets = Target("{case} against {rival}", cases, 1), Target("lacking", [case("ours", "absent")], 1)
    assert targets_table([evaluate(each, OUTCOMES) for each in targets], OUTCOMES).splitlines()[2:] == [
        "| other against quick | 1.33 x as fast | over 1 | yes |",
        "| lacking | not measured: it is not &lt;installed&gt; | over 1 | no |",
    ]


def test_the_curves_of_a_case_are_planned_and_take_turns():
    by_curve = {workload.curve: workload for workload in pickle.loads(pickle.dumps(WORKLOADS))}
    assert len({curve.name for curve in by_curve}) == len(WORKLOADS)
    for each in (each for target in TARGETS for each in target.cases):
        assert all(by_curve[each.ours.curve].races(by_curve[cost.curve]) for cost in each.yardsticks)


# The first curve of each method.
KINDS = {each.curve.method: each for each in reversed(WORKLOADS)}


@pytest.mark.parametrize(
    "method", ["solve_toeplitz", "posv", "arma_acovf", "solveh_banded", "state_space_twice", "product"]
)
@pytest.mark.heavy
def test_a_rivals_check_can_fail(method):
    job = KINDS[method].job(KINDS[method].curve.values[0])
    answer = settled(job.answer())
    assert job.error(answer) < TOLERANCE < job.error(answer[::-1])


@pytest.mark.heavy
def test_the_command_stores_what_it_prints(tmp_path, capsys):
    (tmp_path / "models.json").write_text(json.dumps([{"name": "a|b {x}", "ar": [0.5], "ma": [0.4]}]))
    assert cli.main(["targets", "--model", str(tmp_path / "models.json"), "--out", str(tmp_path)]) == 0
    rows = capsys.readouterr().out.splitlines()[2:]
    (run,), problems = read_runs([tmp_path / "targets"])
    at_30 = {
        c.method: each.series("seconds")[1][0] for c, each in run.outcomes.items() if c.values == (30,) and each.points
    }
    ratio = at_30.pop("auto_anew") / min(at_30.values())
    assert len(rows) == 3 and not problems and len(at_30) > 8
    assert f"a\\|b {{x}} (no. 1) | {ratio:.3g} x the best other method" in rows[0]
