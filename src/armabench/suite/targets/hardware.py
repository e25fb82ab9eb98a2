"""The closed forms and the dense solve on a prepared model, against what the hardware allows."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._checks import Array
from ...algorithms.interface import predictor
from ...harness.problems.jobs import Job
from ...harness.workloads.workload import ladder
from ...models.synthetic import synthetic
from ..families.controls import PRODUCT_FLOPS, fill_job, product_job
from ..families.costs import predicted_flops
from ..families.models import live_radius, synthetic_model
from ..families.scaling import GRID
from ..names import CONTROL, MAIN_METHODS
from ..problems.on_models import job_from_scratch
from ..problems.predictor import PREDICTOR, predictor_error
from .planner import Planner
from .ratios import THE_LIMIT, Case, Cost, Target

_ENTRIES = 2**22
# (d, q): every way of storing a tile, at the q where stores weigh most, and the many states where steps do.
_NAMED_SHAPES = (1, 1), (1, 53), (5, 2), (7, 1), (64, 1)
_NARROW_SHAPES = (
    *((1, 3), (1, 13), (1, 64), (2, 1), (2, 2), (3, 1), (3, 2), (4, 1), (5, 1), (6, 1)),
    *((8, 2), (9, 1), (13, 1), (16, 1), (3, 43), (11, 6), (16, 16)),
)
_WIDE_SHAPES = (17, 1), (33, 1), (47, 2)


def targets(planner: Planner) -> Iterator[Target]:
    yield from _dense(planner)
    yield from _state_space(planner)
    cases = [_over_limit(planner, "closed_form", *shape, name=str(shape)) for shape in GRID if len(shape) == 3]
    yield Target("closed_form, worst of the grid: (d, K, m) = {case}", cases, 3, THE_LIMIT)
    for method in MAIN_METHODS[:2]:
        for d, K in ((1, 1), (2, 4)):
            live = _repeat_call(planner, method, d, K, 1)
            cases = [Case(_repeat_call(planner, method, d, K, 1, radius), [live]) for radius in ("0.5", "0.9", "0.99")]
            yield Target(f"{method}, slowest decayed model, (d, K) = ({d}, {K})", cases, 1, "x live")
    for method in MAIN_METHODS[:2]:
        cost = planner.cost(method, "d=1 K=13 m=1", 10**7, functools.partial(_into_given_output, method))
        share = replace(cost, quantity="memory", factor=100 / (8 * cost.x))
        yield Target(f"{method}, extra memory, n = 10^7, 13 poles", [Case(share)], 5, "% of the output")


def _dense(planner: Planner) -> Iterator[Target]:
    """The matrix product gets as many flops as the dense solve has."""
    for kind, n in (*(("real", n) for n in ladder(256, 8192)), *(("complex", n) for n in (256, 1024, 4096))):
        new_model = functools.partial(synthetic, 1, 2, radius=live_radius(n), real=kind == "real")
        ours, peer = (planner.used(method, f"kind={kind}", n, new_model) for method in ("dense", "posv"))
        what = f"dense, {n:,} {kind} rows, against"
        yield Target(f"{what} LAPACK's posv", [Case(ours, [peer])], 1.4 if kind == "real" and n <= 1024 else 0.9)
        if kind == "real":
            product = planner.cost("product", f"kind={kind}", n, product_job)
            arithmetic = replace(product, factor=predicted_flops("dense", 1, 2, 1, n) / PRODUCT_FLOPS)
            yield Target(f"{what} a matrix product", [Case(ours, [arithmetic])], 0.55 if n == 256 else 0.65)


def _repeat_call(planner: Planner, method: str, d: int, K: int, m: int, radius: str | None = None) -> Cost:
    n = _ENTRIES // d**2
    new_model = functools.partial(synthetic_model, n, d, K, m, radius)
    return planner.used(method, f"d={d} K={K} m={m}", n, new_model, suffix=f"_at_{radius}" if radius else "")


def _over_limit(planner: Planner, method: str, d: int, K: int, m: int, name: str) -> Case:
    """The limit is the longer of filling the output, and doing the flops at the rate of a large matrix product."""
    ours, setting, n = _repeat_call(planner, method, d, K, m), f"d={d} K={K} m={m}", _ENTRIES // d**2
    product = planner.cost("product", setting, n, product_job)
    arithmetic = replace(product, factor=predicted_flops(method, d, K, m, n) / PRODUCT_FLOPS)
    return Case(ours, [planner.cost(CONTROL, setting, n, fill_job), arithmetic], name)


def _state_space(planner: Planner) -> Iterator[Target]:
    def target(what: str, cases: list[Case], d: int, is_median: bool = False) -> Target:
        return Target(f"state_space, {what}", cases, 1.6 if d <= 16 else 2, THE_LIMIT, is_median)

    shapes = _NAMED_SHAPES + _NARROW_SHAPES + _WIDE_SHAPES
    cases = {shape: _over_limit(planner, "state_space", *shape, 1, str(shape)) for shape in shapes}
    for shape in _NAMED_SHAPES:
        yield target(f"(d, q) = {shape}", [cases[shape]], shape[0])
    for least, most in ((1, 16), (17, 64)):
        chosen = [case for (d, _), case in cases.items() if least <= d <= most]
        among = f"of {len(chosen)} shapes with d from {least} to {most}"
        yield target(f"median {among}", chosen, most, is_median=True)
        yield target(f"worst {among}: {{case}}", chosen, most)
    pair = planner.cost("state_space_twice", "d=16 K=16 m=1", _ENTRIES // 16**2, _at_two_lengths)
    case = replace(cases[16, 16], ours=replace(pair, factor=0.5))
    yield Target("state_space, (d, q) = (16, 16), at a new n for each call", [case], 2, THE_LIMIT)


def _at_two_lengths(n: int, d: int, K: int, m: int, **_: Any) -> Job:
    """A model of many states keeps its solve for the last n. Two lengths in turn defeat that."""
    model, first = synthetic_model(n, d, K, m), n // 1000 * 1000  # the solve is shortest at a power of two
    both = np.empty((2 * first + 1, d, d))

    def call() -> Array:
        for out in np.split(both, [first]):
            predictor(model, len(out), "state_space", out)
        return both

    def error(answer: Array) -> float:
        return max(predictor_error(each, model, len(each)) for each in np.split(answer, [first]))

    return Job(call, error)


def _into_given_output(method: str, n: int, d: int, K: int, m: int, **_: Any) -> Job:
    out, new_model = np.ones((n, d, d)), functools.partial(synthetic_model, n, d, K, m)
    return job_from_scratch(PREDICTOR, functools.partial(predictor, method=method, out=out), new_model, n)
