"""Which curves a request measures."""

import json
import os
from dataclasses import asdict, dataclass, field

from ..algorithms.registry import METHODS
from ..workloads.contenders import CORE, Contender
from ..workloads.families import FAMILIES, GATE, OWN_SETTINGS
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
    plugins: dict[str, tuple[str, float | str | None]] = field(default_factory=dict)  # name: (source, claim)
    beside_plugins: bool = False  # only the settings that the plug-ins get
    shard: tuple[int, int] = (1, 1)
    select: str = ""  # text that a curve's label must hold
    labels: list[str] = field(default_factory=list)  # of the only curves wanted; empty for all
    grid: list[tuple[int, int, int]] = field(
        default_factory=list
    )  # (d, K, m); with `models`, it replaces the profile's
    models: dict[str, str] = field(default_factory=dict)  # name: what load_model takes
    folder: str = ""  # the working folder of the code that is measured
    profiles: str = ""  # a folder for Callgrind's files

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
    scope = Scope(request.profile == "full", request.metric, guests, tuple(request.grid), tuple(request.models.items()))
    families = (
        GATE if request.profile == "gate" else OWN_SETTINGS if scope.grid or scope.models else FAMILIES[request.metric]
    )
    workloads = [workload for family in families for workload in family(scope)]
    # A built-in method that is given as --algorithm is measured as a guest, and only so.
    workloads = [w for w in workloads if w.curve.method not in request.plugins or w.limits.is_open_ended]
    if request.beside_plugins:
        shared = {(w.curve.family, w.curve.setting) for w in workloads if w.curve.method in request.plugins}
        workloads = [w for w in workloads if (w.curve.family, w.curve.setting) in shared]
    methods = request.methods or ([*CORE, *request.plugins] if request.beside_plugins else None)
    if not methods:  # as on most of a profile's settings, the rivals join a grid only when they are named
        workloads = [
            w
            for w in workloads
            if not (request.grid and "K" in w.curve.params) or w.curve.method in (*CORE, *request.plugins)
        ]
    if request.labels:
        workloads = [w for w in workloads if w.curve.label in request.labels]
    index, count = request.shard
    chosen = [w for w in workloads if (not methods or w.curve.method in methods) and request.select in w.curve.label]
    return chosen[index - 1 :: count]
