"""Start a worker, take it through its task, and account for its crash, its hang or its greed.

A task is a generator function. Each step runs it to its next `yield`, in the worker's process. So a task hands over
what it has as it goes, and several workers can take turns.
"""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from multiprocessing.connection import Connection
from typing import Any, Self

import psutil

from ..records.causes import Cause, Stop
from . import child
from .failures import InProblem, interpret_exit, timed_out
from .memory_limit import MemoryLimit

_POLL_SECONDS, _WATCH_SECONDS = 0.1, 0.001
_GRACE_SECONDS = 1  # for a worker to print where it is stuck, or to clean up
# Collecting garbage would be a tenth of the time that the imports take. The child turns it on again.
_START = f"import gc, runpy; gc.disable(); runpy.run_module({child.__name__!r}, run_name='__main__')"
Watch = Callable[[], None]


class Worker:
    """A worker is a new interpreter; or, with `fork` on Linux, a copy of this process, with its kernels loaded.

    `wrapper` is a command that runs the interpreter `python`, and `variables` are added to its environment. With
    `echo`, what it prints goes to stderr, as does its stack at a crash or a hang.
    """

    def __init__(
        self,
        task: child.Task,
        fork: bool = False,
        wrapper: Sequence[str] = (),
        variables: Mapping[str, str] = {},
        echo: bool = False,
        python: str = sys.executable,
    ) -> None:
        self._unsent: list[child.Task] = []  # a new interpreter is sent its task first
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (a pipe would stay open in the plug-in's own children)
        self._end: Stop | None = None
        self._is_idle = False
        ours, theirs = socket.socketpair()
        self._connection = Connection(ours.detach())
        output = 2 if echo else self._log.fileno()
        with theirs:
            if fork and sys.platform == "linux":
                self.process = self._fork(task, theirs, output, echo)
            else:
                command = [*wrapper, python, "-P", "-c", _START, str(theirs.fileno()), str(echo)]
                self.process = _spawn(command, os.environ | dict(variables), theirs, output)
                self._unsent.append(task)
        self._memory_limit = MemoryLimit(self.process)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def step(self, message: Any = None, seconds: float | None = None, watch: Watch | None = None) -> Any:
        """Send `message` into the task, and return what it yields next; None once it has ended. Raises Stop.

        A step with a limit of `seconds` has a limit on its memory too. `watch` is called every millisecond meanwhile.
        """
        self.begin(message, seconds)
        return self.finish(seconds, watch)

    def begin(self, message: Any = None, seconds: float | None = None) -> None:
        """Start a step without waiting for it, for a caller that has work of its own to do meanwhile."""
        if self._end:
            raise self._end
        self._is_idle = False
        with contextlib.suppress(OSError):  # it is dead, as the wait will find
            if self._unsent:
                self._connection.send(self._unsent.pop())
            self._connection.send((message, seconds))

    def finish(self, seconds: float | None = None, watch: Watch | None = None) -> Any:
        reply = self._wait(seconds, watch)
        if isinstance(reply, Stop):
            self._end = reply
            self.close()
            raise reply
        return reply

    def close(self) -> None:
        """End the process, and any that it started."""
        if self._connection.closed:
            return
        if self._is_idle:
            with contextlib.suppress(OSError):
                self._connection.send(None)
            self._status(_GRACE_SECONDS)
        if os.name == "posix":
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGTERM)
        with contextlib.suppress(psutil.NoSuchProcess):
            self.process.kill()
        self.process.wait()
        self._connection.close()
        self._log.close()

    def _wait(self, seconds: float | None, watch: Watch | None) -> Any:
        """The step's reply, or a Stop. Time in the problem's own code is not the algorithm's, and nor is a crash."""
        part, since, used = "", time.monotonic(), 0.0
        while True:
            if seconds and (stop := self._memory_limit.breach()):
                break
            is_closed = False
            try:
                if self._connection.poll(_WATCH_SECONDS if watch else _POLL_SECONDS):
                    reply = self._connection.recv()
                    if not isinstance(reply, InProblem):
                        self._is_idle = True
                        return reply
                    used += 0 if part else time.monotonic() - since
                    part, since = reply.part, time.monotonic()
                    continue
            except (EOFError, OSError):
                is_closed = True
            if watch:
                watch()
            limit = seconds and (max(seconds, child.PROBLEM_SECONDS) if part else seconds)
            if (status := self._status(_POLL_SECONDS if is_closed else 0)) is not None:
                self._log.seek(0)
                stop = interpret_exit(status, self._log.read().decode(errors="replace"))
                break
            if limit and time.monotonic() - since + (0 if part else used) > limit + _GRACE_SECONDS:
                stop = timed_out(limit)
                break
        return Stop(Cause.FAULTY_PROBLEM, f"the problem's {part} failed: {stop}") if part else stop

    def _status(self, seconds: float) -> int | None:
        try:
            return int(self.process.wait(seconds) or 0)
        except psutil.TimeoutExpired:
            return None

    def _fork(self, task: child.Task, theirs: socket.socket, output: int, echo: bool) -> psutil.Process:
        sys.stdout.flush()
        if pid := os.fork():
            return psutil.Process(pid)
        try:
            os.setsid()
            self._connection.close()
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            os.dup2(output, 1)
            os.dup2(output, 2)
            child.serve(Connection(theirs.detach()), task, echo)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)


def _spawn(command: list[str], environment: dict[str, str], theirs: socket.socket, output: int) -> psutil.Process:
    options: dict[str, Any] = {"pass_fds": [theirs.fileno()], "start_new_session": True}
    if os.name != "posix":
        theirs.set_inheritable(True)
        options = {"close_fds": False}
    return psutil.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options)
