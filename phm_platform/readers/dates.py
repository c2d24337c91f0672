"""Read dates and times of day as people spell them, without guessing the order of day and month."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from phm_platform.errors import InputError
from phm_platform.readers.options import DEFAULT_OPTIONS, ReadOptions
from phm_platform.readers.results import Floats

DAY_S = 86_400.0
SPREADSHEET_DAYS = (20_000, 80_000)
"""The day numbers that spreadsheets give to the years 1954 to 2119."""

_SPREADSHEET_1970 = 25_569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONES_H = {"CET": 1, "CEST": 2, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_STAMP = (
    r"^(?P<day>.*?)(?:(?:^|[T\s,_-]+)(?P<hour>\d{1,3}):(?P<minute>\d\d)(?::(?P<second>\d\d))?"
    r"(?:[.,:](?P<fraction>\d+))?\s*(?P<half>[AaPp]\.?[Mm]\.?)?"
    r"\s*(?P<zone>[A-Z]{0,4}\s?(?:[-+]\d\d?(?::?\d\d)?)?))?$"
)


class AmbiguousDatesError(InputError):
    """Day and month could be either way round."""


def parse_dates(column: pd.Series, options: ReadOptions = DEFAULT_OPTIONS) -> pd.Series:
    """Read a column of dates, with or without times.

    Text may be ISO 8601, numbers in any order or hold an English month name. Numbers may be
    ``yyyymmdd``, a spreadsheet's day numbers or Unix time.

    Returns
    -------
    Series
        Naive datetimes, in UTC where a zone is given. Empty cells give NaT.

    Raises
    ------
    InputError
        If a cell is no date, or if day and month could be either way round and
        ``options.date_order`` is unset.
    """
    if pd.api.types.is_numeric_dtype(column):
        days, seconds = numbers_as_stamps(column.to_numpy(np.float64)), np.zeros(len(column))
    else:
        days, seconds = split_stamps(column, options.date_order)
    unread = np.isnan(days) & column.notna().to_numpy()
    if unread.any():
        raise InputError(
            f"{str(column[unread].iloc[0])!r} in column {column.name!r} is not a date."
        )
    micros = np.rint(days * 1e6) + np.rint(np.nan_to_num(seconds) * 1e6)
    return pd.Series(micros.astype("datetime64[us]"), index=column.index, name=column.name)


def split_stamps(
    column: pd.Series, date_order: str | None, clock_s: Floats | None = None
) -> tuple[Floats, Floats]:
    """Each cell's day (Unix time of its midnight) and its seconds from there, NaN if absent.

    `clock_s` is the time of day from another column; it may settle the order of day and month.
    """
    cells = pa.array(column, from_pandas=True)
    if not pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.string())
    if (micros := _typed_micros(cells)) is not None:
        days = np.floor(micros / (DAY_S * 1e6)) * DAY_S
        return days, (micros - days * 1e6) / 1e6
    for pattern, usual in [
        (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
        (r"[^ \PZ]", " "),
    ]:
        if pc.any(pc.match_substring_regex(cells.slice(0, 100), pattern)).as_py():
            cells = pc.replace_substring_regex(cells, pattern, usual)
    parts = pc.extract_regex(cells, _STAMP)
    seconds = _seconds_of_day(parts)
    codes, spellings = pd.factorize(pc.struct_field(parts, "day").to_pandas())
    clock_s = seconds if clock_s is None else clock_s
    days = _days(list(spellings), codes, clock_s, date_order, str(column.name))
    codes, zones = pd.factorize(pc.struct_field(parts, "zone").to_pandas())
    return days, seconds - np.array([*map(zone_offset_s, zones), 0.0])[codes]


def numbers_as_stamps(numbers: Floats) -> Floats:
    """Unix time of numbers that spell dates; NaN for all if they do not."""
    typical = np.nanmedian(numbers) if np.isfinite(numbers).any() else np.nan
    if SPREADSHEET_DAYS[0] < typical < SPREADSHEET_DAYS[1]:
        return np.round((numbers - _SPREADSHEET_1970) * DAY_S, 3)
    for low, high, spelling in [(1.9e7, 2.2e7, "%Y%m%d"), (1.9e13, 2.2e13, "%Y%m%d%H%M%S")]:
        if low < typical < high:
            text = pd.Series(numbers).map("{:.0f}".format)
            stamps = pd.to_datetime(text, format=spelling, errors="coerce")
            return (stamps - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < typical / per_second < 5e9:
            return numbers / per_second
    return np.full(len(numbers), np.nan)


def zone_offset_s(zone: str) -> float:
    """Seconds ahead of UTC for ``Z``, ``+02:00``, ``UTC-5`` or ``CET``; 0 if unknown."""
    if found := re.search(r"([-+]?)(\d\d?):?(\d\d)?$", zone):
        offset = 3600 * int(found[2]) + 60 * int(found[3] or 0)
        return -offset if found[1] == "-" else offset
    return 3600 * _ZONES_H.get(zone.strip(), 0)


def zone_between(ahead_s: float, slack_s: float) -> float | None:
    """The offset between two zones that explains a difference of clocks; None if none does."""
    step_s = 1800 if slack_s > 200 else 900
    zone_s = step_s * round(ahead_s / step_s)
    return zone_s if abs(zone_s) <= 14 * 3600 and abs(ahead_s - zone_s) <= slack_s else None


def unwrap(seconds: Floats, period_s: float) -> Floats:
    """Add a period each time that a clock which restarts falls by more than half of one."""
    known = np.isfinite(seconds)
    steps = np.diff(seconds[known], prepend=seconds[known][:1])
    stepped_back = (steps > 0.98 * period_s) & (steps < period_s)
    unwrapped = seconds.copy()
    unwrapped[known] += period_s * np.cumsum((steps < -period_s / 2) * 1 - stepped_back)
    return unwrapped


def _typed_micros(cells: pa.Array) -> Floats | None:
    """The fast path: time stamps, or text that is ISO 8601 throughout."""
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC"), pa.timestamp("ns")):
        try:
            cells.slice(0, 100).cast(kind)
            stamps = cells.cast(kind).cast(pa.timestamp("us"), safe=False)
        except pa.ArrowInvalid:
            continue
        return stamps.cast(pa.int64()).to_numpy(zero_copy_only=False).astype(np.float64)
    return None


def _seconds_of_day(parts: pa.Array) -> Floats:
    def number(name: str, prefix: str = "") -> Floats:
        text = pc.struct_field(parts, name)
        text = pc.if_else(pc.equal(text, ""), None, pc.binary_join_element_wise(prefix, text, ""))
        return text.cast(pa.float64()).to_numpy(zero_copy_only=False)

    hour, minute, second = number("hour"), number("minute"), number("second")
    fraction = number("fraction", "0.")
    undated = not pc.any(pc.not_equal(pc.struct_field(parts, "day"), "")).as_py()
    if undated and np.isnan(second).all() and (np.isfinite(fraction).any() or (hour > 24).any()):
        # Minutes and seconds, as spreadsheets show short times: 59:07.5.
        return unwrap(60 * hour + minute + np.nan_to_num(fraction), 3600)
    half = pc.utf8_lower(pc.struct_field(parts, "half"))
    for letter, start in (("a", 0), ("p", 12)):
        in_half = pc.starts_with(half, letter).fill_null(False).to_numpy(zero_copy_only=False)
        hour = np.where(in_half, hour % 12 + start, hour)
    return 3600 * hour + 60 * minute + np.nan_to_num(second) + np.nan_to_num(fraction)


def _days(
    spellings: list[str], codes: np.ndarray, seconds: Floats, date_order: str | None, name: str
) -> Floats:
    """Each row's day, under the one order of day, month and year that fits the column."""
    readings = [
        np.array([*(_day(spelling, order, bool(date_order)) for spelling in spellings), np.nan])
        for order in ([date_order] if date_order else ["dmy", "mdy", "ymd"])
    ]
    most = max(np.isfinite(reading).sum() for reading in readings)
    best, *rivals = [reading for reading in readings if np.isfinite(reading).sum() == most]
    rivals = [rival for rival in rivals if not np.array_equal(rival, best, equal_nan=True)]
    if not rivals:
        return best[codes]
    # A clock that runs through midnight into the next date shows which number is the day.
    midnights = np.flatnonzero((np.diff(seconds) < 300 - DAY_S) & (np.diff(codes) != 0))
    fitting = [r for r in [best, *rivals] if (np.diff(r[codes])[midnights] == DAY_S).all()]
    if len(fitting) == 1:
        return fitting[0][codes]
    example = spellings[int(np.argmax((rivals[0] != best) & np.isfinite(best)))]
    raise AmbiguousDatesError(
        f"the order of day and month in {example!r} (column {name!r}) is ambiguous; "
        'set input.date_order to "dmy", "mdy" or "ymd".'
    )


def _day(spelling: str, order: str, is_stated: bool) -> float:
    """Unix time of a date. `order` applies only where the spelling leaves it open."""
    numbers = re.findall(r"\d+", spelling)
    months = [w[:3] for w in re.findall(r"[a-z]{3,}", spelling.lower()) if w[:3] in _MONTHS]
    if months and len(numbers) == 2:
        order = "ydm" if len(numbers[0]) == 4 else "dym"
        numbers.append(str(_MONTHS.index(months[0]) + 1))
    elif len(numbers) == 1 and len(numbers[0]) == 8:
        order, numbers = "ymd", [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    elif len(numbers) != 3:
        return np.nan
    elif len(numbers[0]) == 4:
        order = "ymd"
    elif "." in spelling and not is_stated:  # nobody writes month.day.year
        order = "dmy"
    elif order == "ymd" and not is_stated and "-" not in spelling:
        return np.nan
    fields = dict(zip(order, numbers, strict=True))
    if len(fields["y"]) not in (2, 4) or len(fields["m"]) > 2 or len(fields["d"]) > 2:
        return np.nan
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        return (date(year, int(fields["m"]), int(fields["d"])) - date(1970, 1, 1)).days * DAY_S
    except ValueError:
        return np.nan
