"""JUnit XML, for CI systems that list test cases."""

from collections import Counter
from typing import Any
from xml.etree import ElementTree

from ..records.comparisons import Comparison
from .comparison import function_lines
from .tables import claimed, printable

# (class name, case name, the child element that marks its result or None for a pass, the lines of its reason)
_Case = tuple[str, str, str | None, list[str]]
_MARKS = {"confirmed": None, "inconclusive": "skipped", "refuted": "failure", "wrong_answer": "failure"}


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
        name += f" {seen[name]}" * (seen[name] > 1)
        case = ElementTree.SubElement(suite, "testcase", classname=printable(group), name=name)
        if mark:
            lines = list(map(printable, message))
            ElementTree.SubElement(case, mark, message=lines[0]).text = "\n".join(lines)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)


def verdicts_xml(document: dict[str, Any]) -> bytes:
    cases: list[_Case] = [
        (e["metric"], e["label"], _MARKS[e["verdict"]], [f"{e['verdict']}: {e['reason']}"]) for e in claimed(document)
    ]
    for status, mark in (("skipped", "skipped"), ("failed", "error")):
        cases += [(entry["metric"], entry["label"], mark, [entry["reason"]]) for entry in document[status]]
    cases += [("results", problem, "error", [problem]) for problem in document["problems"]]
    return _xml("armabench", cases)


def comparison_xml(comparison: Comparison) -> bytes:
    cases: list[_Case] = [
        (c.quantity, c.benchmark, "failure" if c.regressed else None, [c.detail, *function_lines(c)])
        for c in comparison.changes
    ]
    return _xml("armabench compare", cases + [("comparison", each, "error", [each]) for each in comparison.problems])
