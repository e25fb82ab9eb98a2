"""The code that runs inside a worker. It is sent (message, seconds) for each step of its task, and None at the end."""

import contextlib
import ctypes
import faulthandler
import gc
import inspect
import os
import signal
import sys
from collections.abc import Callable, Generator
from multiprocessing.connection import Connection
from typing import Any

from ..problems import faults
from .failures import InProblem, interpret

Steps = Generator[Any, Any, None]
Task = Callable[[], Steps]

PROBLEM_SECONDS = 150  # the least time that a part of a problem gets, before it counts as hanging
_SIGNAL_AT_PARENTS_DEATH = 1  # an option of prctl


def serve(connection: Connection, task: Task, shows_stack: bool) -> None:
    """Reply to each step with what the task yields, None once it has ended, or a Stop."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
    if shows_stack:
        faulthandler.enable()
    steps, seconds = task(), None

    def announce(part: str) -> None:
        if shows_stack and seconds:
            faulthandler.dump_traceback_later(max(seconds, PROBLEM_SECONDS) if part else seconds)
        connection.send(InProblem(part))

    faults.listeners[:] = [announce]
    while request := connection.recv():
        message, seconds = request
        if shows_stack and seconds:
            faulthandler.dump_traceback_later(seconds)
        try:
            reply = steps.send(message)
        except StopIteration:
            reply = None
        except (Exception, SystemExit) as error:
            reply = interpret(error)
        if shows_stack:
            faulthandler.cancel_dump_traceback_later()
        if inspect.getgeneratorstate(steps) == inspect.GEN_CLOSED:
            sys.audit("armabench.task_ended")  # in a comparison, the load log now lists its shared objects
        connection.send(reply)


if __name__ == "__main__":
    sys.stdout = sys.stderr  # they are one file, and only the latter is not buffered
    with contextlib.suppress(EOFError):  # the supervisor is gone
        if os.name == "posix":
            os.set_inheritable(int(sys.argv[1]), False)
        supervisor = Connection(int(sys.argv[1]))
        first_task = supervisor.recv()
        gc.freeze()
        gc.enable()
        serve(supervisor, first_task, sys.argv[2] == "True")
