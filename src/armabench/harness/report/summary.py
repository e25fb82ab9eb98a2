"""The answer of a run, in a few lines: for the terminal, for Markdown and for the top of the page."""

import textwrap
from collections import Counter
from collections.abc import Mapping

from ..analysis.drift import Track
from ..analysis.races import Lead, Race, Standing
from . import reproduction, tables
from .entries import AtSetting, CostLaw, Document, Measured, Pairing, grouped
from .tables import listed, printable, rounded, span

_MOST_RIVALS = 2
_LINES, TERMINAL_WIDTH = 24, 116  # the command adds one line
_LEAST_TABLE = 4  # lines
_HEADER = ("method", "claim", "fitted power", "verdicts")
BY_METRIC = {"time": "by time", "instructions": "by counts"}
_GRAVE = ("wrong_answer", "refuted", "problem", "failed")
_FIT_HEADER = ("exponent", "95% interval", "fitted range", "last slopes")
VERDICT_HEADER = ("method", "setting", "metric", "claim", *_FIT_HEADER, "first call", "verdict")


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


def verdict_row(entry: Measured) -> list[str]:
    fit, first = ["-"] * len(_FIT_HEADER), "-"
    if entry.interval and entry.fitted_range:
        interval = "{:.2f} to {:.2f}".format(*entry.interval)
        slopes = " ".join(f"{slope:.2f}" for slope in entry.local_slopes[-3:])
        fit = [f"{entry.exponent:.2f}", interval, span(*entry.fitted_range), slopes]
    elif entry.exponent is not None:
        fit[0] = f"{entry.exponent:z.2f}"
    if (power := entry.clear_power("first_call")) is not None:
        first = f"{power:.2f}"
    return [entry.method, entry.setting, entry.metric, entry.claim or "-", *fit, first, entry.shown_verdict]


def tally(document: Document) -> str:
    def counted(of_memory: bool) -> str:
        entries = (entry for entry in document.listed if (entry.metric == "memory") == of_memory)
        counts = Counter(getattr(entry, "shown_verdict", entry.verdict) for entry in entries)
        return ", ".join(f"{count} {name}" for name, count in counts.items())

    parts = counted(of_memory=False), counted(of_memory=True) and f"on memory, {counted(of_memory=True)}"
    return "; ".join(filter(None, parts)) or "no claim was measured"


def remarks(document: Document, kinds: tuple[str, ...] = _GRAVE) -> list[str]:
    """A line for each verdict or problem of these kinds, in their order."""
    found = [(entry.verdict, f"{entry.label}: {entry.reason}") for entry in document.listed]
    found += [("problem", problem) for problem in document.problems]
    return [f"{kind}: {text}" for wanted in kinds for kind, text in found if kind == wanted]


def by_method(document: Document) -> dict[str, list[Measured]]:
    """The judged curves of each method. The user's own algorithms come first, then the main methods."""
    main, rivals = document.presentation.main_methods, document.presentation.rivals
    ordered = sorted(document.claimed, key=lambda entry: (entry.method in rivals, entry.method in main))
    return grouped(ordered, lambda entry: entry.method)


def _along_n(entries: list[Measured]) -> list[Measured]:
    return [entry for entry in entries if entry.axis == "n"] or entries


def _claims_text(entries: list[Measured], is_named: bool) -> str:
    return ", ".join(dict.fromkeys(entry.claim or "-" for entry in (entries if is_named else _along_n(entries))))


def _powers(entries: list[Measured]) -> str:
    parts = []
    for metric, name in BY_METRIC.items():
        powers = [e.exponent for e in _along_n(entries) if e.metric == metric and e.exponent is not None]
        if powers:
            parts.append(f"{span(min(powers), max(powers), '.2f')} {name}")
    return ", ".join(parts) or "-"


def _counted(entries: list[Measured]) -> str:
    return ", ".join(
        f"{count} {name}" for name, count in Counter(entry.shown_verdict for entry in entries).most_common()
    )


def fastest_sentences(document: Document) -> list[str]:
    """The user's models first, then the settings at which most methods ran, with both calls of each together."""
    ordered = sorted(document.fastest, key=lambda each: (not document.is_on_model(each), -len(each.methods)))
    return [
        f"Fastest {each.call} call, {document.place_of(each)} (ranked at powers of 2): {standing_text(each)}."
        for each in ordered
    ]


def standing_text(standing: Standing) -> str:
    """Say who is in front at the largest size, and then what happens below it."""
    finish = standing.finish
    front_runner = finish.methods[0]
    sizes = f"from n = {finish.first:,}" if finish.first < finish.last else f"at n = {finish.last:,}"
    parts = [f"{listed(finish.methods)} level {sizes}" if standing.level_with else f"{front_runner} {sizes}"]
    if margin := standing.margin:
        subject = f"with {front_runner} " if standing.level_with else ""
        where = "" if margin.n == finish.first == finish.last else f" at {margin.n:,}"
        parts[0] += f", {subject}{rounded(margin.speedup)} times as fast as {margin.rival}{where}"
    if not standing.leads:
        return f"no clear winner; {parts[0]}"
    earlier = [lead for lead in standing.leads if lead.last < finish.first]
    # The longest stretches tell the story, and the page's map has them all.
    longest = sorted(earlier, key=lambda lead: lead.last / lead.first)[-2:]
    if earlier:
        parts.append(_leads_text([lead for lead in earlier if lead in longest]))
    ties = [tie for tie in standing.ties if tie.last < finish.first]
    if len(longest) < len(earlier):
        parts.append("mixed elsewhere")
    elif ties and not earlier:
        parts.append("level below")
    elif ties:
        parts.append("level between" if earlier[0].first < ties[0].first else "level elsewhere")
    return "; ".join(parts)


def _leads_text(leads: list[Lead]) -> str:
    parts = []
    for method, own in grouped(leads, lambda lead: lead.method).items():
        parts.append(f"{method} at {listed([span(lead.first, lead.last) for lead in own])}")
    return ", ".join(parts)


def crossover_text(race: Race) -> str:
    behind, ahead = race.crossover_range
    if ahead is not None:
        return f"{ahead:,} or below" if behind is None else span(behind, ahead)
    if behind is None:
        return "level"
    return "the rival wins" if behind == race.n else f"level above {behind:,}"


def drift_lines(document: Document) -> list[str]:
    """Describe each step up and each creep in the history, the largest first."""
    events = [(track, event) for track in document.history for event in track.events if (event.ratio or 0) > 1]
    return [
        f"{event.kind} at {event.revision}: {track.label}, {cost_name(track)}: {event.detail}"
        for track, event in sorted(events, key=lambda pair: -(pair[1].ratio or 0))
    ]


def cost_name(track: Track) -> str:
    return f"{'first' if track.quantity == 'first_call' else 'repeat'} call {BY_METRIC[track.metric]}"


def _at_most(lines: list[str], room: int) -> list[str]:
    if len(lines) > room:
        lines = [*lines[: room - 1], f"and {len(lines) - room + 1} more; see --verbose"]
    return lines[:room]


def _paragraphs(*parts: list[str]) -> str:
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def terminal_summary(document: Document, verbose: bool = False) -> str:
    grave, races = remarks(document), fastest_sentences(document)
    drift = [f"history: {line}" for line in drift_lines(document)]
    ending = [*map(printable, document.caveats), f"Verdicts: {tally(document)}"]
    answer = [line for sentence in opening(document) for line in textwrap.wrap(printable(sentence), TERMINAL_WIDTH)]
    if verbose:
        every = tables.text_table(
            VERDICT_HEADER, [verdict_row(entry) for entry in (*document.claimed, *document.memory_claimed)]
        )
        minor = remarks(document, ("inconclusive", "skipped"))
        lines = [*races, *map(_law_line, document.laws), *drift, *grave, *minor, *ending]
        return _paragraphs(answer, [every], list(map(printable, lines)))
    notes = grave + remarks(document, ("inconclusive",) if document.curves else ("skipped",))
    notes += [f"{drift[0]} (and {len(drift) - 1} more on the page)"] if len(drift) > 1 else drift
    if document.history and not drift:
        notes.append(f"history: no cost has risen over {len(document.revisions)} revisions, which the page draws")
    rows = [
        (name, _claims_text(group, name in document.named), _powers(group), _counted(group))
        for name, group in by_method(document).items()
    ]
    races = races[:2] + [_law_line(law) for law in document.laws if law.method in document.named][:2]
    room = _LINES - len(answer) - len(races) - len(ending) - 3
    least_notes = min(len(notes), 6 if grave else 2)
    has_table = rows and (not grave or room - least_notes >= _LEAST_TABLE)  # bad news takes its place
    table = tables.text_table(_HEADER, rows).splitlines() if has_table else []
    table = _at_most(table, max(room - least_notes, _LEAST_TABLE))
    notes = _at_most(notes, max(room - len(table), least_notes))
    return _paragraphs(answer, table, list(map(printable, races)), [*map(printable, notes), *ending])


def side_by_side_text(document: Document, verbose: bool) -> str:
    """The tables of --against, for a terminal."""
    texts = (tables.text_table(header, rows).splitlines() for _, header, rows in reproduction.tables(document))
    return _paragraphs(*(lines if verbose else _at_most(lines, _LINES // 2) for lines in texts))


def _law_line(law: CostLaw) -> str:
    error = f"off by {law.held_out_error:.0%} on settings that the fit did not see"
    lower = " and lower terms" if law_text(law, leading=False) else ""
    return f"Cost law of {law.method}, {BY_METRIC[law.metric]}: {law_text(law, leading=True)}{lower}, {error}"


def law_text(law: CostLaw, leading: bool) -> str:
    """Write a law's terms in the highest power of n if they are the `leading` ones, or else the others."""
    top = max(term.powers[0] for term in law.terms)
    chosen = [term for term in law.terms if (term.powers[0] == top) == leading]
    return " + ".join(f"{_amount(term.constant, law.metric)} {term.factors(law.letters)}".strip() for term in chosen)


def _amount(constant: float, metric: str) -> str:
    if metric != "time":
        return rounded(constant)
    return f"{rounded(constant * 1e6)} µs" if constant >= 1e-6 else f"{rounded(constant * 1e9)} ns"


def markdown_summary(document: Document) -> str:
    def bullets(lines: list[str]) -> list[str]:
        return [f"- {tables.markdown_text(line)}" for line in lines]

    rows = [verdict_row(entry) for entry in (*document.claimed, *document.memory_claimed)]
    return _paragraphs(
        [tables.markdown_text(sentence) for sentence in opening(document)],
        [tables.markdown_text(reproduction.conclusion(document))] if document.against else [],
        *(
            [tables.folded(title, tables.markdown_table(head, cells))]
            for title, head, cells in reproduction.tables(document)
        ),
        [f"## Verdicts: {tables.markdown_text(tally(document))}"],
        bullets(remarks(document) + document.caveats),
        bullets(fastest_sentences(document)[:4]),
        bullets([f"history: {line}" for line in drift_lines(document)[:10]]),
        [tables.folded("Every verdict", tables.markdown_table(VERDICT_HEADER, rows))] if rows else [],
        bullets(remarks(document, ("inconclusive", "skipped"))),
    )
