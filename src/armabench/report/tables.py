"""Tables for a terminal and for Markdown."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from .document import Entry

Rows = Sequence[Sequence[object]]
GRAVE = ("wrong_answer", "refuted", "problem", "failed")
VERDICT_HEADER = (
    "method",
    "setting",
    "metric",
    "claim",
    "exponent",
    "95% interval",
    "fitted range",
    "last slopes",
    "first call",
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


def folded(title: str, markdown: str) -> str:
    return f"<details><summary>{markdown_text(title)}</summary>\n\n{markdown}\n\n</details>"


def rounded(ratio: float) -> str:
    """To the two digits that a timing has."""
    value = float(f"{ratio:.2g}")
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}"


def setting(entry: Entry) -> str:
    return " ".join(f"{key}={value}" for key, value in entry["params"].items())


def claimed(document: dict[str, Any]) -> list[Entry]:
    """The curves that have a claim to judge, or a wrong answer."""
    entries = [e for e in document["curves"] if e["claim"] or e["verdict"] == "wrong_answer"]
    order = list(dict.fromkeys(entry["method"] for entry in entries))
    return sorted(entries, key=lambda entry: (entry["metric"] != "time", order.index(entry["method"])))


def verdict_row(entry: Entry) -> list[object]:
    fit, first = ["-"] * 4, (entry["first_call"] or {}).get("exponent")
    first = "-" if first is None else f"{first:.2f}"
    if entry["interval"]:
        fit = [f"{entry['exponent']:.2f}", "{:.2f} to {:.2f}".format(*entry["interval"])]
        fit += ["{:,} to {:,}".format(*entry["fitted_range"]), " ".join(f"{s:.2f}" for s in entry["local_slopes"][-3:])]
    return [entry["method"], setting(entry), entry["metric"], entry["claim"] or "-", *fit, first, entry["verdict"]]


def tally(document: dict[str, Any]) -> str:
    counts = Counter(entry["verdict"] for entry in claimed(document))
    counts.update({status: len(document[status]) for status in ("skipped", "failed") if document[status]})
    return ", ".join(f"{count} {name}" for name, count in counts.items()) or "no claim was measured"


def remarks(document: dict[str, Any]) -> list[tuple[str, str]]:
    """All that is not confirmed, as a kind and a line, the gravest first."""
    lines = [(e["verdict"], f"{e['label']}: {e['reason']}") for e in claimed(document) if e["verdict"] != "confirmed"]
    lines += [(status, f"{e['label']}: {e['reason']}") for status in ("skipped", "failed") for e in document[status]]
    lines += [("problem", problem) for problem in document["problems"]]
    return sorted(lines, key=lambda line: (*GRAVE, "inconclusive", "skipped").index(line[0]))
