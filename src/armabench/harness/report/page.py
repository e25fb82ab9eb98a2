"""One HTML page that needs no network and no script."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import jinja2

from ..analysis.drift import Track
from ..records.causes import TOLERANCE
from . import summary, tables
from .entries import Document
from .opening import opening
from .plots import Plan

_SPARK_WIDTH, _SPARK_HEIGHT = 240, 34
_Grid = dict[str, dict[str, list[int]]]  # by method and column, places in Document.listed


def render_page(document: Document, plans: Mapping[str, Plan], figures: dict[str, bytes]) -> str:
    """Render the page. `figures` holds the SVG of each of the `plans`."""
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    marked = [track for track in document.history if any(event.ratio for event in track.events)]
    history = marked + [track for track in document.history if track not in marked]
    changes = (event for track in history for event in track.events if not event.ratio)
    return template.render(
        document=document,
        plots={name: base64.b64encode(svg).decode() for name, svg in figures.items()},
        titles=plans,
        tables=tables,
        summary=summary,
        opening=opening(document),
        tolerances=tables.listed(
            [f"{each:g}" for each in sorted({e.tolerance for e in document.measured} or {TOLERANCE})]
        ),
        grids=_grids(document),
        methods=list(dict.fromkeys([*summary.by_method(document), *(entry.method for entry in document.listed)])),
        history=history,
        unfolded=min(len(marked), 12),
        sparkline=_sparkline,
        changes=list({(event.revision, event.detail): event for event in changes}.values()),
    )


def _grids(document: Document) -> dict[str, _Grid]:
    """The tables of verdicts, by title. A column is a setting, or the letter that is swept."""
    grids: dict[str, _Grid] = {}
    letters = list(dict.fromkeys(entry.axis for entry in document.listed if entry.is_sweep))
    for index, entry in enumerate(document.listed):
        by_metric = summary.BY_METRIC.get(entry.metric, "by counts")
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


class _Dot(NamedTuple):
    x: float
    y: float
    revision: int
    value: float
    kind: str


def _sparkline(track: Track) -> list[_Dot]:
    """Place a track's dots. The line's height spans the values, or 5% of them if they barely move."""
    values = {index: value for index, value in enumerate(track.values) if value is not None}
    low, step = min(values.values()), (_SPARK_WIDTH - 10) / (len(track.values) - 1)
    span = max(max(values.values()) - low, 0.05 * low)
    kinds = {event.index: event.kind for event in track.events}
    dots = []
    for index, value in values.items():
        y = _SPARK_HEIGHT - 5 - (_SPARK_HEIGHT - 10) * (value - low) / span
        dots.append(_Dot(round(5 + index * step, 1), round(y, 1), index, value, kinds.get(index, "")))
    return dots
