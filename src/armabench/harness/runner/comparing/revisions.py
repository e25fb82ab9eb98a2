"""Measure two git revisions side by side, each with its own sources and its own suite."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...analysis.regressions import Thresholds, conclude
from ...meters.counting import INSTALL_HINT, has_valgrind
from ...records.causes import Cause
from ...records.comparisons import Change, Comparison
from ...records.curves import caveats_of
from ...workloads.named_algorithm import require_sources
from ..building.builds import BuildFailed
from ..progress import say
from ..session import Session
from .evidence import Evidence
from .paired_times import by_time
from .sides import Side, Subject, checked_out, count, count_changes, proven_changes, started


def compare_revisions(
    subject: Subject,
    revisions: Sequence[str],
    requirements: Sequence[Sequence[str]],
    metric: str | None,
    thresholds: Thresholds,
    out: Path,
) -> Comparison:
    """Compare by instruction counts where valgrind is installed, and by paired times; or by `metric` alone."""
    notes, metrics = [], [metric] if metric else ["instructions", "time"]
    if "instructions" in metrics and not has_valgrind():
        if metric:
            raise ValueError(INSTALL_HINT)
        notes.append(f"Only wall time was compared: {INSTALL_HINT.partition(', or use')[0]}.")
        metrics = ["time"]
    with checked_out(subject, revisions, requirements) as sides:
        comparison = compare_sides(subject, sides, metrics, thresholds)
        keep_profiles(comparison, sides, out)
    comparison.notes += notes
    return comparison


def compare_sides(subject: Subject, sides: list[Side], metrics: list[str], thresholds: Thresholds) -> Comparison:
    base, head = sides
    require_sources(subject.problem, subject.sources)
    needs_armabench = len(subject.named_sources()) < max(len(subject.sources), 1)
    if needs_armabench and not base.installation.environment.holds_armabench:
        raise ValueError(f"{base.revision} holds no armabench sources; to compare your own code, pass --algorithm")
    comparison, thresholds.aliases = Comparison(), subject.aliases()
    for metric in metrics:
        say(f"Comparing {metric}: loading both revisions (kernels that changed are compiled first).")
        with started(subject, sides, metric) as (before, after):
            if not isinstance(before, Session):
                raise ValueError(f"BASE cannot run: {before}")
            if isinstance(after, BuildFailed):
                raise ValueError(f"HEAD cannot run: {after}")
            if not isinstance(after, Session):
                comparison.changes.append(
                    Change("every benchmark", "status", f"crashed: {after}", True, cause=Cause.CRASHED)
                )
                return comparison
            present = {curve.method for side in (before, after) for curve in side.benchmarks}
            if absent := [name for name in subject.wanted() if name not in present]:
                raise ValueError(f"--methods: the gate profile has no benchmark of {absent[0]!r}")
            if metric == "instructions":
                count(sides, (before, after))
            changes = list(
                by_time(before, after, thresholds, (base.answers, head.answers))
                if metric == "time"
                else count_changes(base, head, thresholds)
            )
        comparison.changed_code = proven_changes(base, head)
        # The second metric repeats the checks of status, accuracy and memory.
        known = {(change.benchmark, change.quantity): change.regressed for change in comparison.changes}
        for change in changes:
            key = change.benchmark, change.quantity
            if key not in known or (change.regressed and not known[key]):
                comparison.changes.append(change)
        comparison.notes += caveats_of([*before.outcomes.values(), *after.outcomes.values()])
    comparison.notes = list(dict.fromkeys(comparison.notes))
    if new := sorted({change.method for change in comparison.changes if change.is_new}):
        if lacking := base.installation.lacking:
            raise ValueError(f"{new[0]} may not be new in HEAD: {_lacks('BASE', lacking)}")
        comparison.notes.append(f"New in HEAD, so checked but compared with nothing: {', '.join(new)}.")
    comparison.notes += [*_notes_on("BASE", base), *_notes_on("HEAD", head)]
    return conclude(comparison, subject.wanted(), thresholds)


def _notes_on(name: str, side: Side) -> Iterator[str]:
    installation = side.installation
    if installation.lacking:
        yield f"{_lacks(name, installation.lacking)}."
    for folder, reason in installation.build.unbuilt.items() if installation.build else ():
        yield f"In {name} the package in {folder!r} ran from its sources, since {reason}."
    if side.requirements:
        evidence = Evidence(installation)
        idle = sorted(package for package in evidence.added() if not evidence.has_loaded(package))
        doubt = f", but never loaded {', '.join(idle)}" if idle else ""
        yield f"{name} ran with {', '.join(side.requirements)}{doubt}."


def _lacks(name: str, submodules: list[Path]) -> str:
    listed = ", ".join(map(str, submodules))
    return f"{name} lacks the submodule {listed}; check that revision out once, with `git submodule update --init`"


def keep_profiles(comparison: Comparison, sides: list[Side], out: Path) -> None:
    for side, name in zip(sides, ("base", "head"), strict=True):
        if side.outcomes or (out / "profiles" / name).is_dir():
            side.keep_profiles(comparison.changes, out / "profiles" / name)
    if any(change.functions for change in comparison.changes):
        comparison.notes.append(
            "Both sides' Callgrind profiles, for KCachegrind, are in the output folder's `profiles`."
        )
