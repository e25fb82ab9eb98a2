"""Describe the machine and the libraries, with no host name and no path."""

import importlib.metadata
import os
import platform
import re

import psutil
from llvmlite import binding as llvm

from ...meters.counting import counting_environment


def describe_machine() -> dict[str, str]:
    """The fields of asv's machine.json."""
    from asv.util import get_cpu_info

    cpu, cores = get_cpu_info() or _processor_by_llvm(), os.cpu_count()
    return {
        "machine": re.sub(r"[^a-z0-9]+", "-", f"{cpu} {cores} cores".lower()).strip("-"),
        "os": platform.system(),
        "arch": platform.machine(),
        "cpu": cpu,
        "core": llvm.get_host_cpu_name(),
        "num_cpu": str(cores),
        "ram": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
    }


def _processor_by_llvm() -> str:
    """Linux on aarch64 gives no model name."""
    return f"{platform.machine()} {llvm.get_host_cpu_name()}"


def describe_libraries(metric: str) -> dict[str, str]:
    """Versions, and the BLAS as a measurement sees it."""
    import scipy.linalg  # noqa: F401  (loads the BLAS that the methods use)
    from threadpoolctl import threadpool_info, threadpool_limits

    with threadpool_limits(1):
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]

    forced = counting_environment().get("OPENBLAS_CORETYPE") if metric == "instructions" else None

    def listed(*keys: str) -> str:
        return ", ".join(sorted({" ".join(str(pool.get(key)) for key in keys) for pool in pools})) or "unknown"

    return {
        "python": ".".join(platform.python_version_tuple()[:2]),
        **{name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba")},
        "blas": listed("internal_api", "version"),
        "blas_kernel": forced if forced and "openblas" in listed("internal_api") else listed("architecture"),
        "blas_threads": listed("num_threads"),
    }
