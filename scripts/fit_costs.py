"""Time first calls by every route, and fit the table in armabench/algorithms/costs.py again.

It prints both tables and changes no file. Run it on a quiet machine; it takes about a minute.
"""

import argparse
import dataclasses
import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import nnls

import armabench as ab
from armabench._checks import Array
from armabench.algorithms import auto, costs
from armabench.algorithms.costs import COSTS, Costs
from armabench.inference.banded_factor import BandedFactor
from armabench.inference.float_smoother import FloatSmoother, block_steps
from armabench.inference.inverse_filter import Smoother
from armabench.inference.levinson_inverse import LevinsonInverse
from armabench.models.varma import has_direct_lags, is_sparse

NAMES = [field.name for field in dataclasses.fields(Costs)]
NEAR = 1.5  # a route within this factor of the fastest is a good choice
LONGEST_SECONDS = 0.2  # a route that is predicted to take longer is left out
MICROSECOND, NANOSECOND = 1e-6, 1e-9


@dataclasses.dataclass
class Route:
    """One way to answer one request."""

    predict: Callable[[Costs], float]  # in `unit`
    unit: float
    first_call: Callable[[], object]
    risk: float = 1.0  # by which the routing multiplies the prediction
    seconds: float = math.nan

    def predicted_seconds(self, table: Costs) -> float:
        return self.predict(table) * self.unit


Race = list[Route]  # the routes that could answer one request


def models() -> Iterator[ab.VARMA]:
    """Stationary and invertible ones, dense and seasonal."""
    rng = np.random.default_rng(0)

    def lags(count: int, d: int) -> Array:
        matrices = rng.standard_normal((count, d, d))
        norms = np.linalg.norm(matrices, 2, axis=(1, 2), keepdims=True)
        return 0.9 * matrices / (norms * count)

    for d, (p, q) in itertools.product((1, 2, 3, 6), ((0, 1), (1, 1), (3, 2), (0, 6), (10, 10))):
        yield ab.VARMA(lags(p, d), lags(q, d), np.eye(d))
    for d, season, p in itertools.product((1, 2, 3), (12, 24, 52), (0, 1)):
        yield ab.VARMA.seasonal(season, lags(p, d), lags(1, d), lags(p, d), lags(1, d), np.eye(d))
    for season, p in itertools.product((168, 336, 1440), (0, 1)):
        yield ab.VARMA.seasonal(season, lags(p, 1), lags(1, 1), lags(p, 1), lags(1, 1))


def rebuilt(model: ab.VARMA) -> ab.VARMA:
    return ab.VARMA(model.ar, model.ma, model.sigma)


def predictor_race(model: ab.VARMA, n: int) -> Race:
    (p, q), width, states = model._orders, model._width, model._states

    def route(method: str, formula: Callable[..., float], *shape: int, risk: float = 1.0) -> Route:
        def first_call() -> object:
            return ab.predictor(rebuilt(model), n, method)

        return Route(lambda table: formula(table, n, *shape), MICROSECOND, first_call, risk)

    by_states = route("state_space", costs.state_space_us, model.d, width, states)
    if width == 1:
        ma_terms = int(np.count_nonzero(model.ma)) if q > auto.FEW_MA_TERMS else q
        return [by_states, route("schur", costs.scalar_schur_us, p, states, ma_terms)]
    shape = p, width, states, has_direct_lags(model)
    by_schur = route("schur", costs.block_schur_us, *shape)
    by_levinson = route("durbin_levinson", costs.levinson_us, *shape, risk=auto.LEVINSON_RISK)
    return [by_states, by_schur, by_levinson]


def solve_race(model: ab.VARMA, n: int, sides: int) -> Race:
    width, states = model._width, model._states
    shape = model._orders[0], width, states, sides, block_steps(states, width)
    right = np.random.default_rng(0).standard_normal((sides, n * model.d))

    def predict(index: int, table: Costs) -> float:
        return costs.solves_ns(table, n, *shape)[index]

    def first_call(set_up: Callable[..., Any]) -> object:
        solver = set_up(rebuilt(model), n)
        if solver is None:
            raise ab.NotApplicable("float64 keeps too few digits")
        return solver.solve(right)

    set_ups = BandedFactor, FloatSmoother.of, Smoother.of, *[LevinsonInverse.of] * (width == 1)
    return [
        Route(functools.partial(predict, index), NANOSECOND, functools.partial(first_call, set_up))
        for index, set_up in enumerate(set_ups)
    ]


def races() -> Iterator[Race]:
    for model in models():
        for n in (10, 60, 400, 3000, 30_000):
            yield predictor_race(model, n)
        if model._states > 8 and (model._width == 1 or is_sparse(model)):  # for others, no cost is consulted
            for n, sides in ((200, 1), (3000, 1), (3000, 8), (50_000, 1)):
                yield solve_race(model, n, sides)


def measure(race: Race, repeats: int) -> Race:
    """The routes that answer, each with its least time."""
    timed = []
    for route in race:
        if route.predicted_seconds(COSTS) > LONGEST_SECONDS:
            continue
        try:
            route.first_call()  # compiles
        except (ab.NotApplicable, ab.TooLarge):
            continue
        seconds = min(seconds_of(route.first_call) for _ in range(repeats))
        timed.append(dataclasses.replace(route, seconds=seconds))
    return timed


def seconds_of(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def counts(route: Route, table: Costs) -> Array:
    """The predicted seconds for one unit of each cost: the slopes of the routing's own formula."""
    base = route.predicted_seconds(table)
    slopes = []
    for name in NAMES:
        step = 1e-4 * getattr(COSTS, name) or 1e-9
        raised = dataclasses.replace(table, **{name: getattr(table, name) + step})
        slopes.append((route.predicted_seconds(raised) - base) / step)
    return np.array(slopes)


def fit(routes: list[Route]) -> Costs:
    """Non-negative least squares on relative errors. A cost that no route incurs keeps its value."""
    table = COSTS
    for _ in range(4):  # scalar schur takes the cheaper of two steps, so its counts depend on the table
        matrix = np.array([counts(route, table) / route.seconds for route in routes])
        norms = np.linalg.norm(matrix, axis=0)
        is_seen = norms > 0
        solution = nnls(matrix[:, is_seen] / norms[is_seen], np.ones(len(routes)))[0]
        values = np.array(dataclasses.astuple(table))
        values[is_seen] = solution / norms[is_seen]
        table = Costs(*values.tolist())
    return table


def good_choices(table: Costs, timed: list[Race]) -> int:
    """In how many races the route of least predicted cost is near the fastest."""
    count = 0
    for race in timed:
        chosen = min(race, key=lambda route: route.risk * route.predicted_seconds(table))
        fastest = min(route.seconds for route in race)
        count += chosen.seconds <= NEAR * fastest
    return count


def report(fitted: Costs, timed: list[Race]) -> None:
    print(f"{'cost':30}{'old':>12}{'new':>12}")
    for name in NAMES:
        print(f"{name:30}{getattr(COSTS, name):12.3g}{getattr(fitted, name):12.3g}")
    contested = [race for race in timed if len(race) > 1]
    print(f"\nOf {len(contested)} requests with a choice, the route is within {NEAR}x of the fastest")
    for label, table in (("old", COSTS), ("new", fitted)):
        print(f"  in {good_choices(table, contested)} by the {label} table")
    print("The new table is judged on the times that it was fitted to.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="timings of each route, of which the least is kept")
    repeats = parser.parse_args().repeats
    if repeats < 1:
        parser.error("--repeats must be at least 1")
    timed = [measure(race, repeats) for race in races()]
    report(fit([route for race in timed for route in race]), timed)


if __name__ == "__main__":
    main()
