"""Load a plug-in in a worker, where a crash or a hang does no harm. Find what it declares, and its code."""

import functools
import importlib.metadata
import os
import sys
import tempfile
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path

from ..._files import PACKAGE, environment_folders
from ..checkout import load_log
from ..checkout.copies import EDITABLE_HOOKS, source_folder
from ..checkout.load_log import SHARED_OBJECT, Loads
from ..meters.conditions import STEADY_VARIABLES
from ..meters.packages import loaded_modules
from ..problems.problem import Outline
from ..records.causes import Cause, Stop
from ..records.growth_claims import Claim
from ..worker.supervisor import Worker
from ..workloads.imports import MODULE_SUFFIXES, follow_imports
from ..workloads.named_algorithm import NamedAlgorithm, cannot_load
from ..workloads.sources import Source
from ..workloads.workload import OWN_TIMEOUT
from .checking import Interpreter


@dataclass
class Probe:
    claim: float | str | None = None
    problem: str = ""  # its name
    outline: Outline | None = None  # if the problem is a user's
    memory_claim: float | str | None = None
    homes: list[Path] = field(default_factory=list)  # the files that define the algorithm and its problem
    code: set[Path] = field(default_factory=set)  # the user's files that it loads, or may import later
    data: set[Path] = field(default_factory=set)  # the files that it read while loading
    mentioned: set[Path] = field(default_factory=set)  # the files that its code names
    packages: set[str] = field(default_factory=set)  # those from an index, as name==version
    copied_from: dict[Path, set[Path]] = field(default_factory=dict)  # the part of `code` installed from each folder


def probe(named: NamedAlgorithm) -> Probe:
    """Load a plug-in in a worker, and list its code. Raises ValueError if the algorithm or its problem is unusable."""
    with tempfile.TemporaryDirectory() as scratch:
        task = functools.partial(_survey, named, Path(scratch, "log"))
        try:
            with Worker(task, variables=STEADY_VARIABLES) as worker:
                return worker.step(seconds=OWN_TIMEOUT)  # an import may compile
        except Stop as stop:
            raise cannot_load(named, stop) from None


def declared_in(named: NamedAlgorithm, interpreter: Interpreter) -> Probe:
    """What a plug-in declares in another environment. Raises Stop if it cannot be loaded there."""

    def load() -> Probe:
        task = functools.partial(_declare, named, interpreter.folder or Path.cwd())
        with Worker(task, python=interpreter.python, variables=interpreter.variables) as worker:
            return worker.step(seconds=OWN_TIMEOUT)

    try:
        return load()
    except Stop as stop:
        if stop.cause is not Cause.KILLED:
            raise
    return load()


def _declare(named: NamedAlgorithm, folder: Path) -> Generator[Probe, None, None]:
    os.chdir(folder)
    yield _declared(named)


def _declared(named: NamedAlgorithm) -> Probe:
    algorithm, problem = named.load()
    name, claim = named.name_of(problem), algorithm.claim and Claim.parse(algorithm.claim).stored
    memory_claim = None if algorithm.memory_claim is None else Claim.parse_bound(algorithm.memory_claim).stored
    return Probe(claim, name, None if problem.extras.name else Outline.of(problem, name), memory_claim)


def _survey(named: NamedAlgorithm, log: Path) -> Generator[Probe, None, None]:
    folder = Path.cwd()
    load_log.start(str(log))
    found = _declared(named)
    named.require_arguments()
    sources = [each for each in (named.source, named.problem) if isinstance(each, Source)]
    found.homes = [home for source in sources if (home := _home(source, folder))]
    if not named.built_in_name:
        _add_files(found, Loads.read(log), folder)
    yield found


def _home(source: Source, folder: Path) -> Path | None:
    """The file that a loaded source names. A module that is built into Python has none."""
    place = source.file_or_module
    if isinstance(place, Path):
        return folder / place
    file = getattr(sys.modules.get(place or ""), "__file__", None)
    return Path(file) if file else None


def _add_files(found: Probe, loads: Loads, folder: Path) -> None:
    installed = environment_folders()

    def is_users(path: Path) -> bool:
        return not any(path.resolve().is_relative_to(each) for each in (*installed, PACKAGE))

    users = set(filter(is_users, loads.files))
    code = {path for path in users if path.suffix == ".py" or SHARED_OBJECT.search(path.name)}
    near = [folder, *(home.parent for home in found.homes)]
    found.data = {path for path in users - code if any(map(path.is_relative_to, near))}
    search = [Path(entry) for entry in sys.path if os.path.isdir(entry) and is_users(Path(entry))]
    reach = follow_imports({*found.homes, *code}, search, folder)
    found.code, found.mentioned = reach.files, reach.mentioned
    owners = importlib.metadata.packages_distributions()
    for name in {owner for top in (reach.tops | loaded_modules()) - {"armabench"} for owner in owners.get(top, ())}:
        distribution = importlib.metadata.distribution(name)
        copies = {Path(str(file.locate())) for file in distribution.files or () if str(file).endswith(MODULE_SUFFIXES)}
        origin = source_folder(distribution)
        if origin or not copies.isdisjoint(found.homes):  # its version need not change with its code
            found.code |= {path for path in copies if path.is_file() and not path.name.startswith(EDITABLE_HOOKS)}
            if origin:
                found.copied_from.setdefault(origin, set()).update(copies)
        else:
            found.packages.add(f"{name}=={distribution.version}")
