"""Warn when the dates of a pandas or xarray object say that its rows are not consecutive times."""

import datetime
import sys
import warnings
from typing import Any

import numpy as np

from .._checks import Array

_DAY = np.timedelta64(1, "D")


def warn_about_dates(value: Any, name: str, depth: int = 1) -> None:
    """The warning points at the caller of the public function, which is `depth` calls up."""
    if type(value) is np.ndarray:
        return
    pandas = sys.modules.get("pandas")  # whoever holds a pandas object has imported it
    if pandas is None:
        return
    if isinstance(value, pandas.Series | pandas.DataFrame):
        index, sorting = value.index, "sort_index()"
    elif getattr(value, "dims", None) and hasattr(value, "indexes"):  # xarray's are pandas indexes
        index, sorting = value.indexes.get(value.dims[0]), f"sortby({value.dims[0]!r})"
    else:
        return
    dates = None if index is None else _as_dates(index, pandas)
    if dates is not None and (problem := _problem(dates, pandas, sorting)):
        warnings.warn(f"{name} {problem}", stacklevel=2 + depth)


def require_numeric_columns(value: Any, name: str) -> None:
    """For a table that could not be read as numbers: name the column at fault."""
    pandas = sys.modules.get("pandas")
    for label, column in value.items() if pandas and isinstance(value, pandas.DataFrame) else ():
        assert pandas
        if len(column) and _as_dates(pandas.Index(column), pandas) is not None:
            raise ValueError(f"{name} has dates in its column {label!r}; make that the index, by set_index({label!r})")
        if pandas.api.types.infer_dtype(column) == "string":
            raise ValueError(
                f"{name} has text in its column {label!r}; drop it, or if it holds the dates, make it the index, by "
                f"set_index({label!r})"
            )


def _as_dates(index: Any, pandas: Any) -> Any:
    if isinstance(index, pandas.MultiIndex):  # as (id, date) is
        levels = (_as_dates(index.get_level_values(level), pandas) for level in range(index.nlevels))
        return next((dates for dates in levels if dates is not None), None)
    if isinstance(index, pandas.DatetimeIndex):
        return index
    try:
        if isinstance(index, pandas.PeriodIndex):
            return index.to_timestamp()
        kind = index.inferred_type
        if kind in ("date", "datetime") or (kind == "string" and index[0][4:5] == "-"):
            zoned = pandas.Timestamp(index[0]).tz is not None  # offsets differ across a change of clocks
            return pandas.to_datetime(index, format="ISO8601", utc=zoned)
    except (ValueError, TypeError):  # labels that only look like dates
        pass
    return None


def _problem(dates: Any, pandas: Any, sorting: str) -> str | None:
    if len(dates) < 2 or (dates.freq is not None and dates.freq.n > 0):
        return None
    if dates.hasnans:
        return f"has no date in row {dates.isna().argmax()}, so the order of its rows cannot be checked"
    steps = np.diff(
        (dates if dates.tz is None else dates.tz_convert(None)).to_numpy()
    )  # in UTC, where no hour comes twice
    ticks = steps.view(np.int64)
    if ticks.min() < 0:
        at = int((ticks < 0).argmax())
        order = "is in reverse order, newest first" if ticks.max() <= 0 else "is not in date order"
        return (
            f"{order}: {_text(dates[at + 1])} comes after {_text(dates[at])}. Rows are taken as they stand, as oldest "
            f"first; use {sorting}"
        )
    advice = "Rows are taken as consecutive, evenly spaced times"
    if ticks.min() == 0:
        return f"has the date {_text(dates[ticks.argmin()])} twice. {advice}"
    # Months, and days across a change of clocks, differ in length by far less than a half.
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    uneven, is_daily = np.abs(steps / usual - 1) > 0.5, abs(usual / _DAY - 1) < 0.25
    if uneven.any() and usual / _DAY < 1.25:
        clock = dates.tz_localize(None).to_numpy()
        days = clock.astype("datetime64[D]")
        if is_daily:  # in UTC, a change of clocks can move a time across midnight
            days, closed = days[0] + np.rint((clock - clock[0]) / _DAY).astype(int), steps > usual
        else:
            hours = clock - days
            closed = (hours[:-1] == hours.max()) & (hours[1:] == hours.min()) & (steps > 2 * usual)
        week = _working_week(days)
        uneven &= ~closed | (np.busday_count(days[:-1], days[1:], week) != 1)
    if not uneven.any():
        return None
    at = int(uneven.argmax())
    before, after = dates[at], dates[at + 1]
    if steps[at] < usual:
        return f"is unevenly spaced: {_text(after)} comes too soon after {_text(before)}. {advice}"
    if is_daily:
        absent = str(np.busday_offset(days[at], 1, weekmask=week))
    elif usual >= 28 * _DAY and (steps != usual).sum() + before.is_month_start + before.is_month_end > 1:
        absent = _text(_months_later(before, round(usual / _DAY / 30.44), pandas))
    else:
        absent = _text(before + usual)
    return f"has a gap: {absent} is missing, between {_text(before)} and {_text(after)}. {advice}"


def _working_week(days: Array) -> Array:
    """Which days of the week count. Under two weeks of dates cannot tell a day off from a gap, but for weekends."""
    seen = np.bincount((np.unique(days).view(np.int64) + 3) % 7, minlength=7)  # day 0 was a Thursday
    if seen.max() > 2:
        return seen > 0
    return np.arange(7) < (7 if seen[5:].any() else 5)


def _months_later(date: Any, months: int, pandas: Any) -> Any:
    return date + (pandas.offsets.MonthEnd(months) if date.is_month_end else pandas.DateOffset(months=months))


def _text(date: Any) -> str:
    return str(date.date() if date.time() == datetime.time() else date)
