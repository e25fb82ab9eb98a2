"""The verdicts as LaTeX tables, which need no package. A user's text stays text."""

import re
import unicodedata

from ..analysis.thresholds import BAND
from ..analysis.verdicts import shortfall_allowed
from .entries import Document, Measured
from .tables import printable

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


def latex_text(text: object) -> str:
    return "".join(_ESCAPES.get(each) or _letter(each) for each in printable(text))


def _letter(letter: str) -> str:
    """LaTeX's own fonts have the accented letters of Latin-1. Any other character is given by its code point."""
    is_accented = ord(letter) < 256 and unicodedata.normalize("NFD", letter)[0].isascii()
    return letter if is_accented or letter in "ßøØæÆ" else f"{{[}}U+{ord(letter):04X}{{]}}"


def _claim(claim: str | None) -> str:
    """Typeset a claim's powers and its single letters. A longer letter is a user's name, and stays text."""
    parts = re.split(r"(\^[\d.]+|\b[A-Za-z]\b)", claim or "")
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
