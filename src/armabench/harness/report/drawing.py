"""Turn figures into files. That is most of the time that a report takes, so two processes share it."""

import contextlib
import functools
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from ..records.causes import Stop
from ..worker.child import Steps
from ..worker.supervisor import Worker

Drawing = tuple[Callable[[], Figure], Sequence[str]]  # a figure, and the names of its files, which end in their formats
_STYLE: Any = {
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "armabench",
    "axes.titlesize": 10,
    "pdf.fonttype": 42,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


def draw_all(drawings: Sequence[Drawing]) -> dict[str, bytes]:
    """The content of each file, by its name."""
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and len(drawings) > 1:
        with Worker(functools.partial(_draw_meanwhile, drawings[1::2]), fork=True) as worker:
            worker.begin()
            files = _draw(drawings[::2])
            with contextlib.suppress(Stop):  # drawing it here will show what went wrong
                return files | worker.finish()
    return _draw(drawings)


def _draw_meanwhile(drawings: Sequence[Drawing]) -> Steps:
    yield _draw(drawings)


def _draw(drawings: Sequence[Drawing]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    # The default style keeps a user's matplotlibrc out. A glyph that the font lacks gets a warning.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(action="ignore", category=UserWarning):
        for draw, names in drawings:
            figure = draw()
            if engine := figure.get_layout_engine():  # once, where savefig would draw twice for each format
                engine.execute(figure)
                figure.set_layout_engine(None)
            files |= {name: _saved(figure, name.rpartition(".")[2]) for name in names}
    return files


def _saved(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=160, metadata=_UNDATED.get(kind))
    return buffer.getvalue()
