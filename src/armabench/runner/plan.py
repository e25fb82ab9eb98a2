"""Which curves a request measures."""

import json
import os
from dataclasses import asdict, dataclass, field

from ..algorithms.registry import METHODS
from ..workloads.contenders import CORE, Contender
from ..workloads.families import FAMILIES, GATE
from ..workloads.inference import JOBS
from ..workloads.predictors import CONTROL
from ..workloads.workload import Scope, Workload

PROFILES = ("quick", "full", "gate")
BUILT_IN = (*METHODS, CONTROL, *JOBS)
VARIABLE = "ARMABENCH_REQUEST"


@dataclass(frozen=True)
class Request:
    """The options of one run. They reach the asv suite through the environment."""

    profile: str = "quick"
    metric: str = "time"
    methods: list[str] = field(default_factory=list)  # empty for all
    plugins: dict[str, tuple[str, float | None]] = field(default_factory=dict)  # name: (source, claim)
    beside_plugins: bool = False  # only the settings that the plug-ins get
    shard: tuple[int, int] = (1, 1)
    select: str = ""  # text that a curve's label must hold

    def environment(self) -> dict[str, str]:
        return {VARIABLE: json.dumps(asdict(self))}

    @classmethod
    def from_environment(cls) -> "Request":
        if VARIABLE in os.environ:
            options = json.loads(os.environ[VARIABLE])
            return cls(**{key: value for key, value in options.items() if key in cls.__dataclass_fields__})
        return cls(os.environ.get("ARMABENCH_PROFILE", "quick"), os.environ.get("ARMABENCH_METRIC", "time"))


def workloads_of(request: Request) -> list[Workload]:
    if request.profile not in PROFILES or request.metric not in FAMILIES:
        raise ValueError(f"unknown profile or metric: {request.profile!r}, {request.metric!r}")
    guests = tuple(Contender(name, *plugin) for name, plugin in request.plugins.items())
    scope = Scope(request.profile == "full", request.metric, guests)
    families = GATE if request.profile == "gate" else FAMILIES[request.metric]
    workloads = [workload for family in families for workload in family(scope)]
    if request.beside_plugins:
        shared = {(w.curve.family, w.curve.setting) for w in workloads if w.curve.method in request.plugins}
        workloads = [w for w in workloads if (w.curve.family, w.curve.setting) in shared]
    methods = request.methods or ([*CORE, *request.plugins] if request.beside_plugins else None)
    index, count = request.shard
    chosen = [w for w in workloads if (not methods or w.curve.method in methods) and request.select in w.curve.label]
    return chosen[index - 1 :: count]
