"""The headline figure: the chief methods on both calls, their crossovers, and their powers at every setting.

Each line has its name beside it and a marker of its own, so the figure needs no legend and no colour.
"""

import itertools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ..._checks import Array
from ..analysis.races import Race
from ..records.curves import QUANTITY
from .entries import Measured, Pairing, grouped
from .figures import Style, log_ticks, power_of_ten
from .tables import printable

_OTHER_MARKERS = "vP*X<>"
_TIMES = {1e-6: "1 µs", 1e-5: "10 µs", 1e-4: "0.1 ms", 1e-3: "1 ms", 1e-2: "10 ms", 0.1: "0.1 s", 1: "1 s", 10: "10 s"}
_LINE_HEIGHT, _LETTER_WIDTH = 0.045, 0.028  # as shares of a panel
_SQUARE = np.array(list(itertools.product(np.linspace(-1, 1, 9), repeat=2)))


def headline(shown: list[Measured], races: list[Pairing], every: list[Measured], style: Style) -> Figure:
    """Draw the figure. `shown` are the curves of one setting, and `every` those of their methods at all settings."""
    colours, presentation = style.colours, style.presentation
    others = (entry.method for entry in shown if entry.method not in presentation.markers)
    markers = {**dict(zip(others, itertools.cycle(_OTHER_MARKERS))), **presentation.markers}
    styles = {each.method: {"color": colours[each.method], "marker": markers[each.method]} for each in shown}
    calls = [call for call in ("first_call", QUANTITY[shown[0].metric]) if any(each.series(call)[0] for each in shown)]
    has_powers = len({entry.setting for entry in every if entry.exponent is not None}) > 1
    figure = Figure(figsize=(9.6, 4.5), layout="constrained")
    widths = [1.0] * len(calls) + ([0.62] if has_powers else [])
    panels = list(figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])
    costs = [cost for entry in shown for call in calls for cost in entry.series(call)[1]]
    for axes, call in zip(panels, calls, strict=False):
        is_first = call == "first_call"
        axes.set(xscale="log", yscale="log", xlabel="n", ylim=(min(costs) / 12, max(costs) * 6))
        title = f"{'First' if is_first else 'Repeat'} call, {shown[0].setting}"
        axes.set_title(printable(title), parse_math=False, fontsize=11)
        _draw_lines(axes, shown, call, styles, presentation.hollow)
        _mark_crossovers(axes, shown, call, [(r, r.first_call if is_first else r) for r in races], colours)
        _draw_ticks(axes, shown[0].metric, axes is panels[0])
    if has_powers:
        _draw_powers(panels[-1], every, styles, presentation.hollow)
    return figure


def _draw_lines(
    axes: Axes, shown: list[Measured], call: str, styles: Mapping[str, dict[str, Any]], hollow: Collection[str]
) -> None:
    drawn = [entry for entry in shown if entry.series(call)[0]]
    for entry in drawn:
        fill = "white" if entry.method in hollow else None
        width = 1.2 if entry.method in hollow else 2
        axes.plot(*entry.series(call), linewidth=width, markersize=4, markerfacecolor=fill, **styles[entry.method])
    axes.autoscale_view(scaley=False)
    lines = [axes.transLimits.transform(np.log10(entry.series(call)).T) for entry in drawn]  # as shares of the panel
    taken = np.vstack([_dotted(line) for line in lines])
    for entry, line in zip(drawn, lines, strict=True):
        fit, name = entry.first_call if call == "first_call" else entry, printable(entry.method)[:28]
        power = f"n^{fit.exponent:.2f}" if fit and fit.exponent is not None else ""
        power += " (unchecked)" if entry.is_unchecked else ""
        half = np.array([_LETTER_WIDTH * max(len(name), len(power)) / 2, _LINE_HEIGHT])
        centre = _free_place(line, half, taken)
        taken = np.vstack([taken, centre + half * _SQUARE])
        options: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False, "fontweight": "bold"}
        colour = styles[entry.method]["color"]
        axes.text(
            centre[0], centre[1], f"{name}\n{power}", transform=axes.transAxes, color=colour, fontsize=9.5, **options
        )


def _dotted(line: Array) -> Array:
    places = np.linspace(0, len(line) - 1, 50)
    return np.column_stack([np.interp(places, np.arange(len(line)), each) for each in line.T])


def _free_place(line: Array, half: Array, taken: Array) -> Array:
    """The centre of a box that covers none of the `taken` points, near the end of the line."""
    centres = 0.5 + (0.5 - half) * np.array(list(itertools.product(np.linspace(-1, 1, 30), repeat=2)))
    overlaps = (np.abs(taken - centres[:, None]) < half + 0.012).all(axis=2).sum(axis=1)
    to_line = np.linalg.norm(np.maximum(np.abs(_dotted(line) - centres[:, None]) - half, 0), axis=2).min(axis=1)
    return centres[np.argmin(overlaps + 3 * to_line + np.linalg.norm(centres - line[-1], axis=1))]


def _mark_crossovers(
    axes: Axes, shown: list[Measured], call: str, races: list[tuple[Pairing, Race | None]], colours: Mapping[str, str]
) -> None:
    """A bar spans the sizes at which the two are level, and a ring marks the first at which the subject is ahead."""
    curves = {entry.method: entry.series(call) for entry in shown}
    crossing = [(each, race) for each, race in races if race and race.crossover and curves.get(each.method, [[]])[0]]
    for row, (pairing, race) in enumerate(sorted(crossing, key=lambda pair: pair[1].crossover or 0)):
        n, (xs, costs), colour = race.crossover or 0, curves[pairing.method], colours[pairing.rival]
        cost = np.exp(np.interp(np.log(n), np.log(xs), np.log(costs)))
        height = 0.025 + _LINE_HEIGHT * row
        floor = 10 ** axes.transLimits.inverted().transform((0, height + 0.012))[1]
        axes.plot([n], [cost], "o", markersize=11, markerfacecolor="none", markeredgecolor="black")
        axes.plot([n, n], [floor, cost], ":", color="black", linewidth=1)
        axes.plot(
            [race.crossover_range[0] or xs[0], n], [floor, floor], color=colour, linewidth=4, solid_capstyle="butt"
        )
        text = printable(f" {n:,}: beats {pairing.rival[:20]}")
        left = min(axes.transLimits.transform((np.log10(n), 0))[0], 1 - 0.75 * _LETTER_WIDTH * len(text))
        axes.text(left, height, text, transform=axes.transAxes, fontsize=8.5, parse_math=False)


def _draw_ticks(axes: Axes, metric: str, is_labelled: bool) -> None:
    axes.grid(color="#ececec")
    axes.tick_params(labelleft=is_labelled, labelsize=10)
    axes.xaxis.set(major_formatter=FuncFormatter(power_of_ten), minor_locator=NullLocator())
    low, high = axes.get_xlim()
    if high < 100 * low:  # too short a ladder for powers of ten alone
        axes.set_xticks(*log_ticks(low, high))
    in_words = FuncFormatter(lambda value, _: _TIMES.get(float(f"{value:.0e}"), ""))
    axes.yaxis.set(major_locator=LogLocator(numticks=20), minor_locator=NullLocator())
    axes.yaxis.set_major_formatter(in_words if metric == "time" else FuncFormatter(power_of_ten))
    axes.set_ylabel("instructions" if metric != "time" and is_labelled else "")


def _draw_powers(
    axes: Axes, every: list[Measured], styles: Mapping[str, dict[str, Any]], hollow: Collection[str]
) -> None:
    rows = {setting: row for row, setting in enumerate(grouped(every, lambda entry: entry.setting))}
    for entry in (each for each in every if each.exponent is not None):
        fill = "none" if entry.method in hollow else None
        size = 7 if entry.method in hollow else 4.5
        axes.plot(
            entry.exponent or 0, rows[entry.setting], markersize=size, markerfacecolor=fill, **styles[entry.method]
        )
    claimed = sorted({entry.claimed for entry in every if entry.claimed})
    for power in claimed:
        axes.axvline(power, color="#bbbbbb", linewidth=1, zorder=0)
    # One tick alone would give the axis no scale.
    ticks = [claimed[0] - 0.5, claimed[0], claimed[0] + 0.5] if len(claimed) == 1 else claimed
    axes.set_title("At every setting", fontsize=11)
    axes.set(xlabel="power of n, repeat call", xticks=ticks, ylim=(len(rows) - 0.5, -0.5), xmargin=0.12)
    axes.set_yticks(range(len(rows)), list(map(printable, rows)), fontsize=8.5, parse_math=False)
    axes.tick_params(axis="x", labelsize=10)
