"""Turn a table, wide or long, into recordings."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.readers.clock import check_seconds, order_rows, spread_repeats
from phm_platform.readers.dates import DAY_S
from phm_platform.readers.files import check_distinct, check_duration, stem_of
from phm_platform.readers.identity import find_aircraft, find_start, known_id
from phm_platform.readers.makes import Make, find_make
from phm_platform.readers.names import compact, meaning_of
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.results import Channel, Floats, Recording, Table
from phm_platform.readers.sessions import find_power_ups
from phm_platform.readers.time_axis import TimeAxis, best_axis, find_time
from phm_platform.readers.time_columns import Clock, is_time_name, read_clocks
from phm_platform.readers.titles import checked_by_titles, start_in_titles, with_units_of_titles
from phm_platform.readers.unstacking import SHORTEST_STAY, Rows, id_columns, is_stacked, wide_tables

_REPEAT_MARK = re.compile(r"(\s*[(\[].*[)\]]|[._ ]?\d+)+$")


def recordings_of(table: Table, options: ReadOptions) -> list[Recording]:
    """One recording, or one for each aircraft, flight or power-up that the table holds."""
    if not table.has_header and not options.channels:
        raise InputError(
            "has no row of column names; set input.header_row, or name column_1, column_2... "
            "in input.channels."
        )
    if blocks := _blocks_with_own_clocks(table, options):
        return [join_tables(replace(table, frame=pd.DataFrame()), blocks, options)]
    make = find_make(options.makes, table.frame.columns, table.preamble)
    clocks, parts = read_clocks(table, options, make), _parts(table.frame, options)
    starts = find_power_ups(table.frame, clocks, make, options) if len(parts) == 1 else []
    if starts and not is_stacked(table.frame, options):
        return _power_ups(table, starts, options, make)
    return _timed(table, clocks, parts, options, make)


def _timed(
    table: Table,
    clocks: Sequence[Clock],
    parts: list[tuple[str, Rows]],
    options: ReadOptions,
    make: Make,
) -> list[Recording]:
    axis = best_axis(clocks, options)
    if axis is None or (options.rate_hz and not np.nanmax(axis.seconds)):
        axis = _regular_axis(table, options)
    frame = table.frame.drop(columns=list(axis.columns))
    recordings = []
    for label, rows in parts:
        notes = [*table.notes, *axis.notes]
        part = frame if len(rows) == len(frame) else frame.iloc[rows]
        channels = _channels(replace(table, frame=part), axis.seconds[rows], options, notes)
        found = _recording(replace(table, notes=tuple(notes)), channels, axis, options, make)
        recordings.append(replace(found, name=found.name + label))
    return recordings


def _power_ups(
    table: Table, starts: list[int], options: ReadOptions, make: Make
) -> list[Recording]:
    """A recording for each power-up. One that cannot be read is noted, unless all are."""
    recordings: list[Recording] = []
    failures = []
    for number, (start, end) in enumerate(pairwise([0, *starts, len(table.frame)]), start=1):
        frame = table.frame.iloc[start:end].reset_index(drop=True)
        part = replace(table, frame=frame, notes=() if recordings else table.notes)
        try:
            rows = [(f"-{number}", np.arange(len(frame)))]
            [found] = _timed(part, read_clocks(part, options, make), rows, options, make)
            recordings.append(replace(found, power_up=number))
        except InputError as error:
            failures.append(f"power-up {number}, from data row {start + 1}: {error}")
    if not recordings:
        raise InputError(failures[0])
    notes = [
        f"The file holds {len(starts) + 1} power-ups of the recorder, each read by itself.",
        *(f"Left out {failure}" for failure in failures),
    ]
    return [replace(recordings[0], notes=(*notes, *recordings[0].notes)), *recordings[1:]]


def join_tables(whole: Table, tables: Sequence[Table], options: ReadOptions) -> Recording:
    """One recording from tables that each begin with a time column of their own.

    `whole` gives the name, the title rows and the notes.
    """
    notes, channels = list(whole.notes), []
    axes = [
        find_time(table, options.model_copy(update={"time_column": table.frame.columns[0]}))
        for table in tables
    ]
    first = axes[0]
    for table, axis in zip(tables, axes, strict=True):
        assert axis and first  # a named time column is read or refused
        if axis.started_at and first.started_at:
            lag_s = (axis.started_at - first.started_at).total_seconds()
        elif axis.started_at or first.started_at:
            raise InputError("some of its time columns have dates, and others have none.")
        else:
            lag_s = axis.origin_s - first.origin_s
        frame = table.frame.drop(columns=list(axis.columns))
        channels += _channels(replace(table, frame=frame), axis.seconds + lag_s, options, notes)
    assert first
    check_distinct([channel.name for channel in channels])
    make = find_make(options.makes, [channel.name for channel in channels], whole.preamble)
    return _recording(replace(whole, notes=tuple(notes)), channels, first, options, make)


def _recording(
    table: Table, channels: list[Channel], axis: TimeAxis, options: ReadOptions, make: Make
) -> Recording:
    """Count time from the first sample, and find the aircraft and the start."""
    if not channels:
        raise InputError("holds no samples beside its time.")
    notes = list(table.notes)
    bases = {id(channel.t_s): channel.t_s for channel in channels}
    if axis.unit_is_assumed:
        meanings = ((meaning_of(c.name, options, make), c) for c in channels if not c.states)
        measured = [(meaning.name, channel) for meaning, channel in meanings if meaning]
        check_seconds(max(bases.values(), key=len), axis.columns[-1], measured, notes)
    origin_s = min(float(t[0]) for t in bases.values())
    check_duration(max(t[-1] for t in bases.values()) - origin_s, options)
    if origin_s:
        bases = {key: t - origin_s for key, t in bases.items()}
        channels = [replace(channel, t_s=bases[id(channel.t_s)]) for channel in channels]
    start = _start(table, channels, axis, origin_s, options, make, notes)
    name = stem_of(table.name)
    aircraft = find_aircraft(name, channels, table.preamble, options, make)
    if make.name:
        channels = with_units_of_titles(channels, table.preamble, options, make)
        channels = [replace(channel, make=make.name) for channel in channels]
    return Recording(name, aircraft, start, tuple(channels), tuple(dict.fromkeys(notes)))


def _start(
    table: Table,
    channels: list[Channel],
    axis: TimeAxis,
    origin_s: float,
    options: ReadOptions,
    make: Make,
    notes: list[str],
) -> datetime | None:
    """The time of the first sample, by the rows if they tell it, and else by the titles."""
    start = axis.started_at + timedelta(seconds=origin_s) if axis.started_at else None
    if start := start or find_start(channels):
        return checked_by_titles(start, table.preamble, options, make, notes)
    clock_s = origin_s + (axis.origin_s if axis.time_of_day_s is None else axis.time_of_day_s)
    start = start_in_titles(table.preamble, clock_s, options, make)
    if start is None and axis.time_of_day_s is not None and clock_s >= 1:
        reading = datetime.min + timedelta(seconds=clock_s % DAY_S)
        notes.append(f"The clock starts at {reading:%H:%M:%S}, but nothing tells the date.")
    return start


def _blocks_with_own_clocks(table: Table, options: ReadOptions) -> list[Table]:
    """The parts of a table such as ``time, N1, time, EGT`` or ``t_N1, N1, t_EGT, EGT``."""

    def clock_of(name: str, following: str) -> str:
        bare = compact(_REPEAT_MARK.sub("", name))
        unnamed = compact(name).replace(compact(following), "", 1)
        return next(filter(is_time_name, (bare, unnamed)), "")

    names = list(table.frame)
    clocks = [clock_of(name, following) for name, following in pairwise(names)]
    starts = [index for index, clock in enumerate(clocks) if clock and clock == clocks[0]]
    bounds = list(pairwise([*starts, len(names)]))
    if len(starts) < 2 or options.time_column or any(end - start < 2 for start, end in bounds):
        return []
    if clocks[0] == "t" and not all(_only_rises(table.frame[names[start]]) for start in starts):
        return []  # T2 and T3 are temperatures
    blocks = (table.frame.iloc[:, start:end].dropna(how="all") for start, end in bounds)
    return [Table(table.name, block, table.units) for block in blocks if len(block)]


def _only_rises(column: pd.Series) -> bool:
    return bool((values := column.dropna()).is_monotonic_increasing and values.is_unique)


def _regular_axis(table: Table, options: ReadOptions) -> TimeAxis:
    if options.rate_hz is None:
        shown = ", ".join(map(repr, table.frame.columns[:6]))
        raise InputError(
            f"has no time column (it starts with {shown}); name one in input.time_column, "
            "or set input.rate_hz."
        )
    return TimeAxis(np.arange(len(table.frame)) / options.rate_hz, None, ())


def _parts(frame: pd.DataFrame, options: ReadOptions) -> list[tuple[str, Rows]]:
    """The rows of each aircraft and flight, with a suffix for its name."""
    keys = {}
    aircraft, flight = (id_columns(frame, kind, options)[:1] for kind in ("aircraft", "flight"))
    for name in aircraft + flight:
        if len(counts := frame[name].value_counts(sort=False)) > 1:
            real = [k for k, n in counts.items() if n >= SHORTEST_STAY and known_id(str(k))]
            if len(real) > 1:
                keys[name] = frame[name].where(frame[name].isin(real)).ffill().bfill().astype("str")
    if not keys:
        return [("", np.arange(len(frame)))]
    groups = pd.concat(keys, axis=1).agg("-".join, axis=1) if len(keys) > 1 else keys.popitem()[1]
    return [(f"-{label}", rows) for label, rows in sorted(frame.groupby(groups).indices.items())]


def _channels(
    table: Table, seconds: Floats, options: ReadOptions, notes: list[str]
) -> list[Channel]:
    """Every channel of a table, on the table's own clock."""
    channels: list[Channel] = []
    time_bases: dict[tuple[int, float, float], Floats] = {}
    for wide, rows in wide_tables(table, options):
        kept, t = order_rows(seconds[rows], options.max_clock_step_s, notes)
        in_order = len(kept) == len(wide.frame) and bool((np.diff(kept) == 1).all())
        by_presence: dict[bytes, tuple[slice | Rows, Floats]] = {}
        for name, column in wide.frame.items():
            values, states = as_numbers(column)
            values = values if in_order else values[kept]
            present = np.isfinite(values)
            if (key := np.packbits(present).tobytes()) not in by_presence:
                if not present.any():
                    continue
                chosen = slice(None) if present.all() else np.flatnonzero(present)
                by_presence[key] = chosen, _shared(spread_repeats(t[chosen]), time_bases)
            chosen, t_s = by_presence[key]
            channels.append(Channel(name, wide.units.get(name, ""), t_s, values[chosen], states))
    return channels


def _shared(t_s: Floats, time_bases: dict[tuple[int, float, float], Floats]) -> Floats:
    """An equal array that another channel already uses, or else this one."""
    known = time_bases.setdefault((len(t_s), t_s[0], t_s[-1]), t_s)
    return known if known is t_s or np.array_equal(known, t_s) else t_s


def as_numbers(column: pd.Series) -> tuple[Floats, tuple[str, ...]]:
    """A column as floats, with the texts that they index if it holds text."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64), ()
    if pd.api.types.is_datetime64_dtype(column):
        return (column - pd.Timestamp(0)).dt.total_seconds().to_numpy(), ()
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, states = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, states = pd.factorize(column, sort=True)
    return np.where(codes < 0, np.nan, codes), tuple(states)
