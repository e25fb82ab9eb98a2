"""Measure a request's curves through asv, and store them."""

import hashlib
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout
from tqdm import tqdm

from ..algorithms.algorithm import check_claim
from ..meters.counting import INSTALL_HINT, has_valgrind
from ..records.store import ResultWriter
from ..workloads import plugins
from . import identity, machine
from .plan import BUILT_IN, Request, workloads_of
from .session import Session


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def with_plugins(request: Request, sources: list[str], claims: list[float]) -> Request:
    """Add the --algorithm files and the installed entry points, and check the names in --methods."""
    if claims and len(claims) not in {min(len(sources), 1), len(sources)}:
        raise ValueError("give one --claim for each --algorithm, or one for all of them")
    if claims and request.profile == "gate":
        raise ValueError("the gate profile is too short to judge a --claim; use quick or full")
    for claim in claims:
        check_claim(claim)
    found: dict[str, tuple[str, float | None]] = {}
    for index, source in enumerate(sources):
        path, name = plugins.split_source(source)
        if not path.is_file():
            raise ValueError(f"--algorithm: there is no file {str(path)!r}")
        source = f"{path.resolve()}:{name}"
        declared = _declared_claim(source)
        exponent = claims[index % len(claims)] if claims else declared
        if exponent is None and request.profile != "gate":
            raise ValueError(f"--algorithm {name} needs --claim EXPONENT, the power of n in its cost")
        found[_unused(name, found)] = source, exponent
    methods = request.methods and [*request.methods, *found]
    for source in plugins.installed():
        name = _unused(source, found)
        if name in request.methods or not (request.methods or sources):
            try:
                found[name] = source, _declared_claim(source)
            except ValueError as error:  # its curves will fail, and say why; the others run
                say(str(error))
                found[name] = source, None
    if unknown := [name for name in methods if name not in (*BUILT_IN, *found)]:
        raise ValueError(f"unknown method {unknown[0]!r}; choose from {', '.join((*BUILT_IN, *plugins.installed()))}")
    return replace(request, methods=methods, plugins=found, beside_plugins=bool(sources) and not request.methods)


def _unused(name: str, taken: dict[str, tuple[str, float | None]]) -> str:
    while name in BUILT_IN or name in taken:
        name += "_plugin"
    return name


def _declared_claim(source: str) -> float | None:
    """Load a plug-in in a process of its own, where a crash or a hang does no harm."""
    program = (
        "import sys; from armabench.workloads.plugins import load; print('\\nclaim', load(sys.argv[1]).claim or 0)"
    )
    try:
        finished = subprocess.run([sys.executable, "-c", program, source], capture_output=True, text=True, timeout=120)
    except subprocess.TimeoutExpired:
        raise ValueError(f"cannot load {source}: importing it takes over 120 s") from None
    claims = [line.split()[1] for line in finished.stdout.splitlines() if line.startswith("claim ")]
    if finished.returncode or not claims:
        raise ValueError(f"cannot load {source}: {''.join(finished.stderr.strip().splitlines()[-1:]) or 'it exited'}")
    return float(claims[-1]) or None


def run(request: Request, folder: Path) -> Path:
    """Returns the result file. If the same request was interrupted, this goes on from there."""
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
        return _run_locked(request, folder)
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


def _run_locked(request: Request, folder: Path) -> Path:
    curves, hardware = [workload.curve for workload in workloads_of(request)], machine.describe_machine()
    installed = plugins.installed()
    files = [plugins.split_source(source)[0] for source, _ in request.plugins.values() if source not in installed]
    claims = {name: claim for name, (_, claim) in request.plugins.items()}
    choice = sorted(request.methods), claims, request.beside_plugins, request.select
    kind = f"{request.profile}-{request.metric}"
    if any(choice):
        kind += "-" + hashlib.sha256(repr(choice).encode()).hexdigest()[:6]
    digest, edited = identity.source_digest(files), identity.has_edits(files)
    about = {"request": kind, "shard": request.shard, "digest": digest, "edited": edited}
    if edited:  # so that the commit's own result is not replaced
        kind += f"-edited{digest[:6]}"
    writer = ResultWriter(
        folder,
        kind + ("-shard{}of{}".format(*request.shard) if request.shard[1] > 1 else ""),
        hardware | machine.describe_libraries(),
        identity.identify_commit(files),
        about | {"planned": [curve.name for curve in curves]},
    )
    if finished := writer.resume():
        say(f"Resuming an interrupted run: {len(finished)} of {len(curves)} curves are done.")
    say("Loading the kernels (the first run compiles them, which takes a minute or two).")
    with Session(request) as session:
        writer.describe(hardware, [each for group in session.benchmarks.values() for each in group.values()])
        pending = [curve for curve in curves if curve not in finished]
        pause = 0.1 if sys.stderr.isatty() else 10
        with tqdm(
            pending, total=len(curves), initial=len(curves) - len(pending), unit="curve", mininterval=pause
        ) as bar:
            for curve in bar:
                bar.set_postfix_str(curve.label, refresh=sys.stderr.isatty())
                outcome = session.measure(curve)
                writer.add(curve, outcome, session.benchmarks.get(curve, {}))
    writer.finish()
    return writer.path
