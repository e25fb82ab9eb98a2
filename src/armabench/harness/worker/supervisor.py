"""A worker is a process that runs one task under supervision, so that a crash, a hang or a leak does no harm.

A task is a generator function. Each step runs it to its next `yield`, in the worker's process. So a task hands over
what it has as it goes, and several workers can take turns.
"""

import contextlib
import ctypes
import faulthandler
import functools
import gc
import inspect
import itertools
import mmap
import os
import signal
import socket
import sys
import tempfile
import threading
import time
import traceback
from collections import defaultdict
from collections.abc import Callable, Generator, Mapping, Sequence
from multiprocessing.connection import Connection
from typing import Any, Self

import psutil

from ..._memory import available_memory
from ..problems import jobs
from ..records.causes import Cause, Stop
from ..records.curves import in_bytes
from .failures import interpret, interpret_exit, timed_out

Steps = Generator[Any, Any, None]
Task = Callable[[], Steps]

PROBLEM_SECONDS = 150  # the least time that a part of a problem gets, before it counts as hanging
_SIGNAL_AT_PARENTS_DEATH = 1  # an option of prctl
_SECONDS_BETWEEN_LOOKS = 0.1
_LOOKING_SHARE = 0.02  # of the time, at most; a look is slow under Callgrind, and among many processes
_POLL_SECONDS, _WATCH_SECONDS = 0.1, 0.001
_GRACE_SECONDS = 1  # for a worker to reply late, or to clean up
_BOARD_BYTES = 256
# Collecting garbage would be a tenth of the time that the imports take. The child turns it on again.
_START = f"import gc; gc.disable(); import {__name__} as worker; worker.main()"
Watch = Callable[[], None]


def serve(connection: Connection, task: Task, board: mmap.mmap, shows_stack: bool) -> None:
    """Reply to each step with what the task yields, None once it has ended, or a Stop.

    `board` is memory that the supervisor shares. While a part of a problem runs, such as its reference, the board
    holds a serial number and the part's name. Otherwise it is blank.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
    if shows_stack and os.name == "posix":
        faulthandler.enable()
        faulthandler.register(signal.SIGUSR1)
    steps, serials = task(), itertools.count()

    def announce(part: str) -> None:
        text = f"{next(serials)} {part}" if part else ""
        board[:] = text.encode(errors="replace").ljust(_BOARD_BYTES)[:_BOARD_BYTES]

    jobs.listeners[:] = [announce]
    while request := connection.recv():
        try:
            reply = steps.send(*request)
        except StopIteration:
            reply = None
        except (Exception, SystemExit) as error:
            reply = interpret(error)
        if inspect.getgeneratorstate(steps) == inspect.GEN_CLOSED:
            sys.audit("armabench.task_ended")  # in a comparison, the load log now lists its shared objects
        connection.send(reply)


def main() -> None:
    """Serve the task that is sent first, in a new interpreter."""
    sys.stdout = sys.stderr  # they are one file, and only the latter is not buffered
    with contextlib.suppress(EOFError):  # the supervisor is gone
        if os.name == "posix":
            os.set_inheritable(int(sys.argv[1]), False)
        supervisor = Connection(int(sys.argv[1]))
        board = mmap.mmap(0, _BOARD_BYTES)  # its file comes as the standard input, which every system hands down
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        first_task = supervisor.recv()
        gc.freeze()
        gc.enable()
        serve(supervisor, first_task, board, sys.argv[2] == "True")


class MemoryLimit:
    """A worker and its helpers may grow by half of what was free. Only their own pages in RAM count, and no file's."""

    def __init__(self, worker: psutil.Process) -> None:
        self._worker, self._next_look = worker, time.monotonic() + _SECONDS_BETWEEN_LOOKS
        self._at_start = _resident(psutil.Process())  # a fork starts with its parent's pages

    @functools.cached_property
    def _allowed(self) -> int:
        """Finding this out is slow, and most workers end before it is needed."""
        return available_memory() // 2

    def breach(self) -> Stop | None:
        if time.monotonic() < self._next_look:
            return None
        began, most = time.thread_time(), self._at_start + self._allowed
        # The quick measure counts a page once for each fork that shares it, so a slow one must confirm it.
        if all(self._total(measure) > most for measure in (_resident, _share_of_resident)):
            return Stop(Cause.UNABLE, f"it took over {in_bytes(self._allowed)}, which is half of the free memory")
        self._next_look = time.monotonic() + max(_SECONDS_BETWEEN_LOOKS, (time.thread_time() - began) / _LOOKING_SHARE)
        return None

    def _total(self, measure: Callable[[psutil.Process], int]) -> int:
        total = 0
        with contextlib.suppress(psutil.Error):
            for process in (self._worker, *self._worker.children(recursive=True)):
                with contextlib.suppress(psutil.Error):
                    total += measure(process)
        return total


def _resident(process: psutil.Process) -> int:
    return int(process.memory_info().rss)


def _share_of_resident(process: psutil.Process) -> int:
    try:
        with open(f"/proc/{process.pid}/smaps_rollup") as file:
            sizes = [int(line.split()[1]) << 10 for line in file if line.startswith(("Pss_Anon:", "Pss_Shmem:"))]
    except OSError:
        sizes = []
    return sum(sizes) if sizes else _resident(process)


class Worker:
    """A worker is a new interpreter; or, with `fork` on Linux, a copy of this process, with its kernels loaded.

    `wrapper` is a command that runs the interpreter, and `variables` are added to its environment. With
    `echo`, what it prints goes to stderr, as does its stack at a crash or a hang.
    """

    def __init__(
        self,
        task: Task,
        fork: bool = False,
        wrapper: Sequence[str] = (),
        variables: Mapping[str, str] = {},
        echo: bool = False,
    ) -> None:
        self._unsent: list[Task] = []  # a new interpreter is sent its task first
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (a pipe would stay open in the plug-in's own children)
        self._end: Stop | None = None
        self._is_idle, self._echoes = False, echo
        ours, theirs = socket.socketpair()
        self._connection = Connection(ours.detach())
        output = 2 if echo else self._log.fileno()
        with theirs, tempfile.TemporaryFile() as board:
            board.write(b" " * _BOARD_BYTES)
            board.flush()
            self._board = mmap.mmap(board.fileno(), _BOARD_BYTES)
            if fork and sys.platform == "linux":
                self.process = self._fork(task, theirs, output, variables)
            else:
                command = [*wrapper, sys.executable, "-P", "-c", _START, str(theirs.fileno()), str(echo)]
                self.process = _spawn(command, os.environ | dict(variables), theirs, board.fileno(), output)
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
        self.begin(message)
        return self.finish(seconds, watch)

    def begin(self, message: Any = None) -> None:
        """Start a step without waiting for it, for a caller that has work of its own to do meanwhile."""
        if self._end:
            raise self._end
        self._is_idle = False
        with contextlib.suppress(OSError):  # it is dead, as the wait will find
            if self._unsent:
                self._connection.send(self._unsent.pop())
            self._connection.send([message])  # in a list, since None tells it to end

    def finish(self, seconds: float | None = None, watch: Watch | None = None) -> Any:
        reply = self._wait(seconds, watch)
        if isinstance(reply, Stop):
            self._end = reply
            self.close()
            raise reply
        return reply

    def close(self) -> None:
        """End the process, and send SIGTERM to the others in its group."""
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
        self._board.close()

    def _wait(self, seconds: float | None, watch: Watch | None) -> Any:
        """The step's reply, or a Stop. Time in the problem's own code is not the algorithm's, and nor is a crash."""
        spent = defaultdict[str, float](float)  # seconds, by the board's text; a blank board means the algorithm
        last_look, status = time.monotonic(), None
        while True:
            shown, now = self._board[:].decode(errors="replace").strip(), time.monotonic()
            spent[shown] += now - last_look
            last_look, part = now, shown.partition(" ")[2]
            limit = max(seconds, PROBLEM_SECONDS) if part and seconds else seconds
            if stop := self._failure(status, spent[shown], limit):
                return Stop(Cause.FAULTY_PROBLEM, f"the problem's {part} failed: {stop}") if part else stop
            is_closed = False
            try:
                if self._connection.poll(_WATCH_SECONDS if watch else _POLL_SECONDS):
                    reply, self._is_idle = self._connection.recv(), True
                    return reply
            except (EOFError, OSError):
                is_closed = True
            if watch:
                watch()
            status = self._status(_POLL_SECONDS if is_closed else 0)

    def _failure(self, status: int | None, seconds: float, limit: float | None) -> Stop | None:
        """Why the step cannot go on, given the process's exit status if it has one, and the seconds that it has had."""
        if status is not None:
            self._log.seek(0)
            return interpret_exit(status, self._log.read().decode(errors="replace"))
        if limit and seconds > limit + _GRACE_SECONDS:
            if self._echoes and os.name == "posix":
                print("A call has not returned in time. It is at this line:", file=sys.stderr, flush=True)
                self.process.send_signal(signal.SIGUSR1)  # which makes it print its stack
                self._status(_POLL_SECONDS)
            return timed_out(limit)
        return self._memory_limit.breach() if limit else None

    def _status(self, seconds: float) -> int | None:
        try:
            return int(self.process.wait(seconds) or 0)
        except psutil.TimeoutExpired:
            return None

    def _fork(self, task: Task, theirs: socket.socket, output: int, variables: Mapping[str, str]) -> psutil.Process:
        sys.stdout.flush()
        if pid := os.fork():
            return psutil.Process(pid)
        try:
            os.setsid()
            os.environ.update(variables)
            self._connection.close()
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            sys.stdin = open(0, closefd=False)  # noqa: SIM115  (asv's server has closed Python's own)
            os.dup2(output, 1)
            os.dup2(output, 2)
            serve(Connection(theirs.detach()), task, self._board, self._echoes)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)


def _spawn(
    command: list[str], variables: dict[str, str], theirs: socket.socket, board: int, output: int
) -> psutil.Process:
    options: dict[str, Any] = {"pass_fds": [theirs.fileno()], "start_new_session": True}
    if os.name != "posix":
        theirs.set_inheritable(True)
        options = {"close_fds": False}
    return psutil.Popen(command, env=variables, stdin=board, stdout=output, stderr=output, **options)


def kill_descendants(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                descendant.kill()


def die_with_parent() -> None:
    """End this process and its group once its parent has ended, or a server would outlive a command that is killed."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os.killpg(0, signal.SIGKILL)

    if sys.platform == "linux" and os.getpgrp() == os.getpid():
        threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()
