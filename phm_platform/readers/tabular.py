"""Turn a table, wide or long, into recordings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from phm_platform.errors import InputError
from phm_platform.readers.clock import order_rows, spread_repeats
from phm_platform.readers.files import check_columns, check_duration, stem_of
from phm_platform.readers.identity import find_aircraft, find_start, known_id
from phm_platform.readers.names import compact, meaning_of, position_in
from phm_platform.readers.numbers import read_numbers
from phm_platform.readers.options import MAX_ENGINES, ReadOptions
from phm_platform.readers.quantities import QUANTITIES
from phm_platform.readers.results import Channel, Floats, Recording, Table
from phm_platform.readers.time_axis import TimeAxis, find_time
from phm_platform.readers.units import split_unit

Rows = NDArray[np.intp]

_CHANNEL_COLUMN = re.compile(
    r"(channel|param(eter)?|signal|variable|sensor|tag|mnemonic)(name|id)?|name"
)
_VALUE_COLUMN = re.compile(r"value|val|reading|measurement")
_SLOWEST_BARE_STEP_S = 30.0
_SHORTEST_STAY = 10  # rows; an identifier that changes for fewer is a glitch


def is_identifier(name: str, options: ReadOptions) -> bool:
    """Whether a column holds ids, which must stay text."""
    meaning = meaning_of(name, options)
    return meaning is not None and meaning.name not in QUANTITIES


def is_value_column(name: str) -> bool:
    """Whether a column may hold the values of a long table, where words and numbers mix."""
    return bool(_VALUE_COLUMN.fullmatch(compact(name)))


def recordings_of(table: Table, options: ReadOptions) -> list[Recording]:
    """One recording, or one for each aircraft and flight that the table's columns name."""
    if not table.has_header and not options.channels:
        raise InputError(
            "has no row of column names; set input.header_row, or name column_1, column_2... "
            "in input.channels."
        )
    axis = find_time(table, options)
    if axis is None or (options.rate_hz and not np.nanmax(axis.seconds)):
        axis = _regular_axis(table, options)
    frame = table.frame.drop(columns=list(axis.columns))
    recordings = []
    for label, rows in _parts(frame, options):
        notes = list(table.notes)
        part = frame if len(rows) == len(frame) else frame.iloc[rows]
        channels = _channels(replace(table, frame=part), axis.seconds[rows], options, notes)
        if not channels:
            raise InputError("holds no samples beside its time.")
        channels, origin_s = _from_zero(channels, axis, options)
        start = axis.started_at + timedelta(seconds=origin_s) if axis.started_at else None
        name = stem_of(table.name)
        aircraft = find_aircraft(name, channels, table.preamble, options)
        start = start or find_start(channels)
        recordings.append(
            Recording(name + label, aircraft, start, tuple(channels), tuple(dict.fromkeys(notes)))
        )
    return recordings


def _regular_axis(table: Table, options: ReadOptions) -> TimeAxis:
    if options.rate_hz is None:
        shown = ", ".join(map(repr, table.frame.columns[:6]))
        raise InputError(
            f"has no time column (it starts with {shown}); name one in input.time_column, "
            "or set input.rate_hz."
        )
    return TimeAxis(np.arange(len(table.frame)) / options.rate_hz, None, ())


def _columns(frame: pd.DataFrame, identifier: str, options: ReadOptions) -> list[str]:
    meanings = ((name, meaning_of(name, options)) for name in frame)
    return [n for n, m in meanings if m and m.name == identifier and not (m.position or m.number)]


def _parts(frame: pd.DataFrame, options: ReadOptions) -> list[tuple[str, Rows]]:
    """The rows of each aircraft and flight, with a suffix for its name."""
    keys = {}
    for name in _columns(frame, "aircraft", options)[:1] + _columns(frame, "flight", options)[:1]:
        if len(counts := frame[name].value_counts(sort=False)) > 1:
            real = [k for k, n in counts.items() if n >= _SHORTEST_STAY and known_id(str(k))]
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
    for wide, rows in _wide_tables(table, options):
        kept, t = order_rows(seconds[rows], options.max_clock_step_s, notes)
        in_order = len(kept) == len(wide.frame) and bool((np.diff(kept) == 1).all())
        by_presence: dict[bytes, Floats] = {}
        for name, column in wide.frame.items():
            values, states = _as_floats(column)
            values = values if in_order else values[kept]
            present = np.isfinite(values)
            if not present.any():
                continue
            chosen = slice(None) if present.all() else present
            if (key := np.packbits(present).tobytes()) not in by_presence:
                by_presence[key] = _shared(spread_repeats(t[chosen]), time_bases)
            unit = wide.units.get(name, "")
            channels.append(Channel(name, unit, by_presence[key], values[chosen], states))
    return channels


def _shared(t_s: Floats, time_bases: dict[tuple[int, float, float], Floats]) -> Floats:
    """An equal array that another channel already uses, or else this one."""
    known = time_bases.setdefault((len(t_s), t_s[0], t_s[-1]), t_s)
    return known if known is t_s or np.array_equal(known, t_s) else t_s


def _wide_tables(table: Table, options: ReadOptions) -> Iterator[tuple[Table, Rows]]:
    """The table itself; or, if it is long, a table for each of its engines and channels."""
    frame = table.frame
    for position, rows in _engines(frame, options):
        prefix = f"Eng ({position}) " if position else ""
        part = frame.iloc[rows] if position else frame
        for wide, subset in _unstacked(replace(table, frame=part), options):
            meanings = {name: meaning_of(name, options) for name in wide.frame}
            shared = [n for n, m in meanings.items() if m and m.name == "aircraft"]
            names = {name: name if name in shared else prefix + name for name in wide.frame}
            renamed = wide.frame.drop(columns=shared if position and position > 1 else [])
            units = {names[name]: unit for name, unit in wide.units.items() if name in names}
            yield Table(table.name, renamed.rename(columns=names), units), rows[subset]


def _engines(frame: pd.DataFrame, options: ReadOptions) -> list[tuple[int | None, Rows]]:
    """The rows of each engine, in a table that has a row per time and engine."""
    by_serial = []
    for name in _columns(frame, "engine_serial", options):
        groups = sorted(frame.groupby(name).indices.items())
        positions = [position_in(str(label)) for label, _ in groups]
        if all(positions) and len(set(positions)) == len(groups) > 0 and positions != [1]:
            return [(position, rows) for position, (_, rows) in zip(positions, groups, strict=True)]
        by_serial += [[rows for _, rows in groups if len(rows) >= _SHORTEST_STAY]]
    if by_serial and len(by_serial[0]) > MAX_ENGINES:
        raise InputError(f"names {len(by_serial[0])} engines on one aircraft; split the file.")
    if by_serial and len(by_serial[0]) > 1:
        return list(enumerate(by_serial[0], start=1))
    return [(None, np.arange(len(frame)))]


def _unstacked(table: Table, options: ReadOptions) -> Iterator[tuple[Table, Rows]]:
    """The table itself; or, if it has a row per time and channel, a table for each channel."""
    frame = table.frame
    label = next((n for n in frame if _CHANNEL_COLUMN.fullmatch(compact(n))), None)
    value = next((n for n in frame if is_value_column(n)), None)
    if label is None or value is None:
        retyped = {name: _retyped(frame[name], options) for name in frame if is_value_column(name)}
        yield replace(table, frame=frame.assign(**retyped)), np.arange(len(frame))
        return
    unit = next((n for n in frame if compact(n) in ("unit", "units")), None)
    others = [name for name in frame if is_identifier(name, options)]
    groups = frame.groupby(label, sort=False).indices
    check_columns(len(groups), options)
    for header, rows in groups.items():
        name, bracketed = split_unit(str(header))
        stated = frame[unit].iloc[rows].dropna().unique() if unit else []
        if len(stated) > 1:
            raise InputError(f"channel {name!r} is in both {stated[0]!r} and {stated[1]!r}.")
        column = _retyped(frame[value].iloc[rows], options)
        wide = frame[others].iloc[rows].assign(**{name: column})
        yield Table(table.name, wide, {name: str(stated[0]) if len(stated) else bracketed}), rows
        others = []


def _as_floats(column: pd.Series) -> tuple[Floats, tuple[str, ...]]:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64), ()
    if pd.api.types.is_datetime64_dtype(column):
        return (column - pd.Timestamp(0)).dt.total_seconds().to_numpy(), ()
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, states = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, states = pd.factorize(column, sort=True)
    return np.where(codes < 0, np.nan, codes), tuple(states)


def _from_zero(
    channels: list[Channel], axis: TimeAxis, options: ReadOptions
) -> tuple[list[Channel], float]:
    """Count time from the first sample, and refuse a clock that cannot be right."""
    bases = {id(channel.t_s): channel.t_s for channel in channels}
    origin_s = min(float(t[0]) for t in bases.values())
    check_duration(max(t[-1] for t in bases.values()) - origin_s, options)
    densest = max(bases.values(), key=len)
    if axis.unit_is_assumed and len(densest) > 1:
        step = np.median(np.diff(densest[:1000]))
        if not 5e-4 < step < _SLOWEST_BARE_STEP_S:
            raise InputError(
                f"column {axis.columns[-1]!r} advances by {step:.3g} a row, which is unlikely to "
                "be seconds; set input.time_unit."
            )
    if origin_s:
        bases = {key: t - origin_s for key, t in bases.items()}
        channels = [replace(channel, t_s=bases[id(channel.t_s)]) for channel in channels]
    return channels, origin_s


def _retyped(column: pd.Series, options: ReadOptions) -> pd.Series:
    """The values of one channel of a long table, as numbers if they are."""
    if not pd.api.types.is_string_dtype(column):
        return column
    cells = pa.chunked_array([pa.array(column, pa.string(), from_pandas=True)])
    converted = read_numbers({str(column.name): cells}, options.decimal, [])
    return converted[str(column.name)].to_pandas().set_axis(column.index)
