"""Turn figures into files. That is most of the time that a report takes, so two processes share it."""

import contextlib
import functools
import io
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..records.causes import Stop
from ..worker.child import Steps
from ..worker.supervisor import Worker

Plans = dict[str, Callable[[], Figure]]
Files = dict[str, dict[str, bytes]]  # by the figure's name, and then by format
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


def draw_all(plans: Plans, as_png: str) -> Files:
    """Draw each figure as SVG and PDF, and the one that is named as PNG too."""
    shares = [dict(list(plans.items())[first::2]) for first in range(2)]
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and shares[1]:
        with Worker(functools.partial(_draw_meanwhile, shares[1], as_png), fork=True) as worker:
            worker.begin()
            files = _draw(shares[0], as_png)
            with contextlib.suppress(Stop):  # drawing it here will show what went wrong
                files |= worker.finish()
                return {name: files[name] for name in plans}
    return _draw(plans, as_png)


def _draw_meanwhile(plans: Plans, as_png: str) -> Steps:
    yield _draw(plans, as_png)


def _draw(plans: Plans, as_png: str) -> Files:
    files = {}
    # A glyph that the font lacks gets a warning.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        for name, plan in plans.items():
            figure = plan()
            if engine := figure.get_layout_engine():  # once, where savefig would draw twice for each format
                engine.execute(figure)
                figure.set_layout_engine(None)
            kinds = ("svg", "pdf", "png") if name == as_png else ("svg", "pdf")
            files[name] = {kind: _saved(figure, kind) for kind in kinds}
    return files


def _saved(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=160, metadata=_UNDATED.get(kind))
    return buffer.getvalue()
