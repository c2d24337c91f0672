"""Clocks and calendars that are written as a column for each field."""

import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from phm_platform.readers.dates import unwrap
from phm_platform.readers.names import compact
from phm_platform.readers.results import Floats

CLOCK = ("hour", "minute", "second")
CALENDAR = ("year", "month", "day")

_AROUND = "(?:time|date|clock|gmt|utc|zulu|gps|local|lcl|sys|rtc)*"
_ZONE = re.compile("gmt|utc|zulu", re.IGNORECASE)
_FIELD = re.compile(
    rf"{_AROUND}(?:(?P<year>years?|yr|yy|yyyy|年)|(?P<month>months?|mon?|月)|(?P<day>days?|dd|日)"
    r"|(?P<hour>hours?|hh|hrs?|h|时)|(?P<minute>minutes?|mins?|mm|m|分)"
    rf"|(?P<second>seconds?|secs?|ss|s|秒)){_AROUND}"
)


def find_fields(units: Mapping[str, str]) -> dict[str, str]:
    """Field -> the name that holds it, among names with their units: ``GMT (HH)``, ``zulu mo``."""
    found: dict[str, str] = {}
    matches = [(name, field) for name in units if (field := _field_of(name, units[name]))]
    # "GMT hour" is the clock's, where a bare "hours" may be an engine's.
    for name, field in sorted(
        matches, key=lambda pair: (not _ZONE.search(pair[0]), -len(pair[0]), pair[0])
    ):
        found.setdefault(field, name)
    return found


def joined_clock(frame: pd.DataFrame, fields: Mapping[str, str]) -> Floats | None:
    """Seconds of the day in each row that has its second; None if the fields are no clock's."""
    columns = frame[[fields[field] for field in CLOCK]]
    hour, minute, second = columns.to_numpy(np.float64).T
    if is_staggered := (np.isnan(hour + minute) & np.isfinite(second)).any():
        hour, minute, _ = columns.ffill().bfill().to_numpy(np.float64).T
    is_valid = (hour >= 0) & (hour < 24) & (minute >= 0) & (minute < 60) & (second < 61)
    if 2 * is_valid.sum() <= np.isfinite(second).sum():
        return None
    clock = np.where(is_valid, 3600 * hour + 60 * minute + second, np.nan)
    if is_staggered:  # a minute written later than its second turns over late
        running = unwrap(second[is_valid], 60)
        lags = pd.Series(clock[is_valid] - running).rolling(9, center=True, min_periods=1)
        clock[is_valid] = running + lags.quantile(0.5, interpolation="higher").to_numpy()
    return clock


def joined_days(frame: pd.DataFrame, fields: Mapping[str, str]) -> Floats:
    """Unix time of each row's midnight. A row without a valid date takes its neighbour's."""
    if not all(field in fields for field in CALENDAR):
        return np.full(len(frame), np.nan)
    parts = frame[[fields[field] for field in CALENDAR]].ffill().set_axis(list(CALENDAR), axis=1)
    parts["year"] += 2000 * (parts["year"] < 100)
    days = pd.to_datetime(parts.where(parts < 2100), errors="coerce") - pd.Timestamp(0)
    return days.dt.total_seconds().ffill().bfill().to_numpy()


@lru_cache(maxsize=4096)
def _field_of(name: str, unit: str) -> str | None:
    """Single letters count only beside a word such as GMT, since M is also a Mach number."""
    key = compact(name)
    if not (found := _FIELD.fullmatch(key)) and compact(unit) in ("hh", "mm", "ss"):
        found = _FIELD.fullmatch(key + compact(unit))
    return found.lastgroup if found and key not in ("h", "m", "s") else None
