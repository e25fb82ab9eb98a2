"""Which figures a report has, and what each one shows."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from ..workloads.predictors import CONTROL
from . import figures, tables
from .document import CALLS, SWEEPS, Entry

# By file name: a title, and a caption.
TITLES = {
    "headline": (
        "Cost against n",
        "A first call builds the model, prepares and answers. A repeat call answers again. Dashed lines have the "
        "claimed slope over the fitted range, and fill only writes a constant to the output.",
    ),
    "winners": (
        "Who wins where",
        "Among the methods that were timed at each setting, sorted by its number of states. A leader keeps its place "
        "until another is 15% faster.",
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
    "inference": ("Solves, likelihood, forecasts and fits", "Repeat calls on a VARMA(1,1), each beside its rivals."),
    "gate": ("The regression gate's curves", "The repeat calls that armabench compare measures."),
    "asymptotics": (
        "Convergence to the infinite predictor",
        "Theorem 8 and Corollary 9, for a dominant pole of modulus 0.8. The sum of |phi_{n,j} - phi_j| tends to the "
        "corrected asymptote, which is the printed one times that modulus.",
    ),
}
_ACCURACY = {
    "ma_circle": "An MA root nears the circle",
    "ar_circle": "An AR root nears the circle",
    "root_gap": "Two MA roots meet",
}


def draw_all(document: dict[str, Any]) -> Iterator[tuple[str, Figure]]:
    def entries(*families: str, metric: str | None = None) -> list[Entry]:
        every = [*document["curves"], *document["other_curves"]]
        return [entry for entry in every if entry["family"] in families and metric in (None, entry["metric"])]

    timed, counted = (
        figures.group(entries("scaling", metric=each), tables.setting) for each in ("time", "instructions")
    )
    # The user's model, or else the setting at which most methods ran.
    ranked = sorted((timed or counted).items(), key=lambda item: (not item[0].startswith("model="), -len(item[1])))
    headline = dict(ranked[:1])
    if headline:
        panels = {f"First call, {title}": group for title, group in _of_quantity(headline, "first_call").items()}
        panels |= {f"Repeat call, {title}": group for title, group in headline.items()}
        yield "headline", figures.grid(panels, figures.draw_costs, height=4.2, same_scale=True)
    if rows := {call: found for call in CALLS if (found := _winner_rows(document, call))}:
        yield "winners", figures.winner_map(rows)
    others = {title: group for title, group in timed.items() if title not in headline}
    resources = {
        f"{quantity}, {title}": group
        for quantity in ("error", "memory", "preparation")
        for title, group in _of_quantity(headline, quantity).items()
    }
    costs, quantity = figures.draw_costs, figures.draw_quantity
    for name, panels, draw, columns in (
        ("first_calls", _of_quantity(others, "first_call"), costs, 4),
        ("repeat_calls", others, costs, 4),
        ("counts", counted, costs, 3),
        (
            "sweeps",
            figures.group(entries(*SWEEPS), lambda e: f"Against {e['axis']}, {e['metric']}"),
            figures.draw_sweeps,
            3,
        ),
        ("resources", resources, quantity, 3),
        ("accuracy", figures.group(entries(*_ACCURACY), lambda e: _ACCURACY[e["family"]]), quantity, 3),
        ("models", figures.group(entries("decayed", "real"), tables.setting), costs, 3),
        ("extras", figures.group(entries("threads", "setup"), lambda e: e["family"]), quantity, 2),
        ("inference", figures.group(entries("inference"), _inference_title), costs, 4),
        ("gate", figures.group(entries("gate"), lambda e: f"{tables.setting(e)}, {e['metric']}"), costs, 3),
    ):
        if panels:
            yield name, figures.grid(panels, draw, columns)
    yield "asymptotics", figures.asymptotics()


def _of_quantity(panels: figures.Panels, quantity: str) -> figures.Panels:
    """The curves that have it, marked so that it is what gets drawn."""
    chosen = {
        title: [e | {"quantity": quantity} for e in group if quantity in e["points"][0] and e["method"] != CONTROL]
        for title, group in panels.items()
    }
    return {title: group for title, group in chosen.items() if group}


def _inference_title(entry: Entry) -> str:
    task = next((word for word in ("solve", "loglike", "forecast", "fit") if word in entry["method"]), entry["method"])
    return f"{task}, {tables.setting(entry)}"


def _winner_rows(document: dict[str, Any], call: str) -> list[tuple[str, list[Entry]]]:
    def states(entry: Entry) -> int:
        params = entry["params"]
        if model := document["models"].get(params.get("model")):
            return len(model["sigma"]) * max(len(model["ar"]), len(model["ma"]), 1)
        return params.get("d", 1) * params.get("K", 1) * params.get("m", 1)

    chosen = sorted((entry for entry in document["fastest"] if entry["call"] == call), key=states)
    return [(f"{tables.setting(e)}: {states(e)} state{'s' * (states(e) != 1)}", e["leads"]) for e in chosen]
