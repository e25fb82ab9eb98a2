"""Decide which figures a report has, and what each one shows."""

import functools
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ..workloads.request import METRICS
from .drawing import Drawing, Layout
from .entries import Document, Measured, grouped
from .headline import headline
from .panels import (
    Panel,
    Style,
    colours_of,
    draw_costs,
    draw_memory,
    draw_quantity,
    draw_sweeps,
    grid,
    markers_of,
    predictions,
    winner_map,
)
from .summary import headline_races
from .timeline import MOST_TRACKS, timeline

# By file name: a title, and a caption.
TITLES = {
    "headline": (
        "Cost against n",
        "A first call prepares and answers. A repeat call answers again. Under a name stands the fitted power, unless "
        "fixed costs hide it. A pale bar rises from the fastest sample to the median. A ring marks where one method "
        "overtakes another, and the thick bar below spans the sizes at which they are level.",
    ),
    "winners": (
        "Who wins where",
        "Among the methods that were timed at each setting. A method leads only where it beats every other by more "
        "than the noise. Grey is level; blank is where too few curves reach to say.",
    ),
    "laws": ("Predicted against measured", "Each dot is one repeat call. On the line, the law is exact."),
    "first_calls": ("First calls at the other settings", "A first call prepares and answers."),
    "repeat_calls": ("Repeat calls at the other settings", "Dashed lines have the claimed slopes."),
    "counts": (
        "Instruction counts",
        "Of repeat calls, by Callgrind. They see no cache, and repeat on a noisy machine.",
    ),
    "sweeps": (
        "Growth along the other letters",
        "Each method has an n of its own, so each repeat call's cost is divided by that of its first point. Dashed "
        "lines have the claimed slopes, and meet the last point.",
    ),
    "memory": (
        "Peak memory",
        "What a first call takes, less an output that its caller supplies. Dashed lines have the slopes of the claimed "
        "bounds. Anything up to one page of 4 KiB is drawn as that.",
    ),
    "resources": ("Errors and preparation", "The error is that of each size's first answer."),
    "history": (
        "Cost through the revisions",
        f"Up to {MOST_TRACKS} costs, worst first, each at the largest size that all revisions reached. Red "
        "marks a step up, green a step down and orange a slow creep. Nothing is compared across a dotted line, where "
        "the machine or a library changed.",
    ),
    "gate": ("The regression gate's curves", "The repeat calls that armabench compare measures."),
}
_RESOURCES = ("error", "preparation")


class Plan(NamedTuple):
    """A figure that is yet to be drawn."""

    title: str
    caption: str
    layout: Layout


def files_of(plans: dict[str, Plan]) -> list[Drawing]:
    """Each figure for the page and as a PDF, the headline one as a PNG too, and each panel alone."""
    drawings: list[Drawing] = []
    for name, plan in plans.items():
        drawings.append(
            (plan.layout.together, [f"{name}.svg", f"figures/{name}.pdf", *["scaling.png"] * (name == "headline")])
        )
        for place, part in enumerate(plan.layout.parts, 1):
            words = "-".join(re.findall(r"[A-Za-z0-9]+", part.name.replace("=", "")))[:60]
            drawings.append((functools.partial(plan.layout.alone, part), [f"panels/{name}-{place}-{words}.pdf"]))
    return drawings


def plan_figures(document: Document) -> dict[str, Plan]:
    """The figures of a report, by file name."""
    style, races, settings = style_of(document), headline_races(document), _settings(document)
    ranked = ranked_settings(document, settings)
    drawings: dict[str, Layout] = {}
    if ranked:
        shown = [entry for entry in ranked[0].entries if not is_rival(entry, document)] or ranked[0].entries
        methods = {entry.method for entry in shown}
        every = [entry for panel in settings for entry in panel.entries if entry.method in methods]
        drawings["headline"] = headline(shown, races, every, style)
    if document.fastest:
        calls = grouped(sorted(document.fastest, key=lambda entry: entry.call), lambda entry: entry.call)
        drawings["winners"] = winner_map(calls, document.place_of, style)
    if document.laws:
        drawings["laws"] = predictions(document.laws, document.measured, style)
    if document.history:
        drawings["history"] = timeline(document.history, document.commits)
    others = [
        each for each in panels(document, "scaling", metric="time") if not ranked or each.entries != ranked[0].entries
    ]
    sweeps = dict.fromkeys(entry.family for entry in document.measured if entry.is_sweep)
    resources = [panel for name in _RESOURCES for panel in of_quantity(ranked[:1], name, f"{name.capitalize()}, ")]
    for name, chosen, draw, columns in (
        ("first_calls", list(of_quantity(others, "first_call")), draw_costs, 4),
        ("repeat_calls", others, draw_costs, 4),
        ("counts", panels(document, "scaling", metric="instructions"), draw_costs, 3),
        ("sweeps", panels(document, *sweeps, title=lambda e: f"Growth along {e.axis}, by {e.metric}"), draw_sweeps, 3),
        ("memory", _memory_panels(document, ranked), draw_memory, 4),
        ("resources", resources, draw_quantity, 3),
        ("gate", panels(document, "gate", title=lambda e: f"{e.setting}, {e.metric}"), draw_costs, 4),
    ):
        if chosen:
            drawings[name] = grid(chosen, draw, columns)
    plans = {name: Plan(*TITLES[name], layout) for name, layout in drawings.items()}
    return document.presentation.with_own_figures(document, plans)


def _memory_panels(document: Document, ranked: list[Panel]) -> list[Panel]:
    """Every curve of the headline's setting; and at the others, those with a claim on memory, and the user's."""
    others = [
        panel._replace(entries=[each for each in panel.entries if each.memory_verdict or each.method in document.named])
        for panel in ranked[1:]
    ]
    return list(of_quantity([*ranked[:1], *others], "memory"))


def style_of(document: Document) -> Style:
    presentation, methods = document.presentation, {entry.method for entry in document.measured}
    return Style(presentation, colours_of(methods, presentation.colours), markers_of(methods, presentation.markers))


def panels(
    document: Document, *families: str, title: Callable[[Measured], str] | None = None, metric: str = ""
) -> list[Panel]:
    """The curves of these families, in a panel for each title. By default that is their setting."""

    def place(entry: Measured) -> str:
        return document.place_of(
            replace(entry, problem=document.presentation.contests.get(entry.problem, entry.problem))
        )

    chosen = [e for e in document.measured if e.points and e.family in families and metric in ("", e.metric)]
    style = style_of(document)
    return [Panel(name, group, style) for name, group in grouped(chosen, title or place).items()]


def _settings(document: Document) -> list[Panel]:
    """The curves along n that the report is chiefly about, by setting: those of the user's algorithm, and by time."""
    families = document.presentation.judged_families
    groups = [panels(document, family, metric=metric) for metric in METRICS for family in families]
    own = [[panel for panel in group if {*document.named} & {e.method for e in panel.entries}] for group in groups]
    return next(filter(None, (*own, *groups)), [])


def ranked_settings(document: Document, among: list[Panel] | None = None) -> list[Panel]:
    """Panels in order of interest: the headline's race, then the user's models, then those with the most methods."""
    raced = [race.setting for race in headline_races(document)]

    def rank(panel: Panel) -> tuple[bool, bool, int]:
        entry = panel.entries[0]
        return entry.setting not in raced, not document.is_on_model(entry), -len(panel.entries)

    return sorted(_settings(document) if among is None else among, key=rank)


def is_rival(entry: Measured, document: Document) -> bool:
    """Whether it is left out of the headline figure, which is for the main methods and those that the user named."""
    main = document.presentation.main_methods
    return bool(main) and entry.family == "scaling" and entry.method not in (*main, *document.named, *document.chosen)


def of_quantity(chosen: list[Panel], quantity: str, prefix: str = "") -> Iterator[Panel]:
    """The same panels for another quantity, with the curves that have it."""
    for panel in chosen:
        control = panel.style.presentation.control
        if entries := [entry for entry in panel.entries if quantity in entry.points[0] and entry.method != control]:
            yield Panel(prefix + panel.title, entries, panel.style, quantity)
