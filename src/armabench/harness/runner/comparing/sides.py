"""One side of a comparison: a revision in a checkout of its own, and what the gate measures there."""

import contextlib
import functools
import itertools
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...analysis.regressions import Thresholds, are_comparable, compare_counts, compare_curve
from ...meters.agreement import check_against_base
from ...meters.conditions import STEADY_VARIABLES
from ...meters.counting import profile_name
from ...records.causes import Cause
from ...records.comparisons import Change, method_of
from ...records.curves import Curve, Outcome
from ...workloads.named_algorithm import NamedAlgorithm
from ...workloads.outline import Outline
from ...workloads.request import Request
from ...workloads.sources import Source
from ...workloads.suite import Suite
from ..building.builds import BuildFailed
from ..building.installation import Installation
from ..planning.algorithms import by_present_names, name_sources
from ..planning.probe import outline_in
from ..repository.checkouts import WORKING_TREE
from ..session import Session
from .evidence import Evidence


@dataclass(frozen=True)
class Subject:
    """What is compared."""

    suite: Suite
    root: Path  # of the repository
    methods: list[str]
    sources: list[Source]  # as given to --algorithm
    labels: list[str] = field(default_factory=list)  # of the only curves wanted; empty for all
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
        return list(dict.fromkeys([*by_present_names(self.methods, self.aliases()), *built_in, *self.named_sources()]))


class Side:
    """One revision of a comparison, with the `requirements` that are installed for it alone."""

    def __init__(self, subject: Subject, revision: str, folder: Path, requirements: Sequence[str] = ()) -> None:
        self._subject, self.revision, self.requirements = subject, revision, requirements
        self.installation = Installation(subject.root, revision, folder)
        self._profiles, self.answers = folder / "profiles", folder / "answers"
        problem = subject.problem
        if isinstance(problem, Source):  # one that is outside the repository serves both sides
            problem = self._counterpart(problem) or problem.absolute()
        self._plugins = [
            NamedAlgorithm(subject.suite, name, self._own(source), problem=problem)
            for name, source in subject.named_sources().items()
        ]
        self._is_prepared, self.outlines = False, dict[str, Outline]()
        self.outcomes: dict[Curve, Outcome] = {}

    def prepare(self) -> None:
        """Build the revision, and find the outlines of the problems that are the user's. Raises BuildFailed."""
        if self._is_prepared:
            return
        sources = [each for plugin in self._plugins for each in (plugin.source, plugin.problem)]
        places = [each.file_or_module for each in sources if isinstance(each, Source)]
        tree, environment = self.installation.tree, self.installation.environment
        entries = [each for each in places if each and (isinstance(each, str) or each.is_relative_to(tree))]
        label = "the working tree" if self.revision in WORKING_TREE else self.revision
        self.installation.complete(entries, self._subject.build, self.requirements, label)
        for plugin in (each for each in self._plugins if not (each.built_in_name or isinstance(each.problem, str))):
            variables = environment.variables(is_logged=True) | STEADY_VARIABLES
            if outline := outline_in(plugin, environment.python, variables, self.installation.working_folder):
                self.outlines[plugin.name] = outline
        self._is_prepared = True

    def start(self, metric: str) -> Session:
        """Start asv on this side. Raises RuntimeError if the revision cannot run at all."""
        subject, plugins = self._subject, self._plugins
        # Both sides plan the same curves, even if one cannot load the problem, so that its failure is compared.
        unknown = {each.name: Outline(each.problem.name) for each in plugins if isinstance(each.problem, Source)}
        request = Request(
            "gate",
            metric,
            sorted(set(map(method_of, subject.labels))) or subject.wanted(),  # an older suite knows no labels
            plugins={each.name: (str(each.source), None) for each in plugins},
            problems={each.name: str(each.problem) for each in plugins if each.problem},
            outlines=unknown | subject.outlines | self.outlines,
            labels=subject.labels,
            folder=str(self.installation.working_folder),
            profiles=str(self._profiles),
            answers=str(self.answers),
        )
        return Session(request, self.installation.environment)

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
        curves = {curve.label: curve for curve in self.outcomes}
        for change in (each for each in changes if each.size is not None):
            quantity = "instructions" if change.quantity == "instructions" else "first_call"
            path = self._profiles / profile_name(curves[change.benchmark], quantity, change.size or 0)
            if path.exists():
                shutil.copy(path, folder)


Started = Session | RuntimeError | BuildFailed


@contextlib.contextmanager
def checked_out(
    subject: Subject, revisions: Sequence[str], requirements: Sequence[Sequence[str]] = ()
) -> Iterator[list[Side]]:
    with tempfile.TemporaryDirectory(prefix="armabench-", ignore_cleanup_errors=True) as scratch:
        folder, pairs = Path(scratch).resolve(), itertools.zip_longest(revisions, requirements)
        yield [Side(subject, revision, folder / str(i), own or ()) for i, (revision, own) in enumerate(pairs)]


@contextlib.contextmanager
def started(subject: Subject, sides: Sequence[Side], metric: str) -> Iterator[list[Started]]:
    """Start each side, and yield its session or the reason why it has none."""

    def prepare(side: Side) -> BuildFailed | None:
        try:
            side.prepare()
        except BuildFailed as error:
            return error
        return None

    def start(side: Side, failure: BuildFailed | None) -> Started:
        try:
            return failure or side.start(metric)
        except RuntimeError as error:
            return error

    with ThreadPoolExecutor(len(sides)) as pool:
        failures = list(pool.map(prepare, sides))
        for side in sides:
            subject.outlines.update(side.outlines)
        sessions = list(pool.map(start, sides, failures))
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(each) if isinstance(each, Session) else each for each in sessions]


def proven_changes(base: Side, head: Side) -> list[str]:
    """The loaded code that differs. Raises ValueError unless each side is seen to have run its own revision."""
    before, after = Evidence(base.installation), Evidence(head.installation)
    for name, side, objections in (("BASE", base, before.objections(after)), ("HEAD", head, after.objections(before))):
        if objections:
            raise ValueError(f"{name} ({side.revision}) did not run its own code alone: {'; '.join(objections[:8])}")
    return sorted(before.differences(after))


def count(sides: Sequence[Side], sessions: Sequence[Started]) -> None:
    """Fill in each side's outcomes. Counts ignore load, so the sides run at once."""

    def count_side(side: Side, session: Started) -> None:
        if isinstance(session, Session):
            side.outcomes = {curve: session.measure(curve) for curve in session.benchmarks}

    with ThreadPoolExecutor(len(sides)) as pool:
        try:
            list(pool.map(count_side, sides, sessions))
        except BaseException:
            for session in sessions:
                if isinstance(session, Session):
                    session.interrupt()
            raise


def as_baseline(base: Outcome | None, head: Outcome | None) -> Outcome | None:
    """BASE's outcome, or None if it simply has no such algorithm. If HEAD lacks it too, the command is mistaken."""
    if base is None or base.cause is not Cause.ABSENT:
        return base
    if head is not None and head.cause is Cause.ABSENT:
        name = "".join(re.findall("'.*'", head.reason))
        raise ValueError(f"--algorithm: neither revision has {name} ({head.reason}); is it committed, and not ignored?")
    return None


def count_changes(base: Side, head: Side, thresholds: Thresholds) -> Iterator[Change]:
    old, new = ({curve.label: outcome for curve, outcome in side.outcomes.items()} for side in (base, head))
    for label, curve in {curve.label: curve for curve in (*base.outcomes, *head.outcomes)}.items():
        before, after = as_baseline(old.get(label), new.get(label)), new.get(label)
        if before and after and after.status == "ok":
            after = check_against_base((base.answers, head.answers), curve, before, after)
        yield from compare_curve(curve, before, after, thresholds)
        if before and after and are_comparable(before, after):
            yield from compare_counts(curve, before, after, thresholds)
