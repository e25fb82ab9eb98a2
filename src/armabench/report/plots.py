"""Which figures a report has, and what each one shows."""

from collections.abc import Callable, Iterator

from matplotlib.figure import Figure

from ..workloads.controls import CONTROL
from .document import SWEEPS
from .entries import Document, Fastest, Measured, grouped
from .figures import Panel, asymptotics, draw_costs, draw_quantity, draw_sweeps, grid, winner_map

# By file name: a title, and a caption.
TITLES = {
    "headline": (
        "Cost against n",
        "A first call builds the model, prepares and answers. A repeat call answers again. Dashed lines have the "
        "claimed slope over the fitted range, and fill only writes a constant to the output.",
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


def draw_all(document: Document) -> Iterator[tuple[str, Figure]]:
    def panels(*families: str, title: Callable[[Measured], str] = lambda e: e.setting, metric: str = "") -> list[Panel]:
        chosen = [e for e in document.measured if e.points and e.family in families and metric in ("", e.metric)]
        return [Panel(name, group) for name, group in grouped(chosen, title).items()]

    timed, counted = panels("scaling", metric="time"), panels("scaling", metric="instructions")
    # The user's model, or else the setting at which most methods ran.
    ranked = sorted(
        timed or counted or panels("inference", title=_inference_title),
        key=lambda panel: (not panel.title.startswith("model="), -len(panel.entries)),
    )
    headline = ranked[:1]
    if headline:
        repeat = headline[0]._replace(title=f"Repeat call, {headline[0].title}")
        figure = grid([*_of_quantity(headline, "first_call", "First call, "), repeat], draw_costs, 2, height=4.2)
        limits = [limit for axes in figure.axes for limit in axes.get_ylim()]
        for axes in figure.axes:
            axes.set_ylim(min(limits), max(limits))
        yield "headline", figure
    if document.fastest:
        yield "winners", _winners(document)
    others = [panel for panel in timed if panel not in headline]
    resources = [panel for name in _RESOURCES for panel in _of_quantity(headline, name, f"{name}, ")]
    for name, shown, draw, columns in (
        ("first_calls", list(_of_quantity(others, "first_call")), draw_costs, 4),
        ("repeat_calls", others, draw_costs, 4),
        ("counts", counted, draw_costs, 3),
        ("sweeps", panels(*SWEEPS, title=lambda e: f"Against {e.axis}, {e.metric}"), draw_sweeps, 3),
        ("resources", resources, draw_quantity, 3),
        ("accuracy", panels(*_ACCURACY, title=lambda e: _ACCURACY[e.family]), draw_quantity, 3),
        ("models", panels("decayed", "real"), draw_costs, 3),
        ("extras", panels("threads", "setup", title=lambda e: e.family), draw_quantity, 2),
        ("inference", panels("inference", title=_inference_title), draw_costs, 4),
        ("gate", panels("gate", title=lambda e: f"{e.setting}, {e.metric}"), draw_costs, 3),
    ):
        if shown:
            yield name, grid(shown, draw, columns)
    yield "asymptotics", asymptotics()


def _of_quantity(panels: list[Panel], quantity: str, prefix: str = "") -> Iterator[Panel]:
    """The same panels for another quantity, with the curves that have it."""
    for panel in panels:
        entries = [entry for entry in panel.entries if quantity in entry.points[0] and entry.method != CONTROL]
        if entries:
            yield Panel(prefix + panel.title, entries, quantity)


def _inference_title(entry: Measured) -> str:
    return f"{entry.problem}, {entry.setting}" + ", counted" * (entry.metric == "instructions")


def _winners(document: Document) -> Figure:
    def states(entry: Fastest) -> int:
        if model := document.models.get(entry.params.get("model", "")):
            return len(model["sigma"]) * max(len(model["ar"]), len(model["ma"]), 1)
        return entry.params.get("d", 1) * entry.params.get("K", 1) * entry.params.get("m", 1)

    def row_name(entry: Fastest) -> str:
        if entry.problem != "predictor":
            return f"{entry.problem}, {entry.setting}"
        return f"{entry.setting}: {states(entry)} {'state' if states(entry) == 1 else 'states'}"

    ordered = sorted(document.fastest, key=lambda entry: (entry.call, states(entry)))
    return winner_map(grouped(ordered, lambda entry: entry.call), row_name)
