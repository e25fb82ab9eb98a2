"""The report's plots."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from ..analysis.races import Lead, Tie
from ..records.claims import Claim
from ..records.curves import QUANTITY
from .entries import CostLaw, Fastest, Measured, law_samples
from .presentation import Presentation
from .tables import printable

_LEFT, _BETWEEN = 0.72, 0.8  # beside a panel, and between two rows
_PAGE = 4096
_LEVEL_COLOUR = "#cccccc"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Style(NamedTuple):
    """How one report draws its methods."""

    presentation: Presentation
    colours: Mapping[str, str]  # by method

    def is_minor(self, method: str) -> bool:
        return method in (*self.presentation.rivals, self.presentation.control)


class Panel(NamedTuple):
    title: str
    entries: list[Measured]
    style: Style
    quantity: str | None = None  # by default, that of each curve's metric


def grid(panels: list[Panel], draw: Callable[[Axes, Panel], None], columns: int, height: float = 3.0) -> Figure:
    """Draw log-log panels under one legend."""
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    # Fixed margins, in inches, since measuring every label to lay them out would take as long as drawing them.
    width, top = (
        max(7, min(11.5, 4.7 * columns)),
        0.3 + 0.2 * -(-len({e.method for p in panels for e in p.entries}) // 4),
    )
    across, down = (width - 0.1) / columns - _LEFT, height - _BETWEEN
    figure = Figure(figsize=(width, top + height * rows - 0.3))
    figure.subplots_adjust(
        _LEFT / width, 0.5 / figure.get_figheight(), 1 - 0.1 / width, 1 - top / figure.get_figheight()
    )
    figure.subplots_adjust(wspace=_LEFT / across, hspace=_BETWEEN / down)
    legend: dict[Any, Any] = {}
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1, xscale="log", yscale="log", xlabel=panel.entries[0].axis)
        axes.set_title(printable(panel.title), parse_math=False)
        axes.grid(color="#e6e6e6")
        axes.xaxis.set_label_coords(0.5, -0.28 / down)
        axes.yaxis.set_label_coords(-0.52 / across, 0.5)
        draw(axes, panel)
        for axis in (axes.xaxis, axes.yaxis):
            low, high = axis.get_view_interval()
            if axis.get_scale() == "log" and not isinstance(axis.get_major_locator(), FixedLocator):
                axis.set_minor_locator(NullLocator())
                axis.set_ticks(*log_ticks(low, high))
        labelled = {str(line.get_label()): line for line in axes.lines}
        legend |= {label[1:]: line for label, line in labelled.items() if label.startswith("=")}
    return with_legend(figure, legend)


def log_ticks(low: float, high: float) -> tuple[list[float], list[str]]:
    """Choose at most six ticks for a logarithmic axis, and their labels."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    digits = (1,) if high > 30 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    inside = [(digit, 10.0**power) for power in powers for digit in digits if low <= digit * 10.0**power <= high]
    chosen = inside[:: -(-len(inside) // 6) or 1]
    labels = [f"{digit}·".removeprefix("1·") + power_of_ten(unit, None) for digit, unit in chosen]
    return [digit * unit for digit, unit in chosen], labels


def power_of_ten(value: float, _: Any) -> str:
    """Write a power of ten in plain text, since laying out mathematics is most of the time that a figure takes."""
    return "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS)


def raised(text: str) -> str:
    """Write the whole powers in a text as superscripts."""
    return re.sub(r"\^(\d)(?![\d.])", lambda match: match[1].translate(_SUPERSCRIPTS), text)


def with_legend(figure: Figure, legend: dict[str, Any]) -> Figure:
    if legend:
        blank = [""] * len(legend)  # as labels, names would be parsed as mathematics
        columns = 6 if figure.get_figwidth() > 9 else 4
        place: Any = "outside upper center" if figure.get_layout_engine() else "upper center"
        box = figure.legend(legend.values(), blank, loc=place, ncols=columns, frameon=False)
        for text, name in zip(box.get_texts(), legend, strict=True):
            text.set(text=printable(name)[:40], parse_math=False)
    return figure


def _line(axes: Axes, panel: Panel, entry: Measured, xs: Any, ys: Any) -> None:
    method = entry.method
    width = 1.0 if panel.style.is_minor(method) and entry.family == "scaling" else 1.5
    label = f"={entry.shown_name}"  # "=" marks it for the legend
    axes.plot(xs, ys, "o-", color=panel.style.colours[method], markersize=2 * width, linewidth=width, label=label)


def draw_costs(axes: Axes, panel: Panel) -> None:
    """Draw each curve, with its claimed slope dashed through the fitted range."""
    axes.set_ylabel(QUANTITY[panel.entries[0].metric])
    axes.margins(y=0.08)
    for entry in panel.entries:
        xs, costs = entry.series(panel.quantity)
        if xs:
            _line(axes, panel, entry, xs, costs)
        is_main = not panel.style.is_minor(entry.method) or len(panel.entries) < 5
        if entry.claim and entry.claimed and entry.fitted_range and is_main and not panel.quantity:
            ends, colour = np.array(entry.fitted_range, float), panel.style.colours[entry.method]
            claimed = entry.growth.logarithm(ends)
            guide = 2 * costs[-1] * np.exp(claimed - claimed[1])
            axes.plot(ends, guide, "--", color=colour, linewidth=0.8)
            if entry.method not in panel.style.presentation.hollow:  # it would print over the other's
                axes.text(
                    ends[1], guide[1], raised(entry.claim), color=colour, parse_math=False, ha="right", va="bottom"
                )


def draw_sweeps(axes: Axes, panel: Panel) -> None:
    """Draw costs; and dashed, the predicted operation counts or else the claim, scaled to meet the last point."""
    axes.set_ylabel(QUANTITY[panel.entries[0].metric])
    for entry in panel.entries:
        xs, costs = entry.series()
        predicted = np.array(entry.series("predicted_flops")[1])
        if not predicted.size:
            predicted = np.exp(entry.growth.logarithm(xs))
        _line(axes, panel, entry, xs, costs)
        axes.plot(
            xs, predicted * costs[-1] / predicted[-1], "--", color=panel.style.colours[entry.method], linewidth=0.8
        )
    values = sorted({x for entry in panel.entries for x in entry.series()[0]})
    ticks = values[:1]
    for x in values:
        if x / ticks[-1] >= 2 or len(values) < 7:  # closer ones would overlap
            ticks.append(x)
    axes.set_xticks(sorted({*ticks}), [f"{x:g}" for x in sorted({*ticks})])
    axes.xaxis.set_minor_locator(NullLocator())


def draw_memory(axes: Axes, panel: Panel) -> None:
    """Draw each peak, with the slope of its claimed bound dashed above the largest sizes."""
    caveats = {entry.memory_caveat for entry in panel.entries}
    axes.set_ylabel("bytes" if caveats == {""} else f"bytes ({max(caveats)})")
    axes.margins(y=0.1)
    for entry in panel.entries:
        xs, peaks = entry.series("memory")
        _line(axes, panel, entry, xs, np.maximum(peaks, _PAGE))
        if entry.memory_verdict:
            ends = np.array([max(xs[0], xs[-1] / 8), xs[-1]])
            claimed = Claim.parse_bound(entry.memory_verdict.claim).logarithm(ends)
            guide = 1.6 * max(peaks[-1], _PAGE) * np.exp(claimed - claimed[1])
            axes.plot(ends, guide, "--", color=panel.style.colours[entry.method], linewidth=0.8)


def draw_quantity(axes: Axes, panel: Panel) -> None:
    unit = QUANTITY[panel.entries[0].metric]
    quantity = panel.quantity or unit
    labels = {"preparation": unit, "speedup": "one thread's time over two's"}
    axes.set_ylabel(labels.get(quantity, quantity))
    floor = {"error": 1e-17, "preparation": 1e-7}.get(quantity, 0)
    for entry in panel.entries:
        xs, values = entry.series(quantity)
        if xs and entry.method != panel.style.presentation.control:
            _line(axes, panel, entry, xs, np.maximum(values, floor))
    if quantity == "speedup":
        axes.set_yscale("linear")
        axes.axhline(1, color="#999999", linewidth=0.8)


def predictions(laws: list[CostLaw], entries: list[Measured], style: Style) -> Figure:
    """Plot each law's prediction against each repeat call that it describes."""
    figure = Figure(figsize=(max(7, min(11.5, 2.9 * len(laws))), 3.0 * -(-len(laws) // 4)), layout="constrained")
    for index, law in enumerate(laws):
        own = (entry for entry in entries if (entry.method, entry.metric) == (law.method, law.metric))
        samples = np.array(law_samples(own, law.letters, style.presentation), float)
        measured, unit = samples[:, -1], QUANTITY[law.metric]
        axes = figure.add_subplot(-(-len(laws) // 4), min(len(laws), 4), index + 1, xscale="log", yscale="log")
        axes.plot(*[[measured.min(), measured.max()]] * 2, color="#999999", linewidth=0.8)
        axes.plot(law.predict(samples[:, :-1]), measured, ".", color=style.colours[law.method], markersize=3)
        axes.set_title(printable(law.method), parse_math=False)
        axes.set(xlabel=f"predicted {unit}", ylabel=f"measured {unit}")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter=FuncFormatter(power_of_ten), minor_locator=NullLocator())
    return figure


def winner_map(
    calls: dict[str, list[Fastest]], row_name: Callable[[Fastest], str], colours: Mapping[str, str]
) -> Figure:
    """Draw, for each kind of call and each setting, a row of stretches in the leader's colour, or grey for a tie."""
    tallest = max(map(len, calls.values()))
    figure, legend = Figure(figsize=(11.5, 0.26 * tallest + 1.6), layout="constrained"), {}
    panels = figure.subplots(1, len(calls), squeeze=False, sharex=True)[0]
    for axes, (call, rows) in zip(panels, calls.items(), strict=True):
        for row, entry in enumerate(rows):
            for lead in entry.leads:
                legend[lead.method] = _bar(axes, row, lead, colours[lead.method])
            for tie in entry.ties:
                legend["level"] = _bar(axes, row, tie, _LEVEL_COLOUR)
        axes.set(title=f"Fastest {call} call", xscale="log", xlabel="n", xmargin=0, ylim=(len(rows) - 0.5, -0.5))
        axes.set_yticks(range(len(rows)), [printable(row_name(entry)) for entry in rows], parse_math=False)
    return with_legend(figure, legend)


def _bar(axes: Axes, row: int, stretch: Lead | Tie, colour: str) -> Any:
    left, right = stretch.first / 2**0.5, stretch.last * 2**0.5
    return axes.barh(row, right - left, 0.9, left, color=colour, snap=True)[0]
