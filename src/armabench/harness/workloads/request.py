"""A request holds the options of one run. It reaches the asv benchmarks through an environment variable."""

import json
import os
from dataclasses import asdict, dataclass, field

import msgspec

from ..problems.problem import Outline

VARIABLE = "ARMABENCH_REQUEST"
METRICS = ("time", "instructions")


@dataclass(frozen=True)
class Request:
    """An older revision's benchmarks read it too, in a comparison. So its fields keep their names and meanings."""

    profile: str = "quick"
    metric: str = "time"
    methods: list[str] = field(default_factory=list)  # empty for all
    plugins: dict[str, tuple[str, float | str | None]] = field(default_factory=dict)  # name: (source, claim)
    # The next five are by the plug-in's name.
    problems: dict[str, str] = field(default_factory=dict)  # as --problem takes them, where they are known
    outlines: dict[str, Outline] = field(default_factory=dict)  # of the problems that are the user's
    memory_claims: dict[str, float | str] = field(default_factory=dict)
    absences: dict[str, str] = field(default_factory=dict)  # why the revision that is measured lacks them
    aliases: dict[str, list[str]] = field(default_factory=dict)  # other names that select them
    beside_plugins: bool = False  # whether the suite's methods run only at the settings that the plug-ins get
    shard: tuple[int, int] = (1, 1)
    select: str = ""  # text that a curve's label must hold
    labels: list[str] = field(default_factory=list)  # of the only curves wanted; empty for all
    sizes: list[int] = field(default_factory=list)  # the values of n, in place of each curve's own
    # The next two are --grid and --model, which only the suite interprets.
    grid: list[tuple[int, ...]] = field(default_factory=list)
    models: dict[str, str] = field(default_factory=dict)
    folder: str = ""  # the working folder of the code that is measured
    names_functions: bool = True  # whether the gate's counts do, which takes two more calls at each size
    profiles: str = ""  # a folder for Callgrind's files
    answers: str = ""  # a folder for the answers that can only be checked against each other

    @property
    def problem_names(self) -> dict[str, str]:
        """The name of each plug-in's problem, with no path in it."""
        return self.problems | {name: outline.name for name, outline in self.outlines.items()}

    def environment(self) -> dict[str, str]:
        return {VARIABLE: json.dumps(asdict(self))}

    @classmethod
    def from_environment(cls) -> "Request":
        if VARIABLE in os.environ:
            return msgspec.convert(json.loads(os.environ[VARIABLE]), cls)
        return cls(os.environ.get("ARMABENCH_PROFILE", "quick"), os.environ.get("ARMABENCH_METRIC", "time"))
