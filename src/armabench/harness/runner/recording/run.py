"""Measure a request's curves through asv, and store them."""

import hashlib
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from tqdm import tqdm

from ...analysis.verdicts import stated_verdict
from ...meters.counting import INSTALL_HINT, has_valgrind
from ...records.causes import Cause
from ...records.claims import Claim
from ...records.result_files import FORMAT
from ...records.runs import Metadata
from ...records.store import ResultWriter
from ...workloads.request import Request
from ...workloads.suite import Suite
from ..planning.probe import Probe
from ..planning.selection import no_such_curve, workloads_of
from ..progress import say
from ..session import Session
from . import machine
from .identity import Identity, digest_of, identify, own_files


def run(request: Request, suite: Suite, folder: Path, probes: list[Probe], named: list[str]) -> Path:
    """Measure a request, and return its result file. If the same request was interrupted, go on from there.

    `probes` are those of its plug-ins, and `named` the algorithms that must be measured for the run to pass.
    """
    if request.metric == "instructions" and not has_valgrind():
        raise ValueError(INSTALL_HINT)
    if not workloads_of(replace(request, shard=(1, 1)), suite):
        raise no_such_curve(request, suite)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".armabench.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Another run is writing to {folder}; waiting for it to end.")
        lock.acquire()
    try:
        return _run_locked(replace(request, folder=os.getcwd()), suite, folder, probes, named)
    finally:
        lock.release()


def _describe(request: Request, suite: Suite, identity: Identity) -> tuple[str, Metadata]:
    """The result file's name after its commit, and its metadata. Other code or options get another name."""
    models = suite.stored_models(request)
    claims = {name: claim for name, (_, claim) in request.plugins.items()}
    choice: tuple[Any, ...] = sorted(request.methods), claims, request.beside_plugins, request.select
    if claims or models or request.grid:
        choice += [Path(source).name for source, _ in request.plugins.values()], identity.outside, models, request.grid
    if others := sorted(set(request.problem_names.values()) - {suite.default_problem}):
        choice += (others,)
    if request.sizes:
        choice += (request.sizes,)
    if request.memory_claims:
        choice += (request.memory_claims,)
    kind = f"{request.profile}-{request.metric}"
    if any(choice):
        kind += "-" + hashlib.sha256(repr(choice).encode()).hexdigest()[:6]
    metadata = Metadata(FORMAT, kind, request.shard, identity.digest, lineage=identity.lineage, models=models)
    metadata.code, metadata.problems, metadata.aliases = identity.code, request.problem_names, request.aliases
    metadata.claims = {name: str(claim) for name, claim in claims.items() if claim and Claim.parse(claim).others}
    name = kind
    if identity.is_edited:
        metadata.edited, metadata.commit = True, identity.commit
        name += f"-edited{identity.digest[:6]}"
    if request.shard[1] > 1:
        name += "-shard{}of{}".format(*request.shard)
    return name, metadata


def _run_locked(request: Request, suite: Suite, folder: Path, probes: list[Probe], named: list[str]) -> Path:
    workloads, hardware = workloads_of(request, suite), machine.describe_machine()
    sources = own_files().union(*(probe.code for probe in probes), map(Path, request.models.values()))
    identity, unchanged = identify(probes), digest_of(sources)
    name, metadata = _describe(request, suite, identity)
    if identity.remark:
        say(f"Filed under the digest {identity.digest[:6]}, which `asv publish` leaves out: {identity.remark}.")
    metadata.planned, metadata.named = [workload.curve.name for workload in workloads], named
    params = hardware | machine.describe_libraries(request.metric)
    writer = ResultWriter(folder, name, params, (identity.commit, identity.date), metadata)
    if finished := writer.resume():
        say(f"Resuming an interrupted run: {len(finished)} of {len(workloads)} curves are done.")
    pending = [workload for workload in workloads if workload.curve not in finished]
    # The first interleaved group is reported at once, and need not wait for the kernels of the others.
    first = [each for each in pending if each is pending[0] or each.races(pending[0])]
    rest = [each for each in pending if each not in first]
    is_split = request.metric == "time" and suite.uncompiled(rest) - suite.uncompiled(first)
    pause = 0.1 if sys.stderr.isatty() else 10
    with tqdm(total=len(workloads), initial=len(finished), unit="curve", mininterval=pause, delay=1) as bar:
        for stage in (first, rest) if is_split else (pending,):
            suite.compile(stage)
            labels = [workload.curve.label for workload in stage]
            with Session(request if stage == workloads else replace(request, labels=labels, shard=(1, 1))) as session:
                writer.describe(hardware, [each for group in session.benchmarks.values() for each in group.values()])
                for workload in stage:
                    curve = workload.curve
                    bar.set_postfix_str(curve.label, refresh=sys.stderr.isatty())
                    outcome = session.measure(curve)
                    if outcome.cause is Cause.KILLED:
                        say(f"{curve.label}: {outcome.reason}; measuring it again.")
                        outcome = session.measure(curve, anew=True)
                    if digest_of(sources) != unchanged:
                        raise ValueError("the code or a model was edited while it was being measured; run again")
                    outcome.packages = identity.libraries_of(outcome.packages, curve.method in request.plugins)
                    writer.add(curve, outcome, session.benchmarks.get(curve, {}))
                    bar.update()
                    if rest and workload in first and curve.claim and outcome.status == "ok":
                        say("{}: {}: {}".format(curve.label, *stated_verdict(curve, outcome)))
    if (path := writer.finish()) != writer.path:
        say("The earlier result of this code is kept, since this run lost curves that it has. Run again to resume.")
    return path
