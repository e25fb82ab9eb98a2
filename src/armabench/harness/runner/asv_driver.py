"""Drive asv: discover a suite's benchmarks, and run them curve by curve in its fork server.

The `asv run` command saves only at its end, needs a git repository, and names files after the host and the
interpreter's path. Its Python modules do the same work without those.
"""

import contextlib
import functools
import io
import json
import os
import pickle
import shutil
import sys
import tempfile
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from ..._files import PACKAGE
from ..checkout.environment import Environment
from ..meters.conditions import STEADY_VARIABLES
from ..meters.counting import counting_environment
from ..meters.measuring import batches, measure
from ..records.causes import Cause, Stop
from ..records.curves import Curve, Outcome
from ..worker.failures import interpret_exit, without_paths
from ..worker.progress import STATUS_VARIABLE, showing_status
from ..worker.supervisor import Steps, Worker, die_with_parent
from ..workloads.named_algorithm import Suite
from ..workloads.request import VARIABLE, Request, workloads_of
from ..workloads.sources import CACHE_VARIABLE
from ..workloads.workload import Workload

_LONGEST_SOCKET_FOLDER = 70  # bytes; the whole path of a Unix socket may have 103
_TEMPORARY_FOLDER = threading.Lock()


def load_workloads(suite: Suite) -> list[Workload]:
    """The curves of the request in the environment, for asv's server to make its benchmarks of."""
    if VARIABLE in os.environ:
        die_with_parent()
    workloads = workloads_of(Request.from_environment(suite), suite)
    if "run_server" in sys.argv[1:2]:  # asv's fork server; its discovery imports the benchmarks too, but runs none
        suite.warm_up(workloads)
    return workloads


def outcome_path(folder: Path, curve: Curve) -> Path:
    return folder / f"{curve.name}.json"


def track(suite: Suite, workload: Workload, quantity: str, x: float) -> Any:
    """One value of one curve, for asv. The first that is asked for has the whole curve measured."""
    curve, request = workload.curve, Request.from_environment(suite)
    planned = [] if outcome_path(Path.cwd(), curve).exists() else workloads_of(request, suite)
    outcome = outcome_of(curve, request, planned, Path.cwd())
    # A wrong timed curve keeps its error, which shows a reader of the file that it is wrong. On a curve of accuracy,
    # a large error is no sign of that, so asv must record a failure.
    if (value := outcome.asv_value(quantity, x, keep_error=curve.metric != "error")) is None:
        raise RuntimeError(f"{curve.label}: {outcome.reason}")
    return value


def outcome_of(curve: Curve, request: Request, workloads: list[Workload], folder: Path) -> Outcome:
    """A curve's outcome, from its file in the folder. If it has none, it is measured, with those that belong beside it.

    asv starts a process for every point and quantity, which would cost more than the measurements do.
    """
    if not outcome_path(folder, curve).exists():
        pending = [each for each in workloads if not outcome_path(folder, each.curve).exists()]
        batch = next(batches(sorted(pending, key=lambda each: each.curve != curve)))
        batch = [replace(each, answers=Path(request.answers or folder)) for each in batch]
        processes = 1 if request.profile == "gate" else min(2, os.cpu_count() or 1)  # the gate has two sides at once
        with contextlib.chdir(request.folder or folder):
            outcomes = measure(batch, processes, Path(request.profiles) if request.profiles else None)
        for each, outcome in zip(batch, outcomes, strict=True):
            outcome_path(folder, each.curve).write_text(outcome.to_json())
    return Outcome.from_json(outcome_path(folder, curve).read_text())


def benchmarks_folder() -> Path:
    """The copy in the wheel, or a checkout's own."""
    return PACKAGE / "_benchmarks" if (PACKAGE / "_benchmarks").is_dir() else PACKAGE.parents[1] / "benchmarks"


def variables_for(metric: str, scratch: Path, side: Environment | None) -> dict[str, str]:
    """The variables of a process that measures, here or in a side's environment."""
    paths = (os.path.abspath(each) for each in os.environ.get("PYTHONPATH", "").split(os.pathsep) if each)
    variables = STEADY_VARIABLES | {CACHE_VARIABLE: str(scratch / "kernels"), STATUS_VARIABLE: str(scratch / "status")}
    variables |= counting_environment() if metric == "instructions" else {}
    return variables | (side.variables(is_logged=True) if side else {"PYTHONPATH": os.pathsep.join(paths)})


def _discover(folder: Path) -> Steps:
    from asv_runner.discovery import list_benchmarks

    list_benchmarks(str(folder), listing := io.StringIO())
    yield json.loads(listing.getvalue())


class Session:
    """A session runs the installed benchmarks, or a checkout's own, here or in a `side`'s environment."""

    def __init__(self, request: Request, side: Environment | None = None) -> None:
        from asv import benchmarks, config, environment, repo, util

        self.request, self._cleanup = request, contextlib.ExitStack()
        self._spawner: Any = None
        parent = side.folder if side else None
        self._scratch = tempfile.TemporaryDirectory("", "armabench-", parent, ignore_cleanup_errors=True)
        scratch = Path(self._scratch.name).resolve()
        # asv imports the suite by its folder's name, and the user may have a package called benchmarks too.
        self._benchmarks = scratch / "armabench_suite"
        shutil.copytree(
            side.tree / "benchmarks" if side and side.holds_armabench else benchmarks_folder(), self._benchmarks
        )
        conf = config.Config.from_json({"repo": ".", "benchmark_dir": str(self._benchmarks)})
        self._status = scratch / "status"
        variables = variables_for(request.metric, scratch, side) | {VARIABLE: request.to_json()}
        variables["ASV_PYTHONPATH"] = variables["PYTHONPATH"]  # asv removes the entries of PYTHONPATH otherwise
        variables["PYTHONIOENCODING"] = "utf-8:backslashreplace"  # as asv reads it
        tagged = {("nobuild", key): value for key, value in variables.items()}
        self._environment = environment.ExistingEnvironment(conf, side.python if side else sys.executable, {}, tagged)
        try:
            if side:
                found = benchmarks.Benchmarks.discover(conf, repo.NoRepository(), [self._environment], [None]).values()
            else:  # a fork has the imports that asv's own process would spend its time on
                with Worker(functools.partial(_discover, self._benchmarks), fork=True, variables=variables) as worker:
                    found = worker.step()
        except (util.UserError, Stop) as error:
            raise RuntimeError(f"asv could not load the benchmarks: {error}") from None
        self.benchmarks: dict[Curve, dict[str, Any]] = {}
        for benchmark in found:
            with contextlib.suppress(ValueError, SyntaxError):  # someone else's benchmark, not a curve
                curve = Curve.from_asv_params(benchmark["params"])
                self.benchmarks.setdefault(curve, {})[benchmark["name"].rpartition(".track_")[2]] = benchmark

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self._scratch.cleanup()

    def close(self) -> None:
        """Stop the server. The next measurement starts a new one."""
        self._cleanup.close()
        self._spawner = None

    def interrupt(self) -> None:
        """End a measurement that another thread is waiting for."""
        if self._spawner is not None:
            self._spawner.interrupt()
            self._spawner.close()
            self._cleanup.pop_all()

    def measure(self, curve: Curve, anew: bool = False, progress: str = "") -> Outcome:
        """A curve's outcome. Counts are taken in batches and then kept, unless they are wanted `anew`."""
        from asv import runner, util

        if self._spawner is None:
            try:
                self._start()
            except (util.UserError, RuntimeError, OSError) as error:
                self.close()
                return Outcome(Cause.UNMEASURED, without_paths(f"asv's server did not start: {error}"))
        benchmark = self.benchmarks.get(curve, {}).get("error")  # the benchmark of any quantity measures them all
        if benchmark is None:
            return Outcome(Cause.RAISED, "the suite has no such benchmark")
        path = outcome_path(self._folder, curve)
        if anew:
            path.unlink(missing_ok=True)
        try:
            if not path.exists():  # it may have been measured in an earlier curve's batch
                with showing_status(self._status, progress):
                    ran = runner.run_benchmark(benchmark, self._spawner, False, selected_idx={0}, cwd=str(self._folder))
                if ran.errcode and not path.exists():  # a worker's failure is an outcome, so the suite has failed
                    stop = interpret_exit(ran.errcode, ran.stderr)
                    return Outcome(stop.cause, without_paths(stop.reason))
        except (util.UserError, RuntimeError, OSError) as error:
            if self._spawner.interrupted:
                raise KeyboardInterrupt from None
            self.close()
            return Outcome(Cause.UNMEASURED, without_paths(f"asv's server went down: {error}"))
        try:
            outcome = Outcome.from_json(path.read_text())
        except (OSError, ValueError):
            return Outcome(Cause.UNMEASURED, "its result was lost")
        if curve.metric != "instructions":
            path.unlink()  # so that it can be measured again
        first_timer = self.benchmarks[curve].get("first_call", {}).get("version", "")
        return replace(outcome, timer=benchmark["version"], first_timer=first_timer)

    def _start(self) -> None:
        from asv import runner

        self._folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="armabench-")))
        (self._folder / "cache.pickle").write_bytes(pickle.dumps(None))  # what the suite's setup_cache returns
        with _TEMPORARY_FOLDER:  # asv puts its server's socket in tempfile's folder
            usual = tempfile.gettempdir()
            usable = (each for each in (usual, "/tmp", "/var/tmp") if os.access(each, os.W_OK))
            short = next((each for each in usable if len(os.fsencode(each)) <= _LONGEST_SOCKET_FOLDER), None)
            tempfile.tempdir = short or usual
            try:
                method = "forkserver" if sys.platform == "linux" and short else "spawn"
                self._spawner = runner.get_spawner(self._environment, str(self._benchmarks), method)
            finally:
                tempfile.tempdir = usual
        self._cleanup.callback(self._spawner.close)
        self._spawner.preimport()
