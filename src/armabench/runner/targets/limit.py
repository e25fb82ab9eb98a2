"""The closed forms on a prepared model, against what the hardware allows."""

import itertools
import statistics
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._checks import Array
from ...algorithms.interface import predictor
from ...models.base import Model
from ...models.synthetic import synthetic
from ...workloads.answers import predictor_error
from ...workloads.costs import predicted_flops
from ...workloads.predictors import live_radius
from ...workloads.scaling import GRID
from .ratios import Target, checked_call, fastest, require_right

_ENTRIES = 2**22
# (d, q): every way of storing a tile, at the q where stores weigh most, and the many states where steps do.
_NAMED_SHAPES = (1, 1), (1, 53), (5, 2), (7, 1), (64, 1)
_NARROW_SHAPES = (
    *((1, 3), (1, 13), (1, 64), (2, 1), (2, 2), (3, 1), (3, 2), (4, 1), (5, 1), (6, 1)),
    *((8, 2), (9, 1), (13, 1), (16, 1), (3, 43), (11, 6), (16, 16)),
)
_WIDE_SHAPES = (17, 1), (33, 1), (47, 2)


def _live(d: int, K: int, m: int) -> Model:
    return synthetic(d, K, m, radius=live_radius(_ENTRIES // d**2), real=True)


def _in_limits(call: Callable[[], Any], out: Array, flops: float) -> float:
    """The limit is the longer of filling the output, and doing the flops at the rate of a large matrix product."""
    a, b, c = np.random.default_rng(0).random((3, 512, 512))
    ours, fill, product = fastest(call, lambda: out.fill(0.5), lambda: np.matmul(a, b, out=c), seconds=0.6, rounds=2)
    return ours / max(fill, flops * product / (2 * 512**3))


def _over_limit(method: str, d: int, K: int, m: int) -> float:
    n = _ENTRIES // d**2
    call = checked_call(method, _live(d, K, m), n)
    return _in_limits(call, call().coefficients, predicted_flops(method, d, K, m, n))


def _at_a_new_length(d: int, q: int) -> float:
    """A model of many states keeps its solve for the last n. Two lengths in turn defeat that."""
    model, n = _live(d, q, 1), _ENTRIES // d**2 // 1000 * 1000
    calls = itertools.cycle([checked_call("state_space", model, length) for length in (n, n + 1)])
    return _in_limits(lambda: next(calls)(), np.empty((n, d, d)), predicted_flops("state_space", d, q, 1, n))


def _state_space() -> Iterator[Target]:
    def target(what: str, ratio: float, d: int) -> Target:
        return Target(f"state_space, {what}", ratio, 1.6 if d <= 16 else 2, True, "x the limit")

    ratios = {shape: _over_limit("state_space", *shape, 1) for shape in _NAMED_SHAPES + _NARROW_SHAPES + _WIDE_SHAPES}
    for shape in _NAMED_SHAPES:
        yield target(f"(d, q) = {shape}", ratios[shape], shape[0])
    for least, most in ((1, 16), (17, 64)):
        ranked = sorted((ratio, shape) for shape, ratio in ratios.items() if least <= shape[0] <= most)
        among = f"of {len(ranked)} shapes with d from {least} to {most}"
        yield target(f"median {among}", statistics.median(ratio for ratio, _ in ranked), most)
        yield target(f"worst {among}: {ranked[-1][1]}", ranked[-1][0], most)
    yield target("(d, q) = (16, 16), at a new n for each call", _at_a_new_length(16, 16), 16)


def _closed_forms() -> Iterator[Target]:
    ratio, setting = max((_over_limit("closed_form", *setting), setting) for setting in GRID)
    yield Target(f"closed_form, worst of the grid: (d, K, m) = {setting}", ratio, 3, True, "x the limit")
    for method in ("closed_form", "state_space"):
        for d, K in ((1, 1), (2, 4)):
            n = _ENTRIES // d**2
            models = [synthetic(d, K, radius=radius, real=True) for radius in (live_radius(n), 0.5, 0.9, 0.99)]
            for model in models:
                out = checked_call(method, model, n)().coefficients
            live, *decayed = fastest(*(lambda m=m, n=n, a=method, o=out: predictor(m, n, a, o) for m in models))  # type: ignore[misc]
            yield Target(
                f"{method}, slowest decayed model, (d, K) = ({d}, {K})", max(decayed) / live, 1, True, "x live"
            )


def _memory() -> Iterator[Target]:
    n = 10**7
    out = np.empty((n, 1, 1))
    for method in ("closed_form", "state_space"):
        model = synthetic(1, 13, radius=live_radius(n), real=True)
        tracemalloc.start()
        predictor(model, n, method, out)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        require_right(predictor_error(model.autocovariance(n), out), method)
        yield Target(f"{method}, extra memory, n = 10^7, 13 poles", 100 * peak / out.nbytes, 5, True, "% of the output")


def targets() -> Iterator[Target]:
    yield from _state_space()
    yield from _closed_forms()
    yield from _memory()
