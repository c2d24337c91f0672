"""Build a recording from separate vectors, each with a rate or all beside one time vector."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.readers.files import check_columns, check_distinct, check_duration, stem_of
from phm_platform.readers.identity import find_aircraft, find_start
from phm_platform.readers.makes import find_make
from phm_platform.readers.names import meaning_of, words
from phm_platform.readers.options import DEFAULT_OPTIONS, ReadOptions
from phm_platform.readers.results import Channel, Floats, Recording, Table
from phm_platform.readers.tabular import join_tables, recordings_of
from phm_platform.readers.time_columns import is_time_name


@dataclass(frozen=True, eq=False)
class Series:
    """A vector of samples, the first at `offset_s`; `rate_hz` is None if the file gives none."""

    name: str
    values: Floats
    unit: str = ""
    rate_hz: float | None = None
    offset_s: float = 0.0
    states: tuple[str, ...] = ()
    group: tuple[str, ...] = ()
    """The structs or groups that it lies in."""
    t_s: Floats | None = None
    """Its own times, strictly increasing, where it has no rate."""


@dataclass(frozen=True, eq=False)
class Bundle:
    """The series of a file, with its start and its aircraft if it states them."""

    series: list[Series]
    started_at: datetime | None = None
    aircraft_id: str | None = None
    unread: dict[str, str] = field(default_factory=dict)
    """The name of each variable that is no series -> what it is."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Unread:
    """Stands for a variable of a kind that is not read."""

    kind: str


def bundle_of(variables: dict[str, Any]) -> Bundle:
    """The series among variables, which are arrays, text, `Unread` and nested dictionaries."""
    unread: dict[str, str] = {}
    return Bundle(list(_series_in(variables, (), unread)), unread=unread)


def _series_in(
    variables: dict[str, Any], group: tuple[str, ...], unread: dict[str, str]
) -> Iterator[Series]:
    for name, variable in variables.items():
        if not isinstance(variable, dict):
            if _is_vector(variable) and np.size(variable) > 1:
                yield Series(name_in_full(name, group), as_floats(variable), group=group)
            elif isinstance(variable, Unread):
                unread[".".join((*group, name))] = variable.kind
            elif isinstance(variable, np.ndarray) and variable.size > 1:
                unread[".".join((*group, name))] = (
                    f"a {' by '.join(map(str, variable.shape))} matrix"
                )
            continue
        fields = {key.lower(): value for key, value in variable.items()}
        data = fields.get("data", fields.get("values", fields.get("value")))
        if not _is_vector(data):
            yield from _series_in(variable, (*group, name), unread)
            continue
        unit = fields.get("units", fields.get("unit"))
        rate = fields.get("rate", fields.get("frequency", fields.get("fs")))
        clocks = [key for key, value in fields.items() if is_time_name(key) and _is_vector(value)]
        own = (*group, name) if clocks and rate is None else group
        if own != group:
            yield Series(clocks[0], as_floats(fields[clocks[0]]), group=own)
        yield Series(
            name_in_full(name, group),
            as_floats(data),
            unit.strip() if isinstance(unit, str) else "",
            float(np.ravel(rate)[0]) if _is_vector(rate) else None,
            group=own,
        )


def name_in_full(name: str, group: tuple[str, ...]) -> str:
    """``engine2 N1`` for an ``N1`` in a group ``engine2``. Other groups add nothing to a name."""

    def tells_engine(label: str) -> bool:
        meaning = meaning_of(f"{label} N1", DEFAULT_OPTIONS)
        return "apu" in words(label) or (meaning is not None and meaning.position is not None)

    return name if is_time_name(name) else " ".join([*filter(tells_engine, group), name])


def _is_vector(value: Any) -> TypeGuard[np.ndarray]:
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    return is_numeric and value.size > 0 and value.squeeze().ndim <= 1


def as_floats(array: np.ndarray) -> Floats:
    """A flat copy in float64, so that unsigned integers never wrap; infinities become NaN."""
    with np.errstate(invalid="ignore"):  # damaged data may hold signalling NaNs
        values = np.ravel(array).astype(np.float64)
    if array.dtype.kind == "f" and (is_infinite := np.isinf(values)).any():
        values[is_infinite] = np.nan
    return values


def recordings_of_bundle(name: str, bundle: Bundle, options: ReadOptions) -> list[Recording]:
    """The recordings of a file's series, with a note on the variables that are none."""
    listed = [f"{variable!r} ({kind})" for variable, kind in bundle.unread.items()]
    unread = ", ".join(listed[:10]) + f" and {len(listed) - 10} more" * (len(listed) > 10)
    left_out = f"Left out {unread}: only vectors are read, so save each channel as one."
    notes = (*bundle.notes, left_out) if listed else bundle.notes
    if not (series := [one for one in bundle.series if len(one.values)]):
        raise InputError(" ".join(("holds no vector of samples.", *notes)))
    try:
        recordings = _timed(name, series, bundle.started_at, options)
    except InputError as error:
        raise InputError(" ".join((str(error), *notes))) from error
    return [
        replace(r, aircraft_id=r.aircraft_id or bundle.aircraft_id, notes=(*r.notes, *notes))
        for r in recordings
    ]


def _timed(
    name: str, series: list[Series], start: datetime | None, options: ReadOptions
) -> list[Recording]:
    """Time the series by their own rates or times if any has them, or else as a table's columns."""
    check_columns(len(series), options)
    if any(one.rate_hz is not None or one.t_s is not None for one in series):
        check_distinct(one.name for one in series)
        return [_by_rates(name, series, start, options)]

    groups = defaultdict(list)
    for one in series:
        groups[one.group].append(one)
    timed = [group for group in groups.values() if _clock_among(group, options)]
    if len(timed) < 2:
        check_distinct(one.name for one in series)
    parts = [_beside_clock(group, options) for group in (timed if len(timed) > 1 else [series])]
    notes = _left_out(series, [one for part in parts for one in part], "no time has their length")
    tables = [
        Table(
            name,
            pd.DataFrame({one.name: _as_column(one) for one in part}),
            {one.name: one.unit for one in part if one.unit},
            notes=notes,
        )
        for part in parts
    ]
    if len(tables) > 1:
        recordings = [join_tables(tables[0], tables, options)]
    else:
        recordings = recordings_of(tables[0], options)
    return [replace(found, started_at=start or found.started_at) for found in recordings]


def _as_column(one: Series) -> Any:
    codes = np.nan_to_num(one.values, nan=-1).astype(np.intp) if one.states else None
    return one.values if codes is None else pd.array(one.states, "str").take(codes, allow_fill=True)


def _clock_among(series: list[Series], options: ReadOptions) -> Series | None:
    clocks = (
        one
        for one in series
        if one.name == options.time_column or is_time_name(one.name) or " since " in one.unit
    )
    return max(clocks, key=lambda one: len(one.values), default=None)


def _beside_clock(series: list[Series], options: ReadOptions) -> list[Series]:
    """The clock, or without one the longest series, and then the others of its length."""
    first = _clock_among(series, options) or max(series, key=lambda one: len(one.values))
    return [first, *(s for s in series if s is not first and len(s.values) == len(first.values))]


def _by_rates(
    name: str, series: list[Series], start: datetime | None, options: ReadOptions
) -> Recording:
    series = [replace(s, rate_hz=options.rate_hz) if s.rate_hz is None else s for s in series]
    # A bench's own times may count from long before its first sample.
    origin_s = min((float(one.t_s[0]) for one in series if one.t_s is not None), default=0.0)
    time_bases: dict[object, Floats] = {}
    channels = []
    for one in series:
        key: object = id(one.t_s)
        if one.t_s is not None:
            check_duration(one.t_s[-1] - origin_s, options)
            if key not in time_bases:
                time_bases[key] = one.t_s - origin_s
        elif one.rate_hz is None:
            continue
        elif 0 < one.rate_hz <= 1e6 and one.offset_s > -3600:
            check_duration(one.offset_s + len(one.values) / one.rate_hz, options)
            if (key := (len(one.values), one.rate_hz, one.offset_s)) not in time_bases:
                time_bases[key] = one.offset_s + np.arange(len(one.values)) / one.rate_hz
        else:
            raise InputError(
                f"channel {one.name!r} has a rate of {one.rate_hz:g} Hz "
                f"and an offset of {one.offset_s:g} s."
            )
        channels.append(Channel(one.name, one.unit, time_bases[key], one.values, one.states))
    timed = [one for one in series if one.rate_hz is not None or one.t_s is not None]
    start = start + timedelta(seconds=origin_s) if start else find_start(channels)
    notes = _left_out(series, timed, "they have no rate (input.rate_hz)")
    make = find_make(options.makes, [channel.name for channel in channels])
    aircraft = find_aircraft(stem_of(name), channels, (), options, make)
    return Recording(stem_of(name), aircraft, start, tuple(channels), notes)


def _left_out(series: list[Series], kept: list[Series], reason: str) -> tuple[str, ...]:
    names = [repr(one.name) for one in series if one not in kept]
    return (f"Left out {', '.join(names)}: {reason}.",) if names else ()
