"""Turn --algorithm, --problem, --claim and --methods into a request's plug-ins and methods."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..records.causes import Stop
from ..records.growth_claims import Claim
from ..records.runs import names_by_alias
from ..worker.progress import say
from ..workloads.named_algorithm import NamedAlgorithm, Suite, cannot_load, require_sources
from ..workloads.request import Request
from ..workloads.sources import Source, entry_point_names
from .server import Server
from .server_tasks import Declaration

Declarer = Callable[[NamedAlgorithm], Declaration]  # it raises ValueError if a plug-in cannot be loaded


@contextlib.contextmanager
def declaring_here(suite: Suite) -> Iterator[Declarer]:
    """A way to load plug-ins in this environment, and list their code."""

    def declare(named: NamedAlgorithm) -> Declaration:
        request = Request(plugins={named.name: named})
        try:
            return server.ask("declare", Declaration, request, name=named.name, lists_code=True)
        except Stop as stop:
            raise cannot_load(named, stop) from None

    with contextlib.closing(Server(suite)) as server:
        yield declare


def with_files_opened(sources: Sequence[Source], suite: Suite, declare: Declarer) -> list[Source]:
    """The sources, with every Algorithm of a whole file in that file's place."""
    found = []
    for source in sources:
        names = [source.name] if source.name else declare(NamedAlgorithm(suite, str(source), source.absolute())).names
        if not names:
            raise ValueError(f"{source} holds no ab.Algorithm; define one, or name a function as {source}:FUNCTION")
        found += [
            replace(source, name=name) for name in names if source.name or replace(source, name=name) not in found
        ]
    return found


def with_sources(request: Request, suite: Suite, sources: Sequence[Source], problem: str | Source | None) -> Request:
    """The request with the plug-ins of --algorithm, which are not loaded, and with --methods under present names."""
    require_sources(problem, sources)
    names, aliases = name_sources(sources, suite, problem)
    chosen = chosen_methods(request.methods, names, aliases)
    plugins = {
        name: NamedAlgorithm(suite, name, each, problem=problem) for name, each in zip(names, sources, strict=True)
    }
    return replace(request, plugins=plugins, aliases=aliases, methods=chosen)


def with_plugins(
    request: Request,
    suite: Suite,
    sources: list[Source],
    problem: str | Source | None,
    declare: Declarer,
    claims: Sequence[str] = (),
    memory_claims: Sequence[str] = (),
) -> tuple[Request, list[Declaration], list[str]]:
    """Return the whole request, what its plug-ins declare, and the sources' names. Entry points join a plain run."""
    sources = with_files_opened(sources, suite, declare)
    given = with_sources(request, suite, sources, problem)
    stated = _one_for_each("--claim", list(map(Claim.parse, claims)), sources, request)
    bounds = _one_for_each("--memory-claim", list(map(Claim.read, memory_claims)), sources, request)
    plugins, found = {}, []
    for named, claim, bound in zip(given.plugins.values(), stated, bounds, strict=True):
        if named.name in given.methods:
            found.append(declare(named := named.absolute()))
            plugins[named.name] = completed(replace(named, claim=claim, memory_claim=bound), found[-1])
    names = list(plugins)
    for source in (Source(None, name) for name in entry_point_names()):
        name = _unused(source.name, [*suite.methods, *plugins, *given.plugins])
        if source not in sources and (name in request.methods or not (request.methods or sources)):
            plugins[name] = NamedAlgorithm(suite, name, source)
            try:
                found.append(declare(plugins[name]))
                plugins[name] = completed(plugins[name], found[-1])
            except ValueError as error:  # its curves will fail, and say why; the others run
                say(str(error))
    is_beside = bool(sources) and not request.methods
    request = replace(given, plugins=plugins, methods=request.methods and given.methods, beside_plugins=is_beside)
    _validate_names(request, suite, names)
    return request, [each for each in found if each.code], names


def completed(named: NamedAlgorithm, found: Declaration) -> NamedAlgorithm:
    """The algorithm with what it declares. A claim that was given comes first."""
    return replace(
        named,
        claim=found.claim if named.claim is None else named.claim,
        memory_claim=found.memory_claim if named.memory_claim is None else named.memory_claim,
        problem=found.problem or named.problem,
        outline=found.outline,
    )


def _one_for_each(option: str, claims: list[Claim], sources: list[Source], request: Request) -> list[Any]:
    """The claim of each source, as it is stored. Each is None if the option was not given."""
    if claims and len(claims) not in {min(len(sources), 1), len(sources)}:
        raise ValueError(f"give one {option} for each --algorithm, or one for all of them")
    if claims and request.profile == "gate":
        raise ValueError(f"the gate profile is too short to judge a {option}; use quick or full")
    return [claim.stored for claim in (claims * len(sources) if len(claims) == 1 else claims)] or [None] * len(sources)


def _validate_names(request: Request, suite: Suite, named: list[str]) -> None:
    if unknown := [
        name for name in request.methods if name not in (*suite.methods, *suite.gate_methods, *request.plugins)
    ]:
        choices = ", ".join((*suite.methods, *entry_point_names()))
        raise ValueError(f"unknown method {unknown[0]!r}; choose from {choices}")
    require_own_settings(request, named)


def require_own_settings(request: Request, named: list[str]) -> None:
    """Refuse built-in methods and settings where every algorithm that is `named` answers a problem of the user's."""
    if named and all(request.plugins[name].outline for name in named):
        if built_in := [name for name in request.methods if name not in request.plugins]:
            raise ValueError(f"the built-in {built_in[0]} cannot answer your problem; give a function as --algorithm")
        if request.grid or request.models:
            raise ValueError("--model and --grid are for the built-in problems; a Problem has `settings` of its own")


def name_sources(
    sources: Sequence[Source], suite: Suite, problem: str | Source | None = None
) -> tuple[list[str], dict[str, list[str]]]:
    """Each source's name in every command; and by that name, the others that it answers to, as older results may hold.

    `mine.py:f` is called f, or mine.f if another method is called f too. No built-in one runs on a user's problem.
    """
    counts, names, formers, aliases = Counter(source.name for source in sources), list[str](), list[str](), {}
    for source in sources:
        if not source.name:
            names.append(str(source))
            continue
        if source.place is None and source.name not in (*suite.sources, *entry_point_names()):
            raise ValueError(
                "an algorithm is FILE.py, FILE.py:FUNCTION, package.module:FUNCTION, or a method or entry point, "
                f"not {source.name!r}"
            )
        is_apart = str(source) in suite.sources or isinstance(problem, Source)
        taken = () if is_apart else suite.methods
        is_free = counts[source.name] == 1 and source.name not in (
            *taken,
            *(() if is_apart else suite.gate_methods),
        )
        names.append(_unused(source.name if is_free else source.long_name, [*taken, *names]))
        formers.append(_unused(source.name, [*taken, *formers]))
        aliases[names[-1]] = sorted({source.long_name, formers[-1]} - {names[-1]})
    return names, {name: others for name, others in aliases.items() if others}


def by_present_names(methods: list[str], aliases: dict[str, list[str]]) -> list[str]:
    present = names_by_alias(aliases)
    return [present.get(method, method) for method in methods]


def chosen_methods(methods: list[str], algorithms: list[str], aliases: dict[str, list[str]]) -> list[str]:
    """The methods of --methods, with every --algorithm; but if it names some of those, only with them."""
    methods = by_present_names(methods, aliases)
    return list(dict.fromkeys(methods if set(methods) & set(algorithms) else [*methods, *algorithms]))


def _unused(name: str, taken: list[str]) -> str:
    while name in taken:
        name += "_plugin"
    return name
