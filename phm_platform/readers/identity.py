"""Work out which aircraft made a recording, and when it began."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.readers.dates import DAY_S, parse_dates
from phm_platform.readers.names import compact, meaning_of
from phm_platform.readers.numbers import NO_VALUE
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.results import Channel

_IN_PREAMBLE = re.compile(
    r"(?:^|\W)(?:registration|tail(?:[ _]?(?:number|no\.?))?|aircraft[ _]?id(?:ent)?)"
    r'\s*[:=,][\s,"]*([^\s,;"]+)',
    re.IGNORECASE,
)
_GARMIN_SYSTEM = re.compile(r'system_id="*(\w+)')
_IN_NAME = (
    re.compile(r"^(\d{3})(?:19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d$"),  # DASHlink: tail, date, time
    re.compile(r"(?<![^\W_])(N[1-9]\d{2}(?:\d{2}|\d?[A-Z]|[A-Z]{2}))(?![^\W_])"),  # US registration
)
_TITLE_STAMP = re.compile(
    r"#?\s*(?:(?P<own>start|flight|test|log|recording)?[ _]?(?:date|time|date ?time)?"
    r"\s*[:=,][\s,]*)?(?P<stamp>\d.{5,40})",
    re.IGNORECASE,
)
_SAME_CLOCK_S = 600
_CALENDAR = ("year", "month", "day", "hour", "minute", "sec(?:ond)?")


def usual_label(channel: Channel) -> str | None:
    """The commonest value of an identifier channel as text, unless it stands for "unknown"."""
    probe = channel.values[:: 1 + len(channel.values) // 1000]
    codes, counts = np.unique(probe[np.isfinite(probe)], return_counts=True)
    if len(codes) == 0:
        return None
    code = codes[np.argmax(counts)]
    return known_id(channel.states[int(code)] if channel.states else f"{code:.15g}")


def known_id(label: str) -> str | None:
    """An identifier as written, or None for a placeholder, which must not pool aircraft."""
    is_placeholder = label.lower() in NO_VALUE or re.fullmatch(
        r"[0.]*|unknown|unk|tbd|xx+", label, re.I
    )
    return None if is_placeholder else re.sub(r"^(\d+)\.0$", r"\1", label)


def find_aircraft(
    name: str, channels: Sequence[Channel], preamble: Sequence[str], options: ReadOptions
) -> str | None:
    """The aircraft by the user's pattern, a channel, the title rows or the file's name."""
    if options.aircraft_pattern and (found := re.search(options.aircraft_pattern, name)):
        return found[1 if found.re.groups else 0] or None
    for channel in channels:
        meaning = meaning_of(channel.name, options)
        if meaning and meaning.name == "aircraft" and (label := usual_label(channel)):
            return label
    searches = [
        *((_IN_PREAMBLE, line) for line in preamble),
        *((pattern, name) for pattern in _IN_NAME),
        *((_GARMIN_SYSTEM, line) for line in preamble),
    ]
    labels = (known_id(found[1]) for pattern, text in searches if (found := pattern.search(text)))
    return next(filter(None, labels), None)


def find_start(channels: Sequence[Channel]) -> datetime | None:
    """The time of ``t_s = 0`` from channels that record the calendar and the clock."""
    by_name = {compact(c.name): c for c in channels if not c.states and len(c.t_s)}

    def find(pattern: str) -> Channel | None:
        names = (name for name in by_name if re.fullmatch(rf"(?:date|gmt|utc|gps)*{pattern}", name))
        return by_name.get(next(names, ""))

    fields = [channel for pattern in _CALENDAR if (channel := find(pattern))]
    day, clock = find("date"), find("utcsec(?:onds)?")
    if len(fields) < len(_CALENDAR):
        if not (day and clock and compact(day.unit) == "ddmmyy"):
            return None
        fields = [day, clock]
    # Clocks are often invalid at first, and fields roll over at different instants: take the
    # median of readings spread over the first minutes.
    starts = []
    for at_s in fields[-1].t_s[fields[-1].t_s < fields[-1].t_s[0] + 600][::7][:200]:
        reading = [c.values[max(np.searchsorted(c.t_s, at_s, "right") - 1, 0)] for c in fields]
        if moment := _moment(reading):
            starts.append(moment - timedelta(seconds=round(at_s)))
    return sorted(starts)[len(starts) // 2] if starts else None


def find_start_in_titles(
    preamble: Sequence[str], clock_s: float, options: ReadOptions
) -> datetime | None:
    """The time of a first row whose clock reads `clock_s`, from a date above the header.

    That may be the date of an export, so it must agree with the clock or be called the flight's.
    """
    if preamble and preamble[0].startswith("Avidyne") and not options.date_order:
        options = options.model_copy(update={"date_order": "mdy"})
    for found in filter(None, map(_TITLE_STAMP.fullmatch, preamble[:50])):
        try:
            stamp = parse_dates(pd.Series([found["stamp"]]), options)[0].to_pydatetime()
        except InputError:
            continue
        title_s = 3600 * stamp.hour + 60 * stamp.minute + stamp.second
        lag_s = (clock_s - title_s + DAY_S / 2) % DAY_S - DAY_S / 2
        if found["own"] and 0 <= clock_s < (60 if title_s else DAY_S):
            return stamp + timedelta(seconds=clock_s)
        if title_s and abs(lag_s) < _SAME_CLOCK_S:
            return stamp + timedelta(seconds=lag_s)
    return None


def _moment(reading: list[float]) -> datetime | None:
    try:
        if len(reading) == 2:
            day = datetime.strptime(f"{reading[0]:06.0f}", "%d%m%y")
            return day + timedelta(seconds=round(reading[1]))
        year, month, day_number, hour, minute, second = map(int, reading)
        return datetime(year + 2000 * (year < 100), month, day_number, hour, minute, second)
    except (ValueError, OverflowError):
        return None
