"""Tables for a terminal and for Markdown."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..records.comparisons import Comparison
from .document import Entry

Rows = Sequence[Sequence[object]]
VERDICT_HEADER = (
    "method",
    "setting",
    "metric",
    "claim",
    "exponent",
    "95% interval",
    "fitted n",
    "last slopes",
    "verdict",
)


def printable(text: object) -> str:
    """A control character in a name could drive the terminal, or break a line or an XML file."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(text))


def text_table(header: Sequence[str], rows: Rows) -> str:
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def markdown_text(text: object) -> str:
    escaped = re.sub(r"[\\`*\[\]|~$!#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(header: Sequence[str], rows: Rows) -> str:
    lines = ["| " + " | ".join(map(markdown_text, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def setting(entry: Entry) -> str:
    return " ".join(f"{key}={value}" for key, value in entry["params"].items())


def claimed(document: dict[str, Any]) -> list[Entry]:
    """The curves that have a claim to judge, or a wrong answer."""
    entries = [e for e in document["curves"] if e["claimed"] or e["verdict"] == "wrong_answer"]
    order = list(dict.fromkeys(entry["method"] for entry in entries))
    return sorted(entries, key=lambda entry: (entry["metric"] != "time", order.index(entry["method"])))


def verdict_row(entry: Entry) -> list[object]:
    fit = ["-"] * 4
    if entry["interval"]:
        fit = [f"{entry['exponent']:.2f}", "{:.2f} to {:.2f}".format(*entry["interval"])]
        fit += ["{:,} to {:,}".format(*entry["fitted_range"]), " ".join(f"{s:.2f}" for s in entry["local_slopes"][-3:])]
    return [entry["method"], setting(entry), entry["metric"], entry["claimed"] or "-", *fit, entry["verdict"]]


def tally(document: dict[str, Any]) -> str:
    counts = Counter(entry["verdict"] for entry in claimed(document))
    counts.update({status: len(document[status]) for status in ("skipped", "failed") if document[status]})
    return ", ".join(f"{count} {name}" for name, count in counts.items()) or "no claim was measured"


def remarks(document: dict[str, Any]) -> list[str]:
    lines = [f"{e['verdict']}: {e['label']}: {e['reason']}" for e in claimed(document) if e["verdict"] != "confirmed"]
    lines += [f"{status}: {e['label']}: {e['reason']}" for status in ("skipped", "failed") for e in document[status]]
    return lines + [f"problem: {problem}" for problem in document["problems"]]


def _summary(title: str, header: Sequence[str], rows: Rows, notes: list[str], markdown: bool) -> str:
    if markdown:
        parts = [
            f"## {markdown_text(title)}",
            markdown_table(header, rows),
            "\n".join(f"- {markdown_text(n)}" for n in notes),
        ]
    else:
        parts = [text_table(header, rows), "\n".join(map(printable, notes)), title]
    return "\n\n".join(filter(None, parts)) + "\n"


def verdict_summary(document: dict[str, Any], markdown: bool = False) -> str:
    rows = [verdict_row(entry) for entry in claimed(document)]
    return _summary(f"Verdicts: {tally(document)}", VERDICT_HEADER, rows, remarks(document), markdown)


def comparison_summary(comparison: Comparison, markdown: bool = False) -> str:
    changes = sorted(comparison.changes, key=lambda change: (change.regressed != markdown, change.benchmark))
    rows = [(c.benchmark, c.quantity, c.detail, "REGRESSION" if c.regressed else "ok") for c in changes]
    count = len(comparison.regressions)
    title = f"{count or 'No'} regression{'s' * (count != 1)} in {len(changes)} comparisons"
    return _summary(title, ("benchmark", "quantity", "change", "result"), rows, comparison.notes, markdown)
