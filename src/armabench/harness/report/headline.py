"""The headline figure: the chief methods on both calls, their crossovers, and their powers at every setting.

Each line has its name beside it and a marker of its own, so the figure needs no legend and no colour.
"""

import functools
import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullLocator

from ..._checks import Array
from ..analysis.races import Race
from ..records.curves import QUANTITY
from .drawing import IN_LEGEND, Layout, Part
from .entries import Measured, Pairing, grouped
from .panels import Style, draw_spread, log_ticks, power_of_ten, set_title, typeset
from .tables import printable

_TITLES = {"first_call": "First call", "seconds": "Repeat call", "instructions": "Repeat call"}
_LINE_HEIGHT, _LETTER_WIDTH = 0.045, 0.032  # as shares of a panel
_SQUARE = np.array(list(itertools.product(np.linspace(-1, 1, 9), repeat=2)))


def headline(shown: list[Measured], races: list[Pairing], every: list[Measured], style: Style) -> Layout:
    """`shown` are the curves of one setting, and `every` those of their methods at all settings."""
    calls = [call for call in ("first_call", QUANTITY[shown[0].metric]) if any(each.series(call)[0] for each in shown)]
    costs = [cost for entry in shown for call in calls for cost in entry.series(call)[1]]

    def draw(call: str, axes: Axes) -> None:
        axes.set(xscale="log", yscale="log", ylim=(min(costs) / 30, max(costs) * 6))
        axes.set_xlabel(style.presentation.axis_title("n"))
        set_title(axes, f"{_TITLES[call]}, {shown[0].setting}")
        _draw_lines(axes, shown, call, style)
        _mark_crossovers(axes, shown, call, [(r, r.first_call if call == "first_call" else r) for r in races], style)
        _draw_ticks(axes, shown[0].metric)

    parts = [Part(_TITLES[call], functools.partial(draw, call), 3.9) for call in calls]
    if len({entry.setting for entry in every if entry.exponent is not None}) > 1:
        parts.append(Part("powers", functools.partial(_draw_powers, every, style), 3.9))
    return Layout(parts, 3, 4.5, [3.7] * len(calls) + [2.4])


def _draw_lines(axes: Axes, shown: list[Measured], call: str, style: Style) -> None:
    drawn = [entry for entry in shown if entry.series(call)[0]]
    for entry in drawn:
        fill, width = ("white", 1.2) if entry.method in style.presentation.hollow else (None, 2)
        axes.plot(*entry.series(call), linewidth=width, markersize=4, markerfacecolor=fill, **style.of(entry.method))
        draw_spread(axes, entry, call, style.colours[entry.method])
    axes.autoscale_view(scaley=False)
    lines = [axes.transLimits.transform(np.log10(entry.series(call)).T) for entry in drawn]  # as shares of the panel
    taken = np.vstack([_dotted(line) for line in lines])
    for entry, line in zip(drawn, lines, strict=True):
        name, power = printable(style.presentation.name_of(entry.method))[:28], entry.clear_power(call)
        note = ("" if power is None else typeset(f"n^{power:.2f}")) + " (unchecked)" * entry.is_unchecked
        letters = max(len(name), 16 if entry.is_unchecked else 5)
        half = np.array([_LETTER_WIDTH * letters / 2, _LINE_HEIGHT * (1.1 if note else 0.55)])
        x, y = centre = _free_place(line, half, taken)
        taken = np.vstack([taken, centre + half * _SQUARE])
        options: dict[str, Any] = {"ha": "center", "transform": axes.transAxes, "color": style.colours[entry.method]}
        axes.text(x, y, name, va="bottom" if note else "center", parse_math=False, fontweight="bold", **options)
        axes.text(x, y, note, va="top", fontsize=10, **options)


def _dotted(line: Array) -> Array:
    places = np.linspace(0, len(line) - 1, 50)
    return np.column_stack([np.interp(places, np.arange(len(line)), each) for each in line.T])


def _free_place(line: Array, half: Array, taken: Array) -> Array:
    """The centre of a box that covers none of the `taken` points, near the end of the line."""
    centres = 0.5 + (0.5 - half) * np.array(list(itertools.product(np.linspace(-1, 1, 30), repeat=2)))
    across, down = (np.abs(taken[:, axis] - centres[:, [axis]]) < half[axis] + 0.012 for axis in (0, 1))
    overlaps = (across & down).sum(axis=1)
    to_line = np.linalg.norm(np.maximum(np.abs(_dotted(line) - centres[:, None]) - half, 0), axis=2).min(axis=1)
    return centres[np.argmin(overlaps + 3 * to_line + np.linalg.norm(centres - line[-1], axis=1))]


def _mark_crossovers(
    axes: Axes, shown: list[Measured], call: str, races: list[tuple[Pairing, Race | None]], style: Style
) -> None:
    """A bar spans the sizes at which the two are level, and a ring marks the first at which the subject is ahead."""
    curves = {entry.method: entry.series(call) for entry in shown}
    crossing = [(each, race) for each, race in races if race and race.crossover and curves.get(each.method, [[]])[0]]
    for row, (pairing, race) in enumerate(sorted(crossing, key=lambda pair: pair[1].crossover or 0)):
        n, (xs, costs), colour = race.crossover or 0, curves[pairing.method], style.colours[pairing.rival]
        cost = np.exp(np.interp(np.log(n), np.log(xs), np.log(costs)))
        height = 0.02 + 2 * _LINE_HEIGHT * row
        floor = 10 ** axes.transLimits.inverted().transform((0, height + 0.03))[1]
        axes.plot([n], [cost], "o", markersize=11, markerfacecolor="none", markeredgecolor="black")
        axes.plot([n, n], [floor, cost], ":", color="black", linewidth=1)
        axes.plot(
            [race.crossover_range[0] or xs[0], n], [floor, floor], color=colour, linewidth=4, solid_capstyle="butt"
        )
        winner, loser = (style.presentation.name_of(each)[:16] for each in (pairing.method, pairing.rival))
        text = f"{printable(winner)} beats\n{printable(loser)} from {n:,}"
        width = 0.7 * _LETTER_WIDTH * max(map(len, text.splitlines()))
        left = min(axes.transLimits.transform((np.log10(n), 0))[0] + 0.015, 1 - width)
        axes.text(left, height, text, transform=axes.transAxes, fontsize=8.5, parse_math=False)


def _draw_ticks(axes: Axes, metric: str) -> None:
    axes.grid(color="#ececec")
    axes.xaxis.set(major_formatter=FuncFormatter(power_of_ten), minor_locator=NullLocator())
    low, high = axes.get_xlim()
    if high < 100 * low:  # too short a ladder for powers of ten alone
        axes.set_xticks(*log_ticks(low, high))
    axes.yaxis.set(major_locator=LogLocator(numticks=20), minor_locator=NullLocator())
    axes.yaxis.set_major_formatter(EngFormatter(unit="s") if metric == "time" else FuncFormatter(power_of_ten))
    axes.set_ylabel("time" if metric == "time" else "instructions")


def _draw_powers(every: list[Measured], style: Style, axes: Axes) -> None:
    hollow, is_alone = style.presentation.hollow, not axes.figure.axes[:-1]  # then no line beside it has the names
    rows = {setting: row for row, setting in enumerate(grouped(every, lambda entry: entry.setting))}
    for entry in (each for each in every if each.exponent is not None):
        fill = "none" if entry.method in hollow else None
        size = 7 if entry.method in hollow else 4.5
        label = IN_LEGEND + style.presentation.name_of(entry.method) if is_alone else ""
        options = {"markersize": size, "markerfacecolor": fill, "linestyle": "", **style.of(entry.method)}
        axes.plot(entry.exponent or 0, rows[entry.setting], label=label, **options)
        axes.plot(
            entry.interval or (), [rows[entry.setting]] * len(entry.interval or ()), color=options["color"], linewidth=1
        )
    claimed = sorted({entry.claimed for entry in every if entry.claimed})
    for power in claimed:
        axes.axvline(power, color="#bbbbbb", linewidth=1, zorder=0)
    # One tick alone would give the axis no scale.
    ticks = [claimed[0] - 0.5, claimed[0], claimed[0] + 0.5] if len(claimed) == 1 else claimed
    axes.set_title("At every setting")
    axes.set(xlabel="power of n\n(repeat call)", xticks=ticks, ylim=(len(rows) - 0.5, -0.5), xmargin=0.12)
    axes.set_yticks(range(len(rows)), list(map(printable, rows)), fontsize=8.5, parse_math=False)
