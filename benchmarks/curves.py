"""One class per curve, with one benchmark per recorded quantity. The last parameter is the curve's axis."""

from typing import Any

from armabench.runner import suite as _suite


class _Checked:
    workload: Any
    # Raise this when what a benchmark measures changes. Without it, asv drops the history at every edit.
    version = "1"

    def setup_cache(self) -> None:
        """asv gives benchmarks that share this method one working folder, where measured curves are kept."""

    def track_error(self, *params: Any) -> Any:
        return _suite.track(self.workload, "error", params[-1])

    track_error.unit = "relative error"


class _Sized(_Checked):
    def track_memory(self, *params: Any) -> Any:
        return _suite.track(self.workload, "memory", params[-1])

    track_memory.unit = "bytes"


class _Timed(_Sized):
    def track_seconds(self, *params: Any) -> Any:
        return _suite.track(self.workload, "seconds", params[-1])

    def track_preparation(self, *params: Any) -> Any:
        return _suite.track(self.workload, "preparation", params[-1])

    track_seconds.unit = track_preparation.unit = "seconds"


class _Threaded(_Timed):
    def track_speedup(self, *params: Any) -> Any:
        return _suite.track(self.workload, "speedup", params[-1])

    track_speedup.unit = "times faster on two threads"


class _Counted(_Sized):
    def track_instructions(self, *params: Any) -> Any:
        return _suite.track(self.workload, "instructions", params[-1])

    track_instructions.unit = "instructions"


for _workload in _suite.load_suite():
    _curve, _timeout = _workload.curve, _suite.timeout_of(_workload)
    _names, _values = _curve.asv_params()
    _base = {"time": _Timed, "speedup": _Threaded, "instructions": _Counted, "error": _Checked}[_curve.metric]
    _attributes = {"workload": _workload, "param_names": _names, "params": _values, "timeout": _timeout}
    globals()[_curve.name] = type(_curve.name, (_base,), _attributes)
