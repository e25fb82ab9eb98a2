"""A side is one revision of a comparison: checked out, built, and measured in an environment of its own."""

import contextlib
import functools
import itertools
import shutil
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from ..checkout import load_log
from ..checkout.evidence import Evidence
from ..checkout.installation import Installation
from ..checkout.trees import WORKING_TREE
from ..meters.conditions import STEADY_VARIABLES
from ..meters.counting import counting_environment, profile_name
from ..meters.trials import Question
from ..problems.problem import Outline
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.comparisons import COSTS, Change, method_of
from ..records.curves import Curve, Outcome
from ..runner.asv_driver import Session
from ..runner.checking import CaseWorker, Interpreter
from ..runner.planning import chosen_methods, name_sources
from ..runner.probe import declared_in
from ..workloads.named_algorithm import NamedAlgorithm, Suite
from ..workloads.request import Request
from ..workloads.sources import CACHE_VARIABLE, Source

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_ENOUGH_ANSWERS = 3  # one case may be so trivial that an adapter answers it itself
_FIRST_GATED_SIZE = 16  # a routine need not take smaller inputs than the gate gives it
_MISFITS = (Cause.RAISED, Cause.UNABLE, Cause.ABSENT, Cause.FAULTY_PROBLEM)  # as from a function that is not there yet


@dataclass(frozen=True)
class Subject:
    """What is compared."""

    suite: Suite
    root: Path  # of the repository
    methods: list[str]
    sources: list[Source]  # as given to --algorithm
    scope: Request = field(default_factory=Request)  # holds --grid, --model, --sizes and --select
    build: str = ""  # the command that builds a checkout, in pip's place
    problem: str | Source | None = None  # of the sources; by default, the one that each declares
    # By plug-in, the latest outline of its problem, for a side that cannot load its own.
    outlines: dict[str, Outline] = field(default_factory=dict)

    def _is_gated_anyway(self, source: Source) -> bool:
        return not self.problem and str(source) in self.suite.sources and source.name in self.suite.methods

    @functools.cached_property
    def _naming(self) -> tuple[dict[str, Source], dict[str, list[str]]]:
        sources = list(dict.fromkeys(each for each in self.sources if not self._is_gated_anyway(each)))
        names, aliases = name_sources(sources, self.suite, self.problem)
        return dict(zip(names, sources, strict=True)), aliases

    def named_sources(self) -> dict[str, Source]:
        """The algorithms that are measured as plug-ins, by name."""
        return self._naming[0]

    def aliases(self) -> dict[str, list[str]]:
        return self._naming[1]

    def wanted(self) -> list[str]:
        """Every method that was asked for, by the name of its curves."""
        built_in = [each.name for each in self.sources if self._is_gated_anyway(each)]
        return chosen_methods(self.methods, [*built_in, *self.named_sources()], self.aliases())


class CannotStart(Exception):
    """A side could not load its benchmarks at all, in two tries."""

    def __init__(self, side: "Measurements", reason: str) -> None:
        super().__init__(reason)
        self.side = side


class Measurements:
    """One side's curves and outcomes, by metric and then by label. In a bisection, several comparisons share them.

    start(metric, labels) returns a session for those curves, or for all if none is named. `answers` is the folder in
    which the sessions keep the answers that only the other side's can check.
    """

    def __init__(self, start: Callable[[str, Sequence[str]], Session], answers: Path) -> None:
        self._start, self.answers = start, answers
        self.curves: dict[str, dict[str, Curve]] = defaultdict(dict)
        self._outcomes: dict[tuple[str, str], list[Outcome | None]] = defaultdict(list)
        self._session: Session | None = None
        self._lock = threading.Lock()
        self.is_interrupted = False

    @contextlib.contextmanager
    def session(self, metric: str, labels: Sequence[str]) -> Iterator[None]:
        """Start new processes, in which `measure` then works. Raises CannotStart."""
        try:
            session = self._start(metric, labels)
        except RuntimeError:
            try:
                session = self._start(metric, labels)
            except RuntimeError as error:
                raise CannotStart(self, str(error)) from None
        self.curves[metric] |= {curve.label: curve for curve in session.benchmarks}
        with session as self._session:
            yield

    def measure(self, metric: str, label: str) -> Outcome | None:
        """A new outcome of a curve, or None if this side has no such curve."""
        if self.is_interrupted:
            raise KeyboardInterrupt
        assert self._session
        curve = self.curves[metric].get(label)
        self._outcomes[metric, label].append(self._session.measure(curve) if curve else None)
        return self._outcomes[metric, label][-1]

    def catch_up(self, metric: str, labels: Sequence[str], count: int) -> None:
        """See that each of these curves has been measured `count` times. With no labels, measure all once."""
        with self._lock:
            behind = [label for label in labels if len(self._outcomes[metric, label]) < count]
            if behind or not labels:
                with self.session(metric, behind):
                    for label in behind or self.curves[metric]:
                        self.measure(metric, label)

    def outcome(self, metric: str, label: str, index: int) -> Outcome | None:
        return self._outcomes[metric, label][index] if label in self.curves[metric] else None

    def latest_outcomes(self) -> list[Outcome]:
        return [outcomes[-1] for outcomes in self._outcomes.values() if outcomes and outcomes[-1]]

    def interrupt(self) -> None:
        """End the measuring that other threads are waiting for."""
        self.is_interrupted = True
        if self._session:
            self._session.interrupt()


def side_by_side(
    work: Callable[[_Item], _Result], items: Sequence[_Item], sides: Sequence[Measurements]
) -> list[_Result]:
    """Do the work for all the items at once. An interrupt is passed on to the `sides` that it measures."""
    with ThreadPoolExecutor(len(items)) as pool:
        try:
            return list(pool.map(work, items))
        except KeyboardInterrupt:
            for side in sides:
                side.interrupt()
            raise


def why_absent(named: NamedAlgorithm, side: Installation, python: Interpreter, log: Path, has_own_code: bool) -> str:
    """The reason why this side has no such algorithm, or "" if it has. `has_own_code` spares the proof of that."""
    logged = replace(python, variables={**python.variables, load_log.LOG: str(log)})
    with contextlib.closing(CaseWorker(named, named.timeout, logged)) as worker:
        try:
            has_answered = _has_answered(worker)
        except Stop as stop:
            return f"the working tree's file cannot run there: {stop}" if stop.cause in _MISFITS else ""
        except FaultyProblem as fault:
            return f"the working tree's file cannot run there: {fault}"
    if has_answered and not (has_own_code or Evidence(side, log).own.keys() - side.borrowed):
        return "the working tree's file runs none of that revision's code"
    return ""


def _has_answered(worker: CaseWorker) -> bool:
    """Make a few small calls. Raises Stop if one fails and none is answered."""
    answers, failures = 0, []
    for case in sorted(worker.listing().cases, key=lambda case: case.plain_size is None):
        usual = (n for n in case.sizes if case.is_ordinary and n >= _FIRST_GATED_SIZE)
        trial = worker(Question(case.name, case.plain_size or next(usual, case.sizes[0])))
        answers += trial.cause in (Cause.NONE, Cause.WRONG)
        if trial.cause.is_failure:
            failures.append(Stop(trial.cause, f"at n = {trial.n}, {trial.reason}" if trial.n else trial.reason))
        if answers + len(failures) >= _ENOUGH_ANSWERS or trial.cause.ends_process:
            break
    if failures and not answers:
        raise failures[0]
    return answers > 0


class Side:
    """One revision of a comparison, with the `requirements` that are installed for it alone."""

    def __init__(self, subject: Subject, revision: str, folder: Path, requirements: Sequence[str] = ()) -> None:
        self._subject, self.revision, self.requirements = subject, revision, requirements
        self.installation = Installation(subject.root, revision, folder)
        self._folder, self._profiles = folder, folder / "profiles"
        self.measurements = Measurements(self._start, folder / "answers")
        problem = subject.problem
        if isinstance(problem, Source):  # one that is outside the repository serves both sides
            problem = self._counterpart(problem) or problem.absolute()
        self.plugins = {
            name: NamedAlgorithm(subject.suite, name, self._own(source), problem=problem)
            for name, source in subject.named_sources().items()
        }
        self._outlines: dict[str, Outline] = {}

    @property
    def is_earlier_release(self) -> bool:
        """Whether it is armabench itself, from before the gate had hard cases and options of what to cover."""
        package = self.installation.tree / "src" / "armabench"
        return package.is_dir() and not (package / "harness" / "runner" / "checking.py").exists()

    def refusal(self) -> str:
        """Why this revision cannot measure what is asked, or "" if it can."""
        subject, scope = self._subject, self._subject.scope
        needs_armabench = len(subject.named_sources()) < max(len(subject.sources), 1)
        if needs_armabench and not self.installation.environment.holds_armabench:
            return f"{self.revision} holds no armabench sources; to measure your own code, pass --algorithm"
        if self.is_earlier_release and (scope.grid or scope.models or scope.sizes):
            return f"{self.revision} is a release of armabench from before --grid, --model or --sizes"
        return ""

    def prepare(self, varies_packages: bool = False) -> None:
        """Build the revision, try what it borrows, and outline the user's problems. Raises BuildFailed.

        If the comparison `varies_packages`, those count as a side's code.
        """
        installation = self.installation
        label = "the working tree" if self.revision in WORKING_TREE else self.revision
        installation.complete(self._entries(*self.plugins.values()), self._subject.build, self.requirements, label)
        for index, (name, plugin) in enumerate(self.plugins.items()):
            if any(map(installation.lacking_file, self._entries(plugin))):
                log = self._folder / f"borrowed-{index}.log"
                absence = why_absent(plugin, installation, self.interpreter(), log, varies_packages)
                plugin = self.plugins[name] = replace(plugin, absence=absence)
            if not (plugin.built_in_name or isinstance(plugin.problem, str) or plugin.absence):
                with contextlib.suppress(Stop):  # its curves will fail in the same way, and say why
                    if outline := declared_in(plugin, self.interpreter()).outline:
                        self._outlines[name] = outline

    def _entries(self, *plugins: NamedAlgorithm) -> list[Path | str]:
        """The files in the checkout, and the modules, that define these algorithms and their problems."""
        sources = [each for plugin in plugins for each in (plugin.source, plugin.problem)]
        places = [each.file_or_module for each in sources if isinstance(each, Source)]
        tree = self.installation.tree
        return [each for each in places if each and (isinstance(each, str) or each.is_relative_to(tree))]

    def lacking_files(self) -> list[str]:
        """The names of the files that it borrows, or will once it is built."""
        return self.installation.lacking_files(self._entries(*self.plugins.values()))

    def notices(self, name: str) -> Iterator[str]:
        """Sentences on what this side borrowed, in which it is called `name`."""
        if self.installation.borrowed and not all(plugin.absence for plugin in self.plugins.values()):
            yield f"{name} borrowed {', '.join(sorted(self.installation.borrowed))} from the working tree."
        for plugin in self.plugins.values():
            if plugin.absence:
                yield f"{name} lacks {plugin.name}, since {plugin.absence}."

    def share_outlines(self) -> None:
        """Offer its outlines to sides that cannot load their own."""
        self._subject.outlines.update(self._outlines)

    def interpreter(self, metric: str = "time") -> Interpreter:
        """Its Python. That compiles kernels for the metric's processor, so that the curves find them in the cache."""
        environment = self.installation.environment
        variables = environment.variables(is_logged=True) | STEADY_VARIABLES
        variables |= counting_environment() if metric == "instructions" else {}
        variables[CACHE_VARIABLE] = str(self._folder / "kernels")
        return Interpreter(environment.python, variables, self.installation.working_folder)

    def request(self, metric: str, labels: Sequence[str] = ()) -> Request:
        """The gate's request for its curves, or for those that have these labels."""
        subject = self._subject
        gate = replace(
            subject.scope,
            profile="gate",
            metric=metric,
            methods=sorted(set(map(method_of, labels))) or subject.wanted(),  # an older suite knows no labels
            aliases=subject.aliases(),
            labels=list(labels),
            names_functions=bool(labels),  # only a regression needs them, and that is measured again, by its label
            profiles=str(self._profiles),
            answers=str(self.measurements.answers),
        )
        return self.adapted(gate)

    def adapted(self, request: Request) -> Request:
        """A request with this side's plug-ins, files and folder in place of the working tree's."""
        plugins = self.plugins.values()
        claims = {name: claim for name, (_, claim) in request.plugins.items()}
        # Both sides plan the same curves, even if one cannot load the problem, so that its failure is compared.
        unknown = {each.name: Outline(each.problem.name) for each in plugins if isinstance(each.problem, Source)}
        return replace(
            request,
            plugins=request.plugins | {each.name: (str(each.source), claims.get(each.name)) for each in plugins},
            problems=request.problems | {each.name: str(each.problem) for each in plugins if each.problem},
            outlines=unknown | request.outlines | self._subject.outlines | self._outlines,
            absences={each.name: each.absence for each in plugins if each.absence},
            models={name: self._copied(name, source) for name, source in request.models.items()},
            folder=str(self.installation.working_folder),
        )

    def _start(self, metric: str, labels: Sequence[str]) -> Session:
        return Session(self.request(metric, labels), self.installation.environment)

    def _copied(self, name: str, source: str) -> str:
        """Both sides get the user's file as it is now. They read a copy, since neither may read the working tree."""
        if not Path(source).is_absolute():  # it is a name, and no file
            return source
        return str(shutil.copyfile(source, self._folder / f"input-{name}{Path(source).suffix}"))

    def _own(self, source: Source) -> Source:
        if own := self._counterpart(source):
            return own
        raise ValueError(f"--algorithm: {source.place} is outside this repository")

    def _counterpart(self, source: Source) -> Source | None:
        """The source as this side has it. Any but a file is found by the import path of its environment."""
        if not isinstance(source.place, Path):
            return source
        path = self.installation.environment.counterpart(source.place)
        return replace(source, place=path) if path else None

    def keep_profiles(self, changes: Sequence[Change], folder: Path) -> None:
        """Copy the profiles of the sizes that were compared to a folder, in place of the last comparison's."""
        folder.mkdir(parents=True, exist_ok=True)
        for stale in folder.glob("callgrind.out.*"):
            stale.unlink()
        curves = self.measurements.curves["instructions"]
        for change in (each for each in changes if each.size is not None and each.quantity in COSTS):
            quantity = "instructions" if change.quantity == "instructions" else "first_call"
            path = self._profiles / profile_name(curves[change.benchmark], quantity, change.size or 0)
            if path.exists():
                shutil.copy(path, folder)


@contextlib.contextmanager
def checked_out(
    subject: Subject, revisions: Sequence[str], requirements: Sequence[Sequence[str]] = ()
) -> Iterator[list[Side]]:
    with tempfile.TemporaryDirectory(prefix="armabench-", ignore_cleanup_errors=True) as scratch:
        folder, pairs = Path(scratch).resolve(), itertools.zip_longest(revisions, requirements)
        yield [Side(subject, revision, folder / str(i), own or ()) for i, (revision, own) in enumerate(pairs)]
