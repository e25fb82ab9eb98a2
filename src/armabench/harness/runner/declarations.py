"""A server's tasks on one plug-in: say what it declares and which code it has, or why this revision lacks it."""

import contextlib
import functools
import os
import sys
import tempfile
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from ..._files import PACKAGE, environment_folders
from ..checkout import load_log
from ..meters.conditions import can_fork
from ..meters.trials import Question
from ..problems.problem import Outline
from ..records.causes import Cause, FaultyProblem, Stop
from ..worker.failures import interpret
from ..worker.supervisor import Worker
from ..workloads.imports import MODULE_SUFFIXES, follow_imports
from ..workloads.named_algorithm import NamedAlgorithm
from ..workloads.packages import EDITABLE_HOOKS, loaded_modules, providers_of, source_folder
from ..workloads.request import Request
from ..workloads.sources import Source
from ..workloads.workload import OWN_TIMEOUT
from .checking import CaseWorker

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
    # The rest is its code, which is listed only outside a side. A side's whole checkout is that.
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


def _unforkable() -> tuple[int, ...]:
    """How many threads, children and open files this process has. A fork would lose or share each."""
    process = psutil.Process()
    return (process.num_threads(), len(process.children()), process.num_fds()) if sys.platform == "linux" else ()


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
