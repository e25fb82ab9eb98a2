"""One side of a comparison: a revision in a checkout of its own, and what the gate measures there."""

import contextlib
import functools
import importlib.metadata
import itertools
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...algorithms.registry import METHODS
from ...analysis.regressions import Thresholds, compare_counts, compare_curve
from ...meters.counting import profile_name
from ...records.causes import Cause
from ...records.comparisons import Change, method_of
from ...records.curves import Curve, Outcome
from ...workloads import plugins
from ...workloads.contenders import OWN_SOURCES
from ..building.builds import BuildFailed
from ..building.installation import Installation
from ..planning.entrants import by_present_names, name_sources
from ..planning.request import Request
from ..repository.checkouts import WORKING_TREE
from ..session import Session
from .evidence import Evidence


@dataclass(frozen=True)
class Subject:
    """What is compared."""

    root: Path  # of the repository
    methods: list[str]
    sources: list[str]  # as given to --algorithm
    labels: list[str] = field(default_factory=list)  # of the only curves wanted; empty for all
    build: str = ""  # the command that builds a checkout, in pip's place
    problem: str | None = None  # of the sources; by default, the one that each declares

    @functools.cached_property
    def _naming(self) -> tuple[dict[str, str], dict[str, list[str]]]:
        sources = list(dict.fromkeys(each for each in self.sources if self.problem or each not in METHODS))
        names, aliases = name_sources(sources)
        return dict(zip(names, sources, strict=True)), aliases

    def named_sources(self) -> dict[str, str]:
        """The algorithms that are measured as guests."""
        return self._naming[0]

    def aliases(self) -> dict[str, list[str]]:
        return self._naming[1]

    def wanted(self) -> list[str]:
        """Every method that was asked for, by the name of its curves."""
        ours = [*by_present_names(self.methods, self.aliases()), *(each for each in self.sources if each in METHODS)]
        return list(dict.fromkeys([*ours, *self.named_sources()]))


class Side:
    """`requirements` are installed for it alone."""

    def __init__(self, subject: Subject, revision: str, folder: Path, requirements: Sequence[str] = ()) -> None:
        self._subject, self.revision, self.requirements = subject, revision, requirements
        self.installation, self._profiles = Installation(subject.root, revision, folder), folder / "profiles"
        self._sources = {name: self._own(source) for name, source in subject.named_sources().items()}
        self._is_complete = False
        self.outcomes: dict[Curve, Outcome] = {}

    def start(self, metric: str) -> Session:
        """Raises BuildFailed, or RuntimeError if the revision cannot run at all."""
        subject, installation = self._subject, self.installation
        if not self._is_complete:
            entries = [_entry(source) for source in self._sources.values() if source not in OWN_SOURCES]
            label = "the working tree" if self.revision in WORKING_TREE else self.revision
            installation.complete(entries, subject.build, self.requirements, label)
            self._is_complete = True
        found = {name: (source, None) for name, source in self._sources.items()}
        problems = dict.fromkeys(found, subject.problem) if subject.problem else {}
        request = Request("gate", metric, subject.wanted(), dict(found), problems, labels=subject.labels)
        if subject.labels:  # an older suite knows no labels
            request = replace(request, methods=sorted({method_of(label) for label in subject.labels}))
        request = replace(request, folder=str(installation.working_folder), profiles=str(self._profiles))
        return Session(request, installation.environment)

    def _own(self, source: str) -> str:
        """The source as this side has it. Any but a file is found by the import path of its environment."""
        if source in (*OWN_SOURCES, *plugins.installed()):
            return source
        place, function = plugins.split_source(source)
        if isinstance(place, str):
            return source
        if (path := self.installation.environment.counterpart(place)) is None:
            raise ValueError(f"--algorithm: {place} is outside this repository")
        return f"{path}:{function}"

    def keep_profiles(self, changes: Sequence[Change], folder: Path) -> None:
        """Those at the sizes that were compared. They replace the last comparison's."""
        folder.mkdir(parents=True, exist_ok=True)
        for stale in folder.glob("callgrind.out.*"):
            stale.unlink()
        curves = {curve.label: curve for curve in self.outcomes}
        for change in (each for each in changes if each.size is not None):
            quantity = "instructions" if change.quantity == "instructions" else "first_call"
            path = self._profiles / profile_name(curves[change.benchmark], quantity, change.size or 0)
            if path.exists():
                shutil.copy(path, folder)


def _entry(source: str) -> Path | str:
    """A plug-in's file or module."""
    if source in plugins.installed():
        return importlib.metadata.entry_points(group=plugins.GROUP)[source].module
    return plugins.split_source(source)[0]


Started = Session | RuntimeError | BuildFailed


@contextlib.contextmanager
def checked_out(
    subject: Subject, revisions: Sequence[str], requirements: Sequence[Sequence[str]] = ()
) -> Iterator[list[Side]]:
    with tempfile.TemporaryDirectory(prefix="armabench-", ignore_cleanup_errors=True) as scratch:
        folder, pairs = Path(scratch).resolve(), itertools.zip_longest(revisions, requirements)
        yield [Side(subject, revision, folder / str(i), own or ()) for i, (revision, own) in enumerate(pairs)]


@contextlib.contextmanager
def started(sides: Sequence[Side], metric: str) -> Iterator[list[Started]]:
    """Each side's session, or the reason why it has none."""

    def start(side: Side) -> Started:
        try:
            return side.start(metric)
        except (RuntimeError, BuildFailed) as error:
            return error

    with ThreadPoolExecutor(len(sides)) as pool:
        sessions = list(pool.map(start, sides))
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(each) if isinstance(each, Session) else each for each in sessions]


def changed_code(base: Side, head: Side) -> list[str]:
    """The loaded code that differs. Raises ValueError unless each side is seen to have run its own revision."""
    before, after = Evidence(base.installation), Evidence(head.installation)
    for name, side, objections in (("BASE", base, before.objections(after)), ("HEAD", head, after.objections(before))):
        if objections:
            raise ValueError(f"{name} ({side.revision}) did not run its own code alone: {'; '.join(objections[:8])}")
    return sorted(before.differences(after) | after.differences(before))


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
    """None if BASE simply has no such algorithm. If HEAD lacks it too, the command is mistaken."""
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
        yield from compare_curve(curve, before, after, thresholds)
        if before and after and before.status == after.status == "ok":
            yield from compare_counts(curve, before, after, thresholds)
