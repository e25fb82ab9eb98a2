"""Turn figures into files. That is most of the time that a report takes, so two processes share it."""

import contextlib
import functools
import io
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.style
from fontTools import subset
from matplotlib import font_manager
from matplotlib.figure import Figure

from ..records.causes import Stop
from ..worker.child import Steps
from ..worker.supervisor import Worker

Drawing = tuple[Callable[[], Figure], Sequence[str]]  # a figure, and the names of its files, which end in their formats
_FONT, _SMALL_FONT = "DejaVu Sans", "DejaVu Sans Latin"
_USUAL_LETTERS = "".join(map(chr, range(32, 127))) + "⁻⁰¹²³⁴⁵⁶⁷⁸⁹₁·µ\N{MINUS SIGN}"
_STYLE: Any = {
    "font.family": [_SMALL_FONT, _FONT, "sans-serif"],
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
    if drawings:
        _add_small_font()
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and len(drawings) > 1:
        with Worker(functools.partial(_draw_meanwhile, drawings[1::2]), fork=True) as worker:
            worker.begin()
            files = _draw(drawings[::2])
            with contextlib.suppress(Stop):  # drawing it here will show what went wrong
                return files | worker.finish()
    return _draw(drawings)


@functools.cache
def _add_small_font() -> tempfile.TemporaryDirectory[str]:
    """Offer the font's usual letters as a font of their own. Its folder is returned, to be kept while this runs.

    Each PDF embeds the glyphs that it uses, and picking them from the whole font takes longer than all the drawing.
    """
    options = subset.Options(layout_features=[], legacy_kern=True, hinting=False)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    subsetter, folder = subset.Subsetter(options), tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    subsetter.populate(text=_USUAL_LETTERS)
    with subset.load_font(font_manager.findfont(font_manager.FontProperties(family=[_FONT])), options) as font:
        subsetter.subset(font)
        font.save(path := os.path.join(folder.name, "small.ttf"))
    bold = font_manager.findfont(font_manager.FontProperties(family=[_FONT], weight="bold"))  # which few figures use
    for file, weight in ((path, 400), (str(bold), 700)):
        entry = font_manager.FontEntry(fname=file, name=_SMALL_FONT, weight=weight, size="scalable")
        font_manager.fontManager.ttflist.append(entry)
    return folder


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
