"""Every measured point as one tidy CSV: a row for each point, a column for each variable."""

import csv
import io
from typing import Any

from ..records.curves import QUANTITIES
from .entries import Document
from .tables import printable

_CURVE = ("machine", "family", "method", "metric", "axis", "claim", "verdict")
_SETTING = ("n", "d", "K", "m")


def points_csv(document: Document) -> str:
    others = sorted({key for entry in document.measured for key in (*entry.params, entry.axis)} - {*_SETTING})
    columns = list(dict.fromkeys(["revision", *_CURVE, "x", *_SETTING, *others, *QUANTITIES, "problem"]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    for entry in document.measured:
        for point in entry.points:
            row = {**entry.params_at(point["x"]), **point, "revision": document.revision}
            if model := document.models.get(str(entry.params.get("model"))):
                row["d"] = len(model["sigma"])
            row |= {key: getattr(entry, key) for key in (*_CURVE, "problem")}
            writer.writerow(_cell(row.get(column)) for column in columns)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return printable(f"'{value}" if is_formula else value)
