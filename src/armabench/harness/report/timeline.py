"""The history's figure: each cost through the stored revisions, with their tags and dates, and its steps marked."""

import functools
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from ..analysis.drift import Mark, Track
from .drawing import Layout, Part
from .entries import Revision
from .summary import cost_name
from .tables import printable

MOST_TRACKS = 8
_MOST_TICKS, _MOST_NOTES = 7, 3  # in one panel
_LINE, _CONDITIONS = "#0072b2", "#777777"
_MARKS = {"step": "#b2182b", "creep": "#b36b00"}
_GAIN = "#00704a"


def by_interest(tracks: Sequence[Track]) -> list[Track]:
    """The tracks whose cost rose most come first, and then those where it fell."""

    def rank(track: Track) -> tuple[bool, float]:
        ratios = [event.ratio for event in track.events if event.ratio]
        return not ratios, -max(ratios, default=1)

    return sorted(tracks, key=rank)


def timeline(tracks: Sequence[Track], revisions: Sequence[Revision]) -> Layout:
    shown = by_interest(tracks)[:MOST_TRACKS]
    parts = [Part(f"{each.label} {cost_name(each)}", functools.partial(_draw_track, each, revisions)) for each in shown]
    return Layout(parts, 2, 3.1, [5.75] * 2)


def _draw_track(track: Track, revisions: Sequence[Revision], axes: Axes) -> None:
    values = np.array([np.nan if value is None else value for value in track.values])
    places = np.flatnonzero(~np.isnan(values))
    changes = [event for event in track.events if not event.ratio]
    for stretch in np.split(places, np.searchsorted(places, [each.index for each in changes])):  # no line crosses one
        axes.plot(stretch, values[stretch], "o-", color=_LINE, markersize=3.5, linewidth=1.2)
    for event in changes[-_MOST_NOTES:]:
        words = {"color": _CONDITIONS, "fontsize": 8, "rotation": 90, "ha": "right", "va": "bottom"}
        axes.text(event.index, 0.02, f"other {event.kind}", transform=axes.get_xaxis_transform(), **words)  # type: ignore[arg-type]
    axes.set_title(f"{printable(track.name)}\n{cost_name(track)}, at size {track.x:,}", parse_math=False, fontsize=9.5)
    notes = sorted((each for each in track.events if each.ratio), key=lambda each: -abs(np.log(each.ratio or 1)))
    notes = sorted(notes[:_MOST_NOTES], key=lambda each: each.index)
    top = values[places].max() * (1.15 + 0.17 * len(notes))  # which leaves room for the notes
    axes.set(xlim=(-0.5, len(revisions) - 0.5), ylim=(0, top), xlabel="revision", ylabel=track.metric)
    axes.yaxis.set(major_formatter=EngFormatter("s" if track.metric == "time" else ""), major_locator=MaxNLocator(5))
    axes.grid(axis="y", color="#ececec")
    for event in track.events:
        axes.axvline(event.index, color=_colour(event), linewidth=0.9, linestyle="-" if event.ratio else ":")
        if event.ratio:
            axes.plot(event.index, values[event.index], "o", color=_colour(event), markersize=6)
    for row, event in enumerate(notes):
        _write_note(axes, row, event, revisions)
    ticks = _ticks(revisions, _MOST_TICKS // 2 if _is_narrow(axes) else _MOST_TICKS)
    labels = [f"{printable(revisions[place].short_name)[:14]}\n{revisions[place].date}" for place in ticks]
    axes.set_xticks(ticks, labels, parse_math=False, fontsize=7.5)


def _is_narrow(axes: Axes) -> bool:
    """Whether it stands alone, at the width of a column."""
    return axes.figure.bbox.width < 5 * axes.figure.dpi


def _colour(event: Mark) -> str:
    return _GAIN if (event.ratio or 1) < 1 else _MARKS.get(event.kind, _CONDITIONS)


def _write_note(axes: Axes, row: int, event: Mark, revisions: Sequence[Revision]) -> None:
    revision, share = revisions[event.index], (event.index + 0.5) / len(revisions)
    cause = f"at {revision.short_name}: {revision.subject}" if event.kind == "step" else "by creep"
    text = textwrap.shorten(
        printable(f"{(event.ratio or 1) - 1:+.0%} {cause}".removesuffix(": ")),
        24 if _is_narrow(axes) else 52,
        placeholder="...",
    )
    is_late = share > 0.5
    axes.text(
        share + (-0.01 if is_late else 0.01),
        0.98 - 0.085 * row,
        text,
        transform=axes.transAxes,
        ha="right" if is_late else "left",
        va="top",
        color=_colour(event),
        fontsize=8,
        parse_math=False,
        in_layout=False,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
    )


def _ticks(revisions: Sequence[Revision], most: int) -> list[int]:
    """As many revisions as have room: the tagged ones first, then the ends, and then the others."""
    count, chosen = len(revisions), list[int]()
    tagged = [place for place in reversed(range(count)) if revisions[place].tags]
    for place in (*tagged, count - 1, *range(count)):
        if all(abs(place - other) * most >= count for other in chosen):
            chosen.append(place)
    return sorted(chosen)
