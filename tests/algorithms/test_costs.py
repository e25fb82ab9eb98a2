"""The table of costs, and its fit to planted times. Nothing here is timed."""

import dataclasses
import importlib.util

import numpy as np
import pytest
from helpers import ROOT

from armabench.algorithms.costs import COSTS, Costs

spec = importlib.util.spec_from_file_location("fit_costs", ROOT / "scripts" / "fit_costs.py")
fit_costs = importlib.util.module_from_spec(spec)
spec.loader.exec_module(fit_costs)

PRESENT = np.array(dataclasses.astuple(COSTS))


def planted(table):
    """The script's own races, less those that it would leave out, taking the times that `table` predicts."""
    return [
        [
            dataclasses.replace(route, seconds=route.predicted_seconds(table))
            for route in race
            if route.predicted_seconds(COSTS) <= fit_costs.LONGEST_SECONDS
        ]
        for race in fit_costs.races()
    ]


def routes_of(races):
    return [route for race in races for route in race]


def test_every_prediction_is_a_sum_of_costs_times_counts():
    for route in routes_of(planted(COSTS)):
        assert fit_costs.counts(route, COSTS) @ PRESENT == pytest.approx(route.seconds, rel=1e-8)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_fit_recovers_planted_costs(seed):
    truth = PRESENT * 3 ** np.random.default_rng(seed).uniform(-1, 1, len(PRESENT))
    fitted = fit_costs.fit(routes_of(planted(Costs(*truth))))
    np.testing.assert_allclose(dataclasses.astuple(fitted), truth, rtol=1e-5)


def test_no_fitted_cost_is_negative():
    routes = routes_of(planted(dataclasses.replace(COSTS, levinson_step_us=-0.05)))
    fitted = fit_costs.fit(routes)
    assert min(dataclasses.astuple(fitted)) == fitted.levinson_step_us == 0


def test_a_cost_that_no_route_incurs_keeps_its_value():
    solves = [route for route in routes_of(planted(COSTS)) if route.unit == fit_costs.NANOSECOND]
    assert fit_costs.fit(solves).levinson_call_us == COSTS.levinson_call_us


def test_a_wrong_table_makes_worse_choices():
    truth = dataclasses.replace(COSTS, state_space_call_us=1e5)
    races = [race for race in planted(truth) if race]
    assert fit_costs.good_choices(COSTS, races) < fit_costs.good_choices(truth, races) == len(races)


def test_every_route_can_be_called():
    model = next(model for model in fit_costs.models() if model.d == 2 and len(model.ma) > 12)
    for race in (fit_costs.predictor_race(model, 10), fit_costs.solve_race(model, 10, 2)):
        assert len(fit_costs.measure(race, 1)) == 3
