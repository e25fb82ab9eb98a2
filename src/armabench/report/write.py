"""Write a report's files."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._files import write_atomically
from ..records.comparisons import Comparison
from ..records.runs import Snapshot
from . import junit, tables
from .document import build_document


def write_report(snapshot: Snapshot, history: list[Snapshot], problems: list[str], folder: Path) -> dict[str, Any]:
    from . import page  # loads matplotlib

    document = build_document(snapshot, problems)
    write_atomically(folder / "verdicts.json", json.dumps(document, indent=1, allow_nan=False) + "\n")
    write_atomically(folder / "summary.md", tables.verdict_summary(document, markdown=True))
    write_atomically(folder / "junit.xml", junit.verdicts_xml(document))
    write_atomically(folder / "index.html", page.render_page(document, history))
    if picture := page.headline_png(document):
        write_atomically(folder / "scaling.png", picture)
    return document


def write_comparison(comparison: Comparison, folder: Path) -> None:
    write_atomically(folder / "comparison.json", json.dumps({"schema": 1, **asdict(comparison)}, indent=1) + "\n")
    write_atomically(folder / "comparison.md", tables.comparison_summary(comparison, markdown=True))
    write_atomically(folder / "comparison.xml", junit.comparison_xml(comparison))
