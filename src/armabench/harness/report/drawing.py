"""Lay panels out, together or alone at the width of a journal's column, and turn them into files."""

import contextlib
import functools
import io
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib.style
from fontTools import subset
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..records.causes import Stop
from ..worker.supervisor import Steps, Worker
from .tables import printable

IN_LEGEND = "="  # the start of the label of each line or bar that belongs there
_COLUMN = 3.4  # inches, as are all lengths here
_LEFT, _BETWEEN = 0.72, 0.8  # beside a panel, and between two rows
_LEGEND_ROW = 0.19
_TITLE_ROOM = 340  # a title's letters times their size in points
_LONGEST_NAME = 40
Drawing = tuple[Callable[[], Figure], Sequence[str]]  # a figure, and the names of its files, which end in their formats
_FONT, _SMALL_FONT = "DejaVu Sans", "DejaVu Sans Latin"
_USUAL_LETTERS = "".join(map(chr, range(32, 127))) + "⁻⁰¹²³⁴⁵⁶⁷⁸⁹₁·µ\N{MINUS SIGN}"
_STYLE: Any = {
    "font.family": [_SMALL_FONT, _FONT, "sans-serif"],
    "font.size": 9,
    "mathtext.default": "regular",
    "svg.fonttype": "none",
    "svg.hashsalt": "armabench",
    "axes.titlesize": 10,
    "pdf.fonttype": 42,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_FEW_DRAWINGS = 20  # a second process would spend as long on warming matplotlib's caches as it saves
_UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


class Part(NamedTuple):
    """One panel of a figure."""

    name: str
    draw: Callable[[Axes], None]
    height: float = 2.8  # when it stands alone


class Layout(NamedTuple):
    """A figure that is yet to be drawn."""

    parts: Sequence[Part]
    columns: int
    height: float = 3.0  # of a row
    widths: Sequence[float] = ()  # of its columns, for a figure whose margins must be fitted to its labels

    def together(self) -> Figure:
        columns = min(self.columns, len(self.parts))
        rows = -(-len(self.parts) // columns)
        if self.widths:
            widths = self.widths[:columns]
            figure = Figure(figsize=(max(7, sum(widths)), self.height * rows), layout="constrained")
            cells = figure.add_gridspec(rows, columns, width_ratios=widths)
        else:
            figure = Figure(figsize=(max(7, min(11.5, 4.7 * columns)), self.height * rows))
            cells = figure.add_gridspec(rows, columns)
        for place, part in enumerate(self.parts):
            part.draw(figure.add_subplot(cells[place]))
        legend_rows = _add_legend(figure, 6 if figure.get_figwidth() > 9 else 4, "upper center")
        if not self.widths:
            self._fix_margins(figure, rows, columns, 0.3 + _LEGEND_ROW * legend_rows)
        return figure

    def _fix_margins(self, figure: Figure, rows: int, columns: int, top: float) -> None:
        """Measuring every label to lay the panels out would take as long as drawing them."""
        width, height = figure.get_figwidth(), top + self.height * rows - 0.3
        across, down = (width - 0.1) / columns - _LEFT, self.height - _BETWEEN
        figure.set_figheight(height)
        figure.subplots_adjust(_LEFT / width, 0.5 / height, 1 - 0.1 / width, 1 - top / height)
        figure.subplots_adjust(wspace=_LEFT / across, hspace=_BETWEEN / down)
        _place_labels(figure)

    def alone(self, part: Part) -> Figure:
        figure = Figure(figsize=(_COLUMN, part.height), layout="constrained" if self.widths else None)
        part.draw(axes := figure.add_subplot())
        axes.title.set(fontsize=min(9, _TITLE_ROOM / max(map(len, f" {axes.get_title()}".splitlines()))))
        legend = _LEGEND_ROW * _add_legend(figure, 2, "lower center", fontsize=8)
        figure.set_figheight(height := part.height + legend)
        if not self.widths:
            figure.subplots_adjust(_LEFT / _COLUMN, (0.55 + legend) / height, 0.97, 1 - 0.28 / height)
            _place_labels(figure)
        return figure


def _place_labels(figure: Figure) -> None:
    """Put each panel's labels at a fixed distance from it."""
    for axes in figure.axes:
        width, height = axes.bbox.width / figure.dpi, axes.bbox.height / figure.dpi
        axes.xaxis.set_label_coords(0.5, -0.28 / height)
        axes.yaxis.set_label_coords(-0.52 / width, 0.5)


def _add_legend(figure: Figure, columns: int, place: Any, **options: Any) -> int:
    """Returns its number of rows."""
    labelled = {str(each.get_label()): each for axes in figure.axes for each in (*axes.lines, *axes.patches)}
    legend = {label[1:]: each for label, each in labelled.items() if label.startswith(IN_LEGEND)}
    if legend:
        blank = [""] * len(legend)  # as labels, names would be parsed as mathematics
        place = f"outside {place}" if figure.get_layout_engine() else place
        box = figure.legend(legend.values(), blank, loc=place, ncols=columns, frameon=False, **options)
        for text, name in zip(box.get_texts(), legend, strict=True):
            text.set(text=printable(name)[:_LONGEST_NAME], parse_math=False)
    return -(-len(legend) // columns)


def draw_all(drawings: Sequence[Drawing]) -> dict[str, bytes]:
    """The content of each file, by its name."""
    if not drawings:
        return {}
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and len(drawings) > _FEW_DRAWINGS:
        _add_small_font()  # once, for both processes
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
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    for weight in (400, 700):
        whole, subsetter = font_manager.FontProperties(family=[_FONT], weight=weight), subset.Subsetter(options)
        subsetter.populate(text=_USUAL_LETTERS)
        with subset.load_font(font_manager.findfont(whole), options) as font:
            subsetter.subset(font)
            font.save(path := os.path.join(folder.name, f"{weight}.ttf"))
        entry = font_manager.FontEntry(fname=path, name=_SMALL_FONT, weight=weight, size="scalable")
        font_manager.fontManager.ttflist.append(entry)
    return folder


def _draw_meanwhile(drawings: Sequence[Drawing]) -> Steps:
    yield _draw(drawings)


@contextlib.contextmanager
def in_style() -> Iterator[None]:
    """The default style keeps a user's matplotlibrc out. A glyph that the font lacks would get a warning."""
    _add_small_font()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


def _draw(drawings: Sequence[Drawing]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    with in_style():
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
