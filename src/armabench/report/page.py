"""One HTML page that needs no network and no script."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from ..analysis.verdicts import BAND
from ..records.curves import QUANTITY, TOLERANCE
from ..records.runs import Snapshot
from . import figures, tables
from .document import SWEEPS, Entry

_HISTORY_COLUMNS = 10
_ACCURACY = {
    "ma_circle": "An MA root nears the circle",
    "ar_circle": "An AR root nears the circle",
    "root_gap": "Two MA roots meet",
}


def _entries(document: dict[str, Any], *families: str, metric: str | None = None) -> list[Entry]:
    entries = [*document["curves"], *document["other_curves"]]
    return [entry for entry in entries if entry["family"] in families and metric in (None, entry["metric"])]


def _headline_panels(document: dict[str, Any]) -> figures.Panels:
    """The two settings on which the most methods ran."""
    entries = _entries(document, "scaling", metric="time") or _entries(document, "scaling")
    panels = figures.group(entries, tables.setting)
    return dict(sorted(sorted(panels.items(), key=lambda item: -len(item[1]))[:2]))


def headline_png(document: dict[str, Any]) -> bytes | None:
    if not (panels := _headline_panels(document)):
        return None
    with figures.styled():
        return figures.render(figures.grid(panels, figures.draw_costs, height=3.8), "png")


def _plots(document: dict[str, Any]) -> Iterator[tuple[str, Figure]]:
    headline = _headline_panels(document)
    resources = {
        f"{quantity}, {title}": [entry | {"quantity": quantity} for entry in entries]
        for title, entries in headline.items()
        for quantity in ("error", "memory", "preparation")
        if any(quantity in entry["points"][0] for entry in entries)
    }
    timed = figures.group(_entries(document, "scaling", metric="time"), tables.setting)
    sweeps = figures.group(_entries(document, *SWEEPS), lambda entry: f"Against {entry['axis']}")
    inference = figures.group(_entries(document, "inference"), _inference_title)
    costs, quantity = figures.draw_costs, figures.draw_quantity
    if headline:
        yield "headline", figures.grid(headline, costs, height=3.8)
    for name, panels, draw, columns in (
        ("grid", {title: entries for title, entries in timed.items() if title not in headline}, costs, 4),
        ("counts", figures.group(_entries(document, "scaling", metric="instructions"), tables.setting), costs, 3),
        ("sweeps", sweeps, figures.draw_sweeps, 3),
        ("resources", resources, quantity, 3),
        ("accuracy", figures.group(_entries(document, *_ACCURACY), lambda e: _ACCURACY[e["family"]]), quantity, 3),
        ("models", figures.group(_entries(document, "decayed", "real"), tables.setting), costs, 3),
        ("extras", figures.group(_entries(document, "threads", "setup"), lambda e: e["family"]), quantity, 2),
        ("inference", inference, costs, 4),
        ("gate", figures.group(_entries(document, "gate"), lambda e: f"{tables.setting(e)}, {e['metric']}"), costs, 3),
    ):
        if panels:
            yield name, figures.grid(panels, draw, columns)
    yield "asymptotics", figures.asymptotics()


def _inference_title(entry: Entry) -> str:
    task = next((word for word in ("solve", "loglike", "forecast", "fit") if word in entry["method"]), entry["method"])
    return f"{task}, {tables.setting(entry)}"


def _history(snapshots: list[Snapshot]) -> Iterator[dict[str, Any]]:
    """Per benchmark, its value at each commit, at the largest size that all of them reached."""
    rows: dict[tuple[str, str], list[dict[float, float]]] = {}
    for index, snapshot in enumerate(snapshots):
        for curve, outcome in snapshot.outcomes.items():
            row = rows.setdefault((curve.label, QUANTITY[curve.metric]), [{} for _ in snapshots])
            if outcome.status == "ok":
                row[index] = dict(zip(*outcome.series(QUANTITY[curve.metric]), strict=True))
    for (label, quantity), row in rows.items():
        if measured := [set(values) for values in row if values]:
            x = (min if quantity == "error" else max)(set.intersection(*measured) or measured[-1])
            values = [each.get(x) for each in row]
            top, step = max(filter(None, values), default=1), 110 / max(len(row) - 1, 1)
            dots = [
                (round(5 + i * step, 1), round(19 - 16 * v / top, 1)) for i, v in enumerate(values) if v is not None
            ]
            yield {"label": label, "quantity": quantity, "x": x, "cells": values[-_HISTORY_COLUMNS:], "dots": dots}


def render_page(document: dict[str, Any], snapshots: list[Snapshot]) -> str:
    with figures.styled():
        plots = {name: base64.b64encode(figures.render(figure, "svg")).decode() for name, figure in _plots(document)}
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.render(
        document=document,
        plots=plots,
        tables=tables,
        band=BAND,
        tolerance=TOLERANCE,
        stops=[entry for entry in (*document["curves"], *document["other_curves"]) if entry["note"]],
        commits=[snapshot.runs[0] for snapshot in snapshots[-_HISTORY_COLUMNS:]],
        history=list(_history(snapshots)),
    )
