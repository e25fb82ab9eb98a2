"""The families that follow a method's cost along d, K and m, at a fixed n."""

from collections.abc import Iterator

from ...harness.records.curves import SWEEP, Curve
from ...harness.workloads.workload import PLUGIN_BUDGETS, Limits, Workload, ladder
from ..catalogue import MAIN_METHODS, OF_COEFFICIENTS, built_in, jobs_on
from .costs import COSTS
from .models import decayed_varma, synthetic_model
from .scope import Scope

_SHORT = (("d", "K=2 m=1", (1, 2, 4, 8)), ("K", "d=2 m=1", (1, 2, 4, 8)), ("m", "d=2 K=2", (1, 2, 3, 4)))
_VALUES = {
    "d": (1, 2, 4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32),
    "K": (1, 2, 4, 8, 12, 16, 24, 32),
    "m": (1, 2, 3, 4, 6, 8),
}
# n is large enough for the term in n to outweigh the set-up, which is cubic in d K m, at the far end of each sweep.
_TIMED = {
    "closed_form": {"d": "K=1 m=1 n=65536", "K": "d=1 m=1 n=4194304", "m": "d=1 K=2 n=4194304"},
    "state_space": {"d": "K=2 m=1 n=16384", "K": "d=2 m=1 n=1048576", "m": "d=2 K=4 n=1048576"},
    "durbin_levinson": {"d": "K=2 m=1 n=512", "K": "d=2 m=1 n=8192", "m": "d=2 K=2 n=8192"},
    "dense": {"d": "K=2 m=1 n=192", "K": "d=2 m=1 n=1024", "m": "d=2 K=2 n=1024"},
}
# A closed form's time along K and m is mostly the writing of the answer, until the set-up takes over. So it is drawn,
# and the claim is judged by counts, which cannot hide arithmetic behind memory traffic.
_COUNTED = {
    "closed_form": {"K": "d=1 m=1 n=4194304", "m": "d=1 K=1 n=8388608"},
    "state_space": {"K": "d=1 m=1 n=1048576", "m": "d=1 K=1 n=8388608"},
}
_LARGEST_N = {"d": 2**13, "K": 2**21, "m": 2**21}  # of a plug-in's sweep, at which its answer is still quick to check


def sweeps(scope: Scope) -> Iterator[Workload]:
    """The main methods' sweeps. Those of `quick` are short, and are drawn but not judged."""
    is_timed = scope.metric == "time"
    if scope.full:
        for method, settings in (_TIMED if is_timed else _COUNTED).items():
            for axis, setting in settings.items():
                values = _values(axis, scope.metric)
                claim = None if is_timed and axis in _COUNTED.get(method, ()) else COSTS[method].power(axis)
                curve = Curve(f"by_{axis}", method, setting, scope.metric, values, claim)
                yield Workload(curve, jobs_on(built_in(method), synthetic_model), Limits(rounds=4, slow_rounds=2))
    elif is_timed:
        for method, n in zip(MAIN_METHODS, (2**16, 2**16, 1024, 256), strict=True):
            for axis, setting, values in _SHORT:
                curve = Curve(f"by_{axis}", method, f"{setting} n={n}", "time", values)
                yield Workload(curve, jobs_on(built_in(method), synthetic_model), Limits())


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
