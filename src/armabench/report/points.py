"""Every measured point as one tidy CSV: a row for each point, a column for each variable."""

import csv
import io
from typing import Any

from ..records.curves import QUANTITIES
from .tables import printable

_CURVE = ("machine", "family", "method", "metric", "axis", "claim", "verdict")
_SETTING = ("n", "d", "K", "m")


def points_csv(document: dict[str, Any]) -> str:
    entries = [*document["curves"], *document["other_curves"]]
    others = sorted({key for entry in entries for key in (*entry["params"], entry["axis"])} - {*_SETTING})
    columns = list(dict.fromkeys(["revision", *_CURVE, "x", *_SETTING, *others, *QUANTITIES]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    for entry in entries:
        for point in entry["points"]:
            row = entry["params"] | {entry["axis"]: point["x"], "revision": document["revision"]} | point
            row |= {key: entry[key] for key in _CURVE}
            writer.writerow(_cell(row.get(column)) for column in columns)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
