"""The answer of a run, in a few lines: for the terminal, for Markdown and for the top of the page."""

import textwrap
from collections import Counter
from collections.abc import Iterator

from ..analysis.drift import Track
from ..analysis.races import Race, Standing
from . import reproduction, tables
from .entries import AtSetting, CostLaw, Document, Measured, Pairing, grouped
from .tables import listed, printable, rounded, span

_MOST_RIVALS, _MOST_REASONS, _MOST_NOTES = 2, 3, 6
_LINES, _TERMINAL_WIDTH = 28, 116  # the command adds one line
_LEAST_TABLE = 4  # lines
_HEADER = ("method", "claim", "measured power", "verdicts")
BY_METRIC = {"time": "by time", "instructions": "by instruction count"}
_SECONDS = (1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")
_RISES = {"step": "rose at", "creep": "rose gradually up to"}
_GRAVE = ("wrong_answer", "refuted", "problem", "failed")
_FIT_HEADER = ("exponent", "95% interval", "fitted range", "last slopes")
VERDICT_HEADER = ("method", "setting", "metric", "claim", *_FIT_HEADER, "first call", "verdict")


def opening(document: Document) -> list[str]:
    """The sentences that every report opens with. They are about the user's algorithms, if any were given."""
    judged = [*document.claimed, *document.memory_claimed]
    wrong = [entry for entry in judged if entry.verdict == "wrong_answer"]
    sentences = [f"{entry.method} gave a WRONG answer {_place(entry)}." for entry in wrong[:1]]
    methods = dict.fromkeys(entry.method for entry in judged)
    chief = [name for name in document.named or document.presentation.headline_methods if name in methods]
    refuted = [entry.method for entry in judged if entry.verdict == "refuted"]
    shown = dict.fromkeys(refuted[:1] + (chief or [*methods][:3]))
    for name in document.named:
        sentences += _own_verdicts(
            [entry for entry in (*judged, *document.unclaimed) if entry.method == name], document
        )
    others = [entry for name in shown if name not in document.named for entry in judged if entry.method == name]
    sentences += _suite_verdicts(others, document)
    sentences += (_race(race, document) for race in headline_races(document))
    return [*(sentences or (_history(document) if document.measured else [])), *_unchecked(document)]


def _history(document: Document) -> list[str]:
    """What the stored revisions show. A run that judges no claim opens on this."""
    rises, count = drift_lines(document), len(document.revisions)
    if not document.history:
        return ["No claim was judged. Measure another revision, and the report draws the history of each cost."]
    found = f"No cost has a marked rise in {count} revisions."
    if rises:
        found = f"{rises[0]} That is the largest of {len(rises)} rises." if rises[1:] else rises[0]
    elif any(track.metric == "time" for track in document.history):
        found += " Stored times show only large changes; comparing two revisions finds smaller ones."
    return [found, *(f"{line} Costs are not compared across that." for line in condition_lines(document)[-2:])]


def _own_verdicts(entries: list[Measured], document: Document) -> Iterator[str]:
    """What was measured of one of the user's algorithms. A few curves get their whole reasons."""
    for (metric, _), own in grouped(entries, lambda entry: (entry.metric, entry.axis)).items():
        if len(own) > 1 and own[0].claim:
            yield _claim(own, own[0].method)
            continue
        for entry in (each for each in own[:_MOST_REASONS] if each.verdict != "wrong_answer"):
            subject = f"{entry.method} {_place(entry)}" if entry.params and not entry.is_sweep else entry.method
            reason = entry.reason.removesuffix(f"; {entry.unchecked}")
            if entry.claim:
                verdict = entry.verdict.replace("refuted", "REFUTED")
                claim = f"the {'memory claim' if metric == 'memory' else 'claim'} of {entry.claim} is {verdict}"
                reason = f"{claim}. {reason[0].upper()}{reason[1:]}"
            yield f"{subject}: {reason}."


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


def _suite_verdicts(entries: list[Measured], document: Document) -> Iterator[str]:
    """A sentence for each method's chief claim, and for any claim that failed. The other claims are only counted."""
    chief = [each for each in entries if each.axis == "n" and each.metric == entries[0].metric]
    chief = chief or [each for each in entries if each.metric == entries[0].metric]
    others: list[Measured] = []
    for own in grouped(entries, lambda entry: (entry.method, entry.metric, entry.axis)).values():
        if own[0] in chief or any(each.verdict in _GRAVE for each in own):
            yield _claim(own, document.presentation.name_of(own[0].method))
        elif own[0].is_sweep or own[0].metric == "memory":  # the table has the other metric's
            others += own
    for subject, own in grouped(others, _subject).items():
        yield f"Their claims {subject}: {_counted(own)}."


def _subject(entry: Measured) -> str:
    if entry.metric != "memory":
        return "on growth in parameters other than n"
    return f"on peak memory ({entry.memory_caveat})" if entry.memory_caveat else "on peak memory"


def _claim(entries: list[Measured], name: str) -> str:
    """The verdicts on one claim of one method, at all its settings."""
    claim = " or ".join(dict.fromkeys(entry.claim or "-" for entry in entries))
    counts = Counter(entry.verdict.replace("wrong_answer", "void").replace("refuted", "REFUTED") for entry in entries)
    everywhere = {1: _place(entries[0]), 2: "at both settings"}.get(len(entries), f"at all {len(entries)} settings")
    places = [everywhere] if len(counts) == 1 else [f"at {each} of {len(entries)} settings" for each in counts.values()]
    verdicts = listed([f"{verdict} {place}" for verdict, place in zip(counts, places, strict=True)])
    if entries[0].metric == "memory":
        return f"{name}: the claim of {claim} {_subject(entries[0])} is {verdicts}."
    means = listed(sorted({BY_METRIC[each.decided_by] for each in entries}))
    powers = [each.exponent for each in entries if each.exponent is not None]
    measured = f" The measured power is {span(min(powers), max(powers), 'z.2f')}." if powers else ""
    return f"{name}: the claim of {claim} is {verdicts}, {means}.{measured}"


def _unchecked(document: Document) -> Iterator[str]:
    """Which answers were timed without a check. A method's worst curve along n speaks for it."""
    entries = grouped((entry for entry in document.measured if entry.unchecked), lambda entry: entry.method).values()
    worst = [min(own, key=lambda e: (e.is_sweep, sum("error" in point for point in e.points))) for own in entries]
    for text, own in grouped(worst, lambda entry: entry.unchecked).items():
        advice = "A reference or a check in the problem would check them" if own[0].is_unchecked else ""
        yield f"For {listed([each.method for each in own])}, {text}. {advice or 'Larger sizes were only timed'}."


def _race(pairing: Pairing, document: Document) -> str:
    """How a method fares against a rival on a first call, which is what most users pay for."""
    race, call = (pairing.first_call, "first") if pairing.first_call else (pairing, "repeat")
    name, rival = (document.presentation.in_words.get(each, each) for each in (pairing.method, pairing.rival))
    place = f" {_place(pairing)}" if pairing.params else ""
    subject, end = f"On a {call} call{place}, {name}", f"at n = {race.n:,}"
    if race.crossover is not None:
        start = "at every n" if race.always_ahead else f"from n = {race.crossover:,}"
        loss = " On a repeat call it is the slower." if pairing.interval[1] < 1 else ""
        return f"{subject} beats {rival} {start}. It is {rounded(race.speedup)} times as fast {end}.{loss}"
    if race.interval[1] < 1:
        return f"{subject} is {rounded(1 / race.speedup)} times as slow as {rival} {end}."
    return f"{subject} cannot be told from {rival} {end}."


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
        f"Fastest {each.call} call, {document.place_of(each)}: {standing_text(each)} (Ranked at powers of 2.)"
        for each in ordered
    ]


def standing_text(standing: Standing) -> str:
    """Say who is in front at the largest size, and by how much. The page's map shows the smaller sizes."""
    finish, margin = standing.finish, standing.margin
    text = f"{listed(finish.methods)} {'tie' if standing.level_with else 'leads'} from n = {finish.first:,}."
    if margin:
        text += (
            f" At n = {margin.n:,}, {finish.methods[0]} is {rounded(margin.speedup)} times as fast as {margin.rival}."
        )
    return text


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
        f"The cost of {track.name} ({cost_name(track)}) {_RISES[event.kind]} commit {event.revision}: {event.detail}."
        for track, event in sorted(events, key=lambda pair: -(pair[1].ratio or 0))
    ]


def condition_lines(document: Document) -> list[str]:
    """A sentence for each change of machine, library or inputs in the history."""
    events = {
        (each.revision, each.detail): each for track in document.history for each in track.events if not each.ratio
    }
    return [f"The {each.kind} changed at {each.revision}: {each.detail}." for each in events.values()]


def cost_text(value: float, metric: str) -> str:
    return _amount(value, metric) if metric == "time" else f"{value:,.0f} instructions"


def cost_name(track: Track) -> str:
    return f"{'first' if track.quantity == 'first_call' else 'repeat'} call {BY_METRIC[track.metric]}"


def _at_most(lines: list[str], room: int) -> list[str]:
    if len(lines) > room:
        lines = [*lines[: room - 1], f"and {len(lines) - room + 1} more; see --verbose"]
    return lines[:room]


def _paragraphs(*parts: list[str]) -> str:
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def terminal_summary(document: Document, verbose: bool = False) -> str:
    """The details come first, so that the answer is what a terminal or a log ends on."""
    sentences = opening(document)
    past = [f"History: {each}" for each in _history(document)[:1] if document.history and each not in sentences]
    said, judged = " ".join(sentences).casefold(), [*document.claimed, *document.memory_claimed]
    notes = remarks(document) + remarks(document, ("inconclusive",) if document.curves else ("skipped",))
    notes = [note for note in notes if note.split(": ", 2)[-1].partition("; answers")[0].casefold() not in said]
    answer = _at_most(wrapped(sentences), _LINES // 2)
    if verbose:
        table = tables.text_table(VERDICT_HEADER, list(map(verdict_row, judged))).splitlines()
        notes = [*fastest_sentences(document), *map(_law_line, document.laws), *drift_lines(document)]
        notes += remarks(document, (*_GRAVE, "inconclusive", "skipped"))
        return _paragraphs(table, list(map(printable, notes)), wrapped(document.caveats), wrapped(sentences))
    rows = [
        (name, _claims_text(group, name in document.named), _powers(group), _counted(group))
        for name, group in by_method(document).items()
    ]
    laws = [_law_line(law) for law in document.laws if law.method in document.named][:2]
    ending = [*map(printable, _at_most(notes, _MOST_NOTES)), *[f"Verdicts: {tally(document)}"] * (len(judged) > 1)]
    context = [*map(printable, laws), *wrapped([*past, *document.caveats])]
    room = _LINES - len(answer) - len(ending) - len(context) - 3
    has_table = len(document.claimed) > len(document.named) and room >= _LEAST_TABLE  # or the answer says it all
    return _paragraphs(
        _at_most(tables.text_table(_HEADER, rows).splitlines(), room) * has_table, context, answer, ending
    )


def wrapped(sentences: list[str]) -> list[str]:
    """Lines for a terminal, none of which ends inside "n = 1,024"."""
    wrap = textwrap.TextWrapper(_TERMINAL_WIDTH, break_on_hyphens=False).wrap
    joined = (printable(sentence).replace(" = ", "\0=\0") for sentence in sentences)
    return [line.replace("\0", " ") for sentence in joined for line in wrap(sentence)]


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
    scale, unit = next((each for each in _SECONDS if constant >= each[0]), _SECONDS[-1])
    return f"{rounded(constant / scale)} {unit}"


def markdown_summary(document: Document) -> str:
    def bullets(lines: list[str]) -> list[str]:
        return [f"- {tables.markdown_text(line)}" for line in lines]

    rows = [verdict_row(entry) for entry in (*document.claimed, *document.memory_claimed)]
    return _paragraphs(
        [tables.markdown_text(sentence) for sentence in opening(document)],
        list(map(tables.markdown_text, reproduction.conclusion(document))) if document.against else [],
        *(
            [tables.folded(title, tables.markdown_table(head, cells))]
            for title, head, cells in reproduction.tables(document)
        ),
        [f"## Verdicts: {tables.markdown_text(tally(document))}"],
        bullets(remarks(document) + document.caveats),
        bullets(fastest_sentences(document)[:4]),
        bullets(drift_lines(document)[:10]),
        [tables.folded("Every verdict", tables.markdown_table(VERDICT_HEADER, rows))] if rows else [],
        bullets(remarks(document, ("inconclusive", "skipped"))),
    )
