"""Turn whatever goes wrong in one curve into that curve's outcome."""

import contextlib
import os
import platform
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path

from .._files import PACKAGE, environment_folders
from .._memory import available_memory
from ..records.curves import Outcome
from ..workloads.workload import Workload
from .checking import WrongAnswer


def without_paths(text: str) -> str:
    """Results get committed, so an absolute path keeps only its last part, and the host goes unnamed."""
    text = text.replace(os.path.expanduser("~").rstrip("/\\") or "~", "/~")
    if host := platform.node():
        text = re.sub(rf"\b{re.escape(host)}\b", "HOST", text)
    return re.sub(r"(?<![\w<.)])(?:[A-Za-z]:)?(?:[/\\][^\s/\\'\"<>]+)+[/\\](?=[^\s/\\])", "", text)[:500]


def guarded(measure: Callable[[Workload], Outcome], workload: Workload) -> Outcome:
    try:
        outcome = measure(workload)
    except WrongAnswer as wrong:
        return wrong.outcome
    except (Exception, SystemExit) as error:
        outcome = Outcome("failed", describe_error(error))
    outcome.reason = without_paths(outcome.reason)
    return outcome


def describe_error(error: BaseException) -> str:
    return f"it raised {type(error).__name__}{_place(error)}: {error}"


def _place(error: BaseException) -> str:
    """The deepest line of the user's own code."""
    frames = traceback.extract_tb(error.__traceback__)
    files = {frame.filename: Path(frame.filename).resolve() for frame in frames if not frame.filename.startswith("<")}
    standard, *installed = environment_folders()
    library = [PACKAGE, standard, *installed]
    own = [
        frame
        for frame in frames
        if frame.filename in files and not any(map(files[frame.filename].is_relative_to, library))
    ]
    if not own:  # an installed plug-in, or a rival
        outer = [
            name
            for name, path in files.items()
            if any(map(path.is_relative_to, installed)) and not path.is_relative_to(PACKAGE)
        ]
        own = [frame for frame in frames if frame.filename in outer[:1]]
    return f" at line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""


def limit_memory() -> None:
    """Let this process grow by half of the free memory, so that a greedy plug-in fails alone."""
    if sys.platform == "linux":
        import resource

        import psutil

        limit = psutil.Process().memory_info().vms + available_memory() // 2
        with contextlib.suppress(ValueError, OSError):  # a lower limit is already in force
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def describe_exit(status: int) -> str:
    if status < 0 and os.name == "posix":
        import signal

        if -status == signal.SIGALRM:
            return "it timed out"
        return f"it was killed by {signal.strsignal(-status)}" + " (out of memory?)" * (-status == signal.SIGKILL)
    return f"it exited with status {status}"
