"""Drive asv: discover a suite's benchmarks, and run them curve by curve in its fork server.

The `asv run` command saves only at its end, needs a git repository, and names files after the host and the
interpreter's path. Its Python modules do the same work without those.
"""

import contextlib
import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any, Self

from .._files import PACKAGE
from ..meters.counting import counting_environment
from ..meters.failures import describe_exit, without_paths
from ..records.curves import QUANTITY, Curve, Outcome
from .plan import Request
from .suite import UNFINISHED, outcome_path

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def default_suite() -> Path:
    """The copy in the wheel, or a checkout's own."""
    return PACKAGE / "_benchmarks" if (PACKAGE / "_benchmarks").is_dir() else PACKAGE.parents[1] / "benchmarks"


class Session:
    """The installed package's suite. Code in the source tree `tree` comes first, and armabench's brings its suite."""

    def __init__(self, request: Request, tree: Path | None = None) -> None:
        from asv import benchmarks, config, environment, repo, util

        self._cleanup = contextlib.ExitStack()
        self._spawner: Any = None
        self._suite = tree / "benchmarks" if tree and (tree / "src" / "armabench").is_dir() else default_suite()
        self.conf = config.Config.from_json({"repo": ".", "benchmark_dir": str(self._suite)})
        variables = _ONE_THREAD | request.environment()
        if request.metric == "instructions":
            variables |= counting_environment()
        # asv drops PYTHONPATH unless ASV_PYTHONPATH repeats it.
        paths = [*([str(tree / "src"), str(tree)] if tree else []), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        variables["PYTHONPATH"] = variables["ASV_PYTHONPATH"] = os.pathsep.join(os.path.abspath(p) for p in paths if p)
        tagged = {("nobuild", key): value for key, value in variables.items()}
        self._environment = environment.ExistingEnvironment(self.conf, sys.executable, {}, tagged)
        try:
            found = benchmarks.Benchmarks.discover(self.conf, repo.NoRepository(), [self._environment], [None])
        except util.UserError as error:
            raise RuntimeError(f"asv could not load the benchmarks: {error}") from None
        self.benchmarks: dict[Curve, dict[str, Any]] = {}
        for name, benchmark in found.items():
            with contextlib.suppress(ValueError, SyntaxError):  # someone else's benchmark, not a curve
                curve = Curve.from_asv_params(benchmark["params"])
                self.benchmarks.setdefault(curve, {})[name.rpartition(".track_")[2]] = benchmark

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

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

    def measure(self, curve: Curve) -> Outcome:
        from asv import runner, util

        if self._spawner is None:
            self._start()
        benchmark = self.benchmarks.get(curve, {}).get(QUANTITY[curve.metric])
        if benchmark is None:
            return Outcome("failed", "the suite has no such benchmark")
        try:
            result = runner.run_benchmark(benchmark, self._spawner, False, selected_idx={0}, cwd=str(self._folder))
        except (util.UserError, RuntimeError, OSError) as error:
            if self._spawner.interrupted:
                raise KeyboardInterrupt from None
            self.close()
            return Outcome("failed", without_paths(f"it took asv's server down: {error}"))
        path, outcome = outcome_path(self._folder, curve), Outcome()
        if path.exists():
            outcome = Outcome.from_json(path.read_text())
            if curve.metric != "instructions":
                path.unlink()  # so that it can be measured again
        if result.errcode == util.TIMEOUT_RETCODE:
            return Outcome("failed", f"it timed out after {benchmark['timeout']:g} s")
        if result.errcode and (outcome.status in ("ok", "skipped") or outcome.reason == UNFINISHED):
            last_line = "".join(f": {line}" for line in result.stderr.splitlines()[1:][-1:])
            return Outcome("failed", without_paths(describe_exit(result.errcode) + last_line))
        return outcome

    def _start(self) -> None:
        from asv import runner

        self._folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="armabench-")))
        (self._folder / "cache.pickle").write_bytes(pickle.dumps(None))  # what the suite's setup_cache returns
        method = "forkserver" if sys.platform == "linux" else "spawn"
        self._spawner = runner.get_spawner(self._environment, str(self._suite), method)
        self._cleanup.callback(self._spawner.close)
        self._spawner.preimport()
