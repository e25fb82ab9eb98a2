"""Describe the machine, the libraries and the code that was measured, with no host name and no path."""

import hashlib
import importlib.metadata
import json
import os
import platform
import re
import subprocess
import time
from pathlib import Path

import psutil

PACKAGE = Path(__file__).resolve().parents[1]
LIBRARIES = ("python", "numpy", "scipy", "numba", "blas")
HARDWARE = ("machine", "arch", "cpu", "num_cpu", "blas_kernel")


def describe_machine() -> dict[str, str]:
    """The fields of asv's machine.json."""
    from asv.util import get_cpu_info

    cpu, cores = get_cpu_info() or platform.machine(), os.cpu_count()
    return {
        "machine": re.sub(r"[^a-z0-9]+", "-", f"{cpu} {cores} cores".lower()).strip("-"),
        "os": platform.system(),
        "arch": platform.machine(),
        "cpu": cpu,
        "num_cpu": str(cores),
        "ram": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
    }


def describe_libraries() -> dict[str, str]:
    """Versions, and the BLAS as a measurement sees it."""
    import scipy.linalg  # noqa: F401  (loads the BLAS that the methods use)
    from threadpoolctl import threadpool_info, threadpool_limits

    with threadpool_limits(1):
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]

    def listed(*keys: str) -> str:
        return ", ".join(sorted({" ".join(str(pool.get(key)) for key in keys) for pool in pools})) or "unknown"

    return {
        "python": ".".join(platform.python_version_tuple()[:2]),
        **{name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba")},
        "blas": listed("internal_api", "version"),
        "blas_kernel": listed("architecture"),
        "blas_threads": listed("num_threads"),
    }


def git(folder: Path, *arguments: str) -> str | None:
    """git's output, or None if it fails or is absent."""
    try:
        finished = subprocess.run(["git", "-C", str(folder), *arguments], capture_output=True, text=True)
    except OSError:
        return None
    return finished.stdout.rstrip("\n") if finished.returncode == 0 else None


def source_digest(extra_files: list[Path]) -> str:
    """Changes whenever the measured code does, committed or not."""
    digest = hashlib.sha1()
    sources = (path for path in sorted(PACKAGE.rglob("*.py")) if "_benchmarks" not in path.parts)
    for path in (*sources, *extra_files):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def has_edits(plugin_files: list[Path]) -> bool:
    """Whether the measured code differs from its commit. A plug-in outside any repository has none."""
    return bool(git(PACKAGE, "ls-files", "cli.py") and git(PACKAGE, "status", "--porcelain", ".")) or any(
        git(path.parent, "status", "--porcelain", "--", path.name) != "" for path in plugin_files
    )


def identify_commit(plugin_files: list[Path]) -> tuple[str, int]:
    """The commit that results are filed under, and its date in milliseconds.

    That is the commit of a plug-in's repository, or else armabench's. Outside any, a digest of the sources serves.
    """
    folders = [path.parent for path in plugin_files]
    if git(PACKAGE, "ls-files", "cli.py"):
        folders.append(PACKAGE)
    for folder in folders:
        if line := git(folder, "log", "-1", "--format=%H %ct"):
            return line.split()[0], int(line.split()[1]) * 1000
    origin = json.loads(importlib.metadata.distribution("armabench").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id") or source_digest(plugin_files), int(time.time() * 1000)
