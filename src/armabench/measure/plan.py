"""Which curves a request measures."""

import json
import math
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ..algorithms.registry import METHODS
from .curves import Curve

PROFILES = ("quick", "full", "gate")
CORE = ("closed_form", "state_space", "durbin_levinson", "dense")
CONTROL = "fill"
INFERENCE = {  # each function, then its rival
    "solve": "banded_solve",
    "loglikelihood": "statsmodels_loglike",
    "forecast": "statsmodels_forecast",
    "fit_least_squares": "statsmodels_fit",
}
BUILT_IN = (*METHODS, CONTROL, *INFERENCE, *INFERENCE.values())
VARIABLE = "ARMABENCH_REQUEST"

# (d, K, m): one varied at a time around the base, then mixed corners.
_BASE, _SCALAR = (2, 2, 1), (1, 1, 1)
GRID = (
    *((d, 2, 1) for d in (1, 2, 4, 8)),
    *((2, K, 1) for K in (1, 4, 8)),
    *((2, 2, m) for m in (2, 3, 4)),
    *(_SCALAR, (4, 4, 2), (1, 8, 4)),
)
_FEW = (_SCALAR, _BASE, (2, 2, 2))


@dataclass(frozen=True)
class Request:
    """The options of one run. They reach the asv suite through the environment."""

    profile: str = "quick"
    metric: str = "time"
    methods: list[str] = field(default_factory=list)  # empty for all
    plugins: dict[str, tuple[str, float | None]] = field(default_factory=dict)  # name: (source, claim)
    beside_plugins: bool = False  # only the settings that the plug-ins get
    shard: tuple[int, int] = (1, 1)
    select: str = ""  # text that a curve's label must hold

    def environment(self) -> dict[str, str]:
        return {VARIABLE: json.dumps(asdict(self))}

    @classmethod
    def from_environment(cls) -> "Request":
        if VARIABLE in os.environ:
            options = json.loads(os.environ[VARIABLE])
            return cls(**{key: value for key, value in options.items() if key in cls.__dataclass_fields__})
        return cls(os.environ.get("ARMABENCH_PROFILE", "quick"), os.environ.get("ARMABENCH_METRIC", "time"))


def curves_of(request: Request) -> list[Curve]:
    if request.profile not in PROFILES or request.metric not in ("time", "instructions"):
        raise ValueError(f"unknown profile or metric: {request.profile!r}, {request.metric!r}")
    full = request.profile == "full"
    if request.profile == "gate":
        curves = list(_gate(request))
    elif request.metric == "instructions":
        curves = [*_counted(full), *_plugins(request)]
    else:
        curves = [*_scaling(full), *_plugins(request), *_sweeps(), *_fixed_models(full), *_accuracy(), *_extras(full)]
    if request.beside_plugins:
        shared = {(curve.family, curve.setting) for curve in curves if curve.source}
        curves = [c for c in curves if (c.family, c.setting) in shared and (c.source or c.method in CORE)]
    if request.methods:
        curves = [curve for curve in curves if curve.method in request.methods]
    index, count = request.shard
    return [curve for curve in curves if request.select in curve.label][index - 1 :: count]


def _setting(d: int, K: int, m: int) -> str:
    return f"d={d} K={K} m={m}"


def _ladder(first: float, last: float, per_octave: int = 1) -> tuple[int, ...]:
    steps = range(round(per_octave * math.log2(first)), round(per_octave * math.log2(last)) + 1)
    return tuple(round(2 ** (step / per_octave)) for step in steps)


def _sizes(method: str, d: int, full: bool) -> dict[str, Any]:
    """The ladder of n, and where this profile stops on it."""
    if method == "dense":
        values, budget = (*_ladder(16, 256 / d), *_ladder(323 / d, 8192 / d, 3)), 1.0
    elif method in METHODS and METHODS[method].exponent == 2:
        values, budget = (*_ladder(16, 32), *_ladder(45, 2**18 / d, 2)), 0.1
    else:
        values, budget = _ladder(16, 2**25 / d**2), 0.15
    # Checking a linear method's answer costs far more than the answer, so its size is what limits a curve.
    largest = 2 ** (25 if full else 23 if method in CORE else 22) / d**2
    if method == "dense":
        largest = (8192 if full else 4096) / d
    effort = {"budget": 4 * budget, "rounds": 5} if full else {"budget": budget, "reserve": 4 * budget, "rounds": 3}
    return {"values": values, "largest": largest, **effort}


def _claim(method: str) -> float | None:
    return METHODS[method].exponent if method in METHODS else None


def _scaling(full: bool) -> Iterator[Curve]:
    for d, K, m in GRID:
        if (d, K, m) in (_BASE, _SCALAR):
            methods: tuple[str, ...] = (*METHODS, CONTROL)
        else:
            methods = (*CORE, "banded", "fft_cg", CONTROL) if full else CORE
        for method in methods:
            yield Curve("scaling", method, _setting(d, K, m), "time", claim=_claim(method), **_sizes(method, d, full))


def _counted(full: bool) -> Iterator[Curve]:
    """Callgrind is a thousand times slower, so each curve has just four sizes, where the leading term dominates."""
    for d, K, m in GRID if full else (*_FEW, (2, 4, 1), (4, 2, 1)):
        top = 2 ** (24 if full or d == 1 else 23) / d**2
        ladders = dict.fromkeys(CORE[:2], _ladder(top / 8, top))
        if (d, K, m) in (_BASE, _SCALAR) or (full and d > 2 and (K, m) == (2, 1)):  # these two ignore K and m
            first = {1: 4096, 2: 2048, 4: 724, 8: 362}[d]
            ladders["durbin_levinson"] = _ladder(first, first * 2**1.5, 2)
            if d > 1 or full:
                ladders["dense"] = _ladder(1024 / d, 2048 / d, 3)
        if (d, K, m) == _SCALAR:
            ladders |= {"banded": _ladder(2**13, 2**16), "fft_cg": _ladder(2**11, 2**14), "scipy": _ladder(512, 4096)}
            ladders |= {"statsmodels": _ladder(64, 512), "nitime": _ladder(91, 256, 2)}
        for method, values in ladders.items():
            yield Curve("scaling", method, _setting(d, K, m), "instructions", values, _claim(method))


def _plugins(request: Request) -> Iterator[Curve]:
    budget = 2.0 if request.metric == "time" else 4e9
    for name, (source, claim) in request.plugins.items():
        for d, K, m in GRID if request.profile == "full" else _FEW:
            values = (*_ladder(4, 16), *_ladder(23, 2**16, 2), *_ladder(2**17, 2**23 / d**2))
            yield Curve("scaling", name, _setting(d, K, m), request.metric, values, claim, budget, source=source)


def _sweeps() -> Iterator[Curve]:
    for method, n in zip(CORE, (2**16, 2**16, 1024, 256), strict=True):
        yield Curve("by_d", method, f"K=2 m=1 n={n}", "time", (1, 2, 4, 8))
        yield Curve("by_K", method, f"d=2 m=1 n={n}", "time", (1, 2, 4, 8))
        yield Curve("by_m", method, f"d=2 K=2 n={n}", "time", (1, 2, 3, 4))


def _fixed_models(full: bool) -> Iterator[Curve]:
    def curve(family: str, method: str, setting: str, d: int) -> Curve:
        plain = Curve(family, method, setting, "time", **_sizes(method, d, False))
        return replace(plain, budget=0.15 if full else 0.005, largest=2 ** (23 if full else 18) / d**2)

    for method in (*CORE[:3], "banded"):
        yield curve("decayed", method, "d=2 K=2 m=1 radius=0.9", 2)
        for name, d in (("airline", 1), ("tsay", 2), *((("lake_huron", 1), ("co2_weekly", 1)) if full else ())):
            yield curve("real", method, f"model={name}", d)


def _accuracy() -> Iterator[Curve]:
    for family in ("ma_circle", "ar_circle", "root_gap"):
        for method in METHODS:
            if not METHODS[method].package:
                yield Curve(family, method, "n=200", "error", tuple(10.0**-k for k in range(9, 0, -1)))


def _extras(full: bool) -> Iterator[Curve]:
    for method in CORE[:2]:
        yield Curve("threads", method, "d=4 K=2 m=1", "speedup", _ladder(2**15, 2 ** (20 if full else 18)), rounds=5)
    for method in (*CORE[:2], "banded"):
        yield Curve("setup", method, "n=1000", "time", (4, 12, 24, 52, 168, 365), largest=365 if full else 52)
    yield Curve("threads", "durbin_levinson", "d=8 K=2 m=1", "speedup", _ladder(64, 2048 if full else 512), rounds=5)
    if full:
        for d in (1, 3):
            for function, rival in INFERENCE.items():
                fits = function == "fit_least_squares"
                values = _ladder(256, 2**16) if fits else _ladder(64, 2**22 / d)
                yield Curve("inference", function, f"d={d}", "time", values, None if fits else 1, 2.0)
                yield Curve("inference", rival, f"d={d}", "time", values, None, 3.0 if fits else 0.6, rounds=2)


def _gate(request: Request) -> Iterator[Curve]:
    """Small and short: a comparison needs the same work done twice, not the asymptotic regime."""
    linear = (2**8, 2**12, 2**14, 2**16)
    ladders = [
        *((method, "d=1 K=1 m=1", (*linear, 2**18, 2**20)) for method in CORE[:2]),
        *((method, "d=3 K=2 m=2", linear) for method in CORE[:2]),
        ("durbin_levinson", "d=1 K=1 m=1", (64, *_ladder(512, 4096))),
        ("durbin_levinson", "d=3 K=2 m=2", _ladder(32, 512)),
        ("dense", "d=2 K=2 m=1", _ladder(16, 256)),
        ("banded", "d=2 K=2 m=1", _ladder(256, 4096)),
        ("fft_cg", "d=2 K=2 m=1", _ladder(128, 1024)),
        ("solve", "d=3", _ladder(1024, 16384)),
    ]
    budget = 0.05 if request.metric == "time" else 3e8
    for method, setting, values in ladders:
        yield Curve("gate", method, setting, request.metric, values, None, budget, rounds=1)
    for name, (source, _) in request.plugins.items():
        for setting in ("d=1 K=1 m=1", "d=2 K=2 m=1"):
            yield Curve(
                "gate", name, setting, request.metric, _ladder(16, 2**16), None, budget, rounds=1, source=source
            )


def predicted_flops(method: str, d: int, K: int, m: int, n: int) -> float:
    """The leading term of the operation count, for a real model."""
    return {
        "closed_form": 4 * n * K * m * d**2,
        "state_space": 4 * n * K * m * d**3,
        "durbin_levinson": n**2 * (3 * d**3 if d > 1 else 2),
        "dense": (n * d) ** 3 / 3,
    }[method]
