"""The families that follow a predictor's cost along n, d, K and m."""

from collections.abc import Iterator
from dataclasses import replace

from ..algorithms.registry import METHODS
from ..records.curves import Curve
from .contenders import CORE, Contender, built_in
from .predictors import CONTROL, fill_job, on_models
from .workload import Limits, Scope, Workload, ladder

# (d, K, m): one varied at a time around the base, then mixed corners.
_BASE, _SCALAR = (2, 2, 1), (1, 1, 1)
GRID = (
    *((d, 2, 1) for d in (1, 2, 4, 8)),
    *((2, K, 1) for K in (1, 4, 8)),
    *((2, 2, m) for m in (2, 3, 4)),
    *(_SCALAR, (4, 4, 2), (1, 8, 4)),
)
_FEW = (_SCALAR, _BASE, (2, 2, 2))


def _setting(d: int, K: int, m: int) -> str:
    return f"d={d} K={K} m={m}"


def timed_sizes(method: str, d: int, full: bool) -> tuple[tuple[int, ...], Limits]:
    """A built-in method's ladder of n, and where this profile stops on it."""
    if method == "dense":
        values, budget = (*ladder(16, 256 / d), *ladder(323 / d, 8192 / d, 3)), 1.0
    elif method in METHODS and METHODS[method].exponent == 2:
        values, budget = (*ladder(16, 32), *ladder(45, 2**18 / d, 2)), 0.1
    else:
        values, budget = ladder(16, 2**25 / d**2), 0.15
    # Checking a linear method's answer costs far more than the answer, so its size is what limits a curve.
    largest = 2 ** (25 if full else 23 if method in CORE else 22) / d**2
    if method == "dense":
        largest = (8192 if full else 4096) / d
    limits = Limits(budget, largest, 4 * budget, is_one_kernel=method in CORE)
    return values, replace(limits, budget=4 * budget, reserve=0, rounds=5) if full else limits


def _along_n(contender: Contender, setting: str, metric: str, values: tuple[int, ...], limits: Limits) -> Workload:
    curve = Curve("scaling", contender.name, setting, metric, values, contender.claim)
    return Workload(curve, on_models(contender), limits)


def scaling(scope: Scope) -> Iterator[Workload]:
    yield from _timed(scope.full) if scope.metric == "time" else _counted(scope.full)
    limits = Limits(2.0 if scope.metric == "time" else 4e9, timeout=90, is_open_ended=True)
    for guest in scope.guests:
        for d, K, m in GRID if scope.full else _FEW:
            values = (*ladder(4, 16), *ladder(23, 2**16, 2), *ladder(2**17, 2**23 / d**2))
            yield _along_n(guest, _setting(d, K, m), scope.metric, values, limits)


def _timed(full: bool) -> Iterator[Workload]:
    for d, K, m in GRID:
        is_headline, setting = (d, K, m) in (_BASE, _SCALAR), _setting(d, K, m)
        for method in METHODS if is_headline else (*CORE, "banded", "fft_cg") if full else CORE:
            yield _along_n(built_in(method), setting, "time", *timed_sizes(method, d, full))
        if is_headline or full:
            values, limits = timed_sizes(CONTROL, d, full)
            yield Workload(Curve("scaling", CONTROL, setting, "time", values), fill_job, limits)


def _counted(full: bool) -> Iterator[Workload]:
    """Callgrind is a thousand times slower, so each curve has just four sizes, where the leading term dominates."""
    for d, K, m in GRID if full else (*_FEW, (2, 4, 1), (4, 2, 1)):
        top = 2 ** (24 if full or d == 1 else 23) / d**2
        ladders = dict.fromkeys(CORE[:2], ladder(top / 8, top))
        if (d, K, m) in (_BASE, _SCALAR) or (full and d > 2 and (K, m) == (2, 1)):  # these two ignore K and m
            first = {1: 4096, 2: 2048, 4: 724, 8: 362}[d]
            ladders["durbin_levinson"] = ladder(first, first * 2**1.5, 2)
            if d > 1 or full:
                ladders["dense"] = ladder(1024 / d, 2048 / d, 3)
        if (d, K, m) == _SCALAR:
            ladders |= {"banded": ladder(2**13, 2**16), "fft_cg": ladder(2**11, 2**14), "scipy": ladder(512, 4096)}
            ladders |= {"statsmodels": ladder(64, 512), "nitime": ladder(91, 256, 2)}
        for method, values in ladders.items():
            yield _along_n(built_in(method), _setting(d, K, m), "instructions", values, Limits())


def sweeps(scope: Scope) -> Iterator[Workload]:
    for method, n in zip(CORE, (2**16, 2**16, 1024, 256), strict=True):
        for family, setting, values in (
            ("by_d", "K=2 m=1", (1, 2, 4, 8)),
            ("by_K", "d=2 m=1", (1, 2, 4, 8)),
            ("by_m", "d=2 K=2", (1, 2, 3, 4)),
        ):
            curve = Curve(family, method, f"{setting} n={n}", "time", values)
            yield Workload(curve, on_models(built_in(method)), Limits(is_one_kernel=True))


def predicted_flops(method: str, d: int, K: int, m: int, n: int) -> float:
    """The leading term of the operation count, for a real model."""
    return {
        "closed_form": 4 * n * K * m * d**2,
        "state_space": 4 * n * K * m * d**3,
        "durbin_levinson": n**2 * (3 * d**3 if d > 1 else 2),
        "dense": (n * d) ** 3 / 3,
    }[method]
