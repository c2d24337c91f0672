"""What the rows above a table's header say about its start and its units."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import pandas as pd

from phm_platform.errors import InputError
from phm_platform.readers.dates import DAY_S, parse_dates, zone_between
from phm_platform.readers.makes import Make
from phm_platform.readers.names import meaning_of
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.results import Channel

_STAMP = re.compile(
    r"#?\s*(?:(?:(?P<own>start|flight|test|log|recording)|(?P<utc>zulu|utc|gmt)|local)?[ _]?"
    r"(?:date|time|date ?time)?[\s.]*[:=,][\s,]*)?(?P<stamp>\d.{5,40})",
    re.IGNORECASE,
)
_SAME_CLOCK_S = 600


class _Stamp(NamedTuple):
    moment: datetime
    is_own: bool
    is_utc: bool

    @property
    def of_day_s(self) -> int:
        return 3600 * self.moment.hour + 60 * self.moment.minute + self.moment.second


def start_in_titles(
    preamble: Sequence[str], clock_s: float, options: ReadOptions, make: Make
) -> datetime | None:
    """The time of a first row whose clock reads `clock_s`, from a date above the header.

    That may be the date of an export, so it must agree with the clock or be called the flight's.
    """
    stamps = _stamps(preamble, options, make)
    for stamp in sorted(stamps, key=lambda stamp: not stamp.is_utc):
        lag_s = (clock_s - stamp.of_day_s + DAY_S / 2) % DAY_S - DAY_S / 2
        if stamp.is_own and 0 <= clock_s < (60 if stamp.of_day_s else DAY_S):
            return _in_utc(stamp.moment + timedelta(seconds=clock_s), stamps)
        if stamp.of_day_s and abs(lag_s) < _SAME_CLOCK_S:
            return _in_utc(stamp.moment + timedelta(seconds=lag_s), stamps)
    return None


def checked_by_titles(
    start: datetime, preamble: Sequence[str], options: ReadOptions, make: Make, notes: list[str]
) -> datetime:
    """The start that the rows give, in UTC if the titles tell; a note if they contradict it."""
    stamps = _stamps(preamble, options, make)
    for stamp in stamps:
        apart_s = (stamp.moment - start).total_seconds()
        agrees = zone_between(apart_s, _SAME_CLOCK_S / 2) is not None or (
            not stamp.of_day_s and -2 * DAY_S < apart_s < DAY_S
        )
        if stamp.is_own and not agrees:
            notes.append(
                f"The title gives the start as {stamp.moment}, and the rows as {start}, which was "
                "believed (see input.time_column and input.date_order)."
            )
    return _in_utc(start, stamps)


def with_units_of_titles(
    channels: Sequence[Channel], preamble: Sequence[str], options: ReadOptions, make: Make
) -> list[Channel]:
    """The channels, with the units that a make writes above the header where they have none."""
    title = "\n".join(preamble)
    units = {
        name: found[1 if found.re.groups else 0]
        for name, pattern in make.units_in_title.items()
        if (found := re.search(pattern, title, re.MULTILINE))
    }

    def unit_of(channel: Channel) -> str:
        meaning = meaning_of(channel.name, options, make)
        return channel.unit or (units.get(meaning.name) if meaning else "") or ""

    return [replace(c, unit=unit_of(c)) for c in channels] if units else list(channels)


def _stamps(preamble: Sequence[str], options: ReadOptions, make: Make) -> list[_Stamp]:
    stamps = []
    for found in filter(None, map(_STAMP.fullmatch, preamble[:50])):
        for order in dict.fromkeys([options.date_order, options.date_order or make.date_order]):
            try:
                reading = options.model_copy(update={"date_order": order})
                moment = parse_dates(pd.Series([found["stamp"].strip()]), reading)[0]
            except InputError:
                continue
            stamps.append(_Stamp(moment.to_pydatetime(), bool(found["own"]), bool(found["utc"])))
            break
    return stamps


def _in_utc(start: datetime, stamps: Sequence[_Stamp]) -> datetime:
    """A title may give one moment twice, in local time and in UTC. The rows may keep the first."""
    for utc in (stamp for stamp in stamps if stamp.is_utc):
        for local in (stamp for stamp in stamps if not stamp.is_utc):
            zone_s = zone_between((utc.moment - local.moment).total_seconds(), 60)
            if zone_s and abs((start - local.moment).total_seconds()) < _SAME_CLOCK_S:
                return start + timedelta(seconds=zone_s)
    return start
