"""Stored runs, grouped by the code that they measured."""

from dataclasses import dataclass, field
from typing import Any

from .curves import Curve, Outcome

# Keys of Run.params.
LIBRARIES = ("python", "numpy", "scipy", "numba", "blas")
HARDWARE = ("machine", "arch", "cpu", "num_cpu", "blas_kernel")


@dataclass
class Run:
    """One result file."""

    commit: str
    date: float  # of the commit, in milliseconds
    started: float
    params: dict[str, str]  # the machine and the libraries
    outcomes: dict[Curve, Outcome]
    about: dict[str, Any]

    @property
    def revision(self) -> str:
        """The commit, and a digest of the sources if they had uncommitted edits."""
        return self.commit[:8] + (f"+{self.about['digest'][:6]}" if self.about.get("edited") else "")

    @property
    def shard(self) -> tuple[int, int]:
        index, count = self.about.get("shard", (1, 1))
        return int(index), int(count)


@dataclass
class Snapshot:
    """All that was measured at one commit, with the run that each curve came from."""

    runs: list[Run]
    outcomes: dict[Curve, Outcome] = field(init=False)
    origin: dict[Curve, Run] = field(init=False)

    def __post_init__(self) -> None:
        oldest_first = sorted(self.runs, key=lambda run: run.started)
        self.origin = dict({curve.name: (curve, run) for run in oldest_first for curve in run.outcomes}.values())
        self.outcomes = {curve: run.outcomes[curve] for curve, run in self.origin.items()}

    def missing_shards(self) -> list[str]:
        present = {(run.about.get("request"), *run.shard) for run in self.runs}
        wanted = {(request, index + 1, count) for request, _, count in present for index in range(count)}
        return [f"{index}/{count}" for index, count in sorted(shard[1:] for shard in wanted - present)]

    def gaps(self) -> list[str]:
        """A message for each missing shard, and one if an interrupted run left curves unmeasured."""
        messages = [f"shard {shard} is missing" for shard in self.missing_shards()]
        planned = {name for run in self.runs for name in run.about.get("planned", ())}
        if left := planned - {curve.name for curve in self.outcomes}:
            messages.append(f"a run was interrupted with {len(left)} curves to go; repeat its command to resume it")
        return messages


def history(runs: list[Run]) -> list[Snapshot]:
    """A snapshot per commit and machine, oldest first. Shards belong together whichever machines ran them."""
    groups: dict[tuple[str, str | None], list[Run]] = {}
    for run in runs:
        groups.setdefault((run.revision, run.params.get("machine") if run.shard[1] == 1 else None), []).append(run)
    ordered = sorted(groups.values(), key=lambda group: max((run.date, run.started) for run in group))
    return [Snapshot(group) for group in ordered]
