"""The load log lists every file that a process runs or reads. Keeping it changes nothing that the process does.

In a comparison, a copy of this file is the `sitecustomize` of each measuring process and of its Python children. So it
serves revisions that are older than it, and imports only the standard library.
Each line of the log is a JSON pair: RUN or READ and a path, or MISSED and a module's name.
"""

import atexit
import contextlib
import importlib.machinery
import importlib.util
import json
import os
import re
import shutil
import site
import sys
from pathlib import Path
from typing import Any

LOG, PREFIXES = "ARMABENCH_LOAD_LOG", "ARMABENCH_PREFIXES"
RUN, READ, MISSED = "run", "read", "missed"
_log = ""
_noted: set[tuple[str, str, str]] = set()
SHARED_OBJECT = re.compile(r"\.(so(\.\d+)*|dylib|dll|pyd)$")


def _note(kind: str, name: Any) -> None:
    with contextlib.suppress(TypeError, OSError):  # a descriptor, or a working folder that is gone
        text = name if kind == MISSED else os.path.abspath(os.fsdecode(name))
        log = os.environ.get(LOG, _log)  # a fork may have been given a log of its own
        if (log, kind, text) not in _noted:
            _noted.add((log, kind, text))
            descriptor = os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
            try:
                os.write(descriptor, f'["{kind}", {json.dumps(text)}]\n'.encode())
            finally:
                os.close(descriptor)


def _opened(path: Any, mode: Any, flags: int) -> None:
    is_cache = isinstance(path, str) and "__pycache__" in path  # whose source is noted when it runs
    if not (is_cache or flags & (os.O_WRONLY | os.O_RDWR)):
        _note(READ, path)


def _started(program: Any, arguments: Any, *_: Any) -> None:
    _note(RUN, shutil.which(os.fsdecode(program)) if isinstance(program, str | bytes | os.PathLike) else None)
    for argument in arguments if isinstance(arguments, list | tuple) else ():
        for word in (argument, *os.fsdecode(argument).split()):  # it may be a shell's command
            _note(READ, word)


def _note_shared_objects() -> None:
    """Linux lists them all: those that a library links to, or that cffi opened, raise no event."""
    with contextlib.suppress(OSError), open("/proc/self/maps", "rb") as maps:
        for fields in (line.rstrip(b"\n").split(maxsplit=5) for line in maps.readlines()):
            if len(fields) == 6 and b"x" in fields[1]:
                _note(RUN, fields[5])


_LISTENERS: dict[str, Any] = {
    "open": _opened,
    "exec": lambda code: _note(RUN, getattr(code, "co_filename", None)),
    "import": lambda name, extension, *_: _note(RUN, extension),
    "ctypes.dlopen": lambda name: _note(RUN, name),
    "subprocess.Popen": _started,
    "os.posix_spawn": _started,
    "os.exec": _started,
    "os.system": lambda command: _started(None, [command]),
    "armabench.task_ended": _note_shared_objects,  # a fork does not exit in the usual way
}


def _listen(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _LISTENERS:
        _LISTENERS[event](*arguments)


class _LastFinder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> None:
        _note(MISSED, name)


def start(log: str) -> None:
    """Add what this process loads from now on to the file `log`."""
    global _log
    _log = log
    sys.addaudithook(_listen)
    sys.meta_path.append(_LastFinder)
    atexit.register(_note_shared_objects)


if __name__ == "sitecustomize" and LOG in os.environ:
    site.PREFIXES.extend(os.environ[PREFIXES].split(os.pathsep))  # so that the user's packages count as installed
    start(os.environ[LOG])
    # The environment's own sitecustomize, which this one hides, still runs.
    _others = [entry for entry in sys.path if entry != os.path.dirname(__file__)]
    if (_spec := importlib.machinery.PathFinder.find_spec("sitecustomize", _others)) and _spec.loader:
        _spec.loader.exec_module(importlib.util.module_from_spec(_spec))


class Loads:
    """What some processes have loaded so far. Python's caches and the metadata of packages are left out."""

    def __init__(self, log: Path) -> None:
        entries = [json.loads(line) for line in set(log.read_bytes().splitlines())] if log.exists() else []
        named = [(kind, name) for kind, name in entries if kind != MISSED and "__pycache__" not in name]
        paths = [(kind, Path(name)) for kind, name in named if os.path.isfile(name) and not is_metadata(Path(name))]
        self.files = {path for _, path in paths}  # all that were run or read
        self.code = {path for kind, path in paths if kind == RUN}
        self.missed = {name for kind, name in entries if kind == MISSED}  # the modules that were sought in vain


def is_metadata(path: Path) -> bool:
    return any(part.endswith((".dist-info", ".egg-info")) for part in path.parts)
