"""Turn --algorithm, --claim and --methods into a request's plug-ins and methods."""

import os
from dataclasses import replace
from pathlib import Path

from ...algorithms.claim import Claim
from ...algorithms.registry import METHODS
from ...workloads import plugins
from ...workloads.contenders import OWN_SOURCES, built_in
from ..progress import say
from .probe import Probe, probe
from .request import BUILT_IN, Request


def with_plugins(request: Request, sources: list[str], claims: list[str]) -> tuple[Request, list[Probe], list[str]]:
    """Also returns the plug-ins' probes, and the names that the sources got. Entry points join a plain run."""
    if claims and len(claims) not in {min(len(sources), 1), len(sources)}:
        raise ValueError("give one --claim for each --algorithm, or one for all of them")
    if claims and request.profile == "gate":
        raise ValueError("the gate profile is too short to judge a --claim; use quick or full")
    stated = [Claim.parse(claim).stored for claim in claims]
    found: dict[str, tuple[str, float | str | None]] = {}
    probes, installed = [], plugins.installed()
    for index, text in enumerate(sources):
        name, source = name_and_source(text)
        if source in OWN_SOURCES:
            declared = built_in(source).claim
        else:
            probes.append(probe(source))
            declared = probes[-1].claim
        claim = stated[index % len(stated)] if stated else declared and Claim.parse(declared).stored
        if claim is None and request.profile != "gate":
            raise ValueError(f"--algorithm {name} needs --claim, such as 2 or 'n log n': how its cost grows with n")
        keeps_name = source in METHODS and name not in found
        found[name if keeps_name else unused(name, found)] = source, claim
    named = list(found)
    methods = request.methods and [*request.methods, *found]
    for source in installed:
        name = unused(source, found)
        if source not in sources and (name in request.methods or not (request.methods or sources)):
            try:
                probes.append(probe(source))
                found[name] = source, probes[-1].claim and Claim.parse(probes[-1].claim).stored
            except ValueError as error:  # its curves will fail, and say why; the others run
                say(str(error))
                found[name] = source, None
    if unknown := [name for name in methods if name not in (*BUILT_IN, *found)]:
        raise ValueError(f"unknown method {unknown[0]!r}; choose from {', '.join((*BUILT_IN, *installed))}")
    beside = bool(sources) and not request.methods
    return replace(request, methods=methods, plugins=found, beside_plugins=beside), probes, named


def name_and_source(text: str) -> tuple[str, str]:
    """Of an ALGORITHM. The source serves in any working folder that has the module."""
    if text in OWN_SOURCES or text in plugins.installed():
        return text, text
    place, name = plugins.split_source(text)
    return name, f"{os.path.abspath(place) if isinstance(place, Path) else place}:{name}"


def unused(name: str, taken: dict[str, tuple[str, float | str | None]]) -> str:
    while name in BUILT_IN or name in taken:
        name += "_plugin"
    return name
