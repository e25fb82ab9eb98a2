"""A server runs in one environment, and does there whatever needs a user's code, each task in a fork of its own.

It reads a line of JSON for each task, and writes one in reply. The two ends may be of different releases, so tasks
and their keys may be added, but not changed. Its first line lists the tasks that it can do.
"""

import contextlib
import functools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from ..checkout.environment import Environment
from ..records.causes import Cause, Stop
from ..records.curves import CASES, Curve, Outcome
from ..worker.failures import interpret, interpret_exit, without_paths
from ..worker.progress import showing_status
from ..worker.supervisor import die_with_parent, kill_descendants
from ..workloads.named_algorithm import Suite
from ..workloads.request import Request, workloads_of
from ..workloads.workload import Workload
from . import server_tasks
from .asv_driver import outcome_of, outcome_path, variables_for

_Reply = TypeVar("_Reply")


class Server:
    """This starts a server when it is first asked something, and again after the server has been closed or has died."""

    def __init__(self, suite: Suite, metric: str = "time", side: Environment | None = None) -> None:
        self._suite, self._metric, self._side = suite, metric, side
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = contextlib.ExitStack()

    def ask(self, task: str, reply: type[_Reply], request: Request, **arguments: Any) -> _Reply:
        """Have a task done, and return its result as the type `reply`. Raises Stop."""
        process = self._process or self._start()
        if task not in self._tasks:
            raise Stop(Cause.UNMEASURED, f"its release of armabench cannot do the task {task!r}")
        assert process.stdin
        with contextlib.suppress(OSError):  # it is dead, as reading will find
            process.stdin.write(_line({"task": task, "request": request.to_json(), "arguments": arguments}))
        with showing_status(self._scratch / "status"):
            answer = self._read(process)
        if "stop" in answer:
            raise Stop(Cause(answer["stop"]), answer["reason"])
        return msgspec.convert(answer["result"], reply, dec_hook=lambda kind, text: kind(text))

    def interrupt(self) -> None:
        """Kill the server, with all that it has started. Another thread may be waiting for its task."""
        if (process := self._process) and process.poll() is None:
            kill_descendants(process.pid)
            process.kill()

    def close(self) -> None:
        self.interrupt()
        self._process = None
        self._cleanup.close()

    def _start(self) -> subprocess.Popen[bytes]:
        side, enter = self._side, self._cleanup.enter_context
        parent = side.folder if side else None
        self._scratch = Path(enter(tempfile.TemporaryDirectory("", "armabench-", parent, ignore_cleanup_errors=True)))
        command = [side.python if side else sys.executable, "-P", "-m", self._suite.server, str(self._scratch)]
        variables = os.environ | variables_for(self._metric, self._scratch, side)
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": enter(self._log.open("wb"))}
        self._process = process = enter(subprocess.Popen(command, 0, env=variables, start_new_session=True, **pipes))
        self._tasks = self._read(process)["tasks"]
        return process

    @property
    def _log(self) -> Path:
        return self._scratch / "output"

    def _read(self, process: subprocess.Popen[bytes]) -> Any:
        assert process.stdout
        if (line := process.stdout.readline()).endswith(b"\n"):
            return json.loads(line)
        stop = interpret_exit(process.wait(), self._log.read_text(errors="replace"))
        self.close()
        raise Stop(stop.cause, without_paths(stop.reason))


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(msgspec.to_builtins(content, enc_hook=str)).encode() + b"\n"


def serve(suite: Suite) -> None:
    """Be a server, until the input ends. The command line names a scratch folder."""
    die_with_parent()
    # The code that is measured must neither read the tasks nor print among the replies.
    questions, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform == "linux":  # or a fork's helper could keep the other end waiting after a crash
        os.register_at_fork(after_in_child=replies.close)
    tasks: dict[str, Callable[..., Any]] = {
        "declare": server_tasks.declare,
        "why_absent": server_tasks.why_absent,
        "plan": functools.partial(_plan, suite),
        "measure": functools.partial(_measure, suite, Path(sys.argv[1])),
        "shrink": functools.partial(server_tasks.shrunk, suite),
    }
    replies.write(_line({"tasks": list(tasks)}))
    for asked in map(json.loads, questions):
        request = Request.from_json(asked["request"], suite)
        try:
            os.chdir(request.folder or os.curdir)
            replies.write(_line({"result": tasks[asked["task"]](request, **asked["arguments"])}))
        except Exception as error:
            stop = interpret(error)
            replies.write(_line({"stop": stop.cause, "reason": stop.reason}))


@functools.cache
def _workloads(suite: Suite, request: str) -> list[Workload]:
    return workloads_of(Request.from_json(request, suite), suite)


def _plan(suite: Suite, request: Request) -> list[Curve]:
    """The request's curves. What their workers will need is loaded now, once for all of them."""
    if request.metric == CASES:
        return server_tasks.plan_cases(suite, request)
    workloads = _workloads(suite, request.to_json())
    suite.warm_up(workloads)
    for workload in workloads:
        workload.preload()
    return [workload.curve for workload in workloads]


def _measure(suite: Suite, folder: Path, request: Request, curves: list[Any]) -> list[Outcome | None]:
    """A new outcome of each curve; or None, if this side has no curve of that label."""
    asked = msgspec.convert(curves, list[Curve])
    if request.metric == CASES:
        return list(server_tasks.try_cases(suite, request, asked))
    workloads = _workloads(suite, request.to_json())
    own = {workload.curve.label: workload.curve for workload in workloads}
    found = [own.get(curve.label) for curve in asked]
    outcomes = [outcome_of(curve, request, workloads, folder) if curve else None for curve in found]
    for curve in filter(None, found):
        outcome_path(folder, curve).unlink()  # so that it can be measured again
    return outcomes
