"""The jit options, and a compilation cache keyed on every kernel source."""

import functools
import hashlib
import os
import platform
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import codegen

from .._files import user_cache

_config: Any = numba.config  # its settings are made at run time
# No fastmath: double-double arithmetic needs every rounding to happen as written.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def targets_feature(name: str) -> bool:
    """Whether Numba compiles for this processor feature: the host's, unless NUMBA_CPU_FEATURES overrides them."""
    features = codegen.get_host_cpu_features() if _config.CPU_FEATURES is None else _config.CPU_FEATURES
    return f"+{name}" in features.split(",")


@functools.cache
def _fingerprint() -> str:
    """Numba hashes only a function's own file, so it would miss a change in a callee."""
    digest = hashlib.sha256(repr((numba.__version__, _config.CPU_NAME, _config.CPU_FEATURES)).encode())
    digest.update(repr((platform.machine(), int(_config.OPT), _config.BOUNDSCHECK)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:20]


@functools.cache
def cache_folder() -> str | None:
    for base in (_config.CACHE_DIR, user_cache(), Path(__file__).parent / "__pycache__"):
        if base and not str(base).startswith("~"):
            folder = os.path.join(base, "armabench", _fingerprint())
            try:
                os.makedirs(folder, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return folder
    return None


class CacheLocator:
    """Numba's cache-locator protocol. Installs with the same kernel sources share one folder."""

    def __init__(self, file: str) -> None:
        self._py_file = file  # outside the protocol, but Numba reads it to warn that it cannot cache a function

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "CacheLocator":
        return cls(file)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> str:
        return _fingerprint()

    def get_disambiguator(self) -> str:
        return "kernel"


def _refuse_to_interpret(*arguments: Any) -> None:
    raise RuntimeError(
        "armabench's kernels use vector instructions and run only compiled: unset the variable NUMBA_DISABLE_JIT"
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. With no writable folder it is compiled once per process."""
    if _config.DISABLE_JIT:  # importing must still work, for programs that turn the JIT off to debug their own code
        return _refuse_to_interpret
    if cache_folder() is None:
        return numba.njit(**_OPTIONS)(function)
    previous, _config.CACHE_LOCATOR_CLASSES = _config.CACHE_LOCATOR_CLASSES, f"{__name__}.CacheLocator"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        _config.CACHE_LOCATOR_CLASSES = previous


def _internal(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    options["no_cpython_wrapper"] = True
    return numba.njit(**options, **_OPTIONS)


# These are called only by kernels, and are cached as a part of them.
helper = _internal(_nrt=True)
# One that allocates nothing. It skips reference counting, whose atomic operations can triple an inner loop's time.
leaf = _internal(_nrt=False)
inline = _internal(_nrt=False, forceinline=True)
