"""Compare the clocks of a table, and take its time from the best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from phm_platform.readers.dates import DAY_S, zone_between
from phm_platform.readers.files import blaming
from phm_platform.readers.makes import find_make
from phm_platform.readers.options import DEFAULT_OPTIONS, ReadOptions
from phm_platform.readers.results import Floats, Table
from phm_platform.readers.time_columns import Clock, is_time_name, read_clocks

_TICKS_PER_SECOND = (1, 10, 100, 1e3, 1e6, 1e9, 1 / 60, 1 / 3600, 1 / DAY_S)
_SAME_RATE = 0.03
_SAME_TIME_S = 120.0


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
    time_of_day_s
        Seconds from midnight in that row, if a clock tells them.
    notes
        Where the clocks disagree, and what was done about it.
    """

    seconds: Floats
    started_at: datetime | None
    columns: tuple[str, ...]
    origin_s: float = 0.0
    unit_is_assumed: bool = False
    time_of_day_s: float | None = None
    notes: tuple[str, ...] = ()


def find_time(table: Table, options: ReadOptions = DEFAULT_OPTIONS) -> TimeAxis | None:
    """Read a table's time: seconds, time stamps, date and time columns, or time of day alone.

    Of several clocks, the finest that keeps pace with a real date and time gives the seconds,
    and that real one gives the start.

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
        make = find_make(options.makes, table.frame.columns, table.preamble)
        return best_axis(read_clocks(table, options, make), options)


def best_axis(clocks: Sequence[Clock], options: ReadOptions) -> TimeAxis | None:
    """`find_time`, from the clocks already read."""
    notes: list[str] = []
    clocks = [_every_row(clock) for clock in clocks]
    if not (timing := [clock for clock in clocks if not clock.is_patchy]):
        return None
    best = timing[0]
    if len(clocks) > 1:
        merits = {clock: _merit(clock.seconds, options.max_clock_step_s) for clock in timing}
        leader = max(timing, key=lambda c: (merits[c][1] > 2, _trust(c), merits[c]))
        paced = {c: p for c in timing if (p := c if c is leader else _paced(c, leader, notes))}
        best = paced[max(paced, key=lambda c: (merits[c], c is leader and c.is_real, -len(c.name)))]
        # A stamp that stands still, such as an export's, dates nothing if its name is no clock's.
        clocks = [c for c in clocks if c in paced or c.is_patchy or is_time_name(c.name)]
        clocks = [paced.get(clock, clock) for clock in clocks]
    real = sorted((clock for clock in clocks if clock.is_real), key=_trust, reverse=True)
    source = next((clock for clock in real if clock.started_at), best)
    start, columns = best.started_at, best.columns
    if source.started_at and (lag_s := _lag_s(source, best, notes)) is not None:
        start = _in_utc(source.started_at + timedelta(seconds=lag_s), source, real, best, notes)
        columns = tuple(dict.fromkeys((*source.columns, *columns)))
    of_day = next((c for c in real if not c.unit_is_assumed), None)
    lag_s = _lag_s(of_day, best, []) if of_day else None
    time_of_day_s = None if of_day is None or lag_s is None else (of_day.origin_s + lag_s) % DAY_S
    return TimeAxis(
        best.seconds,
        start,
        columns,
        best.origin_s,
        best.unit_is_assumed,
        time_of_day_s,
        tuple(dict.fromkeys(notes)),
    )


def tick_s(clock: Clock) -> float:
    """The usual step of a clock, when it moves."""
    steps = np.diff(clock.seconds[np.isfinite(clock.seconds)][:2000])
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _every_row(clock: Clock) -> Clock:
    """Time the rows between stamps, if a recorder stamps one row of each frame."""
    is_known = np.isfinite(clock.seconds)
    if clock.is_patchy or not 3 <= np.count_nonzero(is_known) <= 0.6 * len(is_known):
        return clock
    rows = np.flatnonzero(is_known)
    frame_rows, stamps = int(np.median(np.diff(rows))), clock.seconds[rows]
    frame_s = float(np.median(np.diff(stamps)))
    if frame_rows < 2 or np.mean(np.diff(rows) == frame_rows) < 0.9 or frame_s <= 0:
        return clock
    last = np.maximum(np.cumsum(is_known) - 1, 0)
    beyond = np.arange(len(is_known)) - rows[last]
    is_near = np.abs(beyond) < frame_rows
    seconds = np.where(is_near, stamps[last] + beyond * frame_s / frame_rows, np.nan)
    lead_s = float(seconds[np.argmax(is_near)])
    start = clock.started_at and clock.started_at + timedelta(seconds=lead_s)
    return replace(
        clock, seconds=seconds - lead_s, started_at=start, origin_s=clock.origin_s + lead_s
    )


def _merit(seconds: Floats, max_step_back_s: float) -> tuple[bool, int]:
    """A clock that never restarts is best, and then the finest."""
    steps = np.diff(seconds[np.isfinite(seconds)])
    n_ticks = np.count_nonzero(steps > 0)
    return bool(n_ticks and steps.min() >= -max_step_back_s), int(n_ticks)


def _trust(clock: Clock) -> tuple[bool, ...]:
    """A real date and time is best, in a known zone if possible; then a stated or likely unit."""
    is_dated = clock.is_real and clock.started_at is not None
    is_likely = not clock.unit_is_assumed or 5e-4 < tick_s(clock) < 8
    return (
        is_dated and not clock.borrows_date,
        is_dated and clock.is_utc,
        not clock.unit_is_assumed,
        clock.is_real,
        is_likely,
        is_time_name(clock.name),
    )


def _paced(clock: Clock, leader: Clock, notes: list[str]) -> Clock | None:
    """`clock`, in the unit that makes it keep pace with `leader`; None if it does not."""
    rows = np.flatnonzero(np.isfinite(clock.seconds + leader.seconds))
    if len(rows) < 2:
        return clock
    slack_s = tick_s(leader) + (0 if clock.unit_is_assumed else tick_s(clock))
    for n_spans in (16, 1):  # short spans see past gaps and restarts, a long one past coarse ticks
        marks = rows[np.linspace(0, len(rows) - 1, n_spans + 1).astype(int)]
        own, led = np.diff(clock.seconds[marks]), np.diff(leader.seconds[marks])
        if n_spans > 1 and np.median(led) < 4 * slack_s:
            continue
        for rate in _TICKS_PER_SECOND if clock.unit_is_assumed else (1,):
            if np.mean(np.abs(own / rate - led) <= _SAME_RATE * np.abs(led) + slack_s) >= 0.5:
                is_assumed = clock.unit_is_assumed and leader.unit_is_assumed
                scaled = replace(clock, seconds=clock.seconds / rate, unit_is_assumed=is_assumed)
                return replace(scaled, origin_s=clock.origin_s / rate)
    if own[0] > 0 and is_time_name(clock.name):
        notes.append(
            f"{clock.name!r} does not keep pace with {leader.name!r}, which was believed "
            "(see input.time_column)."
        )
    return None


def _lag_s(clock: Clock, best: Clock, notes: list[str]) -> float | None:
    """The reading of `clock` at the first row of `best`, past stamps from before it was set."""
    if clock is best:
        return 0.0
    lags_s = (clock.seconds - best.seconds)[np.isfinite(clock.seconds + best.seconds)]
    if len(lags_s) == 0 or not tick_s(clock):
        return float(lags_s[0]) if len(lags_s) else None
    distances_s = np.abs(lags_s - np.sort(lags_s)[len(lags_s) // 2])
    slack_s = max(_SAME_TIME_S, 2 * tick_s(clock))
    if np.mean(distances_s > slack_s) > 0.05:
        notes.append(
            f"{clock.name!r} jumps by {distances_s.max():,.0f} s against {best.name!r}, which "
            "times the rows; the start is what most rows give (see input.time_column)."
        )
    lag_s = float(lags_s[np.argmax(distances_s <= slack_s)])
    return round(lag_s) if tick_s(clock) >= 1 else lag_s


def _in_utc(
    start: datetime, source: Clock, real: Sequence[Clock], best: Clock, notes: list[str]
) -> datetime:
    """`start`, moved to UTC if another clock keeps that, with a note on any that disagrees."""
    is_utc = source.is_utc
    for other in real:
        if other is source or not tick_s(other) or (lag_s := _lag_s(other, best, [])) is None:
            continue
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        ahead_s = other.origin_s + lag_s - (start - midnight).total_seconds()
        ahead_s = (ahead_s + DAY_S / 2) % DAY_S - DAY_S / 2
        has_own_date = other.started_at and not other.borrows_date
        if other.started_at and has_own_date:
            ahead_s = (other.started_at - start).total_seconds() + lag_s
        zone_s = zone_between(ahead_s, _SAME_TIME_S + tick_s(other) + tick_s(source))
        if zone_s is not None and other.is_utc and not is_utc:
            start, is_utc = start + timedelta(seconds=zone_s), True
        elif has_own_date and (zone_s is None or (zone_s and other.is_utc == is_utc)):
            notes.append(
                f"{source.name!r} and {other.name!r} are {abs(ahead_s) / 3600:,.2f} h apart; the "
                "start is from the first (see input.time_column)."
            )
    return start
