"""The solvers that work from autocovariances, against the compiled peers and each other."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import linalg

from ..._checks import NotApplicable
from ...algorithms.interface import predictor, yule_walker
from ...models.base import Model
from ...models.synthetic import synthetic
from ...models.varma import VARMA
from ...workloads.contenders import built_in
from ...workloads.predictors import live_radius, predictor_job
from .ratios import Target, checked_call, fastest, require_right

_PEERS = {"scipy": "solve_toeplitz", "slicot": "SLICOT"}


def _solver(method: str, model: Model, n: int) -> Callable[[], Any]:
    """A checked call that has the autocovariances already."""
    job = predictor_job(built_in(method), lambda: model, n)
    call = functools.partial(job.call, *job.arguments(model))
    require_right(job.error(call()), method)
    return call


def _against_fastest_peer(what: str, ours: Callable[[], Any], model: Model, n: int, bound: float) -> Target:
    peers, setting = {}, f"d = {model.d}, n = {n:,}"
    for method, name in _PEERS.items():
        with contextlib.suppress(NotApplicable):
            peers[name] = _solver(method, model, n)
    if not peers:
        return Target(f"{what} against SLICOT, {setting}", None, bound, False, "x as fast")
    seconds, *theirs = fastest(ours, *peers.values(), seconds=0.5, rounds=2)
    rival, name = min(zip(theirs, peers, strict=True))
    return Target(f"{what} against {name}, {setting}", rival / seconds, bound, False, "x as fast")


def _first_calls() -> Iterator[Target]:
    ar, ma = np.random.default_rng(0).normal(0, 0.25, (2, 2, 3, 3))
    new_model = functools.partial(VARMA, ar, ma[:1], np.eye(3) + 0.3)
    for n in (30, 1000):
        checked_call("auto", new_model(), n)
        ours = functools.partial(lambda n: predictor(new_model(), n), n)
        yield _against_fastest_peer("a new VARMA(2,1) plus auto", ours, new_model(), n, 1)


def _live(d: int, n: int) -> Model:
    return synthetic(d, 2, radius=live_radius(n), real=True)


def targets() -> Iterator[Target]:
    yield from _first_calls()
    for d, n, bound in ((1, 4096, 8), (3, 1000, 1), (64, 32, 1)):
        model = _live(d, n)
        yield _against_fastest_peer("durbin_levinson", _solver("durbin_levinson", model, n), model, n, bound)
    for d, n, bound in ((1, 100_000, 6), (3, 20_000, 2)):
        calls = (_solver(method, _live(d, n), n) for method in ("superfast", "durbin_levinson"))
        ours, rival = fastest(*calls, seconds=4, rounds=1)
        yield Target(f"superfast against durbin_levinson, d = {d}, n = {n:,}", rival / ours, bound, False, "x as fast")
    model = _live(1, 2048)
    gamma = model.autocovariance(2048).ravel()
    checked_call("dense", model, 2048)
    ours, rival = fastest(
        lambda: yule_walker(gamma, "dense"),
        lambda: linalg.cho_solve(linalg.cho_factor(linalg.toeplitz(gamma[:-1])), gamma[1:]),
    )
    yield Target("dense, nd = 2,048", ours / rival, 1.25, True, "x SciPy's Cholesky")
