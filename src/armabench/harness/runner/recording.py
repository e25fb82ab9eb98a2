"""Measure a request's curves through asv, and store them under their code and their machine."""

import contextlib
import hashlib
import importlib.metadata
import os
import platform
import re
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout
from llvmlite import binding as llvm

from ..analysis.verdicts import judgement
from ..meters.counting import INSTALL_HINT, counting_environment, has_valgrind
from ..records.causes import Cause
from ..records.curves import Curve
from ..records.growth_claims import Claim
from ..records.result_files import FORMAT, ResultWriter
from ..records.runs import Metadata
from ..worker.progress import Progress, say
from ..workloads.named_algorithm import Suite
from ..workloads.request import Request, no_such_curve, workloads_of
from .asv_driver import Session
from .identity import Identity, digest_of, identify, own_files
from .server_tasks import Declaration


def run(request: Request, suite: Suite, folder: Path, plugins: list[Declaration], named: list[str]) -> Path:
    """Measure a request, and return its result file. If the same request was interrupted, go on from there.

    `plugins` are what its plug-ins declare, and `named` the algorithms that must be measured for the run to pass.
    """
    if not workloads_of(replace(request, shard=(1, 1)), suite):
        raise no_such_curve(request, suite)
    with locked(folder):
        return _run_locked(replace(request, folder=os.getcwd()), suite, folder, plugins, named)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder of results."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".armabench.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Another run is writing to {folder}; waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _run_locked(request: Request, suite: Suite, folder: Path, plugins: list[Declaration], named: list[str]) -> Path:
    workloads = workloads_of(request, suite)
    sources = own_files().union(*(plugin.code for plugin in plugins), map(Path, request.models.values()))
    recording, unchanged = Recording(request, suite, folder, identify(plugins)), digest_of(sources)
    recording.metadata.named = named

    def require_unedited() -> None:
        if digest_of(sources) != unchanged:
            raise ValueError("the code or a model was edited while it was being measured; run again")

    curves = recording.plan({workload.curve: workload.work for workload in workloads})
    pending = [workload for workload in workloads if workload.curve in curves]
    # The first interleaved group is reported at once, and need not wait for the kernels of the others.
    first = [each for each in pending if each is pending[0] or each.races(pending[0])]
    rest = [each for each in pending if each not in first]
    is_split = request.metric == "time" and suite.uncompiled(rest) - suite.uncompiled(first)
    announced = [workload.curve for workload in first if rest]
    for stage in (first, rest) if is_split else (pending,):
        suite.compile(stage)
        labels = [workload.curve.label for workload in stage]
        with Session(request if stage == workloads else replace(request, labels=labels, shard=(1, 1))) as session:
            recording.measure(session, [workload.curve for workload in stage], require_unedited, announced)
    return recording.finish()


class Recording:
    """One result file in the making. The caller holds its folder's lock."""

    def __init__(self, request: Request, suite: Suite, folder: Path, identity: Identity) -> None:
        if request.metric == "instructions" and not has_valgrind():
            raise ValueError(INSTALL_HINT)
        self._request, self._identity, self._hardware = request, identity, describe_machine()
        name, self.metadata = _describe(request, suite, identity)
        params = self._hardware | describe_libraries(request.metric)
        self._writer = ResultWriter(folder, name, params, (identity.commit, identity.date), self.metadata)
        self.path, self.is_stored = self._writer.path, self._writer.is_stored

    def plan(self, work: dict[Curve, float]) -> list[Curve]:
        """Plan these curves, each with its amount of work. Returns those that an interrupted run has not finished."""
        if remark := self._identity.remark:
            say(f"The result belongs to no commit, since {remark}. It is filed as {self._identity.digest[:6]}.")
        self.metadata.planned = [curve.name for curve in work]
        if finished := self._writer.resume():
            say(f"Resuming an interrupted run: {len(finished)} of {len(work)} curves are done.")
        self._progress = Progress({curve: work[curve] for curve in work if curve not in finished}, len(work))
        return list(self._progress.pending)

    def measure(
        self, session: Session, curves: Sequence[Curve], verify: Callable[[], None], announced: Collection[Curve] = ()
    ) -> None:
        """Measure and store curves, and say the verdicts of the `announced`. `verify` raises if other code ran."""
        self._writer.describe(self._hardware, [each for own in session.benchmarks.values() for each in own.values()])
        for curve in curves:
            began = time.monotonic()
            outcome = session.measure(curve, progress=str(self._progress))
            if outcome.cause is Cause.KILLED:
                say(f"{curve.label}: {outcome.reason}; measuring it again.")
                outcome = session.measure(curve, anew=True, progress=str(self._progress))
            verify()
            outcome.packages = self._identity.libraries_of(outcome.packages, curve.method in self._request.plugins)
            self._writer.add(curve, outcome, session.benchmarks.get(curve, {}))
            self._progress.add(curve, time.monotonic() - began)
            if curve in announced and curve.growth and outcome.status == "ok":
                say("{}: {}: {}".format(curve.label, *judgement(curve, outcome)))

    def finish(self, code: dict[str, str] | None = None) -> Path:
        """Return the file that holds the run. `code` lists the files that ran, if they were not known before."""
        if (path := self._writer.finish(code)) != self.path:
            say("The earlier result of this code is kept, since this run lost curves that it has. Run again to resume.")
        return path


def metadata_of(request: Request, suite: Suite) -> Metadata:
    """What a run's record says of its request."""
    claims = {name: str(each.claim) for name, each in request.plugins.items() if Claim.read(each.claim or 0).others}
    metadata = Metadata(FORMAT, shard=request.shard, models=suite.stored_models(request), methods=request.methods)
    metadata.problems, metadata.aliases, metadata.claims = request.problem_names, request.aliases, claims
    return metadata


def _describe(request: Request, suite: Suite, identity: Identity) -> tuple[str, Metadata]:
    """The result file's name after its commit, and its metadata. Other code or options get another name."""
    metadata = metadata_of(request, suite)
    claims = {name: each.claim for name, each in request.plugins.items()}
    bounds = {name: each.memory_claim for name, each in request.plugins.items() if each.memory_claim is not None}
    choice: tuple[Any, ...] = sorted(request.methods), claims, request.beside_plugins, request.select
    if claims or metadata.models or request.grid:
        places = (place for each in request.plugins.values() for place in each.places)
        sources = [(os.path.relpath(s.place) if isinstance(s.place, Path) else s.place, s.name) for s in places]
        choice += sources, identity.outside, metadata.models, request.grid
    problems = sorted(set(request.problem_names.values()) - {suite.default_problem})
    choice += tuple(filter(None, (problems, request.sizes, request.labels, bounds)))
    kind = f"{request.profile}-{request.metric}"
    if any(choice):
        kind += "-" + hashlib.sha256(repr(choice).encode()).hexdigest()[:6]
    metadata.request, metadata.digest, metadata.code = kind, identity.digest, identity.code
    metadata.lineage, metadata.subject, metadata.tags = identity.lineage, identity.subject, identity.tags
    name = kind
    if identity.is_edited:
        metadata.edited, metadata.commit = True, identity.commit
        name += f"-edited{identity.digest[:6]}"
    if request.shard[1] > 1:
        name += "-shard{}of{}".format(*request.shard)
    return name, metadata


def describe_machine() -> dict[str, str]:
    """The fields of asv's machine.json."""
    from asv.util import get_cpu_info

    cpu, cores = get_cpu_info() or _processor_by_llvm(), os.cpu_count()
    return {
        "machine": re.sub(r"[^a-z0-9]+", "-", f"{cpu} {cores} cores".lower()).strip("-"),
        "os": platform.system(),
        "arch": platform.machine(),
        "cpu": cpu,
        "core": llvm.get_host_cpu_name(),
        "num_cpu": str(cores),
        "ram": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
    }


def _processor_by_llvm() -> str:
    """Linux on aarch64 gives no model name."""
    return f"{platform.machine()} {llvm.get_host_cpu_name()}"


def describe_libraries(metric: str) -> dict[str, str]:
    """Versions, and the BLAS as a measurement sees it."""
    import scipy.linalg  # noqa: F401  (loads the BLAS that the methods use)
    from threadpoolctl import threadpool_info, threadpool_limits

    with threadpool_limits(1):
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]

    forced = counting_environment().get("OPENBLAS_CORETYPE") if metric == "instructions" else None

    def listed(*keys: str) -> str:
        return ", ".join(sorted({" ".join(str(pool.get(key)) for key in keys) for pool in pools})) or "unknown"

    return {
        "python": ".".join(platform.python_version_tuple()[:2]),
        **{name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba")},
        "blas": listed("internal_api", "version"),
        "blas_kernel": forced if forced and "openblas" in listed("internal_api") else listed("architecture"),
        "blas_threads": listed("num_threads"),
    }
