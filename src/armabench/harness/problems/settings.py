"""Validate a problem's sizes and settings, and give each setting a plain form that a result file can hold."""

import itertools
import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..records.causes import FaultyProblem
from ..records.labels import setting_text

Shown = dict[str, int | float | str]  # a setting, with a name in place of each value that is no number or text
MOST_SIZES, MOST_SETTINGS = 200, 64
_LARGEST_SIZE = 2**62
_LONGEST_NAME = 40


def valid_sizes(sizes: Any) -> tuple[int, ...]:
    """The sizes in rising order, each once."""
    listed = _as_list(sizes, "sizes", "a list of positive whole numbers", MOST_SIZES)
    for size in listed:
        is_number = isinstance(size, numbers.Real) and not isinstance(size, bool)
        if not (is_number and 1 <= size <= _LARGEST_SIZE and size == int(size)):
            raise FaultyProblem(f"a problem's sizes must be positive whole numbers below 2^62, not {size!r}")
    return tuple(sorted(set(map(int, listed))))


def valid_settings(settings: Any) -> tuple[dict[str, Any], ...]:
    listed = _as_list(settings, "settings", "a list of dicts, such as [{'k': 1}, {'k': 2}]", MOST_SETTINGS)
    for setting in listed:
        if not isinstance(setting, Mapping):
            raise FaultyProblem(f"each of a problem's settings must be a dict, not {setting!r}")
        for key in setting:
            if not (isinstance(key, str) and key.isidentifier()) or key == "n":
                raise FaultyProblem(f"the keys of a problem's settings must be Python names other than n, not {key!r}")
    texts = [setting_text(dict(sorted(each.items()))) for each in shown_settings(listed)]
    if twice := [text for text in texts if texts.count(text) > 1]:
        raise FaultyProblem(f"two of a problem's settings are both called {twice[0]!r}")
    return tuple(map(dict, listed))


def _as_list(given: Any, what: str, form: str, most: int) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    listed = list(itertools.islice(given, most + 1)) if is_list else []
    if not listed:
        raise FaultyProblem(f"a problem's {what} must be {form}, not {given!r}")
    if len(listed) > most:
        raise FaultyProblem(f"a problem may have {most} {what} at most")
    return listed


def shown_settings(settings: Sequence[Mapping[str, Any]]) -> list[Shown]:
    return [{key: _shown(value, place) for key, value in each.items()} for place, each in enumerate(settings, 1)]


def _shown(value: Any, place: int) -> int | float | str:
    """A number as it is, or a short name that is the same in every process; failing that, the setting's place."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    name = str(getattr(value, "__name__", value))
    is_usable = len(name) <= _LONGEST_NAME and " at 0x" not in name and name != "<lambda>"
    return name if is_usable and not os.path.isabs(name) else f"no.{place}"


def actual_setting(shown: Shown, settings: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The values that a shown setting stands for. A sweep may combine the values of several settings."""
    actual: dict[str, Any] = {}
    for setting, names in zip(settings, shown_settings(settings), strict=True):
        if names == shown:
            return dict(setting)
        actual |= {key: setting[key] for key in shown if names.get(key) == shown[key]}
    if len(actual) < len(shown):
        raise FaultyProblem(f"the problem has no setting {setting_text(shown)}")
    return actual
