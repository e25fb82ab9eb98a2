"""Which figures a report has, and what each one shows."""

import functools
from collections.abc import Callable, Iterator, Mapping

from matplotlib.figure import Figure

from ..workloads.contenders import CORE
from ..workloads.controls import CONTROL
from .colours import colours_of
from .document import SWEEPS
from .entries import Document, Fastest, Measured, grouped
from .figures import Panel, asymptotics, draw_costs, draw_quantity, draw_sweeps, grid, predictions, winner_map
from .headline import headline
from .opening import headline_races

# By file name: a title, and a caption.
TITLES = {
    "headline": (
        "Cost against n",
        "A first call builds the model, prepares and answers. A repeat call answers again. Each name has its measured "
        "power. A ring marks a crossover, and the bar below it spans the sizes at which the two are level.",
    ),
    "laws": ("Predicted against measured", "Each dot is one repeat call. On the line, the law is exact."),
    "rivals": (
        "The rivals",
        "Beside closed_form, whose claimed slope is dashed. fill only writes a constant to the output.",
    ),
    "winners": (
        "Who wins where",
        "Among the methods that were timed at each setting, sorted by its number of states. A method leads only where "
        "it beats every other by more than the noise. Grey is level; blank is where too few curves reach to say.",
    ),
    "first_calls": ("First calls at the other settings", "A synthetic model is live: its pole radius is 1 - 8/n."),
    "repeat_calls": ("Repeat calls at the other settings", "The model is prepared, and the autocovariances are given."),
    "counts": (
        "Instruction counts",
        "Of repeat calls, by Callgrind. They see no cache, and repeat on a noisy machine.",
    ),
    "sweeps": (
        "Cost against d, K and m",
        "Repeat calls at a fixed n, which differs by method. Dashed lines are the operation counts' leading terms, "
        "scaled to meet the last point. Memory traffic and overhead make a curve flatter than its count.",
    ),
    "resources": (
        "Errors, memory and preparation",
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
    "gate": ("The regression gate's curves", "The repeat calls that armabench compare measures."),
    "asymptotics": (
        "Convergence to the infinite predictor",
        "Theorem 8 and Corollary 9, for a dominant pole of modulus 0.8. The sum of |phi_{n,j} - phi_j| tends to the "
        "corrected asymptote, which is the printed one times that modulus.",
    ),
}
_RESOURCES = ("error", "memory", "preparation")
_ACCURACY = {
    "ma_circle": "An MA root nears the circle",
    "ar_circle": "An AR root nears the circle",
    "root_gap": "Two MA roots meet",
}


def plan_figures(document: Document) -> dict[str, Callable[[], Figure]]:
    """By name, a function that draws it."""
    colours = colours_of(entry.method for entry in document.measured)

    def panels(*families: str, title: Callable[[Measured], str] = lambda e: e.setting, metric: str = "") -> list[Panel]:
        chosen = [e for e in document.measured if e.points and e.family in families and metric in ("", e.metric)]
        return [Panel(name, group, colours) for name, group in grouped(chosen, title).items()]

    timed, counted = panels("scaling", metric="time"), panels("scaling", metric="instructions")
    inference, races = panels("inference", title=_inference_title), headline_races(document)
    plans: dict[str, Callable[[], Figure]] = {}
    own = [panel for panel in inference if any(entry.method in document.named for entry in panel.entries)]
    settings = own or timed or counted or inference

    def rank(panel: Panel) -> tuple[bool, bool, int]:
        setting = panel.entries[0].setting
        return setting not in [race.setting for race in races], not setting.startswith("model="), -len(panel.entries)

    ranked = sorted(settings, key=rank)
    if ranked:
        shown = [entry for entry in ranked[0].entries if not _is_rival(entry, document)] or ranked[0].entries
        methods = {entry.method for entry in shown}
        every = [entry for panel in settings for entry in panel.entries if entry.method in methods]
        plans["headline"] = functools.partial(headline, shown, races, every, colours)
    if document.fastest:
        plans["winners"] = functools.partial(_winners, document, colours)
    if document.laws:
        plans["laws"] = functools.partial(predictions, document.laws, document.measured, colours)
    with_rivals = [_rivals_in(panel, document) for panel in sorted(timed, key=rank)]
    rivals = [panel for panel in with_rivals if len(panel.entries) > 1][:2]
    others = [panel for panel in timed if panel not in ranked[:1]]
    resources = [panel for name in _RESOURCES for panel in _of_quantity(ranked[:1], name, f"{name}, ")]
    repeats = [panel._replace(title=f"Repeat call, {panel.title}") for panel in rivals]
    for name, chosen, draw, columns in (
        ("rivals", [*_of_quantity(rivals, "first_call", "First call, "), *repeats], draw_costs, 2),
        ("first_calls", list(_of_quantity(others, "first_call")), draw_costs, 4),
        ("repeat_calls", others, draw_costs, 4),
        ("counts", counted, draw_costs, 3),
        ("sweeps", panels(*SWEEPS, title=lambda e: f"Against {e.axis}, {e.metric}"), draw_sweeps, 3),
        ("resources", resources, draw_quantity, 3),
        ("accuracy", panels(*_ACCURACY, title=lambda e: _ACCURACY[e.family]), draw_quantity, 3),
        ("models", panels("decayed", "real"), draw_costs, 3),
        ("extras", panels("threads", "setup", title=lambda e: e.family), draw_quantity, 2),
        ("inference", inference, draw_costs, 4),
        ("gate", panels("gate", title=lambda e: f"{e.setting}, {e.metric}"), draw_costs, 4),
    ):
        if chosen:
            plans[name] = functools.partial(grid, chosen, draw, columns)
    return plans | {"asymptotics": asymptotics}


def _is_rival(entry: Measured, document: Document) -> bool:
    return entry.family == "scaling" and entry.method not in (*CORE, *document.named)


def _rivals_in(panel: Panel, document: Document) -> Panel:
    """Beside closed_form."""
    return panel._replace(entries=[e for e in panel.entries if _is_rival(e, document) or e.method == "closed_form"])


def _of_quantity(panels: list[Panel], quantity: str, prefix: str = "") -> Iterator[Panel]:
    """The same panels for another quantity, with the curves that have it."""
    for panel in panels:
        entries = [entry for entry in panel.entries if quantity in entry.points[0] and entry.method != CONTROL]
        if entries:
            yield Panel(prefix + panel.title, entries, panel.colours, quantity)


def _inference_title(entry: Measured) -> str:
    return f"{entry.problem}, {entry.setting}" + ", counted" * (entry.metric == "instructions")


def _winners(document: Document, colours: Mapping[str, str]) -> Figure:
    def states(entry: Fastest) -> int:
        if model := document.models.get(entry.params.get("model", "")):
            return len(model["sigma"]) * max(len(model["ar"]), len(model["ma"]), 1)
        return entry.params.get("d", 1) * entry.params.get("K", 1) * entry.params.get("m", 1)

    def row_name(entry: Fastest) -> str:
        if entry.problem != "predictor":
            return f"{entry.problem}, {entry.setting}"
        return f"{entry.setting}: {states(entry)} {'state' if states(entry) == 1 else 'states'}"

    ordered = sorted(document.fastest, key=lambda entry: (entry.call, states(entry)))
    return winner_map(grouped(ordered, lambda entry: entry.call), row_name, colours)
