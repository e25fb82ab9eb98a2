"""Every measured point as one tidy CSV: a row for each point, a column for each variable."""

import csv
import io
from typing import Any

from ..records.curves import QUANTITIES
from .entries import Document
from .tables import printable

_CURVE = ("machine", "family", "method", "metric", "axis", "claim", "verdict")
_TAKEN = {"revision", *_CURVE, "x", *QUANTITIES, "problem", "unchecked", "memory_caveat"}


def points_csv(document: Document) -> str:
    usual = document.presentation.setting_columns
    others = sorted({key for entry in document.measured for key in (*entry.params, entry.axis)} - {*usual})
    quantities = [name for name in QUANTITIES if name != "leak"]  # a newer column goes last, so that no older one moves
    columns = ["revision", *_CURVE, "x", *usual, *map(_column_of, others), *quantities, "problem", "unchecked"]
    columns += ["leak", "memory_caveat"]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    for entry in document.measured:
        for point in entry.points:
            row = {_column_of(key): value for key, value in entry.params_at(point["x"]).items()}
            row |= {**point, "revision": document.revision, "unchecked": None if "error" in point else "unchecked"}
            if document.is_on_model(entry):
                row |= document.presentation.model_columns(document.models[entry.params["model"]])
            row |= {key: getattr(entry, key) for key in (*_CURVE, "problem", "memory_caveat")}
            writer.writerow(_cell(row.get(column)) for column in columns)
    return text.getvalue()


def _column_of(key: str) -> str:
    """A user's setting may be called "method" or "memory", as another column is."""
    return f"setting_{key}" if key in _TAKEN else key


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return printable(f"'{value}" if is_formula else value)
