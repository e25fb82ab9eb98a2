"""Fill in a history: build each revision as a comparison does, measure it, and file it under its commit."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..checkout import git
from ..checkout.builds import BuildFailed
from ..checkout.evidence import Evidence
from ..checkout.trees import WORKING_TREE, resolve
from ..records.causes import Stop
from ..runner.asv_driver import Session
from ..runner.identity import digests_of, identify_checkout
from ..runner.planning import Declarer, declaring_here
from ..runner.recording import Recording, locked
from ..runner.server_tasks import Declaration
from ..worker.progress import say
from ..workloads.named_algorithm import NamedAlgorithm, cannot_load
from ..workloads.request import Request, no_such_curve, workloads_of
from .sides import Side, Subject, checked_out, open_files

MOST_REVISIONS = 1000
# From a way to load plug-ins, to the request for the working tree and the names of its algorithms.
RequestMaker = Callable[[Declarer], tuple[Request, list[str]]]


class _Unusable(Exception):
    """One revision cannot be measured, which says nothing of the others."""


@dataclass
class Filled:
    files: dict[str, Path] = field(default_factory=dict)  # by revision, newest first
    stepped_over: dict[str, str] = field(default_factory=dict)  # the reason, by revision


def revisions_in(root: Path, ranges: Sequence[str]) -> list[str]:
    """The commits of these revisions and ranges, newest first. A..B leaves A out, as it does in git."""
    commits = []
    for text in (each for each in ranges if each not in WORKING_TREE):
        first, dots, last = text.partition("..")
        if not dots or git.commit_of(root, text):
            commits.append(resolve(root, text))
        elif last.startswith("."):
            raise ValueError(f"--revisions takes one revision or A..B, not {text!r}")
        else:
            ends = resolve(root, last or "HEAD"), f"^{resolve(root, first or 'HEAD')}"
            if not (found := git.git(root, "rev-list", "--first-parent", *ends, "--").split()):
                raise ValueError(f"--revisions {text} holds no commit; the older revision comes first")
            commits += found
    if len(commits := list(dict.fromkeys(commits))) > MOST_REVISIONS:
        raise ValueError(f"--revisions names {len(commits):,} commits, and the limit is {MOST_REVISIONS:,}")
    # A descendant has more ancestors, whatever the dates say.
    commits.sort(key=lambda commit: -int(git.git(root, "rev-list", "--count", commit, "--")))
    return ["."] * any(each in WORKING_TREE for each in ranges) + commits


def run_revisions(subject: Subject, revisions: Sequence[str], planner: RequestMaker, folder: Path) -> Filled:
    """Measure each revision that the folder lacks. The first that can be loaded declares the claims of all."""
    filled, filler = Filled(), _Filler(subject, planner, folder)
    with locked(folder):
        for place, revision in enumerate(revisions, 1):
            say(f"Revision {place} of {len(revisions)}: {git.title(subject.root, revision)}")
            try:
                with checked_out(subject, [revision]) as (side,):
                    filled.files[revision] = filler.fill(side)
            except (_Unusable, BuildFailed, git.GitError) as error:
                filled.stepped_over[revision] = str(error)
                say(f"Stepped over, since {error}")
    return filled


class _Filler:
    def __init__(self, subject: Subject, planner: RequestMaker, folder: Path) -> None:
        self._subject, self._planner, self._folder = subject, planner, folder
        self._plan: tuple[Request, list[str]] | None = None

    def fill(self, side: Side) -> Path:
        subject, installation = self._subject, side.installation
        if refusal := side.refusal():
            raise _Unusable(refusal)
        prepare = functools.cache(functools.partial(self._prepare, side))
        if self._plan is None:
            prepare()
            self._plan = self._planner(functools.partial(_declared, side))
            if not workloads_of(self._plan[0], subject.suite):
                raise no_such_curve(self._plan[0], subject.suite)
        request, named = self._plan
        identity = identify_checkout(installation, subject.build, side.lacking_files(), self._folder)
        recording = Recording(request, subject.suite, self._folder, identity)
        if side.revision not in WORKING_TREE and recording.is_stored():
            say("It is stored already.")
            return recording.path
        prepare()
        absent = {name for name, plugin in side.plugins.items() if plugin.absence}
        recording.metadata.named = [name for name in named if name not in absent]
        recording.metadata.borrowed = sorted(installation.borrowed)
        try:
            session = Session(side.adapted(request), installation.environment)
        except RuntimeError as error:
            raise _Unusable(str(error)) from None
        with session:
            planned = [workload.curve for workload in workloads_of(session.request, subject.suite)]
            # Another revision of armabench has curves of its own.
            curves = sorted(session.benchmarks, key=lambda curve: planned.index(curve) if curve in planned else 0)
            curves = [curve for curve in curves if curve.method not in absent]
            pending = recording.plan(dict.fromkeys(curves, 1.0))
            recording.measure(session, pending, functools.partial(_require_own_code, side))
        return recording.finish(digests_of(Evidence(installation).own))

    def _prepare(self, side: Side) -> None:
        side.prepare()
        try:
            open_files(self._subject, [side])
        except ValueError as error:
            raise _Unusable(str(error)) from None
        side.close()  # asv drives what is stored
        if side.plugins and all(plugin.absence for plugin in side.plugins.values()):
            raise _Unusable(next(iter(side.plugins.values())).absence)
        for notice in side.notices("It"):
            say(notice)


def _declared(side: Side, named: NamedAlgorithm) -> Declaration:
    if named.name not in side.declarations:  # it is an entry point, or the side is an earlier release
        with declaring_here(named.suite) as declare:
            return declare(named)
    found = Declaration() if not named.is_file and side.plugins[named.name].absence else side.declarations[named.name]
    if isinstance(found, Stop):
        raise _Unusable(str(cannot_load(named, found)))
    return found


def _require_own_code(side: Side) -> None:
    evidence = Evidence(side.installation)
    if objections := evidence.objections(evidence):
        raise _Unusable(f"it did not run its own code alone: {'; '.join(objections[:8])}")
