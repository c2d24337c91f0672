"""Find the columns of a table that tell the time, and read them."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.readers.dates import (
    DAY_S,
    SPREADSHEET_DAYS,
    numbers_as_stamps,
    split_stamps,
    unwrap,
    zone_offset_s,
)
from phm_platform.readers.files import blaming
from phm_platform.readers.names import compact, words
from phm_platform.readers.options import DEFAULT_OPTIONS, ReadOptions
from phm_platform.readers.results import Floats, Table
from phm_platform.readers.units import common_conversion

_QUALIFIER = (
    "(?:utc|gmt|lcl|local|gps|sys|system|rel|relative|abs|absolute|elapsed|sample|record|session"
    "|test|run|unix|epoch)?"
)
_TIME = re.compile(
    rf"{_QUALIFIER}(?:time|timestamp|datetime|dateandtime|timeofday|zeit|uhrzeit|zeitstempel|temps"
    rf"|heure|horodatage|tiempo|hora|tempo|tijd){_QUALIFIER}"
    r"|t|ts|utc|gmt|elapsed|epoch|clock|seconds?|secs?|offset|xvalue"
)
_DATE = re.compile(rf"{_QUALIFIER}(?:date|flightdate|datum|fecha){_QUALIFIER}")
_OFFSET = re.compile(r"utc(?:ofst|offset)|timezone")
_LOOKS_LIKE_STAMP = re.compile(r"\d:\d\d:\d\d|^\d{4}-\d\d-\d\d")


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The time of each row of a table, in the order of the file.

    Attributes
    ----------
    seconds
        Seconds from the first row that has a time; NaN where a row has none.
    started_at
        The time of that row, if the table tells the date; naive, in UTC if it tells the zone.
    columns
        The columns that were used.
    origin_s
        What the clock read in that row: seconds, or seconds of the day.
    unit_is_assumed
        The column held bare numbers, taken as seconds, or the like of ``12:05``, taken as hours
        and minutes.
    """

    seconds: Floats
    started_at: datetime | None
    columns: tuple[str, ...]
    origin_s: float = 0.0
    unit_is_assumed: bool = False


def find_time(table: Table, options: ReadOptions = DEFAULT_OPTIONS) -> TimeAxis | None:
    """Read a table's time: seconds, time stamps, date and time columns, or time of day alone.

    Returns
    -------
    TimeAxis or None
        None if no column tells the time.

    Raises
    ------
    InputError
        If ``options.time_column`` is absent or unreadable, or if dates are ambiguous.
    """
    with blaming(table.name):
        if not options.time_column and (axis := _from_clock_fields(table, options)):
            return axis
        date_column = next((n for n in table.frame if _DATE.fullmatch(compact(n))), None)
        axes = (_read(table, name, date_column, options) for name in _candidates(table, options))
        found = [axis for axis in axes if axis is not None]
        if not found and date_column and not options.time_column:
            return _read(table, date_column, None, options)
        if not found and options.time_column:
            raise InputError(f"column {options.time_column!r} (input.time_column) holds no times.")
    if len(found) < 2:
        return next(iter(found), None)
    # Of several clocks the best gives the seconds, and any may give the date.
    best = max(found, key=lambda axis: _merit(axis.seconds, options.max_clock_step_s))
    dated = next((axis for axis in found if axis.started_at), best)
    lags_s = (dated.seconds - best.seconds)[np.isfinite(dated.seconds + best.seconds)]
    if best.started_at or not dated.started_at or len(lags_s) == 0:
        return best
    start = dated.started_at + timedelta(seconds=lags_s[0])
    return replace(best, started_at=start, columns=(*best.columns, *dated.columns))


def _merit(seconds: Floats, max_step_back_s: float) -> tuple[bool, int]:
    """A clock that never restarts is best, and then the finest."""
    steps = np.diff(seconds[np.isfinite(seconds)])
    n_ticks = np.count_nonzero(steps > 0)
    return bool(n_ticks and steps.min() >= -max_step_back_s), int(n_ticks)


def is_time_name(name: str) -> bool:
    """Whether a column or file is named like a clock, with or without a unit."""
    return bool(_TIME.fullmatch(compact(name)) or _unit_in_name(name))


def _from_clock_fields(table: Table, options: ReadOptions) -> TimeAxis | None:
    """Hours, minutes and seconds in columns of their own, in a table without another clock."""
    frame = table.frame
    fields = [
        next((n for n in frame if re.fullmatch(rf"(?:gmt|utc)?(?:{field})", compact(n))), None)
        for field in ("hours?|hh", "minutes?|min|mm", "seconds?|sec|ss")
    ]
    if not all(name and pd.api.types.is_numeric_dtype(frame[name]) for name in fields):
        return None
    if any("time" in compact(name) for name in _candidates(table, options)):
        return None
    clock = frame[fields].to_numpy() @ [3600.0, 60.0, 1.0]
    joined = replace(table, frame=frame.assign(time=clock), units=table.units | {"time": "s"})
    axis = find_time(joined, options.model_copy(update={"time_column": "time", "time_unit": None}))
    return axis and replace(axis, columns=axis.columns[:-1])


def _unit_in_name(name: str) -> str:
    """``ms`` for ``time_ms``."""
    *stem, last = words(name) or [""]
    return last if _TIME.fullmatch("".join(stem)) and common_conversion(last, "s") else ""


def _candidates(table: Table, options: ReadOptions) -> list[str]:
    frame = table.frame
    if options.time_column:
        wanted = compact(options.time_column)
        names = [n for n in frame if wanted in (compact(n), compact(n + table.units.get(n, "")))]
        if not names:
            raise InputError(f"has no column {options.time_column!r} (input.time_column).")
        return names[:1]
    named = [
        name
        for name in frame
        if is_time_name(name)
        and (
            len(name) > 2 or common_conversion(table.units.get(name, "s"), "s")
        )  # T may be in kelvin
    ]
    # Short or vague names count only when nothing is plainly called "time".
    plain = [name for name in named if "time" in compact(name)]
    return plain or named[:1] or [name for name in frame if _holds_stamps(frame[name])][:1]


def _holds_stamps(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    head = column.head(50).dropna()
    return len(head) > 0 and all(_LOOKS_LIKE_STAMP.search(str(cell)) for cell in head)


def _read(
    table: Table, name: str, date_column: str | None, options: ReadOptions
) -> TimeAxis | None:
    """One candidate column, completed by the date and zone columns if it needs them."""
    column, columns, unit_is_assumed = table.frame[name], [name], False
    if pd.api.types.is_numeric_dtype(column):
        unit = options.time_unit or table.units.get(name) or _unit_in_name(name)
        days, seconds = _from_numbers(column.to_numpy(np.float64), unit, name)
        unit_is_assumed = not common_conversion(unit, "s") and bool(np.isnan(days).all())
    else:
        days, seconds = split_stamps(column, _date_order(table, name, options))
        if np.isnan(seconds).all():
            seconds = np.zeros(len(days)) + days * 0
        elif date_column is None and _has_two_fields(column):
            seconds, unit_is_assumed = _from_two_fields(column, seconds, table.units, options)
    if np.isnan(days).all() and date_column not in (None, name) and np.isfinite(seconds).any():
        days = _read_days(table, str(date_column), seconds, options)
        if pd.api.types.is_numeric_dtype(column):  # elapsed seconds do not restart at midnight
            days = days if (np.diff(seconds) < -DAY_S / 2).any() else np.full(len(days), days[0])
        if np.isfinite(days).any():
            columns.insert(0, str(date_column))
    is_dated = bool(np.isfinite(days).any())
    if not is_dated:
        days = np.zeros(len(days))
        if not pd.api.types.is_numeric_dtype(column):
            seconds = unwrap(seconds, DAY_S)
    elif "utc" not in compact(name) and (zone := _zone_column(table.frame)):
        codes, zones = pd.factorize(table.frame[zone])
        seconds = seconds - np.array([*map(zone_offset_s, zones), 0.0])[codes]
        columns.append(zone)

    known = np.isfinite(days + seconds)
    if not known.any() or 2 * known.sum() < column.count():
        return None
    first = int(np.argmax(known))
    start = (
        datetime(1970, 1, 1) + timedelta(seconds=days[first] + seconds[first]) if is_dated else None
    )
    elapsed = np.round((days - days[first]) + (seconds - seconds[first]), 6)
    return TimeAxis(
        np.where(known, elapsed, np.nan),
        start,
        tuple(columns),
        float(seconds[first]),
        unit_is_assumed,
    )


def _has_two_fields(column: pd.Series) -> bool:
    return all(re.fullmatch(r"\d\d?:\d\d", str(cell)) for cell in column.head(50).dropna())


def _from_two_fields(
    column: pd.Series, seconds: Floats, units: dict[str, str], options: ReadOptions
) -> tuple[Floats, bool]:
    """``12:05`` may be hours and minutes or minutes and seconds. Also, whether that is open."""
    if column.dropna().str.slice(stop=-3).str.contains(r"^(?:2[5-9]|[3-9]\d|\d{3})$").any():
        return seconds, False  # more than 24: already read as minutes
    last_field = options.time_unit or compact(units.get(str(column.name), ""))[-1:]
    return (seconds / 60 if last_field == "s" else seconds), not last_field


def _zone_column(frame: pd.DataFrame) -> str | None:
    zones = (name for name in frame if _OFFSET.fullmatch(compact(name)))
    return next((name for name in zones if not pd.api.types.is_numeric_dtype(frame[name])), None)


def _from_numbers(numbers: Floats, unit: str, name: str) -> tuple[Floats, Floats]:
    """Days and seconds of a numeric clock, which may count from 1970 or from 1900."""
    undated = np.full(len(numbers), np.nan)
    known = numbers[np.isfinite(numbers)]
    if len(known) == 0:
        return undated, undated
    if compact(unit) == "hhmmss" or (not unit and _skips_to_hundreds(known)):
        return undated, numbers // 10_000 * 3600 + numbers // 100 % 100 * 60 + numbers % 100
    scale, _ = common_conversion(unit, "s") or (None, None)
    typical = float(np.median(known[:: 1 + len(known) // 1000]))
    if SPREADSHEET_DAYS[0] < typical < SPREADSHEET_DAYS[1]:
        # As seconds these rows would be under a millisecond apart.
        is_dense = 0 < np.ptp(known) < 9e-4 * (len(known) - 1)
        in_days = scale == DAY_S or (scale is None and (is_dense or "date" in compact(name)))
        is_absolute = in_days
    else:
        is_absolute = typical * (scale or 1) > 3e8
    if is_absolute and np.isfinite(stamps := numbers_as_stamps(numbers)).any():
        days = np.floor(stamps / DAY_S) * DAY_S
        return days, stamps - days
    return undated, numbers * (scale or 1)


def _skips_to_hundreds(numbers: Floats) -> bool:
    """Whether a clock goes from 105959 to 110000, as digits of hours, minutes and seconds do."""
    steps = np.diff(numbers)
    is_dense = np.sum(steps > 0) > 10 and np.median(steps) <= 10
    return bool(
        is_dense and (steps > 40).any() and np.ptp(numbers) > 200 and (numbers % 100 < 60).all()
    )


def _read_days(table: Table, name: str, seconds: Floats, options: ReadOptions) -> Floats:
    column = table.frame[name]
    if pd.api.types.is_numeric_dtype(column):
        days = numbers_as_stamps(column.to_numpy(np.float64))
    else:
        days, _ = split_stamps(column, _date_order(table, name, options), seconds)
    # A date may be written only where it changes.
    return pd.Series(np.floor(days / DAY_S) * DAY_S).ffill().to_numpy()


def _date_order(table: Table, name: str, options: ReadOptions) -> str | None:
    """The setting, or the order that a unit such as ``dd/mm/yyyy`` spells out."""
    spelled = re.match(r"([dmy])+\W([dmy])+\W([dmy])+", table.units.get(name, "").lower())
    order = "".join(spelled.groups()) if spelled else None
    return order if order in ("dmy", "mdy", "ymd") else options.date_order
