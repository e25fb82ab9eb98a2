"""A report's files for other programs: JUnit XML, LaTeX and CSV. In each, a user's text stays text."""

import csv
import io
import re
import unicodedata
from collections import Counter
from typing import Any
from xml.etree import ElementTree

from ..analysis.rules import shortfall_allowed
from ..analysis.thresholds import BAND
from ..records.comparisons import Comparison, Result
from ..records.curves import QUANTITIES
from .entries import Document, Measured
from .tables import printable

# (class name, case name, the child element that marks its result or None for a pass, the lines of its reason)
_Case = tuple[str, str, str | None, list[str]]
_MARKS = {"confirmed": None, "inconclusive": "skipped", "skipped": "skipped", "failed": "error"}
_ROW_MARKS = {Result.WORSE: "failure", Result.UNKNOWN: "error"}
_ROW_MARKS |= dict.fromkeys((Result.ACCEPTED, Result.NEW, Result.DECLINED), "skipped")
_ROWS_ON_A_PAGE = 40
_HEADER = ("Method", "Setting", "Cost", "Claim", "Power", "95% interval", "Verdict")
_NOTE = (
    "A power is fitted to repeat calls, or to the peak memory of first calls. Lower terms and caches bend a curve, so "
    f"a claim on time is confirmed if it is within {BAND} of the power, or {shortfall_allowed(3):.2f} for a cubic one. "
    "A claim on memory is an upper bound."
)
_ESCAPES = {
    **{each: f"\\{each}" for each in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\texttt{\char18}"},
    **{"-": "-{}", "'": "'{}", "[": "{[}", "]": "{]}", "*": "{*}"},  # or they would join their neighbours
}
_CURVE = ("machine", "family", "method", "metric", "axis", "claim", "verdict")
_TAKEN = {"revision", *_CURVE, "x", *QUANTITIES, "problem", "unchecked", "memory_caveat"}


def _xml(suite_name: str, cases: list[_Case]) -> bytes:
    marks = [case[2] for case in cases]
    totals = {"failures": marks.count("failure"), "errors": marks.count("error"), "skipped": marks.count("skipped")}
    root = ElementTree.Element("testsuites")
    attributes = {key: str(value) for key, value in {"name": suite_name, "tests": len(cases), **totals}.items()}
    suite = ElementTree.SubElement(root, "testsuite", attributes)
    seen = Counter[str]()
    for group, title, mark, message in cases:
        # GitLab tells cases apart by their name alone, and shows only the body.
        name = printable(f"{title} ({group})")
        seen[name] += 1
        if seen[name] > 1:
            name += f" {seen[name]}"
        case = ElementTree.SubElement(suite, "testcase", classname=printable(group), name=name)
        if mark:
            lines = list(map(printable, message))
            ElementTree.SubElement(case, mark, message=lines[0]).text = "\n".join(lines)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)


def verdicts_xml(document: Document) -> bytes:
    cases: list[_Case] = []
    for entry in document.listed:
        reason = f"{entry.verdict}: {entry.reason}" if isinstance(entry, Measured) else entry.reason
        mark = _MARKS.get(entry.verdict, "failure")
        if isinstance(entry, Measured) and entry.is_unchecked:
            mark = mark or "skipped"  # a timing without a checked answer is no pass
        cases.append((entry.metric, entry.label, mark, [reason]))
    cases += [("results", problem, "error", [problem]) for problem in document.problems]
    return _xml("armabench", cases)


def comparison_xml(comparison: Comparison) -> bytes:
    cases: list[_Case] = []
    for change in comparison.changes:
        mark = _ROW_MARKS.get(change.result, "skipped" if change.remark else None)
        grown = (
            f"{each.name}: {each.base:,} -> {each.head:,} ({each.head - each.base:+,})" for each in change.functions
        )
        message = [change.text, *grown, *change.reproduction.splitlines()]
        cases.append((change.quantity, change.benchmark, mark, message))
    return _xml("armabench compare", cases)


def latex_text(text: object) -> str:
    return "".join(_ESCAPES.get(each) or _letter(each) for each in printable(text))


def _letter(letter: str) -> str:
    """LaTeX's own fonts have the accented letters of Latin-1. Any other character is given by its code point."""
    is_accented = ord(letter) < 256 and unicodedata.normalize("NFD", letter)[0].isascii()
    return letter if is_accented or letter in "ßøØæÆ" else f"{{[}}U+{ord(letter):04X}{{]}}"


def _claim(claim: str | None) -> str:
    """Typeset a claim's powers and its single letters. A longer letter is a user's name, and stays text."""
    parts = re.split(r"(\^(?:[\d.]+|n\b)|\b[A-Za-z]\b)", claim or "")
    formulas = [f"$^{{{part[1:]}}}$" if part.startswith("^") else f"${part}$" for part in parts]
    return "".join(formulas[place] if place % 2 else latex_text(part) for place, part in enumerate(parts)).replace(
        "$$", ""
    )


def _row(entry: Measured, document: Document) -> list[str]:
    power = "" if entry.exponent is None else f"${entry.exponent:z.2f}$"
    interval = "${:z.2f}$ to ${:z.2f}$".format(*entry.interval) if entry.interval else ""
    names = document.presentation.name_of(entry.method), document.place_of(entry), entry.metric
    verdict = entry.shown_verdict.replace("_", " ")
    return [*map(latex_text, names), _claim(entry.claim), power, interval, verdict]


def verdicts_latex(document: Document) -> str:
    """One `tabular` for each 40 rows, so that each fits a page."""
    rows = [_row(entry, document) for entry in (*document.claimed, *document.memory_claimed)]
    lines = [f"% The verdicts of armabench on revision {latex_text(document.revision)}, for \\input."]
    for first in range(0, max(len(rows), 1), _ROWS_ON_A_PAGE):
        head, *body = (" & ".join(row) + r" \\" for row in (map(latex_text, _HEADER), *rows[first:][:_ROWS_ON_A_PAGE]))
        lines += [
            r"\noindent{\footnotesize\setlength{\tabcolsep}{3pt}\begin{tabular}{llllrrl}",
            r"\hline",
            head,
            r"\hline",
            *body,
            r"\hline",
        ]
        lines += [r"\end{tabular}}", ""]
    return "\n".join([*lines, rf"\noindent{{\footnotesize {_NOTE}}}", ""])


def point_rows(document: Document) -> list[dict[str, Any]]:
    """A row for each point, with every column of points.csv."""
    rows = []
    for entry in document.measured:
        for point in entry.points:
            row = {_column_of(key): value for key, value in entry.params_at(point["x"]).items()}
            row |= {**point, "revision": document.revision, "unchecked": None if "error" in point else "unchecked"}
            if document.is_on_model(entry):
                row |= document.presentation.model_columns(document.models[entry.params["model"]])
            rows.append(row | {key: getattr(entry, key) for key in (*_CURVE, "problem", "memory_caveat")})
    columns = _columns(document)
    return [{column: row.get(column) for column in columns} for row in rows]


def _columns(document: Document) -> list[str]:
    usual = document.presentation.setting_columns
    others = sorted({key for entry in document.measured for key in (*entry.params, entry.axis)} - {*usual})
    quantities = [name for name in QUANTITIES if name != "leak"]  # a newer column goes last, so that no older one moves
    columns = ["revision", *_CURVE, "x", *usual, *map(_column_of, others), *quantities, "problem", "unchecked"]
    return [*columns, "leak", "memory_caveat"]


def points_csv(document: Document) -> str:
    text, rows = io.StringIO(), [_columns(document), *(row.values() for row in point_rows(document))]
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _column_of(key: str) -> str:
    """A user's setting may be called "method" or "memory", as another column is."""
    return f"setting_{key}" if key in _TAKEN else key


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return printable(f"'{value}" if is_formula else value)
