"""A server's tasks on one algorithm: say what it declares and which code it has, and try its hard cases.

Each size of a hard case is a curve of one point, so that a comparison treats cases and curves alike.
"""

import contextlib
import functools
import itertools
import os
import pickle
import random
import sys
import tempfile
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import psutil

from ..._files import PACKAGE, environment_folders, write_atomically
from ..checkout import load_log
from ..meters.answer_checks import UNSTEADY_ANSWERS, answer_path
from ..meters.conditions import can_fork
from ..meters.trials import Grade, ListedCase, Listing, Question, Trial
from ..problems.answer_comparison import difference
from ..problems.problem import Outline
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.curves import CASES, Curve, Outcome, Point
from ..worker.failures import interpret
from ..worker.supervisor import Worker
from ..workloads.imports import MODULE_SUFFIXES, follow_imports
from ..workloads.named_algorithm import NamedAlgorithm, Suite
from ..workloads.packages import EDITABLE_HOOKS, loaded_modules, providers_of, source_folder
from ..workloads.request import Request
from ..workloads.sources import Source
from ..workloads.workload import OWN_TIMEOUT
from .checking import CaseWorker, shrink

_ENOUGH_ANSWERS = 3  # one case may be so trivial that an adapter answers it itself
_FIRST_GATED_SIZE = 16  # a routine need not take smaller inputs than the gate gives it
_MISFITS = (Cause.RAISED, Cause.UNABLE, Cause.ABSENT, Cause.FAULTY_PROBLEM)  # as from a function that is not there yet


@dataclass
class Declaration:
    """What loading a plug-in shows."""

    claim: int | float | str | None = None
    memory_claim: int | float | str | None = None
    problem: str = ""  # its name, if it is built in
    outline: Outline | None = None  # or else this
    may_preload: bool = False  # whether a process that has imported it can safely fork
    names: list[str] = field(default_factory=list)  # of a whole file's Algorithms, which is all that a file declares
    # The rest lists its code, for a plain run. A side needs no list, since its commit says what its code is.
    homes: list[Path] = field(default_factory=list)  # the files that define the algorithm and its problem
    code: set[Path] = field(default_factory=set)  # the user's files that it loads, or may import later
    data: set[Path] = field(default_factory=set)  # the files that it read while loading
    mentioned: set[Path] = field(default_factory=set)  # the files that its code names
    packages: set[str] = field(default_factory=set)  # those from an index, as name==version
    copied_from: dict[str, set[Path]] = field(default_factory=dict)  # the part of `code` installed from each folder


def declare(request: Request, name: str, lists_code: bool = False) -> Declaration:
    with tempfile.TemporaryDirectory() as scratch:
        task = functools.partial(_declare, request.plugins[name], Path(scratch, "log") if lists_code else None)
        with Worker(task, fork=True) as worker:
            return worker.step(seconds=OWN_TIMEOUT)  # an import may compile


def _declare(named: NamedAlgorithm, log: Path | None) -> Generator[Declaration, None, None]:
    if named.is_file:
        yield Declaration(names=named.names_in_file())
        return
    folder, before = Path.cwd(), _unforkable()
    if log:
        load_log.start(str(log))
    own = named.declared()
    problem = "" if own.outline else str(own.problem)
    found = Declaration(own.claim, own.memory_claim, problem, own.outline, can_fork() and _unforkable() == before)
    if log:
        named.require_arguments()
        found.homes = [home for source in named.places if (home := _home(source, folder))]
        if not named.built_in_name:
            _add_files(found, load_log.Loads(log), folder)
    yield found


def _unforkable() -> tuple[object, ...]:
    """What a fork would lose or share: this process's threads, children and open files, and its seeds."""
    process, seeds = psutil.Process(), (random.getstate(), pickle.dumps(np.random.get_state()))
    return (process.num_threads(), process.children(), process.num_fds(), seeds) if sys.platform == "linux" else ()


def _home(source: Source, folder: Path) -> Path | None:
    """The file that a loaded source names. A module that is built into Python has none."""
    place = source.file_or_module
    if isinstance(place, Path):
        return folder / place
    file = getattr(sys.modules.get(place or ""), "__file__", None)
    return Path(file) if file else None


def _add_files(found: Declaration, loads: load_log.Loads, folder: Path) -> None:
    installed = environment_folders()

    def is_users(path: Path) -> bool:
        return not any(map(path.resolve().is_relative_to, (*installed, PACKAGE)))

    users = set(filter(is_users, loads.files))
    code = {path for path in users if path.suffix == ".py" or load_log.SHARED_OBJECT.search(path.name)}
    near = [folder, *(home.parent for home in found.homes)]
    found.data = {path for path in users - code if any(map(path.is_relative_to, near))}
    search = [Path(entry) for entry in sys.path if os.path.isdir(entry) and is_users(Path(entry))]
    reach = follow_imports({*found.homes, *code}, search, folder)
    found.code, found.mentioned = reach.files, reach.mentioned
    holders = {part.partition(".")[0] for home in found.homes if not is_users(home) for part in home.parts}
    of_homes = {package.name for package in providers_of(holders)}
    for package in providers_of((reach.tops | loaded_modules()) - {"armabench"}):
        origin = source_folder(package)
        if origin or package.name in of_homes:  # its version need not change with its code
            copies = {Path(str(file.locate())) for file in package.files or () if str(file).endswith(MODULE_SUFFIXES)}
            found.code |= {path for path in copies if path.is_file() and not path.name.startswith(EDITABLE_HOOKS)}
            if origin:
                found.copied_from.setdefault(str(origin), set()).update(copies)
        else:
            found.packages.add(f"{package.name}=={package.version}")


def why_absent(request: Request, name: str, log: str) -> str | None:
    """Make a few small calls of a borrowed algorithm, with a load log of their own.

    Returns the reason why it cannot run here; or "" if it has answered; or None if neither is known.
    """
    named, answers, failures = request.plugins[name], 0, []
    with contextlib.closing(CaseWorker(named, named.timeout, fork=True, variables={load_log.LOG: log})) as worker:
        try:
            for case in sorted(worker.listing().cases, key=lambda case: case.plain_size is None):
                usual = (n for n in case.sizes if case.is_ordinary and n >= _FIRST_GATED_SIZE)
                trial = worker(Question(case.name, case.plain_size or next(usual, case.sizes[0])))
                answers += trial.cause in (Cause.NONE, Cause.WRONG)
                if trial.cause.is_failure:
                    failures.append(Stop(trial.cause, f"at n = {trial.n}, {trial.reason}" if trial.n else trial.reason))
                if answers + len(failures) >= _ENOUGH_ANSWERS or trial.cause.ends_process:
                    break
        except (Stop, FaultyProblem) as error:
            answers, failures = 0, [interpret(error)]
    if answers:
        return ""
    return failures[0].reason if failures and failures[0].cause in _MISFITS else None


def plan_cases(suite: Suite, request: Request) -> list[Curve]:
    """The hard cases of the request's methods. A method that cannot list them gets one curve, with no size."""
    curves = []
    for named in filter(None, (_algorithm(suite, request, method) for method in request.methods)):
        curve = Curve(CASES, named.name, "", CASES, (), problem="all")
        with _worker(named, request) as worker:
            try:
                cases = [case for case in _listing(worker).cases if not case.is_ordinary]
                curves += [replace(curve, values=(n,), problem=case.name) for case in cases for n in case.sizes]
            except Stop as stop:
                curves += [] if stop.cause is Cause.ABSENT else [curve]
    return curves


def try_cases(suite: Suite, request: Request, curves: Sequence[Curve]) -> Iterator[Outcome | None]:
    """Try the cases of each method in a new process."""
    for method, own in itertools.groupby(curves, lambda curve: curve.method):
        if not (named := _algorithm(suite, request, method)):
            yield from (None for _ in own)
            continue
        with _worker(named, request) as worker:
            try:
                listing = _listing(worker)
            except Stop as stop:  # if that is this side's fault, its curves say so
                cause = Cause.ABSENT if stop.cause is Cause.ABSENT else Cause.UNMEASURED
                yield from (Outcome(cause, f"its cases cannot be tried: {stop}") for _ in own)
                continue
            yield from _try_each(worker, listing, list(own), Path(request.answers))


def shrunk(suite: Suite, request: Request, method: str, case: str, n: int) -> tuple[int, str, str, ListedCase] | None:
    """A wrong case's smallest failing size, the reason there, its problem's name and the case; or None if it passes."""
    named = _algorithm(suite, request, method)
    assert named
    with _worker(named, request) as worker:
        listing, failure = _listing(worker), worker(Question(case, n))
        (listed,) = (each for each in listing.cases if each.name == case)
        if failure.grade is not Grade.WRONG:
            return None
        failure = shrink(worker, listed, failure)
    return failure.n, failure.reason, listing.problem, listed


def _algorithm(suite: Suite, request: Request, method: str) -> NamedAlgorithm | None:
    """A plug-in; or a built-in method, on the first of its problems that has hard cases."""
    if method in request.plugins:
        return request.plugins[method]
    problems = (each for each in map(suite.built_in, suite.problem_names) if each.problem.cases)
    return next((NamedAlgorithm(suite, method, problem=p.name) for p in problems if method in p.algorithms), None)


def _worker(named: NamedAlgorithm, request: Request) -> contextlib.closing[CaseWorker]:
    if request.preloads:
        with contextlib.suppress(Exception):  # the worker will report the failure
            named.load()
    return contextlib.closing(CaseWorker(named, named.timeout, fork=True))


def _listing(worker: CaseWorker) -> Listing:
    """A failure may be a passing one, so it gets a second try."""
    with contextlib.suppress(Stop):
        return worker.listing()
    return worker.listing()


def _try_each(worker: CaseWorker, listing: Listing, curves: list[Curve], answers: Path) -> Iterator[Outcome | None]:
    """A crash counts for the larger sizes of its case too. A hang ends all trials, since each could cost a time-out."""
    known = {(case.name, (n,)) for case in listing.cases for n in case.sizes}
    last, last_case = Outcome(), ""
    for curve in curves:
        if (curve.problem, curve.values) not in known:
            yield None
        elif last.cause.ends_process and curve.problem == last_case:
            yield last
        elif last.cause is Cause.TIMED_OUT:
            yield Outcome(Cause.UNTRIED, "it was not tried, since an earlier case hangs")
        else:
            try:
                trial = worker(Question(curve.problem, int(curve.values[0])))
                last = _as_outcome(trial, listing, answer_path(answers, curve, trial.n))
            except FaultyProblem as fault:
                last = Outcome(Cause.FAULTY_PROBLEM, str(fault))
            last_case = curve.problem
            yield last


def _as_outcome(trial: Trial, listing: Listing, path: Path) -> Outcome:
    """An answer that nothing checks is kept in `path`, for the other side's and for this side's later ones."""
    if trial.grade > Grade.LOST_DIGITS:
        return Outcome(Cause.WRONG if trial.cause is Cause.NONE else trial.cause, trial.reason)
    if listing.has_check:
        return Outcome(points=[Point(trial.n)])
    if not path.exists():
        write_atomically(path, pickle.dumps(trial.answer))
    elif (gap := difference(trial.answer, pickle.loads(path.read_bytes()))).error > listing.tolerance:
        return Outcome(Cause.WRONG, f"{gap.text} as it was in another process. {UNSTEADY_ANSWERS}", has_check=False)
    inputs = {str(trial.n): trial.inputs}
    return Outcome(points=[Point(trial.n)], tolerance=listing.tolerance, has_check=False, inputs=inputs)
