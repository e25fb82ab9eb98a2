"""A request holds the options of one run. It reaches asv's benchmarks and a side's server as JSON."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ..problems.problem import Outline
from .named_algorithm import NamedAlgorithm, Suite
from .sources import Source

VARIABLE = "ARMABENCH_REQUEST"
METRICS = ("time", "instructions")


@dataclass(frozen=True)
class Request:
    profile: str = "quick"
    metric: str = "time"
    methods: list[str] = field(default_factory=list)  # empty for all
    plugins: dict[str, NamedAlgorithm] = field(default_factory=dict)  # by name
    aliases: dict[str, list[str]] = field(default_factory=dict)  # other names that select the plug-ins
    beside_plugins: bool = False  # whether the suite's methods run only at the settings that the plug-ins get
    shard: tuple[int, int] = (1, 1)
    select: str = ""  # text that a curve's label must hold
    labels: list[str] = field(default_factory=list)  # of the only curves wanted; empty for all
    sizes: list[int] = field(default_factory=list)  # the values of n, in place of each curve's own
    # The next two are --grid and --model, which only the suite interprets.
    grid: list[tuple[int, ...]] = field(default_factory=list)
    models: dict[str, str] = field(default_factory=dict)
    folder: str = ""  # the working folder of the code that is measured
    profiles: str = ""  # a folder for Callgrind's files
    answers: str = ""  # a folder for the answers that can only be checked against each other
    names_functions: bool = True  # whether the gate's counts do, which takes two more calls at each size
    measures_memory: bool = True
    is_brief: bool = False  # whether each time gets few samples, since a comparison will ask for many rounds
    preloads: bool = False  # whether the plug-ins may be imported once, before the workers are forked

    @property
    def problem_names(self) -> dict[str, str]:
        """The name of each plug-in's problem where that is known, with no path in it."""
        known = (each for each in self.plugins.values() if each.outline or each.problem)
        return {each.name: each.outline.name if each.outline else str(each.problem) for each in known}

    def to_json(self) -> str:
        """An earlier release reads this too, when it is a side of a comparison. So the keys keep their meanings."""
        plugins = self.plugins.items()
        by_plugin = {
            "plugins": {name: (str(each.source), each.claim) for name, each in plugins},
            "problems": {name: str(each.problem) for name, each in plugins if each.problem},
            "outlines": {name: asdict(each.outline) for name, each in plugins if each.outline},
            "memory_claims": {name: each.memory_claim for name, each in plugins if each.memory_claim is not None},
            "absences": {name: each.absence for name, each in plugins if each.absence},
        }
        return json.dumps(vars(self) | by_plugin)

    @classmethod
    def from_json(cls, text: str, suite: Suite) -> "Request":
        stated: dict[str, Any] = json.loads(text)
        for name, (source, claim) in stated["plugins"].items():
            problem, outline, bound = (stated[key].get(name) for key in ("problems", "outlines", "memory_claims"))
            problem, outline = problem and suite.parse_problem(problem), outline and Outline(**outline)
            absence = stated["absences"].get(name, "")
            stated["plugins"][name] = NamedAlgorithm(
                suite, name, Source.parse(source), claim, problem, outline, bound, absence
            )
        stated |= {"shard": tuple(stated["shard"]), "grid": list(map(tuple, stated["grid"]))}
        return cls(**{each.name: stated[each.name] for each in fields(cls) if each.name in stated})

    @classmethod
    def from_environment(cls, suite: Suite) -> "Request":
        if VARIABLE in os.environ:
            return cls.from_json(os.environ[VARIABLE], suite)
        return cls(os.environ.get("ARMABENCH_PROFILE", "quick"), os.environ.get("ARMABENCH_METRIC", "time"))
