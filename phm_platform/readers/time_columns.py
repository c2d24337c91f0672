"""Read each clock that a table has, by itself."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.readers.clock_fields import CLOCK, find_fields, joined_clock, joined_days
from phm_platform.readers.dates import (
    DAY_S,
    AmbiguousDatesError,
    numbers_as_stamps,
    split_stamps,
    unwrap,
    zone_offset_s,
)
from phm_platform.readers.makes import Make
from phm_platform.readers.names import compact, words
from phm_platform.readers.numeric_clocks import clock_of_numbers
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.results import Floats, Table
from phm_platform.readers.units import common_conversion

_QUALIFIER = (
    "(?:utc|gmt|zulu|lcl|local|gps|sys|system|rel|relative|abs|absolute|elapsed|sample|record"
    "|session|test|run|unix|epoch)?"
)
_TIME = re.compile(
    rf"{_QUALIFIER}(?:time|timestamp|datetime|dateandtime|timeofday|zeit|uhrzeit|zeitstempel|temps"
    rf"|heure|horodatage|tiempo|hora|tempo|tijd|时间|日期时间|时刻){_QUALIFIER}"
    r"|t|ts|utc|gmt|zulu|elapsed|epoch|clock|seconds?|secs?|offset|xvalue"
)
_DATE = re.compile(rf"{_QUALIFIER}(?:date|flightdate|datum|fecha|日期){_QUALIFIER}")
_UTC = re.compile(r"utc|gmt|zulu|gps|unix|epoch")
_OFFSET = re.compile(r"utc(?:ofst|offset)|timezone")
_LOOKS_LIKE_STAMP = re.compile(r"\d:\d\d:\d\d|^\d{4}-\d\d-\d\d")
_DATE_AND_TIME = re.compile(r"\d[-/.]\w+[-/.]\d+[T ]+\d\d?:\d\d")
_STATES_ZONE = re.compile(r":\d\d(?:[.,]\d+)? ?(?:Z|UTC|GMT|[-+]\d\d:?\d\d)$")


@dataclass(frozen=True, eq=False)
class Clock:
    """One clock of a table. The first five fields are those of a `TimeAxis`.

    Attributes
    ----------
    is_real
        It tells the time of day, and does not count from an unknown moment.
    is_utc
        It says so, or has been brought to UTC.
    borrows_date
        Its date is that of a column kept in another zone, so it may be a day out.
    is_patchy
        Most of its cells are unreadable, so it can lend a date but cannot time the rows.
    """

    seconds: Floats
    started_at: datetime | None
    columns: tuple[str, ...]
    origin_s: float
    unit_is_assumed: bool
    name: str
    is_real: bool
    is_utc: bool = False
    borrows_date: bool = False
    is_patchy: bool = False


def read_clocks(table: Table, options: ReadOptions, make: Make) -> list[Clock]:
    """Every clock that can be read; only the one named, if the settings or the make name one."""
    if not options.time_column and make.time_column in table.frame:
        unit = options.time_unit or make.time_unit
        options = options.model_copy(update={"time_column": make.time_column, "time_unit": unit})
    try:
        return _Reader(table, options).clocks()
    except AmbiguousDatesError:
        if not make.date_order:
            raise
        return _Reader(table, options.model_copy(update={"date_order": make.date_order})).clocks()


@lru_cache(maxsize=4096)
def is_time_name(name: str) -> bool:
    """Whether a column or file is named like a clock, with or without a unit."""
    return bool(_TIME.fullmatch(compact(name)) or _unit_in_name(name))


def _unit_in_name(name: str) -> str:
    """``ms`` for ``time_ms``."""
    *stem, last = words(name) or [""]
    return last if _TIME.fullmatch("".join(stem)) and common_conversion(last, "s") else ""


class _Reader:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.frame, self.units, self.options = table.frame, table.units, options
        kinds = dict(zip(self.frame.columns.tolist(), self.frame.dtypes, strict=True))
        self.numeric = {name for name, kind in kinds.items() if kind.kind in "biuf"}
        self.texts = [
            name
            for name, kind in kinds.items()
            if name not in self.numeric and not isinstance(kind, pd.CategoricalDtype)
        ]
        self.dates = sorted(name for name in self.frame if _DATE.fullmatch(compact(name)))

    def clocks(self) -> list[Clock]:
        if wanted := self.options.time_column:
            clock = self._read(self._named(wanted))
            if clock is None or clock.is_patchy:
                raise InputError(f"column {wanted!r} (input.time_column) holds no times.")
            return [clock]
        fields = find_fields({name: self.units.get(name, "") for name in sorted(self.numeric)})
        fields = fields if all(field in fields for field in CLOCK) else {}
        names = self._candidates(set(fields.values()))
        is_timed = any(self.frame[name].count() > 0.6 * len(self.frame) for name in names)
        clocks, doubt = [None if is_timed or not fields else self._from_fields(fields)], None
        for name in names:
            try:
                clocks.append(self._read(name))
            except AmbiguousDatesError as error:
                doubt = error
        found = [clock for clock in clocks if clock]
        if doubt and not any(clock.is_real and clock.started_at for clock in found):
            raise doubt
        if not found and self.dates and (clock := self._read(self.dates[0])):
            return [clock]
        return found

    def _named(self, wanted: str) -> str:
        for name in self.frame:
            if compact(wanted) in (compact(name), compact(name + self.units.get(name, ""))):
                return name
        raise InputError(f"has no column {wanted!r} (input.time_column).")

    def _candidates(self, fields: set[str]) -> list[str]:
        named = [
            name
            for name in self.frame
            if (is_time_name(name) or " since " in self.units.get(name, ""))
            and name not in fields
            # T may be in kelvin.
            and (len(name) > 2 or common_conversion(self.units.get(name, "s"), "s"))
        ]
        # Short or vague names of numbers count only when nothing is plainly called "time".
        if fields or any("time" in compact(name) for name in named):
            vague = [n for n in named if "time" not in compact(n) and n in self.numeric]
            named = [name for name in named if name not in vague or not name.isascii()]
        forms = dict.fromkeys(self.texts, _DATE_AND_TIME if named or fields else _LOOKS_LIKE_STAMP)
        forms |= {name: _DATE_AND_TIME for name in self.dates if name in forms}
        return sorted({*named, *(name for name, form in forms.items() if self._holds(name, form))})

    def _holds(self, name: str, form: re.Pattern[str]) -> bool:
        cells = self.frame[name].array
        if not len(cells) or not (pd.isna(cells[0]) or form.search(str(cells[0]))):
            return False
        head = cells[:50].dropna()
        return len(head) > 0 and all(form.search(str(cell)) for cell in head)

    def _from_fields(self, fields: dict[str, str]) -> Clock | None:
        """Hours, minutes and seconds in columns of their own, which stay channels too."""
        if (seconds := joined_clock(self.frame, fields)) is None:
            return None
        name, days = fields["second"], joined_days(self.frame, fields)
        return self._completed(name, days, seconds, [], is_real=True, is_assumed=False)

    def _read(self, name: str) -> Clock | None:
        column, is_assumed = self.frame[name], False
        if name in self.numeric:
            unit = self.units.get(name) or _unit_in_name(name)
            if self.options.time_unit:
                unit = re.sub(r"^.*?(?= since |$)", self.options.time_unit, unit, count=1)
            days, seconds, is_real = clock_of_numbers(column.to_numpy(np.float64), unit, name)
            is_assumed = not is_real and not common_conversion(unit, "s")
        else:
            (days, seconds), is_real = self._stamps(name), True
            if np.isnan(seconds).all():
                seconds = np.zeros(len(days)) + days * 0
            elif not self.dates and _has_two_fields(column):
                seconds, is_assumed = self._from_two_fields(column, seconds)
        clock = self._completed(name, days, seconds, [name], is_real, is_assumed)
        if clock and 2 * np.isfinite(clock.seconds).sum() < column.count():
            return replace(clock, is_patchy=True) if clock.started_at else None
        return clock

    def _completed(
        self,
        name: str,
        days: Floats,
        seconds: Floats,
        columns: list[str],
        is_real: bool,
        is_assumed: bool,
    ) -> Clock | None:
        """A clock, with the date and zone columns if it needs them."""
        is_utc, borrows_date = bool(_UTC.search(compact(name))), False
        dates = sorted(self.dates, key=lambda date: bool(_UTC.search(compact(date))) != is_utc)
        if np.isnan(days).all() and dates and name not in dates and np.isfinite(seconds).any():
            days = self._read_days(dates[0], seconds)
            if not is_real and not (np.diff(seconds) < -DAY_S / 2).any():
                days = np.full(len(days), days[0])  # elapsed seconds do not restart at midnight
            if np.isfinite(days).any():
                columns = [dates[0], *columns]
                borrows_date = is_utc and not _UTC.search(compact(dates[0]))
        if not (is_dated := bool(np.isfinite(days).any())):
            days, seconds = np.zeros(len(days)), unwrap(seconds, DAY_S) if is_real else seconds
        elif not is_utc and (zone := self._zone_column()):
            codes, zones = pd.factorize(self.frame[zone])
            seconds = seconds - np.array([*map(zone_offset_s, zones), 0.0])[codes]
            columns, is_utc = [*columns, zone], True
        if not (known := np.isfinite(days + seconds)).any():
            return None
        first = int(np.argmax(known))
        is_utc |= name in self.texts and bool(_STATES_ZONE.search(str(self.frame[name].iat[first])))
        start = datetime(1970, 1, 1) + timedelta(seconds=days[first] + seconds[first] * is_dated)
        elapsed = np.round((days - days[first]) + (seconds - seconds[first]), 6)
        return Clock(
            np.where(known, elapsed, np.nan),
            start if is_dated else None,
            tuple(columns),
            float(seconds[first]),
            is_assumed,
            name,
            is_real,
            is_utc,
            borrows_date,
        )

    def _from_two_fields(self, column: pd.Series, seconds: Floats) -> tuple[Floats, bool]:
        """``12:05`` may be hours and minutes or minutes and seconds. Also, whether that is open."""
        if column.dropna().str.slice(stop=-3).str.contains(r"^(?:2[5-9]|[3-9]\d|\d{3})$").any():
            return seconds, False  # more than 24: already read as minutes
        last_field = self.options.time_unit or compact(self.units.get(str(column.name), ""))[-1:]
        return (seconds / 60 if last_field == "s" else seconds), not last_field

    def _zone_column(self) -> str | None:
        zones = (name for name in self.frame if _OFFSET.fullmatch(compact(name)))
        return next((name for name in zones if name not in self.numeric), None)

    def _read_days(self, name: str, seconds: Floats) -> Floats:
        if name in self.numeric:
            days = numbers_as_stamps(self.frame[name].to_numpy(np.float64))
        else:
            days, _ = self._stamps(name, seconds)
        # A date may be written only where it changes.
        return pd.Series(np.floor(days / DAY_S) * DAY_S).ffill().to_numpy()

    def _stamps(self, name: str, clock_s: Floats | None = None) -> tuple[Floats, Floats]:
        """In the order that a unit such as ``dd/mm/yyyy`` spells, unless a spreadsheet undid it."""
        spelled = re.match(r"([dmy])+\W([dmy])+\W([dmy])+", self.units.get(name, "").lower())
        if spelled and (order := "".join(spelled.groups())) in ("dmy", "mdy", "ymd"):
            days, seconds = split_stamps(self.frame[name], order, clock_s)
            if np.isfinite(days).any():
                return days, seconds
        return split_stamps(self.frame[name], self.options.date_order, clock_s)


def _has_two_fields(column: pd.Series) -> bool:
    return all(re.fullmatch(r"\d\d?:\d\d", str(cell)) for cell in column.head(50).dropna())
