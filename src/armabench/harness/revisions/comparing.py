"""Compare two git revisions, each with its own sources and its own suite."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..analysis.allowed_growth import Thresholds, trailers_to_accept
from ..analysis.regressions import unmet_requests
from ..checkout import git
from ..checkout.builds import BuildFailed
from ..checkout.evidence import Evidence
from ..checkout.projects import declared_dependencies
from ..checkout.trees import lfs_pointers
from ..meters.counting import INSTALL_HINT, has_valgrind
from ..meters.trials import ListedCase
from ..records.causes import Cause, Stop
from ..records.comparisons import STATUS, WAITING, Change, Comparison, Result, method_of
from ..records.curves import CASES, caveats_of
from ..runner.checking import reproduction
from ..runner.planning import require_own_settings
from ..worker.progress import say
from ..workloads.named_algorithm import NamedAlgorithm
from ..workloads.request import no_such_curve, workloads_of
from .acceptances import accepting, trailers_between
from .engine import compare_sides
from .sides import Side, Subject, checked_out, open_files, side_by_side

_MOST_NAMES = 12


def compare_revisions(
    subject: Subject,
    revisions: Sequence[str],
    requirements: Sequence[Sequence[str]],
    metric: str | None,
    thresholds: Thresholds,
    out: Path,
) -> Comparison:
    """Compare the hard cases, and then the curves: by counts if valgrind is installed and by time, or by `metric`."""
    notes, metrics = [], [metric] if metric else ["instructions", "time"]
    if "instructions" in metrics and not has_valgrind():
        if metric:
            raise ValueError(INSTALL_HINT)
        notes.append(f"Only wall time was compared: {INSTALL_HINT.partition(', or use')[0]}.")
        metrics = ["time"]
    trailers = trailers_between(subject.root, *revisions)
    with checked_out(subject, revisions, requirements) as sides:
        dropped = prepare(subject, sides, metrics[0])
        thresholds.aliases = subject.request.aliases
        thresholds = accepting(thresholds, trailers)
        changes, by_metric = hard_case_rows(subject, sides, thresholds), []
        for each in metrics:
            say(f"Comparing {each} on both sides.")
            by_metric.append(compare_sides(sides, each, thresholds))
        changes += _merged(*by_metric)
        comparison = with_evidence([*changes, *unmet_requests(changes, subject.request.methods)], sides)
        keep_profiles(comparison, sides, out)
    comparison.notices += [each.notice(thresholds, changes) for each in trailers]
    comparison.notices += [f"HEAD's suite no longer has {name}, so that was not compared." for name in dropped]
    comparison.trailers = trailers_to_accept(comparison.changes)
    if comparison.trailers and git.is_shallow(subject.root):
        notes.append("This clone is shallow, so the messages of commits that it lacks could accept nothing.")
    comparison.notes += [*notes, *thresholds.unused()]
    return comparison


def prepare(subject: Subject, sides: Sequence[Side], metric: str) -> list[str]:
    """Build BASE and HEAD, and return the algorithms that HEAD's suite has dropped. Raises ValueError."""
    base, head = sides
    if refusal := base.refusal() or (head.is_earlier_release and head.refusal()):
        raise ValueError(refusal)

    def build(side: Side) -> None:
        try:
            side.prepare(varies_packages=any(each.requirements for each in sides), metric=metric)
        except BuildFailed as error:
            raise ValueError(f"{'BASE' if side is base else 'HEAD'} cannot run: {error}") from None

    side_by_side(build, sides, sides)
    dropped = open_files(subject, sides)
    subject.outlines.update(base.outlines() | head.outlines())
    request = head.request("time")  # since every curve is timed, and some are not counted
    require_own_settings(request, list(request.plugins))
    present = {each.curve.method for each in workloads_of(replace(request, select=""), subject.suite)}
    if absent := [name for name in request.methods if name not in present]:
        raise ValueError(f"--methods: the gate profile has no benchmark of {absent[0]!r}")
    if not (selected := workloads_of(request, subject.suite)):
        raise no_such_curve(request, subject.suite)
    subject.methods[:] = dict.fromkeys(each.curve.method for each in selected)
    return dropped


def hard_case_rows(
    subject: Subject, sides: Sequence[Side], thresholds: Thresholds, labels: Sequence[str] = ()
) -> list[Change]:
    """Compare all hard cases, or those with these labels. A method's first regression is shrunk, as `check` does."""
    head = sides[1]
    rows = [] if head.is_earlier_release else compare_sides(sides, CASES, thresholds, labels)
    if sides[0].is_earlier_release:  # it could not try them, so it may have the same faults
        return [replace(row, result=Result.UNKNOWN) if row.result is Result.WORSE else row for row in rows]
    worse = [row for row in rows if row.result is Result.WORSE and row.cause is not Cause.TIMED_OUT]
    for method in subject.methods:
        for row in [each for each in worse if each.is_about(method)][:1]:
            with contextlib.suppress(Stop):
                rows[rows.index(row)] = _shrunk(row, method, subject, head)
    return rows


def _shrunk(row: Change, method: str, subject: Subject, head: Side) -> Change:
    """The regression at its smallest size, and with code that repeats it."""
    case, reply = row.benchmark.removeprefix(f"{CASES}/{method}/"), tuple[int, str, str, ListedCase] | None
    if not (found := head.ask("shrink", reply, head.request(CASES), method=method, case=case, n=row.size)):
        return row
    n, reason, problem, listed = found
    named = subject.request.plugins.get(method) or NamedAlgorithm(subject.suite, method, problem=problem)
    code = reproduction(named, problem, listed, n)
    return replace(row, detail=f"n = {n}: {reason}" if n else reason, size=n, reproduction=code)


def _merged(first: list[Change], timed: list[Change] | None = None) -> list[Change]:
    """Join the rows by counts to those by time. Both have a status, accuracy and memory, and the worse is kept."""
    if timed is None:
        return first
    rows: dict[tuple[str, str], Change] = {}
    for row in first:
        # Times see what counts do not, so they alone must tell there.
        if row.cause is Cause.UNSEEN:
            row = Change(row.benchmark, "instructions", Result.DECLINED, "it works in other processes, so times decide")
        if row.quantity != WAITING:
            rows[row.benchmark, row.quantity] = row
    for row in timed:
        key = row.benchmark, row.quantity
        rows[key] = min(rows.get(key, row), row, key=lambda each: each.result.rank)
    return list(rows.values())


def with_evidence(changes: list[Change], sides: Sequence[Side]) -> Comparison:
    """The comparison of these rows. Raises ValueError unless each side is seen to have run its own revision."""
    base, head = sides
    before, after = Evidence(base.installation), Evidence(head.installation)
    for name, side, objections in (("BASE", base, before.objections(after)), ("HEAD", head, after.objections(before))):
        if objections:
            raise ValueError(f"{name} ({side.revision}) did not run its own code alone: {'; '.join(objections[:8])}")
    comparison = Comparison(changes, changed_code=sorted(before.differences(after)))
    comparison.notices += [*base.notices("BASE"), *head.notices("HEAD")]
    needs = [declared_dependencies(side.installation.tree, side.installation.files) for side in sides]
    lists = sorted({name for name, _ in needs[0].items() ^ needs[1].items()})
    if lists and not any(side.requirements for side in sides):
        comparison.notices.append(
            f"The dependencies in {', '.join(lists[:_MOST_NAMES])} differ, and that was not compared: both sides ran "
            "with your installed packages. --base-with and --head-with give a side another version."
        )
    if comparison.rows(Result.NEW) and (lacking := base.installation.lacking):
        raise ValueError(
            f"{comparison.rows(Result.NEW)[0].benchmark} may not be new in HEAD: {_lacks('BASE', lacking)}"
        )
    if new := sorted({method_of(row.benchmark) for row in comparison.rows(Result.NEW) if row.quantity == STATUS}):
        comparison.notes.append(f"New in HEAD, so checked but compared with nothing: curves of {', '.join(new)}.")
    if unbuilt := after.unused_native_edits(before):
        comparison.notes.append(
            f"These native sources differ, but no binary that was loaded does: {', '.join(unbuilt[:_MOST_NAMES])}. "
            "If the edit should have reached one, the build did not use it."
        )
    comparison.notes += caveats_of([each for side in sides for each in side.outcomes()])
    comparison.notes += [*_notes_on("BASE", base, before), *_notes_on("HEAD", head, after)]
    return comparison


def _notes_on(name: str, side: Side, evidence: Evidence) -> Iterator[str]:
    installation = side.installation
    if side.is_earlier_release:
        yield f"{name} is a release of armabench that cannot try hard cases in a comparison."
    if installation.lacking:
        yield f"{_lacks(name, installation.lacking)}."
    if pointers := lfs_pointers(installation.tree):
        yield f"In {name}, Git LFS did not fetch these files, which stay pointers: {', '.join(pointers[:_MOST_NAMES])}."
    for folder in installation.build.unbuilt if installation.build else ():
        yield f"In {name} the package in {folder!r} ran from its sources, since pip could not build it."
    if side.requirements:
        idle = sorted(package for package in evidence.added() if not evidence.has_loaded(package))
        doubt = f", but never loaded {', '.join(idle)}" if idle else ""
        yield f"{name} ran with {', '.join(side.requirements)}{doubt}."


def _lacks(name: str, submodules: list[Path]) -> str:
    listed = ", ".join(map(str, submodules))
    return f"{name} lacks the submodule {listed}; check that revision out once, with `git submodule update --init`"


def keep_profiles(comparison: Comparison, sides: Sequence[Side], out: Path) -> None:
    for side, name in zip(sides, ("base", "head"), strict=True):
        side.keep_profiles(comparison.changes, out / "profiles" / name)
    if any(change.functions for change in comparison.changes):
        comparison.notes.append("The folder `profiles`, beside the report, has Callgrind files for KCachegrind.")
