"""Tables with a row per time and engine, or per time and channel, as wide ones."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from phm_platform.errors import InputError
from phm_platform.readers.files import check_columns
from phm_platform.readers.names import compact, meaning_of, position_in
from phm_platform.readers.numbers import read_numbers
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.quantities import VOCABULARY
from phm_platform.readers.results import Table
from phm_platform.readers.targets import MAX_ENGINES
from phm_platform.readers.units import split_unit

Rows = NDArray[np.intp]

_CHANNEL_COLUMN = re.compile(
    r"(channel|param(eter)?|signal|variable|sensor|tag|mnemonic)(name|id)?|name"
)
_VALUE_COLUMN = re.compile(r"(channel|param(eter)?|signal|sensor)?(value|val|reading)|measurement")
_NO_ENGINE = 0
SHORTEST_STAY = 10  # rows; an identifier that changes for fewer is a glitch


def is_identifier(name: str, options: ReadOptions) -> bool:
    """Whether a column holds ids, which must stay text."""
    meaning = meaning_of(name, options)
    return meaning is not None and meaning.name not in VOCABULARY


def is_value_column(name: str) -> bool:
    """Whether a column may hold the values of a long table, where words and numbers mix."""
    return bool(_VALUE_COLUMN.fullmatch(compact(name)))


def id_columns(frame: pd.DataFrame, identifier: str, options: ReadOptions) -> list[str]:
    """The columns that give each row's ``aircraft``, ``flight`` or ``engine_serial``."""
    meanings = ((name, meaning_of(name, options)) for name in frame)
    unplaced = ((name, m) for name, m in meanings if m and m.position is m.number is None)
    return [name for name, meaning in unplaced if meaning.name == identifier]


def is_stacked(frame: pd.DataFrame, options: ReadOptions) -> bool:
    """Whether a table has a row per time and channel, or per time and engine."""
    return bool(_long_columns(frame)) or len(_engines(frame, options)) > 1


def wide_tables(table: Table, options: ReadOptions) -> Iterator[tuple[Table, Rows]]:
    """The table itself; or, if it is long, a table for each of its engines and channels."""
    frame = table.frame
    for position, rows in _engines(frame, options):
        part = frame if len(rows) == len(frame) else frame.iloc[rows]
        if position == _NO_ENGINE:
            part = part.drop(columns=[name for name in part if is_identifier(name, options)])
        for wide, subset in _unstacked(replace(table, frame=part), options):
            yield (_of_engine(wide, position, options) if position else wide), rows[subset]


def _of_engine(table: Table, position: int, options: ReadOptions) -> Table:
    """Put the engine in the names of its columns. Only the first engine names the aircraft."""
    shared = id_columns(table.frame, "aircraft", options)
    names = {name: f"Eng ({position}) {name}" for name in table.frame if name not in shared}
    frame = table.frame.drop(columns=shared if position > 1 else []).rename(columns=names)
    return Table(table.name, frame, {names.get(n, n): unit for n, unit in table.units.items()})


def _engines(frame: pd.DataFrame, options: ReadOptions) -> list[tuple[int | None, Rows]]:
    """The rows of each engine, in a table that has a row per time and engine.

    A row that names none is the aircraft's in a long table, and else the last one named.
    """
    found: list[tuple[int | None, Rows]] = []
    for name in id_columns(frame, "engine_serial", options):
        labels = frame[name] if _long_columns(frame) else frame[name].ffill().bfill()
        groups = sorted(labels.groupby(labels).indices.items())
        unnamed = [(_NO_ENGINE, np.flatnonzero(labels.isna()))] if labels.hasnans else []
        positions = [position_in(str(label)) for label, _ in groups]
        if all(positions) and len(set(positions)) == len(groups) > 0 and positions != [1]:
            return [*zip(positions, (rows for _, rows in groups), strict=True), *unnamed]
        real = [rows for _, rows in groups if len(rows) >= SHORTEST_STAY]
        if len(real) > MAX_ENGINES:
            raise InputError(f"names {len(real)} engines on one aircraft; split the file.")
        if len(real) > 1 and not found:
            found = [*enumerate(real, start=1), *unnamed]
    return found or [(None, np.arange(len(frame)))]


def _long_columns(frame: pd.DataFrame) -> tuple[str, str] | None:
    """The columns of names and of values, if the table has a row per time and channel."""
    label = next((name for name in frame if _CHANNEL_COLUMN.fullmatch(compact(name))), None)
    value = next((name for name in frame if is_value_column(name)), None)
    return (label, value) if label and value else None


def _unstacked(table: Table, options: ReadOptions) -> Iterator[tuple[Table, Rows]]:
    """The table itself; or, if it has a row per time and channel, a table for each channel."""
    frame = table.frame
    if not (columns := _long_columns(frame)):
        retyped = {name: _retyped(frame[name], options) for name in frame if is_value_column(name)}
        yield (
            (replace(table, frame=frame.assign(**retyped)) if retyped else table),
            np.arange(len(frame)),
        )
        return
    label, value = columns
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


def _retyped(column: pd.Series, options: ReadOptions) -> pd.Series:
    """The values of one channel of a long table, as numbers if they are."""
    if not isinstance(column.dtype, pd.StringDtype):
        return column
    cells = pa.chunked_array([pa.array(column, pa.string(), from_pandas=True)])
    converted = read_numbers({str(column.name): cells}, options.decimal, [])
    return converted[str(column.name)].to_pandas().set_axis(column.index)
