"""One HTML page that needs no network and no script."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from ..records.curves import TOLERANCE
from . import summary, tables
from .document import Entry
from .plots import TITLES

_SPARK_WIDTH, _SPARK_HEIGHT = 240, 34


def render_page(document: dict[str, Any], figures: dict[str, bytes]) -> str:
    """`figures` holds each plot's SVG."""
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    judged = [entry | {"anchor": f"curve-{index}"} for index, entry in enumerate(tables.claimed(document))]
    unjudged = [
        entry | {"anchor": f"{status}-{index}", "verdict": status}
        for status in ("failed", "skipped")
        for index, entry in enumerate(document[status])
    ]
    history = sorted(document["history"], key=lambda track: not any(event["ratio"] for event in track["events"]))
    changes = (event for track in history for event in track["events"] if not event["ratio"])
    return template.render(
        document=document,
        plots={name: base64.b64encode(svg).decode() for name, svg in figures.items()},
        titles=TITLES,
        tables=tables,
        summary=summary,
        tolerance=TOLERANCE,
        details=judged + unjudged,
        grids=_grids(list(summary.by_method(document)), judged + unjudged),
        stops=[entry for entry in (*document["curves"], *document["other_curves"]) if entry["note"]],
        history=[track | {"dots": _dots(track)} for track in history],
        changes=list({(event["revision"], event["detail"]): event for event in changes}.values()),
    )


def _grids(order: list[str], entries: list[Entry]) -> list[dict[str, Any]]:
    """Method by setting, or by the letter that is swept."""
    grids: dict[str, dict[str, dict[str, list[Entry]]]] = {}
    for entry in entries:
        if entry["family"].startswith("by_"):
            title, column = (
                "Along d, K and m",
                f"{entry['axis']} by {'time' if entry['metric'] == 'time' else 'counts'}",
            )
        elif entry["family"] == "scaling":
            title, column = f"Along n, by {'time' if entry['metric'] == 'time' else 'counts'}", tables.setting(entry)
        elif entry["verdict"] == "skipped":
            continue
        else:
            title, column = entry["family"].capitalize(), tables.setting(entry)
        grids.setdefault(title, {}).setdefault(entry["method"], {}).setdefault(column, []).append(entry)
    return [
        {
            "title": title,
            "columns": list(dict.fromkeys(column for cells in rows.values() for column in cells)),
            "rows": sorted(rows.items(), key=lambda row: order.index(row[0]) if row[0] in order else len(order)),
        }
        for title, rows in grids.items()
    ]


def _dots(track: Entry) -> list[dict[str, Any]]:
    """A sparkline's points. Its height spans the values, or 5% of them if they barely move."""
    values = {index: value for index, value in enumerate(track["values"]) if value is not None}
    low, step = min(values.values()), (_SPARK_WIDTH - 10) / (len(track["values"]) - 1)
    span = max(max(values.values()) - low, 0.05 * low)
    kinds = {event["index"]: event["kind"] for event in track["events"]}
    return [
        {"x": round(5 + i * step, 1), "y": round(_SPARK_HEIGHT - 5 - (_SPARK_HEIGHT - 10) * (value - low) / span, 1)}
        | {"index": i, "value": value, "kind": kinds.get(i, "")}
        for i, value in values.items()
    ]
