"""Measure a batch of curves by their metric. The asv benchmarks and `assert_scales` both come through here."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..analysis.memory_bounds import judge_memory
from ..analysis.verdicts import judge
from ..records.curves import Curve, Outcome
from ..worker.failures import without_paths
from ..workloads.workload import Workload
from .agreement import cross_check
from .calibration import choose_n
from .counting import count_curves
from .interleaving import measure_interleaved
from .memory import measure_memory
from .starting import Starter, in_timing_worker


def measure(
    batch: Sequence[Workload], processes: int = 1, profiles: Path | None = None, start: Starter = in_timing_worker
) -> list[Outcome]:
    """Measure the curves and check their answers. A curve that refutes a claim is measured a second time.

    Counts and memory may use several `processes` at once. Callgrind's files are kept in the folder `profiles`.
    """

    def measure_once(workloads: list[Workload]) -> list[Outcome]:
        if workloads[0].curve.metric == "instructions":
            outcomes = count_curves(workloads, processes, profiles)
        else:
            outcomes = measure_interleaved(workloads, start)
        measured = list(zip(workloads, outcomes, strict=True))
        measure_memory(measured, start, processes)
        for workload, outcome in measured:
            outcome.reason, outcome.caveats = without_paths(outcome.reason), list(map(without_paths, outcome.caveats))
            outcome.fixed_n, outcome.memory_claim = workload.n, workload.memory_claim
        return outcomes

    workloads = _with_fixed_n(batch, start)
    outcomes = measure_once(workloads)
    for index, (workload, first) in enumerate(zip(workloads, outcomes, strict=True)):
        if first.status == "ok" and any(rule(workload.curve, first)[0] == "refuted" for rule in (judge, judge_memory)):
            (again,) = measure_once([replace(workload, answers=None)])
            outcomes[index] = replace(first, again=again) if again.status in ("ok", "skipped") else again
    _cross_check_peers(workloads, outcomes)
    return outcomes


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
