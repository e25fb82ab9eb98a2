"""Draw the panels that most figures are made of."""

import colorsys
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from ..analysis.races import Lead, Tie
from ..records.curves import QUANTITY
from ..records.growth_claims import Claim
from .drawing import IN_LEGEND, Layout, Part
from .entries import CostLaw, Fastest, Measured, law_samples
from .presentation import Presentation
from .tables import printable

# They are dark enough for thin lines on paper, and differ in lightness, for a print in grey.
_PRINTABLE = ("#000000", "#aa3377", "#4477aa", "#997700", "#117755", "#663333", "#7766cc", "#cc5511")
_GOLDEN_TURN = 0.381966  # no two multiples of it are near each other on the colour wheel
_MARKERS = "vP*X<>ph"
_PAGE = 4096
_LEVEL_COLOUR = "#cccccc"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def colours_of(methods: Iterable[str], fixed: Mapping[str, str]) -> dict[str, str]:
    """The colours of these methods, beside those that are `fixed`. No two are the same."""
    further = (to_hex(colorsys.hsv_to_rgb(_GOLDEN_TURN * turn % 1, 0.9, 0.55)) for turn in itertools.count(1))
    return dict(fixed) | dict(
        zip(sorted(set(methods) - fixed.keys()), itertools.chain(_PRINTABLE, further), strict=False)
    )


def markers_of(methods: Iterable[str], fixed: Mapping[str, str]) -> dict[str, str]:
    return dict(fixed) | dict(zip(sorted(set(methods) - fixed.keys()), itertools.cycle(_MARKERS), strict=False))


class Style(NamedTuple):
    """How one report draws its methods."""

    presentation: Presentation
    colours: Mapping[str, str]  # by method
    markers: Mapping[str, str]

    def of(self, method: str) -> dict[str, Any]:
        return {"color": self.colours[method], "marker": self.markers[method]}

    def is_minor(self, method: str) -> bool:
        return method in (*self.presentation.rivals, self.presentation.control)


class Panel(NamedTuple):
    title: str
    entries: list[Measured]
    style: Style
    quantity: str | None = None  # by default, that of each curve's metric


def grid(panels: list[Panel], draw: Callable[[Axes, Panel], None], columns: int) -> Layout:
    """A figure of log-log panels."""
    return Layout([Part(panel.title, functools.partial(_draw_panel, panel, draw)) for panel in panels], columns)


def _draw_panel(panel: Panel, draw: Callable[[Axes, Panel], None], axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    axes.set_xlabel(printable(panel.style.presentation.axis_title(panel.entries[0].axis)), parse_math=False)
    set_title(axes, panel.title)
    axes.grid(color="#e6e6e6")
    draw(axes, panel)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log" and not isinstance(axis.get_major_locator(), FixedLocator):
            axis.set_minor_locator(NullLocator())
            axis.set_ticks(*log_ticks(*axis.get_view_interval()))


def set_title(axes: Axes, title: str) -> None:
    """Write settings such as d=1 K=2 as a reader would."""
    spaced = re.sub(r"(?<==)(\S+) (?=\w+=)", r"\1, ", printable(title)).replace("=", " = ")
    axes.set_title(spaced, parse_math=False)


def cost_title(metric: str, quantity: str | None) -> str:
    subject = {"first_call": "first call", "preparation": "preparation"}.get(quantity or "", "repeat call")
    return f"{subject} ({QUANTITY[metric]})"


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


def typeset(claim: str) -> str:
    """Raise a claim's powers. Only a fraction needs mathematics, which is slow. No claim holds a dollar sign."""
    whole = re.sub(r"\^(-?\d+)(?![\d.])", lambda match: match[1].translate(_SUPERSCRIPTS), claim)
    return re.sub(r"\^(-?[\d.]+)", r"$^{\1}$", whole)


def draw_spread(axes: Axes, entry: Measured, quantity: str | None, colour: str) -> None:
    """Draw a bar from each point, which is the fastest sample, up to the median."""
    if spreads := entry.spreads.get(quantity or QUANTITY[entry.metric]):
        xs, fastest, medians = np.array(spreads).T
        axes.plot(
            np.repeat(xs, 3),
            np.column_stack([fastest, medians, xs * np.nan]).ravel(),
            color=colour,
            linewidth=3,
            alpha=0.35,
            solid_capstyle="butt",
        )


def _line(axes: Axes, panel: Panel, entry: Measured, xs: Any, ys: Any) -> None:
    style, method = panel.style, entry.method
    width = 1.0 if style.is_minor(method) and entry.family == "scaling" else 1.5
    label = IN_LEGEND + style.presentation.name_of(method) + " (unchecked)" * entry.is_unchecked
    axes.plot(xs, ys, **style.of(method), markersize=1 + 1.6 * width, linewidth=width, label=label)
    draw_spread(axes, entry, panel.quantity, style.colours[method])


def draw_costs(axes: Axes, panel: Panel) -> None:
    """Draw each curve, with its claimed slope dashed through the fitted range."""
    axes.set_ylabel(cost_title(panel.entries[0].metric, panel.quantity))
    axes.margins(y=0.08)
    for entry in panel.entries:
        xs, costs = entry.series(panel.quantity)
        if xs:
            _line(axes, panel, entry, xs, costs)
        is_main = not panel.style.is_minor(entry.method) or len(panel.entries) < 5
        if entry.claim and entry.fitted_range and is_main and not panel.quantity:
            ends, colour = np.array(entry.fitted_range, float), panel.style.colours[entry.method]
            claimed = entry.own_claim.logarithm(ends)
            guide = 2 * costs[-1] * np.exp(claimed - claimed[1]).clip(costs[0] / costs[-1] / 10)
            axes.plot(ends, guide, "--", color=colour, linewidth=0.8)
            if entry.method not in panel.style.presentation.hollow:  # it would print over the other's
                axes.text(ends[1], guide[1], typeset(entry.claim), color=colour, ha="right", va="bottom")


def draw_sweeps(axes: Axes, panel: Panel) -> None:
    """Draw how each cost grows from its first point. Each has its own n, so the costs themselves would mislead."""
    axes.set_ylabel(f"cost over that at the first {printable(panel.entries[0].axis)}", parse_math=False)
    for entry in panel.entries:
        xs, costs = entry.series()
        colour, growth = panel.style.colours[entry.method], np.array(costs) / costs[0]
        label = f"{panel.style.presentation.name_of(entry.method)}{' (unchecked)' * entry.is_unchecked}"
        own = f", n = {entry.params['n']:,}" if isinstance(entry.params.get("n"), int) else ""
        axes.plot(xs, growth, **panel.style.of(entry.method), markersize=3.4, label=printable(label + own))
        if entry.claim:
            claimed = entry.own_claim.logarithm(xs)
            axes.plot(xs, growth[-1] * np.exp(claimed - claimed[-1]), "--", color=colour, linewidth=0.8)
    axes.plot([], [], "--", color="#666666", linewidth=0.8, label="the claimed growth")
    axes.set_ylim(0.5, axes.get_ylim()[1] ** 1.45)  # the room above is for the legend
    for text in axes.legend(loc="upper left", frameon=False, fontsize=7, labelspacing=0.2).get_texts():
        text.set_parse_math(False)
    _tick_each_value(axes, panel)


def draw_at_one_size(axes: Axes, panel: Panel) -> None:
    """Draw costs along another letter than n."""
    draw_costs(axes, panel)
    _tick_each_value(axes, panel)


def _tick_each_value(axes: Axes, panel: Panel) -> None:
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
    axes.set_ylabel("peak memory (bytes)" if caveats == {""} else f"bytes ({max(caveats)})")
    axes.margins(y=0.1)
    for entry in panel.entries:
        xs, peaks = entry.series("memory")
        _line(axes, panel, entry, xs, np.maximum(peaks, _PAGE))
        if entry.memory_verdict:
            ends = np.array([max(xs[0], xs[-1] / 8), xs[-1]])
            claimed = Claim.read(entry.memory_verdict.claim).logarithm(ends)
            guide = 1.6 * max(peaks[-1], _PAGE) * np.exp(claimed - claimed[1])
            axes.plot(ends, guide, "--", color=panel.style.colours[entry.method], linewidth=0.8)


def draw_quantity(axes: Axes, panel: Panel) -> None:
    unit = QUANTITY[panel.entries[0].metric]
    quantity = panel.quantity or unit
    labels = {"seconds": "time (seconds)", "error": "relative error", "speedup": "one thread's time over two's"}
    axes.set_ylabel(labels.get(quantity) or cost_title(panel.entries[0].metric, quantity))
    floor = {"error": 1e-17, "preparation": 1e-7}.get(quantity, 0)
    for entry in panel.entries:
        xs, values = entry.series(quantity)
        if xs and entry.method != panel.style.presentation.control:
            _line(axes, panel, entry, xs, np.maximum(values, floor))
    if quantity == "speedup":
        axes.set_yscale("linear")
        axes.axhline(1, color="#999999", linewidth=0.8)


def predictions(laws: list[CostLaw], entries: list[Measured], style: Style) -> Layout:
    """Plot each law's prediction against each repeat call that it describes."""
    parts = [Part(f"{law.method} {law.metric}", functools.partial(_draw_law, law, entries, style)) for law in laws]
    return Layout(parts, 4, widths=[2.87] * 4)


def _draw_law(law: CostLaw, entries: list[Measured], style: Style, axes: Axes) -> None:
    own = (entry for entry in entries if (entry.method, entry.metric) == (law.method, law.metric))
    samples = np.array(law_samples(own, law.letters, style.presentation), float)
    measured, unit = samples[:, -1], QUANTITY[law.metric]
    axes.set(xscale="log", yscale="log", xlabel=f"predicted {unit}", ylabel=f"measured {unit}")
    axes.plot(*[[measured.min(), measured.max()]] * 2, color="#999999", linewidth=0.8)
    axes.plot(law.predict(samples[:, :-1]), measured, ".", color=style.colours[law.method], markersize=3)
    axes.set_title(printable(style.presentation.name_of(law.method)), parse_math=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_formatter=FuncFormatter(power_of_ten), minor_locator=NullLocator())


def winner_map(calls: dict[str, list[Fastest]], row_name: Callable[[Fastest], str], style: Style) -> Layout:
    """For each kind of call and each setting, a row of stretches in the leader's colour, or grey for a tie."""
    stretches: list[Any] = [s for rows in calls.values() for each in rows for s in (*each.leads, *each.ties)]
    limits = min(each.first for each in stretches) / 2**0.5, max(each.last for each in stretches) * 2**0.5

    def draw(call: str, axes: Axes) -> None:
        rows = calls[call]
        for row, entry in enumerate(rows):
            for lead in entry.leads:
                _bar(axes, row, lead, style.colours[lead.method], style.presentation.name_of(lead.method))
            for tie in entry.ties:
                _bar(axes, row, tie, _LEVEL_COLOUR, "level")
        axes.set(title=f"Fastest {call} call", xscale="log", xlim=limits, ylim=(len(rows) - 0.5, -0.5))
        axes.set_xlabel(style.presentation.axis_title("n"))
        axes.xaxis.set(major_formatter=FuncFormatter(power_of_ten), minor_locator=NullLocator())
        axes.set_yticks(range(len(rows)), [printable(row_name(entry)) for entry in rows], parse_math=False, fontsize=8)

    height = 0.24 * max(map(len, calls.values()))
    parts = [Part(f"{call} call", functools.partial(draw, call), height + 0.9) for call in calls]
    return Layout(parts, 2, height + 1.6, [11.5 / len(calls)] * 2)


def _bar(axes: Axes, row: int, stretch: Lead | Tie, colour: str, name: str) -> None:
    left, right = stretch.first / 2**0.5, stretch.last * 2**0.5
    axes.barh(row, right - left, 0.9, left, color=colour, snap=True)[0].set_label(IN_LEGEND + name)
