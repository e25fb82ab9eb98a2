"""Measure a request's curves through asv, and store them."""

import hashlib
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from tqdm import tqdm

from ...analysis.verdicts import judge
from ...meters.counting import INSTALL_HINT, has_valgrind
from ...records.result_files import FORMAT
from ...records.runs import About
from ...records.store import ResultWriter
from ...workloads.warming import groups_of
from ..compiling import compile_kernels, uncompiled
from ..planning.probe import Probe
from ..planning.request import Request, workloads_of
from ..planning.settings import describe_model
from ..progress import say
from ..session import Session
from . import machine
from .identity import Identity, digest_of, identify, own_files


def run(request: Request, folder: Path, probes: list[Probe], named: list[str]) -> Path:
    """Returns the result file. If the same request was interrupted, this goes on from there.

    `probes` are those of its plug-ins, and `named` the algorithms that must be measured for the run to pass.
    """
    if request.metric == "instructions" and not has_valgrind():
        raise ValueError(INSTALL_HINT)
    if not workloads_of(replace(request, shard=(1, 1))):
        raise ValueError(
            f"the {request.profile} profile has no such curve for the metric {request.metric}; {_remedy(request)}"
        )
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".armabench.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Another run is writing to {folder}; waiting for it to end.")
        lock.acquire()
    try:
        return _run_locked(replace(request, folder=os.getcwd()), folder, probes, named)
    finally:
        lock.release()


def _remedy(request: Request) -> str:
    """For a request that selects nothing."""
    if workloads_of(replace(request, shard=(1, 1), profile="full")):
        return "--profile full has it"
    if unselected := workloads_of(replace(request, shard=(1, 1), select="")):
        example = unselected[0].curve.label
        families = ", ".join(dict.fromkeys(workload.curve.family for workload in unselected))
        return f"--select matches part of a label such as {example!r}, and the families are {families}"
    return "try the other --metric"


def _describe(request: Request, identity: Identity) -> tuple[str, About]:
    """The result file's name, after its commit, and what it says of itself. Other code or options get another name."""
    models = {name: describe_model(model) for name, model in request.scope().models.items()}
    claims = {name: claim for name, (_, claim) in request.plugins.items()}
    choice: tuple[Any, ...] = sorted(request.methods), claims, request.beside_plugins, request.select
    if claims or models or request.grid:
        choice += [Path(source).name for source, _ in request.plugins.values()], identity.outside, models, request.grid
    if others := sorted(set(request.problems.values()) - {"predictor"}):
        choice += (others,)
    kind = f"{request.profile}-{request.metric}"
    if any(choice):
        kind += "-" + hashlib.sha256(repr(choice).encode()).hexdigest()[:6]
    about = About(FORMAT, kind, request.shard, identity.digest, lineage=identity.lineage, models=models)
    about.code, about.problems, about.aliases = identity.code, request.problems, request.aliases
    name = kind
    if identity.is_edited:
        about.edited, about.commit = True, identity.commit
        name += f"-edited{identity.digest[:6]}"
    if request.shard[1] > 1:
        name += "-shard{}of{}".format(*request.shard)
    return name, about


def _run_locked(request: Request, folder: Path, probes: list[Probe], named: list[str]) -> Path:
    workloads, hardware = workloads_of(request), machine.describe_machine()
    sources = own_files().union(*(probe.code for probe in probes), map(Path, request.models.values()))
    identity, unchanged = identify(probes), digest_of(sources)
    name, about = _describe(request, identity)
    if identity.remark:
        say(f"Filed under the digest {identity.digest[:6]}, which `asv publish` leaves out: {identity.remark}.")
    about.planned, about.named = [workload.curve.name for workload in workloads], named
    params = hardware | machine.describe_libraries(request.metric)
    writer = ResultWriter(folder, name, params, (identity.commit, identity.date), about)
    if finished := writer.resume():
        say(f"Resuming an interrupted run: {len(finished)} of {len(workloads)} curves are done.")
    pending = [workload for workload in workloads if workload.curve not in finished]
    # The first heat is reported at once, and need not wait for the kernels of the others.
    first = [each for each in pending if each is pending[0] or each.races(pending[0])]
    rest = [each for each in pending if each not in first]
    is_split = request.metric == "time" and set(uncompiled(groups_of(rest))) - set(groups_of(first))
    pause = 0.1 if sys.stderr.isatty() else 10
    with tqdm(total=len(workloads), initial=len(finished), unit="curve", mininterval=pause, delay=1) as bar:
        for stage in (first, rest) if is_split else (pending,):
            compile_kernels(groups_of(stage), request.metric)
            labels = [workload.curve.label for workload in stage]
            with Session(request if stage == workloads else replace(request, labels=labels, shard=(1, 1))) as session:
                writer.describe(hardware, [each for group in session.benchmarks.values() for each in group.values()])
                for workload in stage:
                    curve = workload.curve
                    bar.set_postfix_str(curve.label, refresh=sys.stderr.isatty())
                    outcome = session.measure(curve)
                    if digest_of(sources) != unchanged:
                        raise ValueError("the code or a model was edited while it was being measured; run again")
                    outcome.packages = identity.libraries_of(outcome.packages, curve.method in request.plugins)
                    writer.add(curve, outcome, session.benchmarks.get(curve, {}))
                    bar.update()
                    if rest and workload in first and curve.claim and outcome.status == "ok":
                        say("{}: {}: {}".format(curve.label, *judge(curve, outcome)))
    writer.finish()
    return writer.path
