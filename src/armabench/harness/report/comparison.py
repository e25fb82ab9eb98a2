"""A comparison as text and as Markdown: its answer first, then regressions, then improvements."""

from ..records.comparisons import ANSWERS, Change, Comparison
from .tables import folded, markdown_table, markdown_text, printable, text_table

_HEADER = ("benchmark", "quantity", "change", "result")
_MOST_NAMES = 12


def headline(comparison: Comparison) -> str:
    count, total = len(comparison.regressions), len(comparison.changes)
    if comparison.problems and not count:
        return "Could not tell whether anything regressed"
    found = "1 regression" if count == 1 else f"{count or 'No'} regressions"
    return f"{found} in {total} {'comparison' if total == 1 else 'comparisons'}"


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


def _result(change: Change) -> str:
    if change.regressed or change.improved:
        return "REGRESSION" if change.regressed else "improved"
    if change.quantity == ANSWERS:
        return "unchecked"
    if change.quantity != "status":
        return "undecided" if change.is_undecided else "ok"
    return "new" if change.is_new else "not compared"


def _parts(comparison: Comparison) -> tuple[list[Change], list[Change], list[Change]]:
    """Regressions; improvements and what could not be compared; and the unchanged."""
    others = sorted((c for c in comparison.changes if not c.regressed), key=lambda change: not change.improved)
    return comparison.regressions, [c for c in others if _result(c) != "ok"], [c for c in others if _result(c) == "ok"]


def _rows(changes: list[Change]) -> list[tuple[str, ...]]:
    return [(change.benchmark, change.quantity, change.detail, _result(change)) for change in changes]


def comparison_text(comparison: Comparison, verbose: bool = False) -> str:
    regressions, notable, unchanged = _parts(comparison)
    lines = [headline(comparison), code_line(comparison), *(f"problem: {problem}" for problem in comparison.problems)]
    for change in regressions:
        lines += [f"REGRESSION  {change.benchmark}  {change.quantity}  {change.detail}"]
        lines += [f"    {line}" for line in function_lines(change)]
    lines = list(map(printable, lines))
    if shown := notable + unchanged * verbose:
        lines += ["", text_table(_HEADER, _rows(shown))]
    if unchanged and not verbose:
        lines += ["", f"{len(unchanged)} unchanged; comparison.md lists them."]
    return "\n".join([*lines, *map(printable, comparison.notes)]) + "\n"


def comparison_markdown(comparison: Comparison) -> str:
    regressions, notable, unchanged = _parts(comparison)
    parts = [f"## {headline(comparison)}", markdown_text(code_line(comparison))]
    parts.append("\n".join(f"- {markdown_text(each)}" for each in comparison.problems))
    if regressions:
        parts.append(markdown_table(_HEADER, _rows(regressions)))
    for change in (each for each in regressions if each.functions):
        rows = [
            (each.name, f"{each.base:,}", f"{each.head:,}", f"{each.head - each.base:+,}") for each in change.functions
        ]
        parts.append(f"Where {markdown_text(change.benchmark)} grew, in {markdown_text(change.quantity)}:")
        parts.append(markdown_table(("function", "BASE", "HEAD", "growth"), rows))
    if notable:
        parts.append(markdown_table(_HEADER, _rows(notable)))
    parts.append("\n".join(f"- {markdown_text(note)}" for note in comparison.notes))
    if unchanged:
        parts.append(folded(f"{len(unchanged)} unchanged", markdown_table(_HEADER, _rows(unchanged))))
    return "\n\n".join(filter(None, parts)) + "\n"
