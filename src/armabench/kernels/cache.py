"""The cache of compiled kernels. Each entry is one file, named for all that went into it, and checked when it is read.

Numba's own cache hashes only a function's own file, trusts what it reads, and keeps an index that two machines can
write at once. So this takes its place.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from .._files import user_cache, write_atomically

_config: Any = numba.config  # its settings are made at run time
_DIGEST_BYTES = hashlib.sha256().digest_size


@functools.cache
def _fingerprint() -> str:
    settings = numba.__version__, llvm.llvm_version_info, _config.CPU_NAME, _config.CPU_FEATURES
    digest = hashlib.sha256(repr((*settings, platform.machine(), int(_config.OPT), _config.BOUNDSCHECK)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:20]


@functools.cache
def cache_folder() -> str | None:
    """Installs with the same kernel sources share one folder. It may be read-only, if it was filled for an image."""
    bases = (_config.CACHE_DIR, user_cache(), Path(__file__).parent / "__pycache__")
    for folder in (os.path.join(base, "armabench", _fingerprint()) for base in bases if base):
        with contextlib.suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            if not os.listdir(folder):
                tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class KernelCache(caching.NullCache):
    """What Numba asks for one function's code. A fault of the disk only means that the function is compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        path, content = self._path(signature, context.codegen()), b""
        with contextlib.suppress(OSError):
            content = path.read_bytes() if path else b""
        digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() != digest:
            _announce_compiling()
            return None
        rtsys.initialize(context)  # the rest of Numba's start is only for compiling, and takes a third of a second
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (path := self._path(signature, compiled.codegen)) and not compiled.library.has_dynamic_globals:
            payload = serialize.dumps(compiled._reduce())
            with contextlib.suppress(OSError):
                write_atomically(path, hashlib.sha256(payload).digest() + payload)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        key = repr((str(signature), codegen.magic_tuple(), sys.implementation.cache_tag, getattr(sys, "abiflags", "")))
        folder = cache_folder()
        return Path(folder, f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.kernel") if folder else None


@functools.cache
def _announce_compiling() -> None:
    """Say it once, and only where a person is waiting: in a terminal or a notebook."""
    with contextlib.suppress(AttributeError, OSError, ValueError):  # there may be no stream, or a closed one
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            print(
                "armabench is compiling kernels, which can take half a minute. They are kept for later runs, and "
                "`armabench compile` makes them all ahead.",
                file=sys.stderr,
                flush=True,
            )
