"""JSON: a record for each row, in a list or one to a line, or a list for each column."""

import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from phm_platform.errors import InputError
from phm_platform.readers.decoding import to_utf8
from phm_platform.readers.files import check_columns, check_unpacked
from phm_platform.readers.layout import Layout, name_columns
from phm_platform.readers.options import ReadOptions

_BYTES_PER_VALUE = 8


def read_json(
    data: bytes, options: ReadOptions, notes: list[str]
) -> tuple[Layout, list[pa.ChunkedArray]]:
    """The columns of a JSON file. Plain values beside the records serve as title rows."""
    check_unpacked(_BYTES_PER_VALUE * data.count(b","), len(data), options)
    document = _parse(to_utf8(data, options.encoding, notes).decode(), notes)
    beside = dict(_flattened(document)) if isinstance(document, dict) else {}
    records = document if isinstance(document, list) else _records_among(beside)
    if records is None:
        columns = _lists_among(document, beside)
    else:
        columns = _columns_of(records, len(data), options)
    check_columns(len(columns), options)
    if nested := [name for name, cells in columns.items() if list in set(map(type, cells))]:
        notes.append(f"Left out {', '.join(map(repr, nested))}: each cell holds a list.")
    header = [name for name in columns if name not in nested]
    units = [str(beside.get(f"units {name}") or "") for name in header]
    titles = tuple(f"{key}: {value}" for key, value in beside.items() if isinstance(value, str))
    layout = Layout(0, *name_columns(header, units), header, titles[:100])
    return layout, [pa.chunked_array([_typed(columns[name])]) for name in header]


def _parse(text: str, notes: list[str]) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise InputError(f"is not valid JSON at line {error.lineno}: {error.msg}.") from None
    records, lines = [], text.rstrip().split("\n")
    for number, line in enumerate(lines, start=1):
        try:
            records += [json.loads(line)] if line.strip() else []
        except json.JSONDecodeError as error:
            if number < len(lines):
                raise InputError(f"is not valid JSON at line {number}: {error.msg}.") from None
            notes.append("The last line is cut short and was left out.")
    return records


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """``engine1 n1`` for an ``n1`` inside ``engine1``."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key} ")
        else:
            yield f"{prefix}{key}", value


def _records_among(fields: dict[str, Any]) -> list[Any] | None:
    names, rows = fields.get("columns"), fields.get("data")
    if isinstance(names, list) and isinstance(rows, list):  # as pandas splits a frame
        return [dict(zip(map(str, names), row, strict=True)) for row in rows]
    lists = (v for v in fields.values() if isinstance(v, list) and v and isinstance(v[0], dict))
    return max(lists, key=len, default=None)


def _columns_of(records: list[Any], n_bytes: int, options: ReadOptions) -> dict[str, list[Any]]:
    if not all(isinstance(record, dict) for record in records):
        raise InputError("holds a JSON list whose items are not all records with named fields.")
    rows = [dict(_flattened(record)) for record in records]
    names = dict.fromkeys(name for row in rows for name in row)
    check_columns(len(names), options)
    check_unpacked(_BYTES_PER_VALUE * len(names) * len(rows), n_bytes, options)
    return {name: [row.get(name) for row in rows] for name in names}


def _lists_among(document: dict[str, Any], fields: dict[str, Any]) -> dict[str, list[Any]]:
    lists = {name: cells for name, cells in fields.items() if isinstance(cells, list)}
    by_row = [value for value in document.values() if isinstance(value, dict)]
    if not lists and by_row and all(cells.keys() == by_row[0].keys() for cells in by_row):
        lists = {k: [v[r] for r in by_row[0]] for k, v in document.items() if isinstance(v, dict)}
    if not lists:
        raise InputError("is JSON without a list of records or of values.")
    if len(set(map(len, lists.values()))) > 1:
        short, long = (pick(lists, key=lambda name: len(lists[name])) for pick in (min, max))
        raise InputError(f"its lists {short!r} and {long!r} differ in length, so make no table.")
    return lists


def _typed(cells: list[Any]) -> pa.Array:
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {int, float, bool}:
        return pa.array([None if cell is None else float(cell) for cell in cells], pa.float64())
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())
