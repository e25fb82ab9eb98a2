"""Measure a batch of curves by their metric. Every command comes through here."""

import contextlib
import functools
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..analysis.memory_bounds import judge_memory
from ..analysis.verdicts import judge, needs_counts
from ..problems.jobs import Job
from ..records.causes import Cause, Stop
from ..records.curves import Curve, Outcome
from ..worker.failures import without_paths
from ..worker.progress import report_status
from ..worker.supervisor import Steps
from ..workloads.packages import loaded_modules
from ..workloads.workload import PLUGIN_BUDGETS, Limits, Workload
from .answer_checks import cross_check
from .clock import Clock
from .conditions import InThisProcess, Starter, in_timing_worker, packages_since, quiet_conditions, stopping_if_declined
from .counting import count_curves, has_valgrind
from .ladder import Ladder
from .memory import measure_memory
from .stopwatch import FirstCall, FirstCallTimer, Stopwatch, further_first_calls
from .timing import Turn, Turns, measure_errors, time_curve

_FIRST_CALL_SECONDS = 30  # for all of a curve's further processes, each of which may have to import and compile
_COUNTED_SECONDS = 0.5  # a size that takes Callgrind longer is the last of a short ladder
_COUNTED_RANGE = 2**12  # that ladder starts this many times below the largest size that was timed
# A Callgrind process takes up to half a minute to start, and a killed run loses the batch in progress.
_COUNTED_TOGETHER = 8
_LONGEST_CALL = {"time": 0.4, "instructions": 0.04, "short": 0.001}  # native seconds; Callgrind is far slower


# Raise one when what it measures changes. Neither asv nor armabench compares costs across versions.
VERSIONS = {"time": "2", "speedup": "2", "instructions": "1", "error": "1"}
FIRST_CALL_VERSIONS = VERSIONS | {"time": "3", "speedup": "3"}


def measure(
    batch: Sequence[Workload], processes: int = 1, profiles: Path | None = None, start: Starter = in_timing_worker
) -> list[Outcome]:
    """Measure the curves and check their answers. A curve that refutes a claim is measured a second time.

    Counts and memory may use several `processes` at once. Callgrind's files are kept in the folder `profiles`.
    """

    def measure_once(workloads: list[Workload]) -> list[Outcome]:
        if (metric := workloads[0].curve.metric) == "instructions":
            outcomes = count_curves(workloads, processes, profiles)
        else:
            outcomes = measure_interleaved(workloads, start)
        measured = list(zip(workloads, outcomes, strict=True))
        for workload, outcome in measured:
            outcome.fixed_n, outcome.memory_claim, outcome.setting = workload.n, workload.memory_claim, workload.setting
            outcome.timer, outcome.first_timer = VERSIONS[metric], FIRST_CALL_VERSIONS[metric]
        measure_memory(measured, start, processes)
        _count_where_needed(measured, start, processes)
        for outcome in outcomes:
            outcome.reason, outcome.caveats = without_paths(outcome.reason), list(map(without_paths, outcome.caveats))
        return outcomes

    if not all(each.limits.is_gated for each in batch):
        import scipy.special  # noqa: F401  (or each worker would, to judge its curve)
    workloads = _with_fixed_n(batch, start)
    outcomes = measure_once(workloads)
    for index, (workload, first) in enumerate(zip(workloads, outcomes, strict=True)):
        if first.status == "ok" and any(rule(workload.curve, first)[0] == "refuted" for rule in (judge, judge_memory)):
            (again,) = measure_once([replace(workload, answers=None)])
            outcomes[index] = replace(first, again=again) if again.status in ("ok", "skipped") else again
    _cross_check_peers(workloads, outcomes)
    return outcomes


def _count_where_needed(measured: Sequence[tuple[Workload, Outcome]], start: Starter, processes: int) -> None:
    """Give counts to the timed curves that need them. Loading a suite's kernels under Callgrind takes half a minute.

    So on a built-in problem, only times that stand against the claim are worth that.
    """
    needy = [
        (workload, outcome)
        for workload, outcome in measured
        if workload.curve.metric == "time" and outcome.status == "ok" and not workload.limits.is_gated
        if needs_counts(workload.curve, outcome, any_doubt=bool(workload.curve.problem))
    ]
    if needy and has_valgrind():
        ladders = _with_fixed_n([_short_ladder(*each) for each in needy], start)
        for (_, outcome), ladder, counts in zip(needy, ladders, count_curves(ladders, processes), strict=True):
            points = [replace(point, functions=None, digest=None) for point in counts.points]
            outcome.counts = Outcome(counts.cause, without_paths(counts.reason), points, fixed_n=ladder.n)
            if counts.cause is Cause.WRONG:
                outcome.end(Stop(counts.cause, counts.reason))


def _short_ladder(workload: Workload, timed: Outcome) -> Workload:
    """The same work by counts, over the upper sizes that were timed, as far as Callgrind gets quickly."""
    sizes = [point.x for point in timed.points if point.x not in workload.limits.spare_sizes]
    upper = tuple(x for x in sizes if x >= sizes[-1] / _COUNTED_RANGE)
    curve = replace(workload.curve, metric="instructions", values=upper)
    limits = Limits(PLUGIN_BUDGETS["instructions"], is_plugin=True, counted_seconds=_COUNTED_SECONDS)
    return replace(workload, curve=curve, limits=limits, answers=None)


def batches(workloads: Sequence[Workload]) -> Iterator[list[Workload]]:
    """Split curves into those that are measured together: rivals that are timed in turns, or that share Callgrind."""
    pending = list(workloads)
    while pending:
        first, *others = pending
        if first.curve.metric != "instructions":
            batch = [first, *filter(first.races, others)]
        else:
            batch = pending if first.curve.family == "gate" else pending[:_COUNTED_TOGETHER]
        batch = batch + [each for each in others if each not in batch and any(map(each.is_peer_of, batch))]
        pending = [each for each in pending if each not in batch]
        yield batch


def _with_fixed_n(batch: Sequence[Workload], start: Starter) -> list[Workload]:
    """Give each sweep its n. Peers share the smallest of theirs, since their answers must be compared."""
    chosen = [(each, choose_n(each, start)) for each in batch if each.n_choices]
    return [
        replace(each, n=min((n for other, n in chosen if other is each or other.is_peer_of(each)), default=None))
        for each in batch
    ]


def _cross_check_peers(workloads: list[Workload], outcomes: list[Outcome]) -> None:
    groups: dict[tuple[Path, object], dict[Curve, Outcome]] = {}
    for workload, outcome in zip(workloads, outcomes, strict=True):
        if workload.needs_peers and workload.answers:
            groups.setdefault((workload.answers, workload.peer_key), {})[workload.curve] = outcome
    for (folder, _), peers in groups.items():
        cross_check(folder, peers)


def measure_interleaved(workloads: Sequence[Workload], start: Starter = in_timing_worker) -> list[Outcome]:
    """Time curves in turns, always the one that is furthest behind. So rivals meet each size in the same conditions."""
    turns = [Turn(Outcome(), (0, 0)) for _ in workloads]
    first_calls = [_FirstCalls(each, start) for each in workloads]
    with contextlib.ExitStack() as stack:
        running = {
            index: stack.enter_context(contextlib.closing(start(_measure, each)))
            for index, each in enumerate(workloads)
        }
        while running:
            index = min(running, key=lambda index: turns[index].place)
            turn, curve, x = None, workloads[index].curve, turns[index].place[1]
            report_status(f"timing {curve.title}" + (f" at {curve.axis} = {x:,}" if x else ""))
            try:
                found = first_calls[index].time(turns[index].first_calls)
                turn = running[index].step(found, workloads[index].limits.timeout)
            except Stop as stop:
                turns[index].outcome.end(stop)
            if turn:
                turns[index] = turn
            else:
                running.pop(index).close()
    group_name = secrets.token_hex(4)
    return [replace(turn.outcome, heat=group_name) for turn in turns]


class _FirstCalls:
    """This starts the further processes in which one curve's first calls are timed again."""

    def __init__(self, workload: Workload, start: Starter) -> None:
        self._workload, self._start = workload, start
        self._seconds_left = 0.0 if start is InThisProcess else _FIRST_CALL_SECONDS

    def time(self, checked: Mapping[float, str | None]) -> dict[float, FirstCall] | None:
        """Raises Stop for a wrong answer. Any other failure only loses samples, as if two copies cannot run at once."""
        if not checked or self._seconds_left <= 0:
            return None
        found, began = {}, time.monotonic()
        with contextlib.closing(self._start(functools.partial(further_first_calls, checked), self._workload)) as worker:
            try:
                while reply := worker.step(seconds=self._workload.limits.timeout):
                    x, found[x] = reply
            except Stop as stop:
                if stop.cause is Cause.WRONG:
                    raise
        self._seconds_left -= time.monotonic() - began
        return {x: first for x, first in found.items() if first}


def _measure(workload: Workload) -> Turns[None]:
    known = loaded_modules()
    outcome = yield from (measure_errors if workload.curve.metric == "error" else time_curve)(workload)
    yield Turn(replace(outcome, packages=packages_since(known)))


def choose_n(workload: Workload, start: Starter) -> int:
    """A failure ends the search at its own size, so that measuring the sweep meets it again and reports it."""
    chosen = workload.n_choices[0]
    with contextlib.closing(start(_climb, workload)) as worker, contextlib.suppress(Stop):
        while n := worker.step(seconds=workload.limits.timeout):
            chosen = n
    return chosen


def _climb(workload: Workload) -> Steps:
    """A task that yields each n before it tries it, at the largest value of the letter that the plug-in accepts."""
    is_short = workload.limits.counted_seconds == _COUNTED_SECONDS
    limits = replace(workload.limits, budget=_LONGEST_CALL["short" if is_short else workload.curve.metric])
    with quiet_conditions():
        for value in reversed(workload.curve.values):
            along_n = Workload(
                replace(workload.curve, family="scaling"), functools.partial(_job, workload, value), limits
            )
            outcome, seconds = Outcome(), dict[float, float]()
            ladder = Ladder(along_n, outcome)
            for n in workload.n_choices:
                if not (ladder.reaches(n, limits, seconds) and ladder.can_check(n)):
                    break
                yield n
                with stopping_if_declined(outcome, n):
                    along_n.job(n).answer()  # which may compile
                    watch = Stopwatch(ladder, n, Clock(), FirstCallTimer(Clock(), None), outcome)
                    watch.start_repeats()
                    seconds[n] = min(watch.seconds)
                    outcome.points.append(watch.point)
            if seconds:
                yield max(seconds)
                return


def _job(workload: Workload, value: float, /, n: int, **_: object) -> Job:
    return replace(workload, n=n).job(value)
