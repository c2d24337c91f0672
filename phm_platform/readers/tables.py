"""One reader for every table: flights, snapshots, events, telemetry and crack tests."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from phm_platform.errors import InputError
from phm_platform.readers.columnar import read_numpy, read_parquet
from phm_platform.readers.decoding import to_utf8
from phm_platform.readers.delimited import read_delimited
from phm_platform.readers.files import File, blaming, load, members
from phm_platform.readers.json_tables import read_json
from phm_platform.readers.layout import Layout
from phm_platform.readers.numbers import NO_VALUE, Column, read_numbers, trimmed, without_unit
from phm_platform.readers.options import DEFAULT_OPTIONS, ReadOptions
from phm_platform.readers.results import Table
from phm_platform.readers.row_kinds import is_value
from phm_platform.readers.undecoded import named_by_start
from phm_platform.readers.workbook import read_workbook

_MOST_WORDS = 1000
_WORD = re.compile(r"[A-Za-z]([\w /-]*\w)?", re.ASCII)
_SUMMARY = re.compile(r"(grand |sub)?totals?\b|sum\b|average\b|mean\b|end of\b|```", re.IGNORECASE)


def read_table(
    path: str | Path,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    text_columns: Collection[str] | Callable[[str], bool] = (),
) -> Table:
    """Read delimited text, JSON, a workbook, Parquet or ``.npy``, compressed or not.

    Parameters
    ----------
    path
        The file. Its format is told by content, not by name.
    options
        What to assume where the file does not say.
    text_columns
        Columns to keep as text, such as ids like ``007``: their names in any case, or a
        test of a name.

    Raises
    ------
    InputError
        If the file is unreadable, ambiguous or over a limit. The message names the file,
        the cause and, where one exists, the setting that resolves it.
    """
    path = Path(path)
    if not callable(text_columns):
        wanted = {name.casefold() for name in text_columns}
        return read_table(path, options, text_columns=lambda name: name.casefold() in wanted)
    with blaming(path.name):
        file = load(path, options)
        if file.format == "zip":
            file, *others = members(file, options)
            if others:
                raise InputError(f"holds {1 + len(others)} files, not one table; unpack it first.")
        table = parse_table(file, options, text_columns)
    coded = dict.fromkeys(table.frame.select_dtypes("category"), "str")
    frame = table.frame.astype(coded).copy()
    numbers = frame.select_dtypes("number")
    if (is_infinite := np.isinf(numbers)).any(axis=None):
        frame[numbers.columns] = numbers.mask(is_infinite)
    return replace(table, frame=frame)


def parse_table(file: File, options: ReadOptions, keeps_text: Callable[[str], bool]) -> Table:
    """Read a table that is already in memory.

    To spare copies its frame may be read-only, and may hold words as categories.
    """
    notes: list[str] = []
    form = file.format
    if form == "text":
        if cause := named_by_start(file.data):
            raise InputError(cause)
        layout, cells = read_delimited(file.data, options, notes)
    elif form == "json":
        layout, cells = read_json(file.data, options, notes)
    elif form == "workbook":
        layout, cells = read_workbook(file, options, notes)
    elif form == "parquet":
        layout, cells = read_parquet(file.data, options, notes)
    elif form == "numpy":
        layout, cells = read_numpy(file.data, options)
    else:
        raise InputError(f"is a {form} file, not a table.")
    if form in ("text", "workbook"):
        cells = _without_inserts(cells, layout, file, notes)

    columns = {
        name: _simplified(column, keeps_text(name))
        for name, column in zip(layout.names, cells, strict=True)
    }
    units = dict(zip(layout.names, layout.units, strict=True))
    texts = {}
    for name, column in columns.items():
        if column.type == pa.string() and not keeps_text(name):
            texts[name], unit = without_unit(column)
            units[name] = unit or units[name]
    columns |= read_numbers(texts, options.decimal, notes)
    columns = {
        name: column
        for name, column in columns.items()
        if column.null_count < len(column) or not re.fullmatch(r"column_\d+", name)
    }
    frame = _to_frame(columns, drop_empty_rows=form in ("text", "workbook"))
    if frame.empty:
        raise InputError("holds no rows of data.")
    units = {name: unit for name, unit in units.items() if unit and name in columns}
    return Table(file.name, frame, units, layout.preamble, tuple(notes), bool(layout.header))


def _without_inserts(
    cells: list[Column], layout: Layout, file: File, notes: list[str]
) -> list[Column]:
    """Leave out repeats of the header, and a row of totals at the end."""
    keep = np.ones(len(cells[0]), dtype=bool)
    names = pa.array([name for name in layout.header if name and not is_value(name)], pa.string())
    are_names = (pc.is_in(pc.utf8_trim_whitespace(column), names) for column in cells[:2])
    for row in np.flatnonzero(reduce(pc.or_, are_names).to_numpy()).tolist():
        keep[row] = not _repeats_header([column[row] for column in cells], layout, file)
    for row in range(max(len(keep) - 3, 1), len(keep)):
        first = next((cell for column in cells[:2] if (cell := column[row].as_py())), "")
        if _SUMMARY.match(first.strip()) and not _SUMMARY.match(cells[0][0].as_py() or ""):
            keep[row] = False
    if keep.all():
        return cells
    notes.append(f"Left out {np.sum(~keep):,} of the rows, which repeat the header or hold totals.")
    return [column.filter(keep) for column in cells]


def _repeats_header(scalars: list[pa.Scalar], layout: Layout, file: File) -> bool:
    """Whether a row is the header again. Another header is refused: the columns would shift."""
    row = [(scalar.as_py() or "").strip() for scalar in scalars]
    pairs = [(cell, name) for cell, name in zip(row, layout.header, strict=False) if name]
    if all(cell.lstrip("# ") == name.lstrip("# ") for cell, name in pairs):
        return True
    words = [cell for cell in row if cell]
    if sum(word in layout.header for word in words) < 2 or any(map(is_value, words)):
        return all(cell == name for cell, name in pairs[:2])
    form = re.compile(r"\W*" + r"\W+".join(map(re.escape, words)) + r"\W*")
    lines = to_utf8(file.data, None, []).decode().split("\n") if file.format == "text" else []
    line = next((f"line {n}" for n, text in enumerate(lines, 1) if form.fullmatch(text)), "a row")
    raise InputError(
        f"{line} is a second header, with other columns ({', '.join(words[:6])}); "
        "split the file there."
    )


def _simplified(column: Column, as_text: bool) -> Column:
    """A column as float64, text, codes of words, or time stamps."""
    if pa.types.is_dictionary(column.type):
        if (coded := _coded_words(column)) is not None:
            return coded
        column = column.cast(column.type.value_type)
    kind = column.type
    if as_text:
        return trimmed(column.cast(pa.string()))
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return column.cast(pa.timestamp("us"), safe=False)
    numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    if any(test(kind) for test in numeric):
        return column.cast(pa.float64(), safe=False)
    return column.cast(pa.string())


def _coded_words(column: Column) -> Column | None:
    """Codes into sorted words, if the words need no trimming and can be no numbers or times."""
    coded = column.combine_chunks()
    if len(coded.dictionary) > _MOST_WORDS:
        return None
    words = coded.dictionary.to_pylist()
    if not all(
        isinstance(w, str) and _WORD.fullmatch(w) and w.lower() not in NO_VALUE for w in words
    ):
        return None
    ranks = pa.array(np.argsort(np.argsort(words)), pa.int16())
    ordered = pa.array(sorted(words), pa.string())
    return pa.chunked_array([pa.DictionaryArray.from_arrays(ranks.take(coded.indices), ordered)])


def _to_frame(columns: dict[str, Column], drop_empty_rows: bool) -> pd.DataFrame:
    table = pa.table(columns)
    if drop_empty_rows and columns and all(column.null_count for column in table.columns):
        table = table.filter(reduce(pc.or_, map(pc.is_valid, table.columns)))
    return table.to_pandas(use_threads=False, split_blocks=True)
