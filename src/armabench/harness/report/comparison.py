"""A comparison as text, Markdown and JSON. Its answer is by routine: which changed, by how much, and what to do."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ..analysis.allowed_growth import ACCEPT_REGRESSION
from ..records.comparisons import COSTS, EVERY_BENCHMARK, FIRST_CALL, HARD_CASE, STATUS, Change, Comparison, Result
from .entries import grouped
from .tables import fenced, folded, listed, markdown_table, markdown_text, printable, rounded, span, text_table

_HEADER = ("benchmark", "quantity", "result", "detail")
_MOST_NAMES, _MOST_FINDINGS, _MOST_SETTINGS = 12, 12, 4
_ON_FUNCTIONS = (
    "Functions are counted in a separate, traced call. Tracing inflates Python code, so they can exceed the total."
)
_BLIND_SPOTS = {
    ("instructions",): "Counts do not see the processor's cache misses, stalls, waiting or other processes.",
    ("time",): "Times do not see a slowdown that is within their threshold.",
    ("instructions", "time"): "Neither sees a stall or a wait that is within the threshold of times.",
}
_MARKS = {Result.WORSE: "REGRESSION", Result.UNKNOWN: "UNKNOWN", Result.ACCEPTED: "Accepted", Result.BETTER: "Better"}
_SUBJECTS = {"memory": "peak memory", "leak": "memory that is left behind", "accuracy": "the relative error"}


def headline(comparison: Comparison) -> str:
    routines = grouped(comparison.changes, lambda row: row.routine)
    worst = Counter(min((row.result for row in rows), key=lambda each: each.rank) for rows in routines.values())
    everything = _counted(len(routines), "routine")
    if EVERY_BENCHMARK in routines:
        return "HEAD cannot run" if comparison.exit_status == 1 else "Could not tell whether anything regressed"
    if comparison.exit_status == 2:
        return f"Could not tell whether {worst[Result.UNKNOWN]} of {everything} regressed"
    if worst[Result.WORSE]:
        return f"{worst[Result.WORSE]} of {everything} regressed"
    return f"No regressions in {everything}" + ", apart from what was accepted" * bool(comparison.rows(Result.ACCEPTED))


def findings(comparison: Comparison) -> list[tuple[str, str]]:
    """A mark and a sentence for each way in which a routine changed, the most pressing first."""

    def kind(row: Change) -> tuple[str, Result, str]:
        return row.routine, row.result, "cost" if row.growth or row.quantity.startswith("exponent") else row.quantity

    marked = sorted((row for row in comparison.changes if row.result in _MARKS), key=lambda row: row.result.rank)
    regressed = {row.routine for row in comparison.rows(Result.WORSE)}
    marked = [row for row in marked if row.result is Result.WORSE or row.routine not in regressed]
    chosen = [min(rows, key=_telling_order) for rows in grouped(marked, kind).values()]
    alike = grouped(chosen, lambda row: (_MARKS[row.result], _sentence(row)))
    found = [(mark, f"{listed([row.routine for row in rows])}: {text}") for (mark, text), rows in alike.items()]
    rest = [("", f"comparison.md has {len(found) - _MOST_FINDINGS} more.")] if found[_MOST_FINDINGS:] else []
    return found[:_MOST_FINDINGS] + rest


def _telling_order(row: Change) -> tuple[bool, bool, int, float]:
    """Counts say more than times, and a repeat call more than a first one. Of equals, the largest change is shown."""
    ratio = row.growth[0] if row.growth else 1
    place = COSTS.index(row.quantity) if row.quantity in COSTS else len(COSTS)
    return not row.reproduction, not row.functions, place, -max(ratio, 1 / ratio)


def _sentence(row: Change) -> str:
    setting = row.benchmark.rpartition("/")[2]
    place = f"on the hard case {row.benchmark.split('/', 2)[-1]!r}, " if row.quantity == HARD_CASE else ""
    place = place or (f"at {setting}, " if "=" in setting else "")
    if not row.growth or row.result is Result.UNKNOWN:
        subject = "" if row.quantity in (STATUS, HARD_CASE) else f"{_SUBJECTS.get(row.quantity, row.quantity)}: "
        return f"{place}{subject}{row.text}."
    (ratio, size), call = row.growth, "a first call" if row.quantity.startswith(FIRST_CALL) else "a call"
    unit, fewer = ("time", "less") if row.quantity.endswith("time") else ("instructions", "fewer")
    share = f"{rounded(100 * abs(ratio - 1))}% {'more' if ratio > 1 else fewer}"
    amount = share if ratio < 2 else f"{rounded(ratio)} times the"
    where = f" The most growth is in {row.functions[0].name}." if row.functions else ""
    return f"{place}{call} takes {amount} {unit} at size {size:,}.{where}"


def next_steps(comparison: Comparison) -> Iterator[str]:
    """What to do about a failure. The trailers follow the last sentence."""
    if comparison.rows(Result.WORSE) and not comparison.is_stored:
        yield "To find the commit to blame, run `armabench bisect` with two commits and the same options."
    if comparison.trailers:
        has_number = any(each.startswith(ACCEPT_REGRESSION) for each in comparison.trailers)
        number = " The number is the rise that it allows, in per cent." if has_number else ""
        yield f"If the change is intended, add this to a commit message on your branch.{number}"


def code_line(comparison: Comparison) -> str:
    changed = comparison.changed_code
    if changed is None:
        return "Which loaded code differs between the sides is not known."
    if not changed:
        return "No loaded code differs between the sides."
    rest = f", and {len(changed) - _MOST_NAMES} more" if len(changed) > _MOST_NAMES else ""
    return f"Loaded code that differs between the sides: {', '.join(changed[:_MOST_NAMES])}{rest}."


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


def comparison_text(comparison: Comparison, folder: Path, verbose: bool = False, advises: bool = True) -> str:
    """The details come first, so that the answer is what a terminal or a log ends on."""
    failing, notable, plain = _parts(comparison)
    details = [text_table(_HEADER, _rows(failing + notable + plain))] if verbose else []
    for change in (each for each in failing if each.reproduction):
        code = textwrap.indent(change.reproduction, "    ").split("\n")
        details += [printable(f"To repeat {change.benchmark}:"), "", *map(printable, code), ""]
    remarks = grouped([row for row in notable if row.remark and row.result not in _MARKS], lambda row: row.remark)
    context = [f"{listed(list(dict.fromkeys(row.routine for row in rows)))}: {text}." for text, rows in remarks.items()]
    context += [*comparison.notes, coverage_line(comparison), code_line(comparison), *comparison.notices]
    answer = [f"{mark}  {text}".strip() for mark, text in findings(comparison)]
    answer += [f"{headline(comparison)}. The details are in {folder / 'comparison.md'}."]
    answer += [*next_steps(comparison), *comparison.trailers] if advises else []
    return "\n".join([*details, *map(printable, context), "", *map(printable, answer)]) + "\n"


def comparison_markdown(comparison: Comparison) -> str:
    failing, notable, plain = _parts(comparison)
    bullets = (f"- {f'**{mark}** ' if mark else ''}{markdown_text(text)}" for mark, text in findings(comparison))
    parts = [f"## {headline(comparison)}", "\n".join(bullets)]
    parts += [*(f"**{markdown_text(notice)}**" for notice in comparison.notices), *next_steps(comparison)]
    if comparison.trailers:
        parts.append(fenced("\n".join(comparison.trailers), "text"))
    parts += map(markdown_text, (coverage_line(comparison), code_line(comparison), *comparison.notes))
    for change in (each for each in failing if each.reproduction):
        parts += [f"To repeat {markdown_text(change.benchmark)}:", fenced(change.reproduction, "python")]
    grown = [
        (
            change.benchmark,
            change.quantity,
            each.name,
            f"{each.base:,}",
            f"{each.head:,}",
            f"{each.head - each.base:+,}",
        )
        for change in failing
        for each in change.functions
    ]
    if grown:
        table = markdown_table(("benchmark", "quantity", "function", "BASE", "HEAD", "growth"), grown)
        parts.append(folded("The functions that grew", f"{table}\n\n{_ON_FUNCTIONS}"))
    parts.append(folded("Every row", markdown_table(_HEADER, _rows(failing + notable + plain))))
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
    line = f"Covered: {_routines(costs)}{_sizes(costs)}, by {listed(metrics)}{f'; and {of_cases}' if cases else ''}."
    line += f" {_BLIND_SPOTS[metrics]}"
    if uncompared := {row.routine for row in comparison.changes} - {row.routine for row in costs}:
        line += f" No cost was compared for {listed(sorted(uncompared))}."
    if comparison.is_stored and "time" in metrics:
        line += " For stored times that is 90% by default."
    return f"{line} Memory taken on import is not measured, and nor are occasional leaks."


def _routines(costs: list[Change]) -> str:
    routines = _counted(len({row.routine for row in costs}), "routine")
    settings = list(dict.fromkeys(row.benchmark.rpartition("/")[2] for row in costs))
    if "=" not in "".join(settings):
        return routines
    names = f" ({'; '.join(settings)})" if len(settings) <= _MOST_SETTINGS else ""
    return f"{routines} in {_counted(len(settings), 'setting')}{names}"


def _sizes(costs: list[Change]) -> str:
    ladders = [row.sizes for row in costs if row.sizes]
    if not ladders:
        return ""
    tops = list(map(max, ladders))
    shortest = f" (the shortest curve ends at {min(tops):,})" if min(tops) < max(tops) else ""
    return f" at n = {span(min(map(min, ladders)), max(tops))}{shortest}"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count or 'no'} {noun}s"
