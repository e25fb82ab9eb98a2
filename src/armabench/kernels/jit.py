"""The options with which kernels and their helpers are compiled."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen

from .cache import KernelCache

_config: Any = numba.config  # its settings are made at run time
# No fastmath: double-double arithmetic needs every rounding to happen as written.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def targets_feature(name: str) -> bool:
    """Whether Numba compiles for this processor feature: the host's, unless NUMBA_CPU_FEATURES overrides them."""
    features = codegen.get_host_cpu_features() if _config.CPU_FEATURES is None else _config.CPU_FEATURES
    return f"+{name}" in features.split(",")


def _refuse_to_interpret(*arguments: Any) -> None:
    raise RuntimeError(
        "armabench's kernels use vector instructions and run only compiled: unset the variable NUMBA_DISABLE_JIT"
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. With no writable folder it is compiled once per process."""
    if _config.DISABLE_JIT:  # importing must still work, for programs that turn the JIT off to debug their own code
        return _refuse_to_interpret
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def _internal(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    options["no_cpython_wrapper"] = True
    return numba.njit(**options, **_OPTIONS)


# These are called only by kernels, and are cached as a part of them.
helper = _internal(_nrt=True)
# One that allocates nothing. It skips reference counting, whose atomic operations can triple an inner loop's time.
leaf = _internal(_nrt=False)
inline = _internal(_nrt=False, forceinline=True)
