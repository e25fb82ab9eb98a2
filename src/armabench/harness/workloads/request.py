"""A request holds the options of one run, and decides which curves that measures."""

import functools
import json
import math
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from ..._memory import available_memory
from ..analysis.thresholds import FEWEST_POINTS
from ..problems.jobs import Job
from ..problems.problem import FIRST_SIZE, Outline, Shown, actual_setting, settings_of
from ..records.curves import SWEEP, Curve, setting_text
from ..records.growth_claims import Claim
from .named_algorithm import NamedAlgorithm, Suite
from .sources import Source
from .workload import PLUGIN_BUDGETS, Workload, gate_limits, ladder, plugin_limits

VARIABLE = "ARMABENCH_REQUEST"
METRICS = ("time", "instructions")
_DOUBLINGS, _GATE_DOUBLINGS = ladder(FIRST_SIZE, 2**30), ladder(16, 2**20)
# For exponential growth. They leave out 5, at which an algorithm is warmed up.
_SMALL_STEPS = (FIRST_SIZE, *range(6, 32), *range(32, 64, 2), *ladder(64, 2**12, 4))
_INPUT_SECONDS = {"time": 0.5, "instructions": 20.0}  # Callgrind runs them some 40 times slower
_MOST_DOUBLINGS = 60  # of an exponential claim's cost, over its ladder
_KEPT_BYTES = 2**28  # a worker holds several copies of the inputs and the answer, and rivals run beside it
_PEAK_BYTES = 2**31
_CHECK_SECONDS = 5.0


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

    def __post_init__(self) -> None:
        """Problems that are written inline have no names. Where two have the same, each takes its first algorithm's."""
        outlines = {name: each.outline for name, each in self.plugins.items() if each.outline and each.outline.home}
        plugins = dict(self.plugins)
        for name, own in outlines.items():
            if any(other.name == own.name and other.home != own.home for other in outlines.values()):
                first = next(each for each, other in outlines.items() if other.home == own.home)
                plugins[name] = replace(plugins[name], outline=replace(own, name=first))
        object.__setattr__(self, "plugins", plugins)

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


def users_curves(plugin: NamedAlgorithm, profile: str, metric: str, is_racing: bool) -> Iterator[Workload]:
    outline, is_gate = plugin.outline, profile == "gate"
    assert outline
    limits = gate_limits(metric, True) if is_gate else plugin_limits(metric, is_racing, plugin.memory_claim is not None)
    peak = min(_PEAK_BYTES, available_memory() // 4)  # a worker may take half
    limits = replace(limits, input_seconds=_INPUT_SECONDS[metric], kept_bytes=_KEPT_BYTES, peak_bytes=peak)
    limits = replace(limits, check_seconds=_CHECK_SECONDS)
    usual = tuple(outline.sizes) or (_GATE_DOUBLINGS if is_gate else _usual_sizes(plugin.claim))
    spare = frozenset() if outline.sizes or is_gate else frozenset(n for n in _SMALL_STEPS if n < usual[-1]) - {*usual}
    # A comparison times one curve on both sides in turn, so the gate's curves take no turns with each other.
    workload = functools.partial(Workload, group="" if is_gate else outline.name, needs_peers=not outline.is_checked)
    for setting in outline.settings:
        sizes, family = tuple(sorted({*usual, *spare})), "gate" if is_gate else "scaling"
        curve = plugin.curve(family, setting_text(setting), metric, sizes)
        make_job = functools.partial(_job, plugin, setting, None)
        along_n = workload(curve, make_job, replace(limits, spare_sizes=spare), setting=setting)
        yield along_n.at_sizes(usual) if outline.sizes else along_n
    sweeps = _sweeps(outline.settings)
    advice = f"a letter is a setting with {FEWEST_POINTS} positive values or more: {', '.join(sweeps) or 'it has none'}"
    for letter in () if is_gate else plugin.letters(sweeps, advice):
        for others, values in sweeps[letter]:
            curve = plugin.curve(SWEEP + letter, setting_text(others), metric, values)
            make_job = functools.partial(_job, plugin, others, letter)
            yield workload(
                curve, make_job, replace(limits, budget=PLUGIN_BUDGETS[metric]), n_choices=usual, setting=others
            )


def _usual_sizes(claim: float | str | None) -> tuple[int, ...]:
    """Doublings of n; or for an exponential claim, steps that each about double its cost."""
    if claim is None or not (growth := Claim.read(claim)).is_exponential:
        return _DOUBLINGS
    sizes, step = [FIRST_SIZE], math.log(2, growth.base)
    for n in _SMALL_STEPS:
        if n >= sizes[-1] + max(round(step), 1) and n < _MOST_DOUBLINGS * max(step, 1):
            sizes.append(n)
    return tuple(sizes)


def _sweeps(settings: list[Shown]) -> dict[str, list[tuple[Shown, tuple[float, ...]]]]:
    """By letter, each way to vary it: what the other keys are held at, and its values.

    Settings that differ in that letter alone make a sweep. If there are too few, the others are held as in the first.
    """
    found = {}
    for letter in dict.fromkeys(key for setting in settings for key in setting):
        rows = [
            ({key: each for key, each in setting.items() if key != letter}, value)
            for setting in settings
            if isinstance(value := setting.get(letter), int | float) and value > 0
        ]
        held = [others for place, (others, _) in enumerate(rows) if others not in [each for each, _ in rows[:place]]]
        own = [(others, tuple(sorted(value for each, value in rows if each == others))) for others in held]
        every_value = tuple(sorted({value for _, value in rows}))
        if len(every_value) >= FEWEST_POINTS:
            found[letter] = [sweep for sweep in own if len(sweep[1]) >= FEWEST_POINTS] or [(held[0], every_value)]
    return found


def _job(plugin: NamedAlgorithm, setting: Shown, letter: str | None, /, n: int, **params: Any) -> Job:
    if letter:
        setting = setting | {letter: params[letter]}
    return plugin.job(n, **actual_setting(setting, settings_of(plugin.load().problem)))


def workloads_of(request: Request, suite: Suite) -> list[Workload]:
    """The suite's curves, and then those on users' problems. The suite is loaded only if it has a part in them."""
    if request.profile not in suite.profiles or request.metric not in METRICS:
        raise ValueError(f"unknown profile or metric: {request.profile!r}, {request.metric!r}")
    users = [plugin for plugin in request.plugins.values() if plugin.outline]
    wanted = request.plugins if request.beside_plugins else request.methods
    workloads = [] if wanted and {*wanted} <= {each.name for each in users} else suite.workloads(request)
    for plugin in users:
        is_racing = sum(other.outline == plugin.outline for other in users) > 1
        workloads += users_curves(plugin, request.profile, request.metric, is_racing)
    workloads = [_as_requested(each, request) for each in workloads]
    index, count = request.shard
    return [workload for workload in workloads if _is_selected(workload.curve, request)][index - 1 :: count]


def _as_requested(workload: Workload, request: Request) -> Workload:
    names_functions = workload.limits.names_functions and request.names_functions
    limits = replace(workload.limits, names_functions=names_functions, measures_memory=request.measures_memory)
    workload = replace(workload, limits=replace(limits, rounds=1) if request.is_brief else limits)
    if plugin := request.plugins.get(workload.curve.method):
        workload = replace(workload, memory_claim=plugin.memory_claim_on(workload.curve))
        workload = replace(workload, load=plugin.load) if request.preloads else workload
    return workload.at_sizes(tuple(request.sizes)) if request.sizes else workload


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
