"""The closed forms on a prepared model, against what the hardware allows."""

import tracemalloc
from collections.abc import Iterator

import numpy as np

from ...algorithms.interface import predictor
from ...models.synthetic import synthetic
from ...workloads.answers import predictor_error
from ...workloads.costs import predicted_flops
from ...workloads.predictors import live_radius
from ...workloads.scaling import GRID
from .ratios import Target, checked_call, fastest, require_right

_ENTRIES = 2**22


def _over_limit(method: str, d: int, K: int, m: int) -> float:
    n = _ENTRIES // d**2
    call = checked_call(method, synthetic(d, K, m, radius=live_radius(n), real=True), n)
    out, (a, b, c) = call().coefficients, np.random.default_rng(0).random((3, 512, 512))
    ours, fill, product = fastest(call, lambda: out.fill(0.5), lambda: np.matmul(a, b, out=c))
    return ours / max(fill, predicted_flops(method, d, K, m, n) * product / (2 * 512**3))


def _closed_forms() -> Iterator[Target]:
    for d, q in ((1, 1), (1, 13), (2, 1), (3, 2), (8, 2)):
        yield Target(f"state_space, (d, q) = ({d}, {q})", _over_limit("state_space", d, q, 1), 2, True, "x the limit")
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
    yield from _closed_forms()
    yield from _memory()
