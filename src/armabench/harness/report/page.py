"""One HTML page that needs no network and no script."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2

from ..records.causes import TOLERANCE
from . import reproduction, summary, tables
from .entries import Document
from .plots import Plan
from .summary import opening
from .timeline import by_interest

_Grid = dict[str, dict[str, list[int]]]  # by method and column, places in Document.listed


def render_page(document: Document, plans: Mapping[str, Plan], figures: dict[str, bytes]) -> str:
    """Render the page. `figures` holds the SVG of each of the `plans`."""
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.render(
        document=document,
        plots={name: base64.b64encode(svg).decode() for name, svg in figures.items()},
        titles=plans,
        lead=_lead(document, plans),
        tables=tables,
        summary=summary,
        reproduction=reproduction,
        opening=opening(document),
        tolerances=tables.listed(
            [f"{each:g}" for each in sorted({e.tolerance for e in document.measured} or {TOLERANCE})]
        ),
        grids=_grids(document),
        methods=list(dict.fromkeys([*summary.by_method(document), *(entry.method for entry in document.listed)])),
        history=by_interest(document.history),
    )


def _lead(document: Document, plans: Mapping[str, Plan]) -> str | None:
    """The figure that the page opens on: of the curves along n, or else of what was measured in their place."""
    is_tracking = not (document.claimed or document.unclaimed)
    wanted = ("headline", *["history"] * is_tracking, "sweeps", "gate")
    return next((name for name in (*wanted, *plans) if name in plans), None)


def _grids(document: Document) -> dict[str, _Grid]:
    """The tables of verdicts, by title. A column is a setting, or the letter that is swept."""
    grids: dict[str, _Grid] = {}
    letters = list(dict.fromkeys(entry.axis for entry in document.listed if entry.is_sweep))
    for index, entry in enumerate(document.listed):
        by_metric = summary.BY_METRIC["time" if entry.metric == "time" else "instructions"]
        if entry.metric == "memory":
            title, column = "Peak memory, as an upper bound", f"along {entry.axis}" if entry.is_sweep else entry.setting
        elif entry.is_sweep:
            title, column = f"Along {tables.listed(letters)}", f"{entry.axis} {by_metric}"
        elif entry.family == "scaling":
            title, column = f"Along n, {by_metric}", entry.setting
        elif entry.verdict == "skipped":
            continue
        else:
            title, column = entry.family.capitalize(), entry.setting
        grids.setdefault(title, {}).setdefault(entry.method, {}).setdefault(column, []).append(index)
    return grids
