"""JUnit XML, for CI systems that list test cases."""

from collections import Counter
from xml.etree import ElementTree

from ..records.comparisons import Comparison, Result
from .comparison import function_lines
from .entries import Document, Measured
from .tables import printable

# (class name, case name, the child element that marks its result or None for a pass, the lines of its reason)
_Case = tuple[str, str, str | None, list[str]]
_MARKS = {"confirmed": None, "inconclusive": "skipped", "skipped": "skipped", "failed": "error"}
_ROW_MARKS = {Result.WORSE: "failure", Result.UNKNOWN: "error"}
_ROW_MARKS |= dict.fromkeys((Result.ACCEPTED, Result.NEW, Result.DECLINED), "skipped")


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
        message = [change.text, *function_lines(change), *change.reproduction.splitlines()]
        cases.append((change.quantity, change.benchmark, mark, message))
    return _xml("armabench compare", cases)
