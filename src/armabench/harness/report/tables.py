"""Tables for a terminal and for Markdown."""

import re
from collections.abc import Sequence

Rows = Sequence[Sequence[object]]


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
    escaped = escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # GitHub finds mentions and references after it has read the escapes, so an invisible character must part them.
    return re.sub(r"(@(?=\w)|#(?=\d))", r"\1&#8288;", escaped)


def markdown_table(header: Sequence[str], rows: Rows) -> str:
    lines = ["| " + " | ".join(map(markdown_text, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def fenced(text: str, language: str) -> str:
    """A block of code. Its fence is longer than any run of backticks in the text, which may be a user's."""
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{language}\n{text}\n{fence}"


def folded(title: str, markdown: str) -> str:
    return f"<details><summary>{markdown_text(title)}</summary>\n\n{markdown}\n\n</details>"


def listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def rounded(ratio: float) -> str:
    """Write a ratio to the two digits that a timing has."""
    value = float(f"{ratio:.2g}")
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}"


def span(first: float, last: float, style: str = ",") -> str:
    low, high = format(first, style), format(last, style)
    return low if low == high else f"{low} to {high}"
