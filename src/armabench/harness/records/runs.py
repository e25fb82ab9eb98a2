"""Stored runs, grouped by the code that they measured."""

import hashlib
import json
import re
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import msgspec

from .curves import Curve, Outcome, Status
from .growth_claims import Claim

# Keys of Run.params.
LIBRARIES = ("python", "numpy", "scipy", "numba", "blas")
HARDWARE = ("machine", "arch", "cpu", "num_cpu", "blas_kernel")
# Valgrind hides AVX-512 and the maker's name, so OpenBLAS ran its Haswell kernels where format 1 recorded these.
_NEWER_KERNELS = re.compile("SkylakeX|Cooperlake|SapphireRapids|Zen", re.IGNORECASE)


MAX_SHARDS = 1000
_Shard = Annotated[int, msgspec.Meta(ge=1, le=MAX_SHARDS)]
_Functions = dict[str, dict[str, Annotated[int, msgspec.Meta(ge=0)]]]


StoredModel = dict[str, list[Any]]  # the arrays of a file that was given with --model


class Metadata(msgspec.Struct):
    """What a result file says under the key "armabench", beside asv's own. Plain asv writes none of it."""

    format: int = 1
    request: str = ""
    shard: tuple[_Shard, _Shard] = (1, 1)
    digest: str = ""  # of all the code that ran
    code: dict[str, str] = {}  # and of each of the project's own files
    edited: bool = False
    commit: str = ""  # that edited code started from; asv must not take the one for the other
    lineage: tuple[str, int] | None = None  # the repository's first commit, and how many lead up to this one
    subject: str = ""  # of the commit
    tags: list[str] = []
    borrowed: list[str] = []  # the files that the commit lacks, and that came from the working tree
    models: dict[str, StoredModel] = {}
    planned: list[str] = []
    named: list[str] = []  # the algorithms that must be measured for the run to pass
    methods: list[str] = []  # those that --methods chose
    problems: dict[str, str] = {}  # the names of those that its plug-ins answer
    claims: dict[str, str] = {}  # of the plug-ins whose claims name other letters than n
    aliases: dict[str, list[str]] = {}  # their other names, under which earlier releases stored them
    # These are by the curve's name.
    outcomes: dict[str, tuple[Status, str]] = {}
    details: dict[str, Outcome] = {}  # without the points, which asv holds
    functions: dict[str, dict[str, _Functions]] = {}  # by size, then by quantity

    def __post_init__(self) -> None:
        if self.shard[0] > self.shard[1]:
            raise ValueError("a shard's number is past their count")
        for claim in self.claims.values():
            Claim.read(claim)
        for outcome in self.details.values():
            if outcome.memory_claim is not None:
                Claim.read(outcome.memory_claim)


@dataclass
class Run:
    """The contents of one result file."""

    commit: str
    date: float  # of the commit, in milliseconds
    started: float
    params: dict[str, str]  # the machine and the libraries
    outcomes: dict[Curve, Outcome]
    metadata: Metadata

    @property
    def revision(self) -> str:
        """The commit, and a digest of the sources if they had uncommitted edits."""
        return self.commit[:8] + (f"+{self.metadata.digest[:6]}" if self.metadata.edited else "")

    def narrow(self, methods: list[str], text: str) -> None:
        """Keep only the curves of these methods, if any are given, whose labels hold the text under any name."""
        metadata = self.metadata

        def is_kept(curve: Curve) -> bool:
            names = curve.method, *metadata.aliases.get(curve.method, ())
            is_chosen = not methods or not set(methods).isdisjoint(names)
            return is_chosen and any(text in replace(curve, method=name).label for name in names)

        dropped = {curve.name for curve in self.outcomes if not is_kept(curve)}
        self.outcomes = {curve: outcome for curve, outcome in self.outcomes.items() if is_kept(curve)}
        left = {curve.method for curve in self.outcomes}
        metadata.planned = [name for name in metadata.planned if name not in dropped]
        metadata.named = [name for name in metadata.named if name in left]
        metadata.methods = sorted(left) if methods else metadata.methods

    def spoils(self, earlier: "Run") -> set[str]:
        """The curves that an earlier run of the same code measured, and that this run lost to circumstances."""
        if not self.metadata.digest or self.metadata.digest != earlier.metadata.digest:
            return set()
        lost = {curve.name for curve, outcome in self.outcomes.items() if outcome.cause.is_circumstantial}
        return lost & {curve.name for curve, outcome in earlier.outcomes.items() if outcome.status == "ok"}

    def conditions(self, curve: Curve) -> dict[str, str]:
        """All that a cost of this curve depends on, apart from the code. Counts ignore the processor's speed."""
        found = {key: self.params.get(key, "unknown") for key in (*HARDWARE, *LIBRARIES)}
        if curve.metric == "instructions":
            found = {key: value for key, value in found.items() if key not in ("machine", "cpu", "num_cpu")}
            kernels = _NEWER_KERNELS.sub("Haswell", found["blas_kernel"])
            found["blas_kernel"] = kernels.replace("Haswell, Haswell", "Haswell")
        else:
            found["timer"] = self.outcomes[curve].timer
            if "core" in self.params:  # cloud hosts give several generations one name
                found["core"] = self.params["core"]
        outcome = self.outcomes[curve]
        if outcome.inputs:
            found["inputs"] = next(iter(outcome.inputs.values()))
        if outcome.fixed_n:
            found["n"] = str(outcome.fixed_n)
        if curve.family in ("scaling", "gate") and (model := self.metadata.models.get(curve.params.get("model", ""))):
            found["model"] = hashlib.sha256(json.dumps(model, sort_keys=True).encode()).hexdigest()[:6]
        return found


def differences(before: dict[str, str], after: dict[str, str]) -> dict[str, tuple[str, str]]:
    """The keys that both have with different values, and those two values."""
    return {key: (value, after[key]) for key, value in before.items() if value != after.get(key, value)}


@dataclass
class Snapshot:
    """All that was measured at one commit, with the run that each curve came from."""

    runs: list[Run]
    outcomes: dict[Curve, Outcome] = field(init=False)
    origin: dict[Curve, Run] = field(init=False)

    def __post_init__(self) -> None:
        oldest_first = sorted(self.runs, key=lambda run: run.started)
        newest: dict[str, tuple[Curve, Run]] = {}
        for run in oldest_first:
            spoiled = {name for other in oldest_first if other.started < run.started for name in run.spoils(other)}
            newest |= {curve.name: (curve, run) for curve in run.outcomes if curve.name not in spoiled}
        self.origin = dict(newest.values())
        self.outcomes = {curve: run.outcomes[curve] for curve, run in self.origin.items()}

    def conditions(self, curve: Curve) -> dict[str, str]:
        return self.origin[curve].conditions(curve)

    def missing_shards(self) -> list[str]:
        present = {(run.metadata.request, *run.metadata.shard) for run in self.runs}
        wanted = {(request, index + 1, count) for request, _, count in present for index in range(count)}
        return [f"{index}/{count}" for index, count in sorted(shard[1:] for shard in wanted - present)]

    def gaps(self) -> list[str]:
        """A message for each missing shard, and one if an interrupted run left curves unmeasured."""
        messages = [f"shard {shard} is missing" for shard in self.missing_shards()]
        planned = {name for run in self.runs for name in run.metadata.planned}
        if left := planned - {curve.name for curve in self.outcomes}:
            curves = "1 curve" if len(left) == 1 else f"{len(left)} curves"
            messages.append(f"a run was interrupted with {curves} to go; repeat its command to resume it")
        return messages


def names_by_alias(aliases: dict[str, list[str]]) -> dict[str, str]:
    return {alias: name for name, others in aliases.items() for alias in others}


def adopt_names(runs: list[Run]) -> None:
    """Give each plug-in's older curves the name that it has now."""
    present = {alias: name for run in runs for alias, name in names_by_alias(run.metadata.aliases).items()}
    for run in (run for run in runs if not run.metadata.problems):
        named = {curve: replace(curve, method=present.get(curve.method, curve.method)) for curve in run.outcomes}
        planned = {old.name: new.name for old, new in named.items()}
        run.outcomes = {named[curve]: outcome for curve, outcome in run.outcomes.items()}
        run.metadata.planned = [planned.get(name, name) for name in run.metadata.planned]
        run.metadata.named = [present.get(name, name) for name in run.metadata.named]


def history(runs: list[Run]) -> list[Snapshot]:
    """A snapshot per commit and machine, in git's order where that is known, and otherwise by date.

    Shards belong together whichever machines ran them.
    """
    adopt_names(runs)
    groups: dict[tuple[str, str | None], list[Run]] = {}
    for run in runs:
        machine = run.params.get("machine") if run.metadata.shard[1] == 1 else None
        groups.setdefault((run.revision, machine), []).append(run)
    ordered = sorted(groups.values(), key=lambda group: max((run.date, run.started) for run in group))
    # Dates can tie or run backwards, so the commits of each repository change places among themselves.
    lineages = [next((run.metadata.lineage for run in group if run.metadata.lineage), None) for group in ordered]
    for origin in {lineage[0] for lineage in lineages if lineage}:
        depths = {place: each[1] for place, each in enumerate(lineages) if each and each[0] == origin}
        by_depth = [ordered[place] for place in sorted(depths, key=depths.__getitem__)]
        for place, group in zip(depths, by_depth, strict=True):
            ordered[place] = group
    return [Snapshot(group) for group in ordered]


@dataclass(frozen=True)
class LoadedCode:
    files: dict[str, str]  # a digest of each of the project's files, by its name in the repository
    packages: dict[str, str]  # the version of each installed package


def changed_code(base: LoadedCode, head: LoadedCode) -> set[str]:
    """The files that differ or that one side lacks, and the packages that both sides have in different versions."""
    files = {name for name, _ in base.files.items() ^ head.files.items()}
    return files | differences(base.packages, head.packages).keys()
