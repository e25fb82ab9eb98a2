"""Which curves a request measures."""

import json
import os
from dataclasses import asdict, dataclass, field, replace

from ...algorithms.registry import METHODS
from ...models.files import load_model, load_models
from ...workloads.contenders import CORE, Contender
from ...workloads.controls import CONTROL
from ...workloads.families import FAMILIES, OWN_FAMILIES, OWN_SETTINGS
from ...workloads.inference import INFERENCE_METHODS
from ...workloads.workload import Scope, Workload

PROFILES = ("quick", "full", *OWN_FAMILIES)
BUILT_IN = (*METHODS, CONTROL, *INFERENCE_METHODS)
IN_GATE_ALONE = ("auto", "yule_walker", "pacf", "asymptotics")
VARIABLE = "ARMABENCH_REQUEST"


@dataclass(frozen=True)
class Request:
    """The options of one run. They reach the asv suite through the environment."""

    profile: str = "quick"
    metric: str = "time"
    methods: list[str] = field(default_factory=list)  # empty for all
    plugins: dict[str, tuple[str, float | str | None]] = field(default_factory=dict)  # name: (source, claim)
    problems: dict[str, str] = field(default_factory=dict)  # of the plug-ins, where they are known
    aliases: dict[str, list[str]] = field(default_factory=dict)  # other names that select them
    beside_plugins: bool = False  # only the settings that the plug-ins get
    shard: tuple[int, int] = (1, 1)
    select: str = ""  # text that a curve's label must hold
    labels: list[str] = field(default_factory=list)  # of the only curves wanted; empty for all
    # These two replace the profile's settings.
    grid: list[tuple[int, int, int]] = field(default_factory=list)  # (d, K, m)
    models: dict[str, str] = field(default_factory=dict)  # name: what load_model takes
    folder: str = ""  # the working folder of the code that is measured
    profiles: str = ""  # a folder for Callgrind's files

    def scope(self) -> Scope:
        guests = tuple(Contender(name, *plugin, self.problems.get(name)) for name, plugin in self.plugins.items())
        if self.profile == "targets":  # which takes lists of models too
            models = {name: model for source in self.models.values() for name, model in load_models(source).items()}
        else:
            models = {name: load_model(source) for name, source in self.models.items()}
        return Scope(self.profile == "full", self.metric, guests, tuple(self.grid), models)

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
    scope = request.scope()
    usual = OWN_SETTINGS if scope.grid or scope.models else FAMILIES[request.metric]
    workloads = [workload for family in OWN_FAMILIES.get(request.profile, usual) for workload in family(scope)]
    with_guests = {(w.curve.family, w.curve.setting, w.heat) for w in workloads if w.limits.is_guest}

    def is_wanted(workload: Workload) -> bool:
        curve = workload.curve
        if curve.method in request.plugins and not workload.limits.is_guest:
            return False  # a built-in method that is given as --algorithm is measured as a guest, and only so
        if request.beside_plugins and (curve.family, curve.setting, workload.heat) not in with_guests:
            return False
        labels = [replace(curve, method=name).label for name in (curve.method, *request.aliases.get(curve.method, ()))]
        if not any(request.select in label for label in labels) or curve.label not in (request.labels or labels):
            return False
        if request.methods:
            return curve.method in request.methods
        # As on most of a profile's settings, the rivals join a plug-in or a grid only when they are named.
        is_main_only = request.beside_plugins or (request.grid and "K" in curve.params)
        return not is_main_only or curve.family == "inference" or curve.method in (*CORE, *request.plugins)

    index, count = request.shard
    return list(filter(is_wanted, workloads))[index - 1 :: count]
