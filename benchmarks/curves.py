"""One class per curve, with one benchmark per recorded quantity. The last parameter is the curve's axis."""

import importlib.util
from collections.abc import Callable
from typing import Any

# Plain asv runs this file against the packages of older commits too, and those keep the module elsewhere.
_HAS_SUITE = bool(importlib.util.find_spec("armabench.suite"))
if _HAS_SUITE:
    from armabench.suite import benchmarks as _suite
else:
    _suite = importlib.import_module("armabench.runner.suite")

# asv takes a rise for a regression, so more is worse in each of these.
_CALLS = ("first_call", "preparation", "first_answer")
_CHECKED = {"error": "relative error", "memory": "bytes"}
_UNITS = {
    "time": _CHECKED | dict.fromkeys(("seconds", *_CALLS), "seconds"),
    "speedup": _CHECKED | dict.fromkeys(("seconds", "two_threads", *_CALLS), "seconds"),
    "instructions": _CHECKED | dict.fromkeys(("instructions", "housekeeping", *_CALLS), "instructions"),
    "error": {"error": "relative error"},
}
# Without a version, asv would drop the history at every edit. A package that states none has the ones given here.
_VERSIONS = getattr(_suite, "VERSIONS", {"time": "2", "speedup": "2", "instructions": "1", "error": "1"})
_FIRST_CALL_VERSIONS = getattr(_suite, "FIRST_CALL_VERSIONS", _VERSIONS | {"time": "3", "speedup": "3"})
_MEMORY_VERSION = getattr(_suite, "MEMORY_VERSION", None)  # older packages have only tracemalloc's peak
_OF_MEMORY = {"memory": "bytes", "leak": "bytes a call"}


class _Curve:
    def setup_cache(self) -> None:
        """asv gives benchmarks that share this method one working folder, where measured curves are kept."""


def _tracker(metric: str, quantity: str) -> Callable[..., Any]:
    def track(self: Any, *params: Any) -> Any:
        return _suite.track(self.workload, quantity, params[-1])

    track.__name__, track.unit = f"track_{quantity}", (_OF_MEMORY | _UNITS[metric])[quantity]
    track.version = (_FIRST_CALL_VERSIONS if quantity in _CALLS and _HAS_SUITE else _VERSIONS)[metric]
    if quantity in _OF_MEMORY and _MEMORY_VERSION:
        track.version = _MEMORY_VERSION
    return track


for _workload in _suite.load_suite():
    _curve, _timeout = _workload.curve, _suite.timeout_of(_workload)
    _names, _values = _curve.asv_params()
    _attributes = {"workload": _workload, "param_names": _names, "params": _values, "timeout": _timeout}
    _quantities = [*_UNITS[_curve.metric], *(["leak"] if _MEMORY_VERSION and _workload.limits.seeks_leaks else [])]
    _attributes |= {f"track_{name}": _tracker(_curve.metric, name) for name in _quantities}
    globals()[_curve.name] = type(_curve.name, (_Curve,), _attributes)
