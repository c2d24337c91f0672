"""A folder with one file per channel: a value on each line, or a time and a value."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import pandas as pd
import pyarrow as pa

from phm_platform.errors import InputError
from phm_platform.readers.decoding import to_utf8
from phm_platform.readers.files import File, blaming, check_columns, stem_of
from phm_platform.readers.names import meaning_of
from phm_platform.readers.numbers import NO_VALUE, read_numbers
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.quantities import QUANTITIES
from phm_platform.readers.results import Recording, Table
from phm_platform.readers.row_kinds import is_value
from phm_platform.readers.tables import parse_table
from phm_platform.readers.tabular import join_tables, recordings_of
from phm_platform.readers.time_columns import is_time_name
from phm_platform.readers.units import is_unit, split_unit

_MAX_HEADER_LINES = 20


def names_channels(file_names: Sequence[str], options: ReadOptions) -> bool:
    """Whether files are named after channels, and not after flights.

    ``N1_1.csv`` and ``N1_2.csv`` alone might be two flights, so it takes two different
    quantities, or one and a time.
    """
    stems = [split_unit(stem_of(name))[0] for name in file_names]
    found = {meaning.name for stem in stems if (meaning := meaning_of(stem, options))}
    has_time = any(is_time_name(stem) or stem == options.time_column for stem in stems)
    return len(found & QUANTITIES.keys()) + has_time >= 2


def read_channel_files(name: str, files: Sequence[File], options: ReadOptions) -> list[Recording]:
    """Join the files of one folder."""
    check_columns(len(files), options)
    notes: list[str] = []
    columns: dict[str, pd.Series] = {}
    timed: list[Table] = []
    units = {}
    for file in files:
        channel, units[channel] = split_unit(file.stem)
        with blaming(f"{name}/{file.name}"):
            if (single := _read_single_column(file, options, notes)) is not None:
                columns[channel], unit = single
            else:
                timed.append(parse_table(file, options, lambda _: False))
                unit = timed[-1].units.get(timed[-1].frame.columns[-1], "")
        units[channel] = units[channel] or unit
    if columns and timed:
        raise InputError(
            f"{timed[0].name} has several columns, while other channel files have one."
        )
    units = {channel: unit for channel, unit in units.items() if unit}
    # The suffix keeps a dot in the folder's name from being taken for one.
    whole = Table(f"{name}.folder", pd.DataFrame(), units, notes=tuple(notes))
    if timed:
        return [join_tables(whole, [_named_by_file(table, units) for table in timed], options)]
    return recordings_of(replace(whole, frame=_join_by_line(columns)), options)


def _read_single_column(
    file: File, options: ReadOptions, notes: list[str]
) -> tuple[pd.Series, str] | None:
    """The values and the unit; None if lines hold several cells. A blank line is a sample."""
    if file.format != "text":
        return None
    lines = to_utf8(file.data, options.encoding, notes).decode().rstrip().splitlines()
    is_sample = (is_value(line.strip()) or line.strip().lower() in NO_VALUE for line in lines)
    first = next((i for i, found in enumerate(islice(is_sample, _MAX_HEADER_LINES)) if found), None)
    tail = lines[-_MAX_HEADER_LINES:]
    if any(
        re.search(r"[;\t]\s*\S|,.*[,.]|\..*,|:\d\d,|\d +[-\d.]+$", line.strip()) for line in tail
    ):
        return None
    header = [line.strip() for line in lines[: first or 0] if line.strip()]
    if header and "," in header[-1] and not split_unit(header[-1])[1]:
        return None
    cells = pa.chunked_array([lines[first or 0 :]], pa.string())
    column = read_numbers({file.stem: cells}, options.decimal, notes)[file.stem].to_pandas()
    is_unit_line = header and (is_unit(header[-1]) or len(header) == 2)
    return column, header[-1] if is_unit_line else split_unit(header[-1])[1] if header else ""


def _join_by_line(columns: dict[str, pd.Series]) -> pd.DataFrame:
    shortest, *_, longest = sorted(columns, key=lambda name: len(columns[name])) * 2
    lengths = len(columns[shortest]), len(columns[longest])
    if lengths[0] < 0.99 * lengths[1] - 1:
        raise InputError(
            f"{shortest!r} has {lengths[0]:,} values and {longest!r} {lengths[1]:,}, so they "
            "cannot share one time; give each file a time column."
        )
    return pd.DataFrame(columns)


def _named_by_file(table: Table, units: dict[str, str]) -> Table:
    """A table of a time and a value, with the value named after the file."""
    if table.frame.shape[1] != 2:
        raise InputError(f"{table.name} should hold a time and a value on each line.")
    frame = table.frame.rename(columns={table.frame.columns[1]: split_unit(stem_of(table.name))[0]})
    return Table(table.name, frame, table.units | units)
