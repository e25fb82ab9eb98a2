"""A comparison as text, Markdown and JSON: its answer first, then what it covered, and then its rows."""

import json
import textwrap
from collections import Counter

from ..records.causes import Cause
from ..records.comparisons import COSTS, HARD_CASE, Change, Comparison, Result
from .tables import fenced, folded, listed, markdown_table, markdown_text, printable, span, text_table

_HEADER = ("benchmark", "quantity", "result", "detail")
_MOST_NAMES = 12
_HOW_TO_ACCEPT = "If this is intended, add to the message of a commit that is compared:"
_ON_FUNCTIONS = (
    "Functions are counted in a separate, traced call. Tracing inflates Python code, so they can exceed the total."
)
_MOST_ALIKE = 3  # of an algorithm's hard cases with one result, or of unknown rows with one reason, in a terminal
_MOST_SETTINGS = 4
_BLIND_SPOTS = {
    ("instructions",): "Counts do not see cache misses, stalls, waiting or other processes.",
    ("time",): "Times do not see a slowdown that is within their threshold.",
    ("instructions", "time"): "Neither sees a stall or a wait that is within the threshold of times.",
}


def headline(comparison: Comparison) -> str:
    worse, unknown = len(comparison.rows(Result.WORSE)), len(comparison.rows(Result.UNKNOWN))
    rows = "1 comparison" if len(comparison.changes) == 1 else f"{len(comparison.changes)} comparisons"
    if comparison.exit_status == 2:
        return f"Could not tell whether anything regressed: {unknown} unknown in {rows}"
    found = "1 regression" if worse == 1 else f"{worse or 'No'} regressions"
    if any(row.cause is Cause.WRONG for row in comparison.rows(Result.WORSE)):
        rows += ", with a wrong answer"
    counts = {"unknown": unknown, "accepted": len(comparison.rows(Result.ACCEPTED))}
    return f"{found} in {rows}" + "".join(f", and {count} {word}" for word, count in counts.items() if count)


def code_line(comparison: Comparison) -> str:
    changed = comparison.changed_code
    if changed is None:
        return "Which loaded code differs between the sides is not known."
    if not changed:
        return "No loaded code differs between the sides."
    rest = f", and {len(changed) - _MOST_NAMES} more" if len(changed) > _MOST_NAMES else ""
    return f"Loaded code that differs between the sides: {', '.join(changed[:_MOST_NAMES])}{rest}."


def function_lines(change: Change) -> list[str]:
    return [f"{each.name}: {each.base:,} -> {each.head:,} ({each.head - each.base:+,})" for each in change.functions]


def _parts(comparison: Comparison) -> tuple[list[Change], list[Change], list[Change]]:
    """The rows that stand in the way of a pass; those that pass but deserve a look; and the rest."""
    failing, notable, plain = list[Change](), list[Change](), list[Change]()
    for change in sorted(comparison.changes, key=lambda change: change.result.rank):
        is_plain_case = change.quantity == HARD_CASE and change.result in (Result.NEW, Result.DECLINED)
        if not change.result.passes:
            failing.append(change)
        elif change.remark or not (change.result is Result.SAME or is_plain_case):
            notable.append(change)
        else:
            plain.append(change)
    return failing, notable, plain


def _rows(changes: list[Change]) -> list[tuple[str, ...]]:
    return [(change.benchmark, change.quantity, change.result, change.text) for change in changes]


def _first_few(changes: list[Change]) -> list[Change]:
    """Leave out the rows that only say again what a few earlier ones have said."""
    seen, kept = Counter[object](), []
    for change in changes:
        kind: object = change
        if change.quantity == HARD_CASE:
            kind = change.result, change.benchmark.split("/")[1]
        elif change.result is Result.UNKNOWN:
            kind = change.detail
        seen[kind] += 1
        if seen[kind] <= _MOST_ALIKE:
            kept.append(change)
    return kept


def comparison_text(comparison: Comparison, verbose: bool = False) -> str:
    failing, notable, plain = _parts(comparison)
    shown, listed = (failing, notable + plain) if verbose else (_first_few(failing), _first_few(notable))
    lines = [headline(comparison), coverage_line(comparison), code_line(comparison), *comparison.notices]
    for change in shown:
        mark = "REGRESSION" if change.result is Result.WORSE else "UNKNOWN"
        lines += [f"{mark}  {change.benchmark}  {change.quantity}  {change.text}"]
        lines += [f"    {line}" for line in function_lines(change)]
        if change.reproduction:
            lines += ["    To repeat it:", "", *textwrap.indent(change.reproduction, "    ").split("\n"), ""]
    lines = list(map(printable, lines))
    if listed:
        lines += ["", text_table(_HEADER, _rows(listed))]
    hidden = Counter(change.result for change in comparison.changes) - Counter(c.result for c in shown + listed)
    if hidden:
        counts = ", ".join(f"{hidden[result]} {result}" for result in Result if hidden[result])
        lines += ["", f"Not shown: {counts}. comparison.md lists every row."]
    if any(change.functions for change in shown):
        lines.append(_ON_FUNCTIONS)
    lines += map(printable, comparison.notes)
    if comparison.trailers:
        lines += ["", _HOW_TO_ACCEPT, "", *map(printable, comparison.trailers)]
    return "\n".join(lines) + "\n"


def comparison_markdown(comparison: Comparison) -> str:
    failing, notable, plain = _parts(comparison)
    parts = [f"## {headline(comparison)}", *map(markdown_text, (coverage_line(comparison), code_line(comparison)))]
    parts += [f"**{markdown_text(notice)}**" for notice in comparison.notices]
    if failing:
        parts.append(markdown_table(_HEADER, _rows(failing)))
    if comparison.trailers:
        parts += [_HOW_TO_ACCEPT, fenced("\n".join(comparison.trailers), "text")]
    for change in failing:
        if change.reproduction:
            parts += [f"To repeat {markdown_text(change.benchmark)}:", fenced(change.reproduction, "python")]
        if change.functions:
            rows = [(f.name, f"{f.base:,}", f"{f.head:,}", f"{f.head - f.base:+,}") for f in change.functions]
            parts.append(f"Where {markdown_text(change.benchmark)} grew, in {markdown_text(change.quantity)}:")
            parts.append(markdown_table(("function", "BASE", "HEAD", "growth"), rows))
    if any(change.functions for change in failing):
        parts.append(_ON_FUNCTIONS)
    if notable:
        parts.append(markdown_table(_HEADER, _rows(notable)))
    parts.append("\n".join(f"- {markdown_text(note)}" for note in comparison.notes))
    if plain:
        parts.append(folded(f"{len(plain)} unchanged", markdown_table(_HEADER, _rows(plain))))
    return "\n\n".join(filter(None, parts)) + "\n"


def comparison_json(comparison: Comparison) -> str:
    document = {
        "schema": 1,
        "coverage": coverage_line(comparison),
        "changes": [change.as_json() for change in comparison.changes],
        "notes": [*comparison.notices, *comparison.notes],
        "trailers": comparison.trailers,
        "problems": [f"{row.benchmark} {row.quantity}: {row.detail}" for row in comparison.rows(Result.UNKNOWN)],
        "changed_code": comparison.changed_code,
    }
    return json.dumps(document, indent=1) + "\n"


def coverage_line(comparison: Comparison) -> str:
    costs = [row for row in comparison.changes if row.quantity in COSTS and row.result.was_compared]
    cases = [row for row in comparison.changes if row.quantity == HARD_CASE and row.result is not Result.UNKNOWN]
    declined = sum(row.result is Result.DECLINED for row in cases)
    of_cases = _counted(len(cases), "hard case") + (f" ({declined} declined by both)" if declined else "")
    if not costs:
        return f"Covered: {of_cases}. No cost was compared."
    metrics = tuple(sorted({row.quantity.split()[-1] for row in costs}))
    line = f"Covered: {_settings(costs)}{_sizes(costs)}, by {listed(metrics)}; and {of_cases}. {_BLIND_SPOTS[metrics]}"
    if comparison.is_stored and "time" in metrics:
        line += " For stored times that is 90% by default."
    return f"{line} Memory that is taken on import, or kept by only some of the calls, is not seen."


def _settings(costs: list[Change]) -> str:
    settings = list(dict.fromkeys(row.benchmark.rpartition("/")[2] for row in costs))
    names = f" ({'; '.join(settings)})" if len(settings) <= _MOST_SETTINGS and "=" in "".join(settings) else ""
    return _counted(len(settings), "setting") + names


def _sizes(costs: list[Change]) -> str:
    ladders = [row.sizes for row in costs if row.sizes]
    if not ladders:
        return ""
    tops = list(map(max, ladders))
    shortest = f" (the shortest curve ends at {min(tops):,})" if min(tops) < max(tops) else ""
    return f" at n = {span(min(map(min, ladders)), max(tops))}{shortest}"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count or 'no'} {noun}s"
