"""Write a report's files."""

from collections.abc import Callable
from pathlib import Path

from ..._files import write_atomically
from ..records.comparisons import Comparison
from ..records.runs import Snapshot
from . import junit
from .comparison import comparison_json, comparison_markdown
from .document import build_document
from .entries import Document
from .points import points_csv
from .presentation import Presentation
from .summary import markdown_summary

_COMPARISON_FILES: dict[str, Callable[[Comparison], str | bytes]] = {
    "comparison.json": comparison_json,
    "comparison.md": comparison_markdown,
    "comparison.xml": junit.comparison_xml,
}


def write_report(
    snapshot: Snapshot, presentation: Presentation, history: list[Snapshot], problems: list[str], folder: Path
) -> Document:
    from . import drawing, page, plots  # they load matplotlib

    document = build_document(snapshot, presentation, problems, history)
    write_atomically(folder / "verdicts.json", document.to_json())
    write_atomically(folder / "summary.md", markdown_summary(document))
    write_atomically(folder / "junit.xml", junit.verdicts_xml(document))
    write_atomically(folder / "points.csv", points_csv(document))
    plans, drawn = plots.plan_figures(document), {}
    for name, files in drawing.draw_all({name: plan.draw for name, plan in plans.items()}, as_png="headline").items():
        drawn[name] = files["svg"]
        write_atomically(folder / "figures" / f"{name}.pdf", files["pdf"])
        if "png" in files:
            write_atomically(folder / "scaling.png", files["png"])
    for name in {*plots.TITLES, *presentation.other_figures} - drawn.keys():  # an earlier report's
        (folder / "figures" / f"{name}.pdf").unlink(missing_ok=True)
    if "headline" not in drawn:
        (folder / "scaling.png").unlink(missing_ok=True)
    write_atomically(folder / "index.html", page.render_page(document, plans, drawn))
    return document


def write_comparison(comparison: Comparison, folder: Path) -> None:
    for name, content_of in _COMPARISON_FILES.items():
        write_atomically(folder / name, content_of(comparison))


def forget_comparison(folder: Path) -> None:
    """Delete an earlier comparison's files, so that one that cannot run leaves no pass for CI to show."""
    for name in _COMPARISON_FILES:
        (folder / name).unlink(missing_ok=True)
