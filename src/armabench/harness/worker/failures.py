"""The one place that decides what an exception, a warning or an exit status means."""

import os
import platform
import re
import signal
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._checks import AccuracyWarning, NotApplicable, TooLarge
from ..._files import PACKAGE, environment_folders
from ..records.causes import Cause, FaultyProblem, Stop

_LONGEST_REASON = 500


def interpret(error: BaseException) -> Stop:
    if isinstance(error, Stop):
        return error
    if isinstance(error, FaultyProblem):
        return Stop(Cause.FAULTY_PROBLEM, f"{error}{_place(error.__cause__ or error).replace(' at ', ', at ', 1)}")
    if isinstance(error, NotApplicable | TooLarge | NotImplementedError):
        return Stop(Cause.DECLINED, str(error) or type(error).__name__)
    if isinstance(error, AccuracyWarning):
        return Stop(Cause.WARNED, str(error) or type(error).__name__)
    reason = f"it raised {type(error).__name__}{_place(error)}: {error}"
    if isinstance(error, ImportError | MemoryError):
        return Stop(Cause.UNABLE, reason)
    if isinstance(error, ValueError | ArithmeticError):
        return Stop(Cause.REFUSED, reason)
    return Stop(Cause.RAISED, reason)


def caused_stop(error: BaseException) -> Stop:
    """Interpret an error, and keep it as the Stop's cause, so that a traceback in this process can show it."""
    stop = interpret(error)
    stop.__cause__ = None if stop is error else error
    return stop


def attempt(call: Callable[[], Any]) -> tuple[Any, Stop | None]:
    """Make a call, and return its answer and the Stop that speaks against it. A call that only warns has both."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            answer = call()
        except (Exception, SystemExit) as error:
            return None, caused_stop(error)
    if any(issubclass(warning.category, AccuracyWarning) for warning in caught):
        return answer, Stop(Cause.WARNED, "it gave an AccuracyWarning")
    return answer, None


def interpret_exit(status: int, output: str) -> Stop:
    """The Stop for a process that ended before it had answered. Its last line of output often says why."""
    cause, reason = Cause.CRASHED, f"it exited with status {status:d}"
    if status < 0 and os.name == "posix":
        reason = f"it was killed by {signal.strsignal(-status)}"
        if -status == signal.SIGKILL:
            cause, reason = Cause.KILLED, "it was killed from outside (out of memory?)"
        elif -status in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
            cause, reason = Cause.KILLED, f"it was stopped from outside, by {signal.Signals(-status).name}"
    lines = output.strip().splitlines()
    return Stop(cause, f"{reason}: {lines[-1]}" if lines else reason)


def timed_out(seconds: float) -> Stop:
    return Stop(Cause.TIMED_OUT, f"it did not return in {seconds:g} s")


def without_paths(text: str) -> str:
    """Results get committed, so an absolute path keeps only its last part, and the host goes unnamed."""
    text = text.replace(os.path.expanduser("~").rstrip("/\\") or "~", "/~")
    if host := platform.node():
        text = re.sub(rf"\b{re.escape(host)}\b", "HOST", text)
    folders = r"(?<![\w<.)])(?:[A-Za-z]:)?(?:[/\\][^\s/\\'\"<>]+)+[/\\](?=[^\s/\\])"
    return re.sub(folders, "", text)[:_LONGEST_REASON]


def _place(error: BaseException) -> str:
    """Words for where it was raised: the deepest line of the user's code, or else of the first package entered."""
    standard, *installed = environment_folders()
    users, packages = [], []
    for frame in traceback.extract_tb(error.__traceback__):
        path = Path(frame.filename).resolve()
        if frame.filename.startswith("<") or path.is_relative_to(PACKAGE):
            continue
        if any(map(path.is_relative_to, installed)):
            packages.append(frame)
        elif not path.is_relative_to(standard):
            users.append(frame)
    frames = users or [frame for frame in packages if frame.filename == packages[0].filename]
    return f" at line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""
