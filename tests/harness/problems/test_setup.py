"""An object that is built once and queried often."""

import collections
import json
import os
import time
from dataclasses import replace

import numpy as np
import pytest
from helpers import armabench, commit_all, planned, plugin, write
from scipy.spatial import KDTree

import armabench as ab
from armabench import cli
from armabench.harness.meters.measuring import measure
from armabench.harness.workloads.request import Request
from armabench.testing import assert_correct


def measured(algorithm, profile="quick"):
    (outcome,) = measure(planned(Request(profile, methods=["f"], plugins={"f": plugin(algorithm).declared()})))
    return outcome


def test_a_tree_is_queried_and_the_reference_gets_the_points():
    problem = ab.Problem(
        lambda n: (np.random.random((n, 2)), np.random.random(2)),
        lambda points, point: np.linalg.norm(points - point, axis=1).argmin(),
    )
    nearest = ab.Algorithm(lambda tree, point: tree.query(point)[1], setup=lambda points, _: KDTree(points))
    assert_correct(nearest, problem=problem)
    with pytest.raises(AssertionError, match="Failed"):
        assert_correct(replace(nearest, setup=lambda points, _: KDTree(points[::-1])), problem=problem)


@pytest.mark.heavy
@pytest.mark.parametrize("profile", ["quick", "gate"])
def test_it_runs_once_for_each_size_in_a_process_and_is_in_no_cost(tmp_path, profile):
    def setup(n):
        with (tmp_path / "log").open("a") as log:
            print(os.getpid(), n, file=log)
        time.sleep(0.05)
        return memoryview(b"1" * (n << 20))  # which cannot be copied

    problem = ab.Problem(lambda n: (n,), lambda n: n << 20, sizes=[8, 16])
    outcome = measured(ab.Algorithm(len, problem=problem, setup=setup), profile)
    assert [(point.x, point.error) for point in outcome.points] == [(8, 0), (16, 0)]
    assert set(collections.Counter((tmp_path / "log").read_text().splitlines()).values()) == {1}
    assert all(min(point.first_call) < 0.05 and point.memory < 1 << 20 for point in outcome.points)


def test_prepare_gets_the_same_object_and_other_inputs_are_still_copied():
    def prepare(seen, items):
        seen.append(items.pop())
        return seen

    algorithm = ab.Algorithm(lambda seen, _: [*seen], prepare=prepare, setup=lambda *_: [])
    job = plugin(algorithm, ab.Problem(lambda n: (None, [n]))).job(5)
    assert [job.answer(), job.answer()] == [[5], [5, 5]]


@pytest.mark.parametrize(
    ("problem", "algorithm"),
    [
        ("predictor", ab.Algorithm(lambda found, n: found.coefficients, setup=lambda model, n: ab.predictor(model, n))),
        ("yule_walker", ab.Algorithm(lambda found: found.coefficients, setup=lambda gamma: ab.yule_walker(gamma))),
    ],
)
def test_on_a_built_in_problem(problem, algorithm):
    assert_correct(algorithm, ab.VARMA([0.5], [0.9]), 8, problem)


def test_a_set_up_that_makes_no_sense():
    with pytest.raises(ValueError, match="setup must be a function"):
        ab.Algorithm(len, setup=3)
    problem = ab.Problem(lambda n: (n,), lambda n: n)
    with pytest.raises(ValueError, match="do not fit"):
        assert_correct(ab.Algorithm(int, setup=lambda: 0), problem=problem)
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        assert_correct(ab.Algorithm(int, setup=lambda n: n / 0), problem=problem)


CACHING = """
import sys
import armabench as ab

class Table:
    total = None
    def query(self):
        assert not {{"numba", "armabench.kernels"}} & sys.modules.keys()
        self.total = {kept} sum(range(20_000))
        return self.total

f = ab.Algorithm(Table.query, problem=ab.Problem(lambda n: (n,), sizes=[8]), setup=lambda n: Table())
"""


@pytest.mark.heavy
def test_the_gate_sees_a_cache_that_an_object_has_lost(tmp_path, monkeypatch):
    commit_all(tmp_path, {"mine.py": CACHING.format(kept="self.total or")})
    monkeypatch.chdir(write(tmp_path, {"mine.py": CACHING.format(kept="")}))
    assert cli.main(["compare", "HEAD", ".", "--algorithm", "mine.py:f", "--metric", "time", "--threshold", "500"]) == 1
    changes = json.loads((tmp_path / "armabench-out/comparison.json").read_text())["changes"]
    assert [row["quantity"] for row in changes if row["regressed"]] == ["time"]


@pytest.mark.heavy
def test_no_process_of_a_run_on_a_users_problem_imports_numba(tmp_path):
    files = {"mine.py": CACHING.format(kept=""), "blocked/numba.py": "raise SystemExit('Numba was imported')"}
    variables = os.environ | {"PYTHONPATH": str(write(tmp_path, files) / "blocked")}
    finished = armabench("run", "--algorithm", "mine.py:f", "--claim", "n", cwd=tmp_path, env=variables)
    assert finished.returncode == 0, finished.stderr


def test_it_cannot_overwrite_the_other_inputs():
    def doubling(a, b):
        b *= 2
        return a

    problem = ab.Problem(lambda n: (n, np.ones(3)), lambda a, b: a * b.sum(), sizes=[4])
    assert_correct(ab.Algorithm(lambda a, b: a * b.sum(), setup=doubling), problem=problem)


class Node:
    pass


def test_an_input_that_is_a_part_of_the_first_is_found_in_what_was_set_up():
    problem = ab.Problem(lambda n: ((nodes := [Node() for _ in range(n)]), nodes[2]), list.index, sizes=[4])
    index = ab.Algorithm(lambda places, node: places[node], setup=lambda nodes, _: {k: i for i, k in enumerate(nodes)})
    assert_correct(index, problem=problem)


@pytest.mark.heavy
def test_a_fixed_cost_of_setting_up_does_not_end_the_ladder():
    def inputs(n):
        if n > 32:
            raise ab.NotApplicable("enough")
        return (n,)

    algorithm = ab.Algorithm(int, problem=ab.Problem(inputs, int), setup=lambda n: time.sleep(0.3) or n)
    assert [point.x for point in measured(algorithm).points] == [4, 8, 16, 32]
