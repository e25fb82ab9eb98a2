"""Call a plug-in in a process of its own, so that `check` outlives a crash or a hang."""

import contextlib
import dataclasses
import faulthandler
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from typing import IO, Any

from ..meters.failures import describe_error, describe_exit, limit_memory
from ..models.varma import VARMA
from ..workloads.contenders import Contender
from ..workloads.hard_cases import Recipe
from .check_call import Reply, call


class Isolated:
    """A callable with the arguments (recipe, n). After `stop` or a crash, the next call starts a new process."""

    def __init__(self, source: str, timeout: float) -> None:
        self._source, self._timeout = source, timeout
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        command = [sys.executable, "-P", "-m", __name__, self._source, str(self._timeout)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        threading.Thread(target=_read_all, args=(self._process.stdout, self._replies), daemon=True).start()
        for timeout in (math.inf, self._timeout):  # our own start, which may compile; then the plug-in's import
            if (reply := self._receive(timeout)).kind != "answered":
                self.stop()
                raise RuntimeError(f"cannot load {self._source}: {reply.reason}")

    def __call__(self, recipe: Recipe, n: int) -> Reply:
        if self._process is None:
            self.start()
        assert self._process and self._process.stdin
        with contextlib.suppress(OSError):  # it is dead, as the reply will say
            _send((recipe, n), self._process.stdin)
        reply = self._receive(self._timeout)
        if reply.kind == "stopped" or self._process.poll() is not None:
            self.stop()
        return reply

    def stop(self) -> None:
        """End the process, and any that the plug-in started."""
        if process := self._process:
            self._process = None
            assert process.stdin
            with contextlib.suppress(OSError):
                process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)  # for the plug-in's own clean-up
            if os.name == "posix":
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()

    def _receive(self, timeout: float) -> Reply:
        assert self._process
        deadline = time.monotonic() + timeout + 0.5  # by then it has printed where it is stuck
        while True:
            status = self._process.poll()
            with contextlib.suppress(queue.Empty):
                return self._replies.get(timeout=0.1)
            if status is not None:
                was_killed = os.name == "posix" and status == -signal.SIGKILL
                return Reply("stopped" if was_killed else "crashed", describe_exit(status))
            if time.monotonic() > deadline:
                return Reply("stopped", f"it did not return in {timeout:g} s; if it is only slow, raise --timeout")


def _send(message: Any, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _read_all(stream: IO[bytes], replies: "queue.SimpleQueue[Reply]") -> None:
    with stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(stream))


def _serve(source: str, timeout: float) -> None:
    # The plug-in reads nothing, and what it prints goes to stderr.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    faulthandler.enable()
    VARMA([0.5], [0.5]).autocovariance(2)
    limit_memory()

    def reply(message: Reply) -> None:
        faulthandler.cancel_dump_traceback_later()
        _send(dataclasses.replace(message, cause=None), replies)

    reply(Reply("answered"))
    faulthandler.dump_traceback_later(timeout, file=2)
    try:
        algorithm = Contender(source, source, None).load()
    except (Exception, SystemExit) as error:
        return reply(Reply("failed", describe_error(error)))
    reply(Reply("answered"))
    while requests.peek(1):
        recipe, n = pickle.load(requests)
        faulthandler.dump_traceback_later(timeout, file=2)
        reply(call(algorithm, recipe, n))


if __name__ == "__main__":
    _serve(sys.argv[1], float(sys.argv[2]))
