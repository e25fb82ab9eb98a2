"""The families that follow a method's cost along d, K and m, at a fixed n."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...harness.records.curves import SWEEP, Curve
from ...harness.workloads.workload import PLUGIN_BUDGETS, Limits, Workload, ladder
from ..catalogue import built_in, jobs_on
from ..names import OF_COEFFICIENTS
from .costs import COSTS
from .models import decayed_varma, synthetic_model
from .scope import Scope


class _Sweep(NamedTuple):
    setting: str
    values: tuple[int, ...]
    largest: float = math.inf  # the values past this are for a curve that is still unclear


_VALUES = {
    "d": (1, 2, 4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32),
    "K": (1, 2, 4, 8, 12, 16, 24, 32),
    "m": (1, 2, 3, 4, 6, 8),
}
_HALF_OCTAVES = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64)
# n is large enough for the term in n to outweigh the set-up, which is cubic in d K m, at the far end of each sweep.
_TIMED = {
    "closed_form": {
        "d": _Sweep("K=1 m=1 n=8192", _HALF_OCTAVES, 32),
        # These start at K m = 8, below which the time is mostly the writing of the answer.
        "K": _Sweep("d=1 m=1 n=4194304", (8, 12, 16, 24, 32, 48, 64)),
        "m": _Sweep("d=1 K=8 n=4194304", (1, 2, 3, 4, 6, 8)),
    },
    "state_space": {
        "d": _Sweep("K=2 m=1 n=4096", _HALF_OCTAVES[:-1], 32),
        "K": _Sweep("d=2 m=1 n=65536", (1, 2, 4, 8)),
        "m": _Sweep("d=2 K=2 n=65536", (1, 2, 3, 4)),
    },
    "durbin_levinson": {
        "d": _Sweep("K=1 m=1 n=128", (1, 2, 4, 8, 12, 16, 20, 24, 28, 32, 40, 48), 28),
        "K": _Sweep("d=1 m=1 n=8192", (1, 2, 4, 8, 16)),
        "m": _Sweep("d=1 K=2 n=8192", _VALUES["m"]),
    },
    "dense": {
        "d": _Sweep("K=1 m=1 n=96", (1, 2, 3, 4, 6, 8, 10, 13, 16, 20, 25, 32), 16),
        "K": _Sweep("d=1 m=1 n=1024", (1, 2, 4, 8, 16)),
        "m": _Sweep("d=1 K=2 n=1024", _VALUES["m"]),
    },
}
_COUNTED = {
    method: {
        "K": _Sweep(f"d=1 m=1 n={n}", (1, 2, 4, 8, 16, 32)),
        "m": _Sweep("d=1 K=1 n=8388608", _VALUES["m"]),
    }
    for method, n in (("closed_form", 2**22), ("state_space", 2**20))
}
# Its set-up in double-double takes over before its arithmetic has left the memory traffic far behind. So these times
# are only drawn, and the claims are judged by counts.
_ONLY_DRAWN = ("state_space", "K", "time"), ("state_space", "m", "time")
_UNCLEAR_SECONDS = 1.0  # the longest call of a curve that is still unclear
_LARGEST_N = {"d": 2**13, "K": 2**21, "m": 2**21}  # of a plug-in's sweep, at which its answer is still quick to check


def sweeps(scope: Scope) -> Iterator[Workload]:
    """The main methods' sweeps. Only `full` counts any."""
    for method, own in (_TIMED if scope.metric == "time" else _COUNTED if scope.full else {}).items():
        for axis, sweep in own.items():
            claim = None if (method, axis, scope.metric) in _ONLY_DRAWN else COSTS[method].power(axis)
            curve = Curve(SWEEP + axis, method, sweep.setting, scope.metric, sweep.values, claim)
            limits = Limits(largest=sweep.largest, extended_budget=_UNCLEAR_SECONDS)
            yield Workload(curve, jobs_on(built_in(method), synthetic_model), limits)


def plugin_sweeps(scope: Scope) -> Iterator[Workload]:
    """In any profile, a plug-in gets a sweep along each of d, K and m that its claim names."""
    limits = Limits(PLUGIN_BUDGETS[scope.metric], is_plugin=True)
    for plugin in scope.plugins:
        make_model = synthetic_model if plugin.problem in (None, *OF_COEFFICIENTS) else decayed_varma
        for letter in plugin.letters(_VALUES, "the letters are d, K and m, with spaces between them"):
            # The others are held at 1, since a plug-in may take one series only.
            setting = " ".join(f"{other}=1" for other in _VALUES if other != letter)
            curve = plugin.curve(SWEEP + letter, setting, scope.metric, _values(letter, scope.metric))
            yield Workload(curve, jobs_on(plugin, make_model), limits, n_choices=ladder(16, _LARGEST_N[letter]))


def _values(letter: str, metric: str) -> tuple[int, ...]:
    return tuple(x for x in _VALUES[letter] if metric == "time" or x not in (12, 24))
