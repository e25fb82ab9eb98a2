"""Turn --algorithm, --problem, --claim and --methods into a request's plug-ins and methods."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ...algorithms.claim import Claim
from ...algorithms.registry import METHODS
from ...records.causes import Stop
from ...records.runs import names_by_alias
from ...workloads import plugins
from ...workloads.contenders import OWN_SOURCES, Contender
from ..progress import say
from .probe import Probe, probe
from .request import BUILT_IN, IN_GATE_ALONE, Request


def with_plugins(
    request: Request, sources: list[str], claims: list[str], problem: str | None = None
) -> tuple[Request, list[Probe], list[str]]:
    """Also returns the plug-ins' probes, and the names that the sources got. Entry points join a plain run."""
    if claims and len(claims) not in {min(len(sources), 1), len(sources)}:
        raise ValueError("give one --claim for each --algorithm, or one for all of them")
    if claims and request.profile == "gate":
        raise ValueError("the gate profile is too short to judge a --claim; use quick or full")
    if problem and not sources:
        raise ValueError(f"--problem says what an --algorithm answers; for ours, add --algorithm armabench:{problem}")
    stated = [Claim.parse(claim).stored for claim in claims]
    found: dict[str, tuple[str, float | str | None]] = {}
    probes, installed, problems = [], plugins.installed(), {}
    names, aliases = name_sources(sources)
    for index, (name, text) in enumerate(zip(names, sources, strict=True)):
        source = _from_anywhere(text)
        if source in OWN_SOURCES:
            declared, problems[name] = _declared_by_ours(source, problem)
        else:
            probes.append(probe(source, problem))
            declared, problems[name] = probes[-1].claim, probes[-1].problem
        claim = stated[index % len(stated)] if stated else declared and Claim.parse(declared).stored
        if claim is None and request.profile != "gate":
            raise ValueError(f"--algorithm {name} needs --claim, such as 2 or 'n log n': how its cost grows with n")
        found[name] = source, claim
    methods = request.methods and [*by_present_names(request.methods, aliases), *names]
    for source in installed:
        name = _unused(source, [*BUILT_IN, *found])
        if source not in sources and (name in request.methods or not (request.methods or sources)):
            try:
                probes.append(probe(source))
                found[name] = source, probes[-1].claim and Claim.parse(probes[-1].claim).stored
                problems[name] = probes[-1].problem
            except ValueError as error:  # its curves will fail, and say why; the others run
                say(str(error))
                found[name] = source, None
    if unknown := [name for name in methods if name not in (*BUILT_IN, *IN_GATE_ALONE, *found)]:
        raise ValueError(f"unknown method {unknown[0]!r}; choose from {', '.join((*BUILT_IN, *installed))}")
    beside = bool(sources) and not request.methods
    request = replace(request, methods=methods, plugins=found, beside_plugins=beside)
    return replace(request, problems=problems, aliases=aliases), probes, names


def name_sources(sources: list[str]) -> tuple[list[str], dict[str, list[str]]]:
    """Each one's name in every command; and by name, the others that it answers to, which older results may hold.

    `mine.py:f` is called f, or mine.f if another method is called f too.
    """
    shorts, longs = [], []
    for source in sources:
        is_name = source in (*OWN_SOURCES, *plugins.installed())
        place, function = ("", source) if is_name else plugins.split_source(source)
        shorts.append(function)
        longs.append(f"{place.stem if isinstance(place, Path) else place}.{function}" if place else function)
    counts, names, formers, aliases = Counter(shorts), list[str](), list[str](), {}
    for source, short, long in zip(sources, shorts, longs, strict=True):
        taken = () if source in METHODS else BUILT_IN
        is_free = counts[short] == 1 and short not in (*taken, *IN_GATE_ALONE)
        names.append(_unused(short if is_free else long, [*taken, *names]))
        formers.append(_unused(short, [*taken, *formers]))
        aliases[names[-1]] = sorted({long, formers[-1]} - {names[-1]})
    return names, {name: others for name, others in aliases.items() if others}


def by_present_names(methods: list[str], aliases: dict[str, list[str]]) -> list[str]:
    present = names_by_alias(aliases)
    return [present.get(method, method) for method in methods]


def _from_anywhere(text: str) -> str:
    """An ALGORITHM that serves in any working folder that has the module."""
    if text in OWN_SOURCES or text in plugins.installed():
        return text
    place, name = plugins.split_source(text)
    return f"{os.path.abspath(place) if isinstance(place, Path) else place}:{name}"


def _declared_by_ours(name: str, problem: str | None) -> tuple[float | str | None, str]:
    try:
        algorithm = Contender(name, name, problem=problem).load()
    except Stop as stop:
        raise ValueError(stop.reason) from None
    return algorithm.claim, algorithm.problem


def _unused(name: str, taken: list[str]) -> str:
    while name in taken:
        name += "_plugin"
    return name
