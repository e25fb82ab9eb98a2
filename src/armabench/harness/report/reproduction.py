"""Put two sets of results side by side. Verdicts, powers and crossovers carry between machines, and times do not."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from .entries import Against, Agreement, Crossovers, Document, Entry, Failed, Measured, Skipped, grouped
from .tables import listed, rounded

CURVES_HEADER = ("curve", "metric", "claim", "verdict here", "there", "power here", "there", "agree")
CROSSOVERS_HEADER = ("method", "rival", "setting", "call", "ahead from n, here", "there")
_FAILURES = {"refuted", "wrong_answer"}
_SETTLED = {"confirmed", *_FAILURES}
_WORDS = {"wrong_answer": "voided by a wrong answer"}
_MOST_NAMED = 3  # curves in one sentence; the table has them all
_Result = Measured | Failed | Skipped


class _Pair(NamedTuple):
    """What the two sets say of one claim, on cost or on memory, at one setting."""

    subject: tuple[str, str]  # the method, and the cost that the claim is about
    claim: str  # as a sentence names it
    label: str
    here: str
    there: str

    @property
    def is_reproduced(self) -> bool:
        return self.here == self.there and self.here in _SETTLED

    @property
    def is_comparable(self) -> bool:
        """A curve that was skipped says nothing, and nor do two that are both inconclusive."""
        return "skipped" not in (self.here, self.there) and (self.here, self.there) != ("inconclusive",) * 2


def side_by_side(document: Document, other: Document) -> Document:
    """The document, with its agreement with the other."""
    ours, theirs = _by_question(document), _by_question(other)
    pairs = [(here, theirs[key]) for key, here in ours.items() if key in theirs]
    agreement = [
        _agreement(here, there, _other_question(here, document, other))
        for here, there in pairs
        if isinstance(here, Measured) or isinstance(there, Measured) or "failed" in (here.verdict, there.verdict)
    ]
    crossovers = [each for each in _crossovers(document, other) if not _other_question(each, document, other)]
    against = Against(other.revision, other.machines, crossovers, _result(agreement))
    return replace(document, against=against, agreement=agreement)


def _by_question(document: Document) -> dict[tuple[str, str, str], _Result]:
    entries: list[_Result] = [*document.curves, *document.failed, *document.skipped]
    return {(entry.label, entry.metric, entry.problem): entry for entry in entries}


def _other_question(entry: Entry | Crossovers, document: Document, other: Document) -> str:
    """Words for why the two sets may mean different things by this entry's names. They are empty if they do not."""
    model = document.models.get(entry.params.get("model", ""))
    if model and other.models.get(entry.params["model"], model) != model:
        return "the models of that name differ"
    if entry.problem in document.inputs:
        here, there = document.inputs[entry.problem], other.inputs.get(entry.problem, {})
        if {here[key] == there[key] for key in here.keys() & there.keys()} != {True}:
            return f"the two problems called {entry.problem} were not seen to have the same inputs"
    return ""


def _agreement(here: _Result, there: _Result, remark: str) -> Agreement:
    measured = [each for each in (here, there) if isinstance(each, Measured)]
    claims = [each.claim for each in measured]
    bounds = [each.memory_verdict if isinstance(each, Measured) else None for each in (here, there)]
    on_memory = bounds[0].verdict if bounds[0] else None, bounds[1].verdict if bounds[1] else None
    memory_claim = bounds[0].claim if bounds[0] and bounds[1] and bounds[0].claim == bounds[1].claim else None
    verdicts = here.verdict, there.verdict
    agrees = True if len(measured) == 2 and here.verdict == there.verdict else None
    if not remark and len(set(claims)) > 1:
        remark = f"the claim there is {claims[1] or 'none'}"
    if remark:
        agrees = None
    elif _contradict(verdicts):
        agrees = False
    elif memory_claim and _contradict(on_memory):
        agrees, remark = False, f"its memory claim is {on_memory[0]} here, and {on_memory[1]} there"
    powers = getattr(here, "exponent", None), getattr(there, "exponent", None)
    claim = claims[0] if claims else None
    return Agreement(
        here.label, here.metric, claim, verdicts, powers, on_memory, agrees, remark, here.method, memory_claim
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


def _pairs(agreement: Sequence[Agreement]) -> Iterator[_Pair]:
    for each in agreement:
        here, there = each.verdicts
        if each.remark and each.agrees is None:  # the two asked different questions
            continue
        if each.claim or each.agrees is False:
            counted = " by instruction count" if each.metric == "instructions" else ""
            claim = f"{each.method}'s claim ({each.claim or 'none'}){counted}"
            yield _Pair((each.method, each.metric), claim, each.label, here, there)
        if each.memory_claim:
            claim = f"{each.method}'s memory claim ({each.memory_claim})"
            yield _Pair((each.method, "memory"), claim, each.label, *map(str, each.memory_verdicts))


def _result(agreement: Sequence[Agreement]) -> str:
    """Two sets agree if nothing failed, and each method has the same verdict in both on most of its curves."""
    if any(each.agrees is False for each in agreement):
        return "disagree"
    claims = grouped((pair for pair in _pairs(agreement) if pair.is_comparable), lambda pair: pair.subject).values()
    is_reproduced = all(2 * sum(pair.is_reproduced for pair in pairs) > len(pairs) for pairs in claims)
    is_whole = not any("failed" in each.verdicts or each.remark for each in agreement)
    return "agree" if claims and is_reproduced and is_whole else "unknown"


def conclusion(document: Document) -> list[str]:
    """Whether the two sets agree, and then each thing that the one shows and the other does not."""
    assert document.against and document.agreement is not None
    machines = dict.fromkeys(each.get("machine", "an unknown machine") for each in document.against.machines)
    other, agreement = f"those of revision {document.against.revision} on {listed(list(machines))}", document.agreement
    pairs = list(_pairs(agreement))
    opening = {
        "agree": f"These results agree with {other}.",
        "disagree": f"These results DISAGREE with {other}.",
        "unknown": f"Could not tell whether these results agree with {other}.",
    }[document.against.result]
    sentences = [opening, *_differences(pairs), *_obstacles(agreement)]
    if compared := [pair for pair in pairs if "skipped" not in (pair.here, pair.there)]:
        same = sum(pair.is_reproduced for pair in compared)
        sentences.append(f"The two sets of results have the same firm verdict on {same} of {len(compared)} claims.")
    elif len(sentences) == 1:
        sentences.append("They have no curve with a claim in common.")
    return [*sentences, *_distances(agreement, document.against)]


def _differences(pairs: Sequence[_Pair]) -> Iterator[str]:
    """A sentence for each claim whose verdicts differ anywhere. Contradictions come first."""
    ordered = sorted(pairs, key=lambda pair: (not _contradict((pair.here, pair.there)), not pair.is_comparable))
    for claim, own in grouped(ordered, lambda pair: pair.claim).items():
        differing = (pair for pair in own if pair.here != pair.there and "failed" not in (pair.here, pair.there))
        for (here, there), found in grouped(differing, lambda pair: (pair.here, pair.there)).items():
            where = f"at {len(found)} of {len(own)} settings" if len(found) > 1 else f"on {found[0].label}"
            ours, theirs = _WORDS.get(here, here), _WORDS.get(there, there)
            yield f"{claim} is {ours} in this set, and {theirs} in the other, {where}."


def _obstacles(agreement: Sequence[Agreement]) -> Iterator[str]:
    """A sentence for the curves that failed on each side, and for each reason why others could not be compared."""
    for place, side in enumerate(("here", "there")):
        if failed := [each.label for each in agreement if each.verdicts[place] == "failed"]:
            yield f"Failed {side}: {_some(failed)}."
    others = grouped((each for each in agreement if each.remark and each.agrees is None), lambda each: each.remark)
    for remark, rows in others.items():
        yield f"Not compared, since {remark}: {_some([each.label for each in rows])}."


def _some(labels: Sequence[str]) -> str:
    more = len(labels) - _MOST_NAMED
    return listed([*labels[:_MOST_NAMED], f"{more} more"] if more > 1 else labels)


def _distances(agreement: Sequence[Agreement], against: Against) -> Iterator[str]:
    powers = (each.powers for each in agreement if each.agrees and each.claim and each.verdicts[0] in _SETTLED)
    if gaps := [abs(a - b) for a, b in powers if a is not None and b is not None]:
        yield f"Their measured powers differ by {max(gaps):.2f} at most."
    if factors := [max(a / b, b / a) for a, b in (each.sizes for each in against.crossovers) if a and b]:
        yield f"Their crossover sizes typically differ by a factor of {rounded(median(factors))}."


def curve_rows(document: Document) -> list[tuple[str, ...]]:
    """A row for each curve with a claim. Disagreements come first, and then what cannot be told."""
    rows = []
    for each in document.agreement or ():
        pairs = list(_pairs([each]))
        if not (pairs or each.remark or "failed" in each.verdicts):
            continue
        is_reproduced = bool(pairs) and all(pair.is_reproduced for pair in pairs)
        rank, word = (0, "NO") if each.agrees is False else (2, "yes") if is_reproduced else (1, "cannot tell")
        powers = ("-" if power is None else f"{power:z.2f}" for power in each.powers)
        word += f": {each.remark}" if each.remark else ""
        is_on_memory = each.memory_claim and not each.claim
        claim, verdicts = (
            (f"{each.memory_claim} in memory", each.memory_verdicts) if is_on_memory else (each.claim, each.verdicts)
        )
        rows.append((rank, (each.label, each.metric, claim or "-", *map(str, verdicts), *powers, word)))
    return [row for _, row in sorted(rows, key=lambda pair: pair[0])]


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
