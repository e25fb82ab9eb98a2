"""Decide which curves a request measures."""

from collections.abc import Sequence
from dataclasses import replace

from ...records.curves import Curve
from ...workloads.named_algorithm import NamedAlgorithm
from ...workloads.request import METRICS, Request
from ...workloads.sources import Source
from ...workloads.suite import Suite
from ...workloads.users_curves import users_curves
from ...workloads.workload import Workload


def plugins_of(request: Request, suite: Suite) -> list[NamedAlgorithm]:
    plugins = []
    for name, (source, claim) in request.plugins.items():
        problem = suite.parse_problem(request.problems[name]) if name in request.problems else None
        outline, memory_claim = request.outlines.get(name), request.memory_claims.get(name)
        named = NamedAlgorithm(suite, name, Source.parse(source), claim, problem, outline, memory_claim)
        plugins.append(replace(named, absence=request.absences.get(name, "")))
    return plugins


def workloads_of(request: Request, suite: Suite, plugins: Sequence[NamedAlgorithm] = ()) -> list[Workload]:
    """The suite's curves, and then those on users' problems. `plugins`, if given, stand in for the request's."""
    if request.profile not in suite.profiles or request.metric not in METRICS:
        raise ValueError(f"unknown profile or metric: {request.profile!r}, {request.metric!r}")
    plugins = plugins or plugins_of(request, suite)
    workloads = suite.workloads(request, [plugin for plugin in plugins if not plugin.outline])
    for plugin in (each for each in plugins if each.outline):
        workloads += users_curves(plugin, request.profile, request.metric)
    by_name = {plugin.name: plugin for plugin in plugins}
    for index, each in enumerate(workloads):
        if plugin_of_curve := by_name.get(each.curve.method):
            workloads[index] = replace(each, memory_claim=plugin_of_curve.memory_claim_on(each.curve))
    if not request.names_functions:
        workloads = [replace(each, limits=replace(each.limits, names_functions=False)) for each in workloads]
    if request.sizes:
        workloads = [workload.at_sizes(tuple(request.sizes)) for workload in workloads]
    index, count = request.shard
    return [workload for workload in workloads if _is_selected(workload.curve, request)][index - 1 :: count]


def no_such_curve(request: Request, suite: Suite) -> ValueError:
    """The error for a request that selects no curve."""
    remedy = _remedy(request, suite)
    return ValueError(f"the {request.profile} profile has no such curve for the metric {request.metric}; {remedy}")


def _remedy(request: Request, suite: Suite) -> str:
    if request.profile == "quick" and workloads_of(replace(request, shard=(1, 1), profile="full"), suite):
        return "--profile full has it"
    if unselected := workloads_of(replace(request, shard=(1, 1), select=""), suite):
        example = unselected[0].curve.label
        families = ", ".join(dict.fromkeys(workload.curve.family for workload in unselected))
        return f"--select matches part of a label such as {example!r}, and the families are {families}"
    return "try the other --metric"


def _is_selected(curve: Curve, request: Request) -> bool:
    labels = [replace(curve, method=name).label for name in (curve.method, *request.aliases.get(curve.method, ()))]
    if request.labels and curve.label not in request.labels:
        return False
    if request.methods and curve.method not in request.methods:
        return False
    return any(request.select in label for label in labels)
