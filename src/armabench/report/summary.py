"""The answer of a run, in a few lines: for the terminal, for Markdown and for the top of the page."""

from collections import Counter
from typing import Any

from ..algorithms.registry import METHODS
from ..workloads.contenders import CORE
from ..workloads.inference import JOBS
from . import tables
from .document import Entry
from .tables import printable, rounded

_LINES = 24  # the command adds one
_HEADER = ("method", "claim", "measured power", "verdicts")
_METRICS = {"time": "by time", "instructions": "by counts"}


def by_method(document: dict[str, Any]) -> dict[str, list[Entry]]:
    """The judged curves. The user's own algorithms come first, then the main methods."""
    groups: dict[str, list[Entry]] = {}
    for entry in tables.claimed(document):
        groups.setdefault(entry["method"], []).append(entry)
    return dict(sorted(groups.items(), key=lambda item: (item[0] in METHODS or item[0] in JOBS, item[0] not in CORE)))


def along_n(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry["axis"] == "n"] or entries


def _claims(entries: list[Entry]) -> str:
    return ", ".join(dict.fromkeys(entry["claim"] or "-" for entry in along_n(entries)))


def _powers(entries: list[Entry]) -> str:
    parts = []
    for metric, name in _METRICS.items():
        if found := [e["exponent"] for e in along_n(entries) if e["metric"] == metric and e["exponent"] is not None]:
            parts.append(" to ".join(dict.fromkeys(f"{each:.2f}" for each in (min(found), max(found)))) + f" {name}")
    return ", ".join(parts) or "-"


def _counted(entries: list[Entry]) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(entry["verdict"] for entry in entries).most_common())


def method_rows(document: dict[str, Any]) -> list[tuple[str, ...]]:
    return [(name, _claims(group), _powers(group), _counted(group)) for name, group in by_method(document).items()]


def claim_sentences(document: dict[str, Any]) -> list[str]:
    """Of the user's algorithms and the main methods, or else of whichever ran."""
    groups = by_method(document)
    shown = [name for name in groups if name in CORE or not (name in METHODS or name in JOBS)] or list(groups)
    sentences = []
    for name in shown[:6]:
        entries = along_n(groups[name])
        if all(entry["verdict"] == "wrong_answer" for entry in entries):
            sentences.append(f"{name} gave wrong answers, so none of its costs count.")
        else:
            sentences.append(
                f"{name}, claimed {_claims(entries)}: {_counted(entries)}; measured power {_powers(entries)}."
            )
    return sentences


def headline_races(document: dict[str, Any]) -> list[Entry]:
    """The user's models first, then the settings at which most methods ran, with both calls of each together."""
    return sorted(document["fastest"], key=lambda each: ("model" not in each["params"], -len(each["methods"])))


def fastest_sentence(entry: Entry) -> str:
    *earlier, last = entry["leads"]
    if len(earlier) > 2:  # the longest stretches tell the story, and the page's map has them all
        earlier = sorted(
            sorted(earlier, key=lambda each: each["last"] / each["first"])[-2:], key=lambda each: each["first"]
        )
    text = f"{last['method']} from n = {last['first']:,}"
    if entry["level_with"]:
        text += f", level with {' and '.join(entry['level_with'])}"
    if margin := entry["margin"]:
        text += f", {rounded(margin['speedup'])} times as fast as {margin['rival']} at {margin['n']:,}"
    spans = (" to ".join(dict.fromkeys(f"{each[end]:,}" for end in ("first", "last"))) for each in earlier)
    before = ", ".join(f"{each['method']} at {span}" for each, span in zip(earlier, spans, strict=True))
    return f"Fastest {entry['call']} call, {tables.setting(entry)}: {text}" + f"; {before}" * bool(before) + "."


def drift_lines(document: dict[str, Any]) -> list[str]:
    """Steps up and creeps, the largest first."""
    events = [(track, event) for track in document["history"] for event in track["events"] if (event["ratio"] or 0) > 1]
    return [
        f"{event['kind']} at {event['revision']}: {track['label']}, {cost_name(track)}: {event['detail']}"
        for track, event in sorted(events, key=lambda pair: -pair[1]["ratio"])
    ]


def cost_name(track: Entry) -> str:
    return f"{'first' if track['quantity'] == 'first_call' else 'repeat'} call {_METRICS[track['metric']]}"


def _at_most(lines: list[str], room: int) -> list[str]:
    return (
        lines if len(lines) <= room else [*lines[: room - 1], f"and {len(lines) - room + 1} more; see --verbose"][:room]
    )


def terminal_summary(document: dict[str, Any], verbose: bool = False) -> str:
    remarks, races = tables.remarks(document), [fastest_sentence(each) for each in headline_races(document)]
    verdicts, drift = f"Verdicts: {tables.tally(document)}", [f"history: {line}" for line in drift_lines(document)]
    if verbose:
        every = tables.text_table(tables.VERDICT_HEADER, [tables.verdict_row(e) for e in tables.claimed(document)])
        laws = [f"{law['method']}, {law['metric']}: {law_text(law)}" for law in document["laws"]]
        lines = [*races, *laws, *drift, *(f"{kind}: {line}" for kind, line in remarks), verdicts]
        return "\n".join([every, "", *map(printable, lines)]) + "\n"
    grave = [f"{kind}: {line}" for kind, line in remarks if kind in tables.GRAVE]
    minor = [f"{kind}: {line}" for kind, line in remarks if kind == "inconclusive" or not document["curves"]]
    notes = grave + [line for line in minor if line not in grave]
    notes += [f"{drift[0]}" + f" (and {len(drift) - 1} more on the page)" * (len(drift) > 1)] if drift else []
    rows, reserved = method_rows(document), min(len(races), 4) + min(len(notes), 6 if grave else 2) + 3
    table = _at_most(tables.text_table(_HEADER, rows).splitlines(), _LINES - reserved) if rows else []
    races = races[: 8 if len(table) + len(notes) < 14 else 4]
    notes = _at_most(notes, _LINES - len(table) - len(races) - 3)
    parts = (table, list(map(printable, races)), [*map(printable, notes), verdicts])
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


def law_text(law: Entry) -> str:
    unit = "seconds" if law["metric"] == "time" else "instructions"
    return f"{law['formula']} {unit}, off by {law['held_out_error']:.0%} on settings that the fit did not see"


def markdown_summary(document: dict[str, Any]) -> str:
    def bullets(lines: list[str]) -> str:
        return "\n".join(f"- {tables.markdown_text(line)}" for line in lines)

    rows, remarks = [tables.verdict_row(entry) for entry in tables.claimed(document)], tables.remarks(document)
    parts = [
        f"## Verdicts: {tables.markdown_text(tables.tally(document))}",
        bullets([f"{kind}: {line}" for kind, line in remarks if kind in tables.GRAVE]),
        bullets(claim_sentences(document) + [fastest_sentence(each) for each in headline_races(document)[:4]]),
        bullets([f"history: {line}" for line in drift_lines(document)[:10]]),
        tables.folded("Every verdict", tables.markdown_table(tables.VERDICT_HEADER, rows)) if rows else "",
        bullets([f"{kind}: {line}" for kind, line in remarks if kind not in tables.GRAVE]),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
