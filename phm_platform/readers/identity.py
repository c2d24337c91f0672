"""Work out which aircraft made a recording, and when it began."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from phm_platform.readers.clock_fields import CALENDAR, CLOCK, find_fields
from phm_platform.readers.makes import Make, all_makes
from phm_platform.readers.names import compact, meaning_of
from phm_platform.readers.numbers import NO_VALUE
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.results import Channel

_IN_PREAMBLE = (
    r"(?i)(?:^|\W)(?:(?:registration|tail(?:[ _]?(?:number|no))?|aircraft[ _]?id(?:ent)?)"
    r'[\s.]*[:=,]|(?:aircraft|tail)[ _]?number[\s.]*[:=,]?)[\s,"]*([^\s,;"]+)'
)
_US_REGISTRATION = r"(?<![^\W_])(N[1-9]\d{2}(?:\d{2}|\d?[A-Z]|[A-Z]{2}))(?![^\W_])"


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
    name: str,
    channels: Sequence[Channel],
    preamble: Sequence[str],
    options: ReadOptions,
    make: Make,
) -> str | None:
    """The aircraft by the user's pattern, a channel, the title rows or the file's name."""
    if options.aircraft_pattern and (found := re.search(options.aircraft_pattern, name)):
        return found[1 if found.re.groups else 0] or None
    for channel in channels:
        meaning = meaning_of(channel.name, options, make)
        if meaning and meaning.name == "aircraft" and (label := usual_label(channel)):
            return label
    # An extract keeps a shipped make's way of naming files, though not its columns.
    in_name = [make.aircraft_in_name, *(each.aircraft_in_name for each in all_makes(()))]
    searches = [
        *((_IN_PREAMBLE, line) for line in preamble),
        *((pattern, name) for pattern in (*in_name, _US_REGISTRATION)),
        *((make.aircraft_in_title, line) for line in preamble),
    ]
    matches = (re.search(pattern, text) for pattern, text in searches if pattern)
    labels = (known_id(found[1 if found.re.groups else 0] or "") for found in matches if found)
    return next(filter(None, labels), None)


def find_start(channels: Sequence[Channel]) -> datetime | None:
    """The time of ``t_s = 0`` from channels that record the calendar and the clock."""
    by_name = {c.name: c for c in channels if not c.states and len(c.t_s)}

    def find(pattern: str) -> Channel | None:
        form = re.compile(rf"(?:date|gmt|utc|gps)*{pattern}")
        return next((c for name, c in by_name.items() if form.fullmatch(compact(name))), None)

    names = find_fields({name: channel.unit for name, channel in by_name.items()})
    fields = [by_name[names[field]] for field in (*CALENDAR, *CLOCK) if field in names]
    if len(fields) < len(CALENDAR) + len(CLOCK):
        day, clock = find("date"), find("utcsec(?:onds)?")
        if not (day and clock and compact(day.unit) == "ddmmyy"):
            return None
        fields = [day, clock]
    # Clocks are often invalid at first, and fields roll over at different instants: take the
    # median of readings spread over the first minutes.
    at_s = fields[-1].t_s[: np.searchsorted(fields[-1].t_s, fields[-1].t_s[0] + 600)][::7][:200]
    readings = [c.values[np.maximum(np.searchsorted(c.t_s, at_s, "right") - 1, 0)] for c in fields]
    starts = [
        moment - timedelta(seconds=round(t))
        for t, reading in zip(at_s.tolist(), np.transpose(readings).tolist(), strict=True)
        if (moment := _moment(reading))
    ]
    return sorted(starts)[len(starts) // 2] if starts else None


def _moment(reading: list[float]) -> datetime | None:
    try:
        if len(reading) == 2:
            day = datetime.strptime(f"{reading[0]:06.0f}", "%d%m%y")
            return day + timedelta(seconds=round(reading[1]))
        year, month, day_number, hour, minute, second = map(int, reading)
        return datetime(year + 2000 * (year < 100), month, day_number, hour, minute, second)
    except (ValueError, OverflowError):
        return None
