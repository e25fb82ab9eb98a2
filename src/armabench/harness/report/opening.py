"""The sentences that every report opens with: whether the claims hold, from which n that pays, and by how much."""

from collections import Counter
from collections.abc import Mapping

from ..analysis.races import Race
from .entries import AtSetting, Document, Measured, Pairing, grouped
from .tables import listed, rounded

_MOST_RIVALS = 2


def opening(document: Document) -> list[str]:
    """The sentences are about the user's algorithm or model, if one was given. Bad news comes first."""
    sentences = [_bad_news(document), _claims(document), _other_letters(document), _unchecked(document)]
    if races := headline_races(document):
        words = document.presentation.in_words
        sentences += [_crossovers(races, words), _speed_ups(races, words)]
    sentences.append(_memory(document))
    return [sentence for sentence in sentences if sentence]


def headline_races(document: Document) -> list[Pairing]:
    """The races of the run's subject against its chief rivals. Of the user's algorithms, the subject is the winner."""
    problems = {entry.method: entry.problem for entry in document.curves}
    pairs = document.presentation.headline_pairs(document.named, problems)
    candidates = [races for subject, rivals in pairs if (races := _races_against(document, subject, rivals))]
    for races in candidates:
        if races[0].method in document.named and all(race.crossover for race in races):
            return races[:_MOST_RIVALS]
    return candidates[0][:_MOST_RIVALS] if candidates else []


def _races_against(document: Document, subject: str, rivals: list[str]) -> list[Pairing]:
    """The subject's races against these rivals at one setting: the user's model, or where most methods ran."""
    own = (race for race in document.races if race.method == subject)
    fields = grouped(own, lambda race: (race.problem, race.setting)).values()
    for field in sorted(fields, key=lambda field: (not document.is_on_model(field[0]), -len(field))):
        if races := [race for rival in rivals for race in field if race.rival == rival]:
            return races
    return []


def _place(entry: AtSetting) -> str:
    if not entry.params:
        return "on your problem" if entry.problem == "problem" else f"on {entry.problem}"
    return f"on the model {entry.params['model']}" if list(entry.params) == ["model"] else f"at {entry.setting}"


def _other_letters(document: Document) -> str:
    """The verdicts on the user's claims along other letters than n."""
    sweeps = (entry for entry in document.claimed if entry.is_sweep and entry.method in document.named)
    parts = []
    for (axis, method), entries in grouped(sweeps, lambda entry: (entry.axis, entry.method)).items():
        parts.append(f"along {axis}, {method}'s claim of {_claim(entries)} is {_verdicts(entries)}")
    return f"A{'; '.join(parts)[1:]}." if parts else ""


def _unchecked(document: Document) -> str:
    """Which answers were timed without a check. A method's curve along n speaks for it."""
    entries = sorted((entry for entry in document.measured if entry.unchecked), key=lambda entry: entry.is_sweep)
    methods: dict[str, list[str]] = {}  # by the words on their answers
    for method, own in grouped(entries, lambda entry: entry.method).items():
        least = min(own, key=lambda entry: (entry.is_sweep, sum("error" in point for point in entry.points)))
        methods.setdefault(least.unchecked, []).append(f"{method}'" if method.endswith("s") else f"{method}'s")
    parts = [f"{listed(owners)} {words}" for words, owners in methods.items()]
    if any(entry.is_unchecked for entry in entries):
        return f"{listed(parts)}: there was no reference, no check and no other answer to hold them against."
    return f"{listed(parts)}; larger sizes were timed without a check." if parts else ""


def _bad_news(document: Document) -> str:
    wrong, refuted = ([e for e in document.curves if e.verdict == kind] for kind in ("wrong_answer", "refuted"))
    parts = [f"{each.method} gave a WRONG answer {_place(each)}" for each in wrong[:1]]
    parts += [f"{each.method}'s claim of {each.claim} is REFUTED {_place(each)}" for each in refuted[:1]]
    greedy = [entry for entry in document.memory_claimed if entry.verdict == "refuted"]
    parts += [f"{each.method}'s memory claim of {_bound(each)} is REFUTED {_place(each)}" for each in greedy[:1]]
    if more := len(wrong + refuted + greedy) - len(parts):
        parts.append(f"so fail {more} more curves" if more > 1 else "so fails 1 more curve")
    return f"{listed(parts)}." if parts else ""


def _claims(document: Document) -> str:
    along_n = [entry for entry in document.claimed if entry.axis == "n"]
    metric = along_n[0].metric if along_n else ""
    groups = grouped((entry for entry in along_n if entry.metric == metric), lambda entry: entry.method)
    shown = [name for name in document.named or document.presentation.headline_methods if name in groups] or list(
        groups
    )[:3]
    if not shown:
        return ""
    words = document.presentation.in_words
    by = "by time" if metric == "time" else "by instruction counts"
    tallies = {name: Counter(entry.verdict for entry in groups[name]) for name in shown}
    counts = {len(groups[name]) for name in shown}
    if len(counts) == 1 and all(list(tally) == ["confirmed"] for tally in tallies.values()):
        subject = {1: "The claim holds", 2: "Both claims hold", 3: "All three claims hold"}.get(len(shown), "All hold")
        growths = [
            f"{words.get(name, name)} {'grows as' if name == shown[0] else 'as'} {_claim(groups[name])}"
            for name in shown
        ]
        if any(entry.is_sweep and entry.method in document.named for entry in document.claimed):
            subject = f"Along n, {subject.lower()}"
        return f"{subject} {_everywhere(groups[shown[0]])}, {by}: {listed(growths)}."
    if counts == {1}:
        entries = [groups[name][0] for name in shown]
        parts = [f"{words.get(e.method, e.method)}'s claim of {_claim([e])} is {_verdicts([e])}" for e in entries]
        return f"B{by[1:]}, {listed(parts)}."
    parts = []
    for name, tally in tallies.items():
        share = f"{tally.pop('confirmed', 0)} of {len(groups[name])}"
        others = ", ".join(f"{count} {verdict.replace('_answer', '')}" for verdict, count in tally.items())
        parts.append(
            f"{words.get(name, name)}'s {_claim(groups[name])} at {share}" + (f" ({others})" if others else "")
        )
    return f"Settings at which each claim is confirmed, {by}: {listed(parts)}."


def _memory(document: Document) -> str:
    """The verdicts on memory of the user's algorithms, or else of the headline's."""
    groups = grouped(document.memory_claimed, lambda entry: entry.method)
    shown = [name for name in document.named or document.presentation.headline_methods if name in groups]
    if not shown:
        return ""
    words, entries = document.presentation.in_words, [entry for name in shown for entry in groups[name]]
    subject = "Peak memory" if document.named else "Peak memory beyond the output"
    subject += "".join({f" ({entry.memory_caveat})" for entry in entries if entry.memory_caveat})
    bounds = {name: listed(list(dict.fromkeys(map(_bound, groups[name])))) for name in shown}
    parts = [f"{bounds[name]} for {words.get(name, name)}" for name in shown]
    if all(entry.verdict == "confirmed" for entry in entries):
        where = f" {_place(entries[0])}" if len({entry.setting for entry in entries}) == 1 else " at every setting"
        return f"{subject} stays within {listed(parts)},{where}."
    tallies = [Counter(entry.verdict for entry in groups[name]) for name in shown]
    texts = [
        listed([f"{each} at {count} of {tally.total()}" if len(tally) > 1 else each for each, count in tally.items()])
        for tally in tallies
    ]
    verdicts = [f"{part} is {text}" for part, text in zip(parts, texts, strict=True)]
    return f"{subject}: the claim of {'; that of '.join(verdicts)}."


def _bound(entry: Measured) -> str:
    return str(entry.claim) if str(entry.claim).startswith("O(") else f"O({entry.claim})"


def _claim(entries: list[Measured]) -> str:
    return " or ".join(dict.fromkeys(entry.claim or "-" for entry in entries))


def _verdicts(entries: list[Measured]) -> str:
    return listed(list(dict.fromkeys(entry.verdict.replace("wrong_answer", "void") for entry in entries)))


def _everywhere(entries: list[Measured]) -> str:
    if len(entries) == 1:
        return _place(entries[0])
    return "at both settings" if len(entries) == 2 else f"at all {len(entries)} settings"


def _crossovers(races: list[Pairing], words: Mapping[str, str]) -> str:
    parts = []
    for race in races:
        calls = {"first": race.first_call, "repeat": race}
        outcomes = {call: _outcome(each) for call, each in calls.items() if each}
        if len(outcomes) == 2 and outcomes["first"] == outcomes["repeat"]:
            parts.append(
                f"{outcomes['first'].format(words.get(race.rival, race.rival))} on a first call and a repeat call"
            )
            continue
        texts, previous = [], ""
        for call, outcome in outcomes.items():
            verb, _, rest = outcome.partition("{}")
            text = (
                rest.strip()
                if verb == previous
                else outcome.format("it" if previous else words.get(race.rival, race.rival))
            )
            texts.append(f"{text} on a {call} call")
            previous = verb
        parts.append(" and ".join(texts))
    place = _place(races[0])
    return f"{place[0].upper()}{place[1:]}, {words.get(races[0].method, races[0].method)} {'; it '.join(parts)}."


def _outcome(race: Race) -> str:
    """How a race ends, in words, with {} in place of the rival."""
    if race.crossover is not None:
        return "beats {} at every n" if race.always_ahead else f"beats {{}} from n = {race.crossover:,}"
    return "ends behind {}" if race.crossover_range[0] == race.n else "ends level with {}"


def _speed_ups(races: list[Pairing], words: Mapping[str, str]) -> str:
    parts = []
    for race in races:
        main = race.first_call or race
        repeat = f"; a repeat call, {_ratio(race)}" if race.first_call else ""
        repeat = repeat.removesuffix(" as").removesuffix(" with")
        parts.append(f"{_ratio(main)} {words.get(race.rival, race.rival)} (n = {main.n:,}{repeat})")
    call = "first" if races[0].first_call else "repeat"
    return f"At the largest n measured for both, a {call} call is {listed(parts)}."


def _ratio(race: Race) -> str:
    low, high = race.interval
    if low <= 1 <= high:
        return "level with"
    return f"{rounded(race.speedup)} times as fast as" if low > 1 else f"{rounded(1 / race.speedup)} times as slow as"
