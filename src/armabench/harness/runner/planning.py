"""Turn --algorithm, --problem, --claim and --methods into a request's plug-ins and methods."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..records.growth_claims import Claim
from ..records.runs import names_by_alias
from ..worker.progress import say
from ..workloads.named_algorithm import Catalogue, NamedAlgorithm, Suite, require_sources
from ..workloads.request import Request
from ..workloads.sources import Source, entry_point_names
from .probe import Probe, probe


def with_plugins(
    request: Request,
    suite: Suite,
    sources: list[Source],
    claims: list[str],
    problem: str | Source | None = None,
    memory_claims: Sequence[str] = (),
    load: Callable[[NamedAlgorithm], Probe] = probe,
    needs_claims: bool = True,
) -> tuple[Request, list[Probe], list[str]]:
    """Return the completed request, its plug-ins' probes, and the sources' names. Entry points join a plain run."""
    require_sources(problem, sources)
    stated = _one_for_each("--claim", list(map(Claim.parse, claims)), sources, request)
    stated_bounds = _one_for_each("--memory-claim", list(map(Claim.parse_bound, memory_claims)), sources, request)
    names, aliases = name_sources(sources, suite, problem)
    plugins: list[tuple[NamedAlgorithm, Probe | None]] = []
    chosen = chosen_methods(request.methods, names, aliases)
    for index, (name, source) in enumerate(zip(names, sources, strict=True)):
        if name not in chosen:
            continue
        named = NamedAlgorithm(suite, name, source, problem=problem).absolute()
        found = load(named)
        claim = stated[index] if stated else found.claim
        memory_claim = stated_bounds[index] if stated_bounds else found.memory_claim
        if claim is None and memory_claim is None and needs_claims and request.profile != "gate":
            raise ValueError(f"--algorithm {name} needs --claim, such as 2 or 'n log n': how its cost grows with n")
        plugins.append((replace(named, claim=claim, memory_claim=memory_claim), found))
    plugins += _entry_points(request, suite, sources, names)
    methods, names = request.methods and chosen, [name for name in names if name in chosen]
    request = replace(request, methods=methods, aliases=aliases, beside_plugins=bool(sources) and not request.methods)
    request = _with_probed(request, plugins)
    _validate_names(request, suite, names)
    return request, [found for _, found in plugins if found and found.code], names


def _one_for_each(option: str, claims: list[Claim], sources: list[Source], request: Request) -> list[float | str]:
    """The claim of each source, as it is stored; or none at all, if the option was not given."""
    if claims and len(claims) not in {min(len(sources), 1), len(sources)}:
        raise ValueError(f"give one {option} for each --algorithm, or one for all of them")
    if claims and request.profile == "gate":
        raise ValueError(f"the gate profile is too short to judge a {option}; use quick or full")
    return [claim.stored for claim in (claims * len(sources) if len(claims) == 1 else claims)]


def _entry_points(
    request: Request, suite: Suite, sources: list[Source], taken: list[str]
) -> list[tuple[NamedAlgorithm, Probe | None]]:
    """The entry points that --methods names, or all in a plain run. One that cannot be loaded has no probe."""
    plugins: list[tuple[NamedAlgorithm, Probe | None]] = []
    for source in (Source(None, name) for name in entry_point_names()):
        name = _unused(source.name, [*suite.methods, *taken, *(each.name for each, _ in plugins)])
        if source in sources or not (name in request.methods or not (request.methods or sources)):
            continue
        named = NamedAlgorithm(suite, name, source)
        try:
            found = probe(named)
            plugins.append((replace(named, claim=found.claim, memory_claim=found.memory_claim), found))
        except ValueError as error:  # its curves will fail, and say why; the others run
            say(str(error))
            plugins.append((named, None))
    return plugins


def _with_probed(request: Request, plugins: list[tuple[NamedAlgorithm, Probe | None]]) -> Request:
    problems, outlines = {}, {}
    for named, found in plugins:
        if found and found.outline:
            outlines[named.name] = found.outline
        if isinstance(named.problem, Source):
            problems[named.name] = str(named.problem)
        elif found and not found.outline:
            problems[named.name] = found.problem
    sources = {named.name: (str(named.source), named.claim) for named, _ in plugins}
    bounds = {named.name: named.memory_claim for named, _ in plugins if named.memory_claim is not None}
    return replace(request, plugins=sources, problems=problems, outlines=outlines, memory_claims=bounds)


def _validate_names(request: Request, suite: Suite, named: list[str]) -> None:
    if unknown := [
        name for name in request.methods if name not in (*suite.methods, *suite.gate_methods, *request.plugins)
    ]:
        choices = ", ".join((*suite.methods, *entry_point_names()))
        raise ValueError(f"unknown method {unknown[0]!r}; choose from {choices}")
    for outline in request.outlines.values():
        if any(other.name == outline.name and other != outline for other in request.outlines.values()):
            raise ValueError(f"two different problems are both called {outline.name}; rename one")
    require_own_settings(request, named)


def require_own_settings(request: Request, named: list[str]) -> None:
    """Refuse built-in methods and settings where every algorithm that is `named` answers a problem of the user's."""
    if named and request.outlines.keys() >= {*named}:
        if built_in := [name for name in request.methods if name not in request.plugins]:
            raise ValueError(f"the built-in {built_in[0]} cannot answer your problem; give a function as --algorithm")
        if request.grid or request.models:
            raise ValueError("--model and --grid are for the built-in problems; a Problem has `settings` of its own")


def name_sources(
    sources: Sequence[Source], catalogue: Catalogue, problem: str | Source | None = None
) -> tuple[list[str], dict[str, list[str]]]:
    """Each source's name in every command; and by that name, the others that it answers to, as older results may hold.

    `mine.py:f` is called f, or mine.f if another method is called f too. No built-in one runs on a user's problem.
    """
    counts, names, formers, aliases = Counter(source.name for source in sources), list[str](), list[str](), {}
    for source in sources:
        if source.place is None and source.name not in (*catalogue.sources, *entry_point_names()):
            raise ValueError(
                "an algorithm is FILE.py:FUNCTION, package.module:FUNCTION, or a method or entry point, "
                f"not {source.name!r}"
            )
        is_apart = str(source) in catalogue.sources or isinstance(problem, Source)
        taken = () if is_apart else catalogue.methods
        is_free = counts[source.name] == 1 and source.name not in (
            *taken,
            *(() if is_apart else catalogue.gate_methods),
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
