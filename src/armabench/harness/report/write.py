"""Write a report's files."""

from collections.abc import Callable
from pathlib import Path

from ..._files import write_atomically
from ..records.comparisons import Comparison
from . import exports
from .comparison import comparison_json, comparison_markdown
from .entries import Document
from .summary import markdown_summary

_COMPARISON_FILES: dict[str, Callable[[Comparison], str | bytes]] = {
    "comparison.json": comparison_json,
    "comparison.md": comparison_markdown,
    "comparison.xml": exports.comparison_xml,
}


def write_report(document: Document, folder: Path) -> None:
    from . import drawing, page, plots  # they load matplotlib

    write_atomically(folder / "verdicts.json", document.to_json())
    write_atomically(folder / "verdicts.tex", exports.verdicts_latex(document))
    write_atomically(folder / "summary.md", markdown_summary(document))
    write_atomically(folder / "junit.xml", exports.verdicts_xml(document))
    write_atomically(folder / "points.csv", exports.points_csv(document))
    plans = plots.plan_figures(document)
    files = drawing.draw_all(plots.files_of(plans))
    own_names = {*plots.TITLES, *document.presentation.other_figures}
    earlier = [folder / "scaling.png", *(folder / "figures" / f"{name}.pdf" for name in own_names)]
    earlier += [path for name in own_names for path in (folder / "panels").glob(f"{name}-*.pdf")]
    for path in earlier:
        path.unlink(missing_ok=True)
    for name, content in files.items():
        if not name.endswith(".svg"):  # those are only for the page
            write_atomically(folder / name, content)
    write_atomically(
        folder / "index.html", page.render_page(document, plans, {name: files[f"{name}.svg"] for name in plans})
    )


def write_comparison(comparison: Comparison, folder: Path) -> None:
    for name, content_of in _COMPARISON_FILES.items():
        write_atomically(folder / name, content_of(comparison))


def forget_comparison(folder: Path) -> None:
    """Delete an earlier comparison's files, so that one that cannot run leaves no pass for CI to show."""
    for name in _COMPARISON_FILES:
        (folder / name).unlink(missing_ok=True)
