"""Put two sets of results side by side. Verdicts, powers and crossovers carry between machines, and times do not."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from .entries import Against, Agreement, Crossovers, Document, Measured
from .tables import listed, rounded

CURVES_HEADER = ("curve", "metric", "claim", "verdict here", "there", "power here", "there", "agree")
CROSSOVERS_HEADER = ("method", "rival", "setting", "call", "ahead from n, here", "there")
_FAILURES = {"refuted", "wrong_answer"}
_WORDS = {True: "yes", False: "NO", None: "cannot tell"}


def side_by_side(document: Document, other: Document) -> Document:
    """The document, with its agreement with the other."""
    theirs = {(entry.label, entry.metric, entry.problem): entry for entry in other.curves}
    pairs = ((entry, theirs.get((entry.label, entry.metric, entry.problem))) for entry in document.curves)
    changed = {name for name, model in document.models.items() if other.models.get(name, model) != model}
    agreement = [_agreement(here, there, here.params.get("model") in changed) for here, there in pairs if there]
    crossovers = [each for each in _crossovers(document, other) if each.params.get("model") not in changed]
    return replace(document, against=Against(other.revision, other.machines, crossovers), agreement=agreement)


def _agreement(here: Measured, there: Measured, is_other_model: bool) -> Agreement:
    verdicts, bounds = (here.verdict, there.verdict), (here.memory_verdict, there.memory_verdict)
    on_memory = bounds[0].verdict if bounds[0] else None, bounds[1].verdict if bounds[1] else None
    is_same_bound = len({bound and bound.claim for bound in bounds}) == 1
    agrees, remark = True if verdicts[0] == verdicts[1] else None, ""
    if is_other_model:
        agrees, remark = None, "the models of that name differ"
    elif here.claim != there.claim:
        agrees, remark = None, f"the claim there is {there.claim or 'none'}"
    elif _contradict(verdicts):
        agrees = False
    elif is_same_bound and _contradict(on_memory):
        agrees, remark = False, f"its memory claim is {on_memory[0]} here, and {on_memory[1]} there"
    return Agreement(
        here.label, here.metric, here.claim, verdicts, (here.exponent, there.exponent), on_memory, agrees, remark
    )


def _contradict(verdicts: tuple[str | None, str | None]) -> bool:
    return "confirmed" in verdicts and not _FAILURES.isdisjoint(verdicts)


def _crossovers(document: Document, other: Document) -> Iterator[Crossovers]:
    theirs = {(race.problem, race.setting, race.method, race.rival): race for race in other.races}
    for here in document.races:
        if there := theirs.get((here.problem, here.setting, here.method, here.rival)):
            for call, own, their in (("first", here.first_call, there.first_call), ("repeat", here, there)):
                if own and their:
                    sizes = own.crossover, their.crossover
                    yield Crossovers(here.params, here.problem, here.method, here.rival, call, sizes)


def _claims(document: Document) -> list[Agreement]:
    return [each for each in document.agreement or () if each.claim or each.agrees is False]


def _is_reproduced(agreement: Agreement) -> bool:
    """Two sets that are both inconclusive have the same verdict, and have shown nothing."""
    return bool(agreement.agrees) and agreement.verdicts[0] != "inconclusive"


def can_tell(document: Document) -> bool:
    return any(each.agrees is False or _is_reproduced(each) for each in _claims(document))


def conclusion(document: Document) -> str:
    """One sentence on whether the two sets agree."""
    assert document.against
    machines = dict.fromkeys(each.get("machine", "an unknown machine") for each in document.against.machines)
    other, claims = f"those of revision {document.against.revision} on {listed(list(machines))}", _claims(document)
    shared = f"{'the 1 claim' if len(claims) == 1 else f'the {len(claims)} claims'} that both judged"
    if opposed := [each for each in claims if each.agrees is False]:
        first = opposed[0]
        why = first.remark or "it is {} here, and {} there".format(*first.verdicts).replace("_answer", "")
        return f"These results DISAGREE with {other}, on {len(opposed)} of {shared}: for {first.label}, {why}."
    if not can_tell(document):
        why = f"none of {shared} is settled in both" if claims else "they have no curve with a claim in common"
        return f"Could not tell whether these results agree with {other}: {why}."
    settled = [each for each in claims if _is_reproduced(each)]
    counts = Counter(each.verdicts[0].replace("_answer", "") for each in settled)
    parts = [f"{count} {'is' if count == 1 else 'are'} {verdict} in both" for verdict, count in counts.items()]
    if undecided := len(claims) - len(settled):
        parts.append(f"{undecided} cannot be told")
    return f"These results agree with {other}: of {shared}, {listed(parts)}{_distances(settled, document.against)}."


def _distances(settled: list[Agreement], against: Against) -> str:
    gaps = [abs(a - b) for a, b in (each.powers for each in settled) if a is not None and b is not None]
    factors = [max(a / b, b / a) for a, b in (each.sizes for each in against.crossovers) if a and b]
    parts = [f"powers differ by {max(gaps):.2f} at most"] if gaps else []
    if factors:
        parts.append(f"crossovers typically {'by' if parts else 'differ by'} a factor of {rounded(median(factors))}")
    return f"; {', and '.join(parts)}" if parts else ""


def curve_rows(document: Document) -> list[tuple[str, ...]]:
    """A row for each claim that both judged. Disagreements come first, and then what cannot be told."""
    rows = []
    for each in sorted(_claims(document), key=lambda each: (each.agrees is not False, _is_reproduced(each))):
        powers = ("-" if power is None else f"{power:z.2f}" for power in each.powers)
        word = _WORDS[each.agrees if each.agrees is False or _is_reproduced(each) else None]
        word += f": {each.remark}" if each.remark else ""
        rows.append((each.label, each.metric, each.claim or "-", *each.verdicts, *powers, word))
    return rows


def crossover_rows(document: Document) -> list[tuple[str, ...]]:
    """A row for each race and call. Those among the headline's methods come first."""
    assert document.against
    chief = {*document.named, *document.presentation.headline_methods}
    ordered = sorted(document.against.crossovers, key=lambda each: not {each.method, each.rival} <= chief)
    return [
        (
            each.method,
            each.rival,
            document.place_of(each),
            each.call,
            *(f"{n:,}" if n else "not reached" for n in each.sizes),
        )
        for each in ordered
    ]


def tables(document: Document) -> list[tuple[str, tuple[str, ...], list[tuple[str, ...]]]]:
    """Each table that has rows, with its title and its header."""
    if document.against is None:
        return []
    both = (
        ("Verdicts and powers, here and there", CURVES_HEADER, curve_rows(document)),
        ("Crossovers, here and there", CROSSOVERS_HEADER, crossover_rows(document)),
    )
    return [table for table in both if table[2]]
