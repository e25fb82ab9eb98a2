"""Where code lies, and writing files so that a reader, or a crash, never sees half of one."""

import contextlib
import functools
import os
import site
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PACKAGE = Path(__file__).resolve().parent


def is_library(path: Path) -> bool:
    """Whether a file is of the part of armabench that computes, and not of the parts that measure and report."""
    tools = ("harness", "suite", "cli", "measurement.py", "testing.py", "__main__.py", "_benchmarks")
    return path.is_relative_to(PACKAGE) and not any(path.is_relative_to(PACKAGE / name) for name in tools)


@functools.cache
def environment_folders() -> tuple[Path, ...]:
    """Where Python keeps what is installed: the standard library first, and then the folders of packages."""
    folders = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    return tuple(Path(folder).resolve() for folder in folders)


def user_cache() -> Path | None:
    """The folder for a user's caches, or None for a user who has no home."""
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return None if folder.startswith("~") else Path(folder)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` if the block succeeds."""
    if path.exists() and not path.is_file():  # a device or a pipe must stay what it is
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:  # a full disk names no file, and the temporary one would mean nothing to a user
        raise OSError(error.errno, error.strerror, str(path)) if error.errno else error from None
    finally:
        temporary.unlink(missing_ok=True)


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
