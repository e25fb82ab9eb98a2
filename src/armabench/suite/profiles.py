"""Which families of curves each profile measures."""

from ..harness.workloads.request import Request
from ..harness.workloads.workload import Workload
from .families.accuracy import accuracy
from .families.fixed_models import fixed_models
from .families.gate import gate
from .families.inference import inference
from .families.scaling import scaling
from .families.scope import Family, Scope
from .families.seasons import setup
from .families.sweeps import plugin_sweeps, sweeps
from .families.threads import threads
from .names import MAIN_METHODS
from .targets import target_curves

# By metric, in the order in which the quick and full profiles measure them.
_FAMILIES: dict[str, tuple[Family, ...]] = {
    "time": (scaling, sweeps, fixed_models, accuracy, threads, setup, inference, plugin_sweeps),
    "instructions": (scaling, sweeps, inference, plugin_sweeps),
}
_BY_PROFILE: dict[str, tuple[Family, ...]] = {"gate": (gate,), "targets": (target_curves,)}
_ON_OWN_SETTINGS: tuple[Family, ...] = (scaling, inference, plugin_sweeps)  # with --model or --grid


def profile_workloads(request: Request) -> list[Workload]:
    scope = Scope.of(request)
    usual = _ON_OWN_SETTINGS if scope.grid or scope.models else _FAMILIES[request.metric]
    workloads = [workload for family in _BY_PROFILE.get(request.profile, usual) for workload in family(scope)]
    with_plugins = {(each.peer_key, each.group) for each in workloads if each.limits.is_plugin}

    def is_wanted(workload: Workload) -> bool:
        curve = workload.curve
        if curve.method in request.plugins:
            return workload.limits.is_plugin  # a built-in method that is given as --algorithm runs only as one
        if request.beside_plugins and (workload.peer_key, workload.group) not in with_plugins:
            return False
        # As on most of a profile's settings, the rivals join a plug-in or a grid only when they are named.
        is_main_only = request.beside_plugins or (request.grid and "K" in curve.params)
        is_main = curve.family == "inference" or curve.method in MAIN_METHODS
        return bool(request.methods) or is_main or not is_main_only

    return list(filter(is_wanted, workloads))
