"""The figures that only a report on the built-in problems has, and its captions for those that every report has."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, NullLocator

from ..._checks import Array
from ...harness.report.drawing import IN_LEGEND, Layout, Part
from ...harness.report.entries import Document, Fastest, Measured, grouped
from ...harness.report.panels import Panel, draw_at_one_size, draw_costs, draw_quantity, grid, power_of_ten, winner_map
from ...harness.report.plots import Plan, is_rival, of_quantity, panels, ranked_settings, style_of
from ...models.synthetic import synthetic
from ...theory.asymptotics import DominantPole
from ..families.models import total_multiplicity
from ..names import MAIN_METHODS
from ..settings import BASE

# By file name, in the order of the page: a title, and a caption.
_TITLES = {
    "headline": (
        "Cost against n",
        "A first call builds the model, prepares and answers. A repeat call answers again. Under a name stands the "
        "fitted power, unless fixed costs hide it. A pale bar rises from the fastest sample to the median. A ring "
        "marks where one method overtakes another, and the thick bar below spans the sizes at which they are level.",
    ),
    "rivals": (
        "The rivals",
        "Beside the closed form, whose claimed slope is dashed. fill only writes a constant to the output.",
    ),
    "winners": (
        "Who wins where",
        "Among the methods that were timed at each setting, sorted by its number of states. A method leads only where "
        "it beats every other by more than the noise. Grey is level; blank is where too few curves reach to say.",
    ),
    "first_calls": ("First calls at the other settings", "The pole radius is 1 - 8/n, so no coefficient underflows."),
    "repeat_calls": ("Repeat calls at the other settings", "The model is prepared, and the autocovariances are given."),
    "sweeps": (
        "Cost and growth along d, K and m",
        "The panels of cost have one n for all methods, so their times can be compared. In the panels of growth, each "
        "method has the n at which its leading term shows, and is divided by its first point. Dashed lines have the "
        "claimed slopes, and meet the last point.",
    ),
    "resources": (
        "Errors and preparation",
        "The error is relative to the size of the coefficients. Preparation is the part of a first call between "
        "building the model and answering: h_sharp, the tables of state_space, or the autocovariances.",
    ),
    "accuracy": (
        "Accuracy near a singularity",
        "The error at n = 200 against 80-digit arithmetic, drawn no lower than 1e-17. A missing point was refused.",
    ),
    "models": (
        "Decayed and real models",
        "Repeat calls. The coefficients die out, so the closed forms mostly write zeros.",
    ),
    "extras": (
        "Two threads, and set-up",
        "A repeat call's speed-up from a second thread; and a first call on a seasonal model, against its season.",
    ),
    "inference": (
        "Solves, likelihood, forecasts and fits",
        "Repeat calls, each beside its rivals. d=1 and d=3 are a VARMA(1,1).",
    ),
    "asymptotics": (
        "Convergence to the infinite predictor",
        "Theorem 8 and Corollary 9, for a dominant pole of modulus 0.8. The sum of |phi_{n,j} - phi_j| tends to the "
        "corrected asymptote, which is the printed one times that modulus.",
    ),
}
_MODULUS, _SIZES = 0.8, 2 ** np.arange(11)  # of the figure on convergence
_DASHED: dict[str, Any] = {"linestyle": "--", "linewidth": 0.8}
_EXTRAS = {"threads": "A second thread", "setup": "Set-up of a seasonal model"}
_ACCURACY = {
    "ma_circle": "An MA root nears the circle",
    "ar_circle": "An AR root nears the circle",
    "root_gap": "Two MA roots meet",
}


def with_arma_figures(document: Document, plans: dict[str, Plan]) -> dict[str, Plan]:
    drawings = {name: plan.layout for name, plan in plans.items()}
    if document.fastest:
        drawings["winners"] = _winners(document)
    timed = ranked_settings(document, panels(document, "scaling", metric="time"))
    rivals = [panel for panel in (_beside_closed_form(each, document) for each in timed) if len(panel.entries) > 1][:2]
    repeats = [panel._replace(title=f"Repeat call, {panel.title}") for panel in rivals]
    for name, chosen, draw, columns in (
        ("rivals", [*of_quantity(rivals, "first_call", "First call, "), *repeats], draw_costs, 2),
        ("accuracy", panels(document, *_ACCURACY, title=lambda e: _ACCURACY[e.family]), draw_quantity, 3),
        ("models", panels(document, "decayed", "real"), draw_costs, 3),
        ("extras", panels(document, "threads", "setup", title=lambda e: _EXTRAS[e.family]), draw_quantity, 2),
        ("inference", panels(document, "inference", title=_inference_title), draw_costs, 4),
    ):
        if chosen:
            drawings[name] = grid(chosen, draw, columns)
    if "sweeps" in drawings and (costs := list(_at_one_size(document))):
        growth = drawings["sweeps"]
        drawings["sweeps"] = growth._replace(parts=[*grid(costs, draw_at_one_size, 3).parts, *growth.parts])
    drawings["asymptotics"] = _asymptotics()
    own = {name: Plan(*words, drawings[name]) for name, words in _TITLES.items() if name in drawings}
    return own | {name: plan for name, plan in plans.items() if name not in own}


def _at_one_size(document: Document) -> Iterator[Panel]:
    """For each letter, the main methods' times where it alone leaves the base, at the largest n that all reach."""
    timed = [e for e in document.curves if (e.family, e.metric) == ("scaling", "time") and e.method in MAIN_METHODS]
    for letter in BASE:
        row = [e for e in timed if e.points and e.params | {letter: BASE[letter]} == BASE]
        row = sorted((e for e in row if isinstance(e.params.get(letter), int)), key=lambda e: e.params[letter])
        sizes = set.intersection(*({*entry.series()[0]} for entry in row)) if row else set()
        if not sizes or len({entry.setting for entry in row}) < 2:
            continue
        n, entries = max(sizes), []
        for own in grouped(row, lambda entry: entry.method).values():
            points = [point | {"x": e.params[letter]} for e in own for point in e.points if point["x"] == n]
            entries.append(replace(own[0], axis=letter, points=points, claim=None, spreads={}))
        held = " ".join(f"{other}={value}" for other, value in BASE.items() if other != letter)
        yield Panel(f"Cost at {held} n={n}", entries, style_of(document))


def _beside_closed_form(panel: Panel, document: Document) -> Panel:
    return panel._replace(entries=[e for e in panel.entries if is_rival(e, document) or e.method == "closed_form"])


def _inference_title(entry: Measured) -> str:
    return f"{entry.problem}, {entry.setting}" + (", counted" if entry.metric == "instructions" else "")


def _winners(document: Document) -> Layout:
    """The map of who wins where, with the settings sorted by their number of states."""

    def states(entry: Fastest) -> int:
        if document.is_on_model(entry):
            lengths = {name: len(array) for name, array in document.models[entry.params["model"]].items()}
            return lengths.get("sigma", 1) * max(lengths.get("ar", 0), lengths.get("ma", 0), 1)
        d = entry.params.get("d")
        return (d if isinstance(d, int) else 1) * (total_multiplicity(entry.params) or 1)

    def row_name(entry: Fastest) -> str:
        if entry.problem != "predictor":
            return document.place_of(entry)
        return f"{entry.setting}: {states(entry)} {'state' if states(entry) == 1 else 'states'}"

    ordered = sorted(document.fastest, key=lambda entry: (entry.call, states(entry)))
    return winner_map(grouped(ordered, lambda entry: entry.call), row_name, style_of(document))


def _asymptotics() -> Layout:
    """Theorem 8 and Corollary 9, on two models whose dominant pole has modulus 0.8."""
    parts = Part("distance", _draw_distance), Part("ratio", _draw_ratio), Part("Baxter", _draw_baxter)
    return Layout(parts, 3, 3.4, [11.5 / 3] * 3)


class _Convergence(NamedTuple):
    """The sums of the two theorems at each of the sizes, over 0.8^n."""

    style: dict[str, Any]
    distance: Array
    asymptote: Array
    tail: Array
    baxter_limit: float


@functools.cache
def _convergences() -> list[_Convergence]:
    found = []
    for m, colour, marker in ((1, "#222222", "o"), (2, "#8a8a8a", "s")):
        terms = DominantPole.of(synthetic(d=2, K=2, m=(m, 1), radius=_MODULUS, seed=3))
        distance, asymptote, tail = (
            np.array([f(int(n)) for n in _SIZES])
            for f in (terms.scaled_distance, terms.scaled_asymptote, terms.scaled_tail)
        )
        style = {"color": colour, "marker": marker, "markersize": 3, "label": f"{IN_LEGEND}m₁ = {m}"}
        found.append(_Convergence(style, distance, asymptote, tail, terms.baxter_limit()))
    return found


def _draw_distance(axes: Axes) -> None:
    for each in _convergences():
        axes.semilogy(_SIZES[:7], (each.distance * _MODULUS**_SIZES)[:7], linestyle="", **each.style)
        axes.semilogy(_SIZES[:7], (each.asymptote * _MODULUS**_SIZES)[:7], color=each.style["color"], **_DASHED)
    _finish(axes, axes.yaxis, "The distance, and its asymptote", "distance from the infinite predictor")


def _draw_ratio(axes: Axes) -> None:
    for each in _convergences():
        axes.semilogx(_SIZES, each.distance / each.asymptote, **each.style)
    for level, name in ((1, "corrected"), (1 / _MODULUS, "as printed")):
        axes.axhline(level, color="#666666", **_DASHED)
        axes.text(_SIZES[-1], level, name, ha="right", va="bottom")
    _finish(axes, axes.xaxis, "Theorem 8", "distance over its asymptote")


def _draw_baxter(axes: Axes) -> None:
    for each in _convergences():
        axes.semilogx(_SIZES, each.distance / each.tail, **each.style)
        axes.axhline(each.baxter_limit, color=each.style["color"], **_DASHED)
    _finish(axes, axes.xaxis, "Corollary 9, and its limit", "Baxter's ratio")


def _finish(axes: Axes, logarithmic: Axis, title: str, quantity: str) -> None:
    axes.set(title=title, xlabel="past values, n", ylabel=quantity)
    logarithmic.set(major_formatter=FuncFormatter(power_of_ten), minor_locator=NullLocator())
