"""The answer of a run, in a few lines: for the terminal, for Markdown and for the top of the page."""

import textwrap
from collections import Counter

from ..analysis.drift import Track
from ..analysis.races import Lead, Race, Standing
from . import reproduction, tables
from .entries import CostLaw, Document, Measured, grouped
from .opening import opening
from .tables import listed, printable, rounded, span

_LINES, TERMINAL_WIDTH = 24, 116  # the command adds one line
_LEAST_TABLE = 4  # lines
_HEADER = ("method", "claim", "fitted power", "verdicts")
BY_METRIC = {"time": "by time", "instructions": "by counts"}
_GRAVE = ("wrong_answer", "refuted", "problem", "failed")
_FIT_HEADER = ("exponent", "95% interval", "fitted range", "last slopes")
VERDICT_HEADER = ("method", "setting", "metric", "claim", *_FIT_HEADER, "first call", "verdict")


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


def _claims(entries: list[Measured], is_named: bool) -> str:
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
        (name, _claims(group, name in document.named), _powers(group), _counted(group))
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
