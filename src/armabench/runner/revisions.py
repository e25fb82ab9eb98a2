"""Measure two git revisions side by side, each with its own sources and its own suite."""

import contextlib
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ..analysis.regressions import (
    Thresholds,
    common_points,
    compare_counts,
    compare_curve,
    compare_exponent,
    paired_interval,
)
from ..meters.counting import INSTALL_HINT, has_valgrind
from ..records.comparisons import Change, Comparison
from ..records.curves import Curve, Outcome
from ..workloads import plugins
from .git import git
from .plan import Request
from .run import say
from .session import Session

WORKING_TREE = (".", "WORKTREE")
_ROUNDS, _REPEAT_ROUNDS = 8, 16
# After this long, a pass ends as soon as it has enough rounds for an interval.
_PASS_SECONDS, _FEWEST_ROUNDS = 100, 5
_Round = tuple[Outcome, Outcome]


def commit_of(revision: str) -> str | None:
    return git(Path(), "rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}")


def export(root: Path, revision: str, target: Path) -> None:
    """Copy a revision's files, leaving the repository as it is."""
    target.mkdir()
    if revision in WORKING_TREE:
        for name in (git(root, "ls-files", "-z", "--cached", "--others", "--exclude-standard") or "").split("\0"):
            if (root / name).is_file():
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(root / name, target / name)
        return
    if not (commit := commit_of(revision)):
        raise ValueError(f"{revision!r} is neither a git revision here nor a stored result; the working tree is '.'")
    archive = target.with_suffix(".zip")
    subprocess.run(["git", "-C", str(root), "archive", "-0", "-o", str(archive), commit], check=True)
    shutil.unpack_archive(archive, target)


def compare_revisions(
    base: str, head: str, methods: list[str], sources: list[str], metric: str | None, thresholds: Thresholds
) -> Comparison:
    """By instruction counts where valgrind is installed, and by paired wall times; or by `metric` alone."""
    top = git(Path(), "rev-parse", "--show-toplevel")
    if top is None:
        raise ValueError(f"{base!r} and {head!r} are not stored results, and this folder is not in a git repository")
    comparison, metrics = Comparison(), [metric] if metric else ["instructions", "time"]
    if "instructions" in metrics and not has_valgrind():
        if metric:
            raise ValueError(INSTALL_HINT)
        comparison.notes.append(f"Only wall time was compared: {INSTALL_HINT.partition(', or use')[0]}.")
        metrics = ["time"]
    with tempfile.TemporaryDirectory(prefix="armabench-") as scratch:
        trees = Path(scratch, "base"), Path(scratch, "head")
        for revision, tree in zip((base, head), trees, strict=True):
            export(Path(top), revision, tree)
        if not sources and not (trees[0] / "src" / "armabench").is_dir():
            raise ValueError(f"{base} holds no armabench sources; to compare your own code, pass --algorithm")
        for source in sources:
            path, name = plugins.split_source(source)
            if not any(_mentions(_in_tree(path, Path(top), tree), name) for tree in trees):
                raise ValueError(f"--algorithm: neither revision has {name!r} in {path}")
        for each in metrics:
            requests = [_request(each, methods, sources, Path(top), tree) for tree in trees]
            with _sessions(requests, trees) as (before, after):
                if isinstance(before, Exception):
                    raise ValueError(f"BASE cannot run: {before}")
                if isinstance(after, Exception):
                    comparison.changes.append(Change("every benchmark", "status", f"crashed: {after}", True))
                    break
                present = {curve.method for side in (before, after) for curve in side.benchmarks}
                if absent := [name for name in methods if name not in present]:
                    raise ValueError(f"--methods: the gate profile has no benchmark of {absent[0]!r}")
                changes = (_by_counts if each == "instructions" else _by_time)(before, after, thresholds)
                # The second metric repeats the checks of status, accuracy and memory.
                known = {(change.benchmark, change.quantity): change.regressed for change in comparison.changes}
                comparison.changes += [c for c in changes if c.regressed > known.get((c.benchmark, c.quantity), -1)]
    comparison.notes += thresholds.unused()
    return comparison


def _in_tree(path: Path, root: Path, tree: Path) -> Path:
    if not path.resolve().is_relative_to(root.resolve()):
        raise ValueError(f"--algorithm: {path} is outside this repository")
    return tree / path.resolve().relative_to(root.resolve())


def _mentions(path: Path, name: str) -> bool:
    return path.is_file() and name.encode() in re.split(rb"[^\w\x80-\xff]", path.read_bytes())


def _request(metric: str, methods: list[str], sources: list[str], root: Path, tree: Path) -> Request:
    found: dict[str, tuple[str, float | None]] = {}
    for source in sources:
        path, name = plugins.split_source(source)
        found[f"{path.stem}.{name}"] = f"{_in_tree(path, root, tree)}:{name}", None
    return Request("gate", metric, [*methods, *found], found)


@contextlib.contextmanager
def _sessions(requests: list[Request], trees: tuple[Path, Path]) -> Iterator[list[Session | Exception]]:
    def start(request: Request, tree: Path) -> Session | Exception:
        try:
            return Session(request, tree)
        except RuntimeError as error:
            return error

    say(f"Comparing {requests[0].metric}: loading both revisions (kernels that changed are compiled first).")
    with ThreadPoolExecutor(2) as pool:
        sessions = list(pool.map(start, requests, trees))
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(each) if isinstance(each, Session) else each for each in sessions]


def _matched(base: Session, head: Session) -> list[tuple[Curve, list[Curve | None]]]:
    sides = [{curve.name: curve for curve in session.benchmarks} for session in (base, head)]
    return [(curve, [side.get(name) for side in sides]) for name, curve in (sides[0] | sides[1]).items()]


def _by_counts(base: Session, head: Session, thresholds: Thresholds) -> Iterator[Change]:
    def count(session: Session) -> dict[str, Outcome]:
        return {curve.name: session.measure(curve) for curve in session.benchmarks}

    with ThreadPoolExecutor(2) as pool:  # counts ignore load
        try:
            counts = list(pool.map(count, (base, head)))
        except KeyboardInterrupt:
            base.interrupt()
            head.interrupt()
            raise
    for curve, _ in _matched(base, head):
        before, after = (side.get(curve.name) for side in counts)
        yield from compare_curve(curve, before, after, thresholds)
        if before and after and before.status == after.status == "ok":
            yield from compare_counts(curve, before, after, thresholds)


def _by_time(base: Session, head: Session, thresholds: Thresholds) -> Iterator[Change]:
    timed = []
    for curve, sides in _matched(base, head):
        before, after = (
            session.measure(each) if each else None for session, each in zip((base, head), sides, strict=True)
        )
        yield from compare_curve(curve, before, after, thresholds)
        if sides[0] and sides[1] and before and after and before.status == after.status == "ok":
            yield from compare_exponent(curve, before, after, gates=False)
            timed.append((sides[0], sides[1]))
    comparisons = 2 * len(timed)  # the smallest and the largest size of each curve
    suspects = []
    for pair, rounds in zip(timed, _paired_rounds(base, head, timed, _ROUNDS), strict=True):
        change, is_suspect = _time_change(pair[1], rounds, comparisons, thresholds)
        if is_suspect:
            suspects.append(pair)
        else:
            yield change
    if suspects:
        say(f"{len(suspects)} curves look slower; repeating them in new processes.")
        base.close()
        head.close()
        for pair, rounds in zip(suspects, _paired_rounds(base, head, suspects, _REPEAT_ROUNDS), strict=True):
            change, _ = _time_change(pair[1], rounds, comparisons, thresholds)
            yield replace(change, detail=f"{change.detail}, on repeating")


def _paired_rounds(base: Session, head: Session, pairs: list[tuple[Curve, Curve]], rounds: int) -> list[list[_Round]]:
    """Per curve, BASE's and HEAD's outcomes. Each round is two new processes in a row, in alternating order."""
    found: list[list[_Round]] = [[] for _ in pairs]
    deadline = time.monotonic() + _PASS_SECONDS
    for number in tqdm(range(rounds), unit="round", disable=None):
        if number >= _FEWEST_ROUNDS and time.monotonic() > deadline:
            break
        for pair, measured in zip(pairs, found, strict=True):
            order = (0, 1) if number % 2 else (1, 0)
            outcomes = {side: (base, head)[side].measure(pair[side]) for side in order}
            measured.append((outcomes[0], outcomes[1]))
    return found


def _time_change(curve: Curve, rounds: list[_Round], comparisons: int, thresholds: Thresholds) -> tuple[Change, bool]:
    """The worse of the curve's two ends, and whether either looks slower on average."""
    ratios: dict[float, list[float]] = {}
    for before, after in rounds:
        if after.status != "ok":
            return Change(curve.label, "time", f"{after.status} in a later round: {after.reason}", True), False
        for x, old, new in common_points(before, after, "seconds"):
            ratios.setdefault(x, []).append(new / old)
    sizes = [x for x, values in ratios.items() if len(values) >= _FEWEST_ROUNDS]
    if not sizes:
        return Change(curve.label, "time", "not compared: BASE failed in too many rounds"), False
    intervals = {x: paired_interval(ratios[x], comparisons) for x in (min(sizes), max(sizes))}
    x, limit = max(intervals, key=lambda x: intervals[x][1]), thresholds.ratio(curve, "time")
    mean, low, high = intervals[x]
    change = Change(curve.label, "time", f"{mean:.2f} times [{low:.2f}, {high:.2f}] at {x:,}", low > limit)
    return change, any(mean > limit for mean, _, _ in intervals.values())
