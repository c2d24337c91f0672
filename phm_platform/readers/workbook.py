"""Spreadsheets: choose the sheet, and lay its cells out like those of a text file."""

import io
import re
from datetime import date, time, timedelta

import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from phm_platform.errors import InputError
from phm_platform.readers.files import File, check_columns, check_unpacked, open_zip
from phm_platform.readers.layout import HEAD_ROWS, Layout, find_layout
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.row_kinds import Row, is_value

_CELL_BYTES = 32
_CELL_REFERENCE = re.compile(rb'<(?:\w+:)?c\s[^>]*?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def read_workbook(
    file: File, options: ReadOptions, notes: list[str]
) -> tuple[Layout, list[pa.ChunkedArray]]:
    """The layout of a workbook's table, and its columns as text."""
    if file.data.startswith(b"PK"):
        _check_extent(file, options)
    try:
        rows = _choose_sheet(CalamineWorkbook.from_filelike(io.BytesIO(file.data)), options, notes)
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # how Rust code fails; not an Exception
            raise ValueError(str(error)) from None
        raise
    check_columns(len(rows[0]) if rows else 0, options)
    layout = find_layout(rows[:HEAD_ROWS], options)
    body = rows[layout.first_data_row :]
    return layout, [
        pa.chunked_array([[row[index] or None for row in body]], pa.string())
        for index in range(len(layout.names))
    ]


def _check_extent(file: File, options: ReadOptions) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could fill the memory."""
    with open_zip(file, options) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                n_rows = n_columns = 0
                with archive.open(name) as stream:
                    while block := stream.read(2**22):
                        for letters, row in _CELL_REFERENCE.findall(block):
                            n_rows = max(n_rows, int(row))
                            n_columns = max(n_columns, 26 ** (len(letters) - 1) * (letters[0] - 63))
                check_unpacked(_CELL_BYTES * n_rows * n_columns, len(file.data), options)


def _choose_sheet(book: CalamineWorkbook, options: ReadOptions, notes: list[str]) -> list[Row]:
    """The named sheet, or the only one whose amount of values stands out."""

    def cells(name: str) -> list[Row]:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return [[_as_text(cell) for cell in row] for row in rows]

    listed = ", ".join(map(repr, book.sheet_names))
    if options.sheet is not None:
        if options.sheet not in book.sheet_names:
            raise InputError(f"has no sheet {options.sheet!r} (input.sheet), only {listed}.")
        return cells(options.sheet)
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    sheets = {name: rows for name in visible if (rows := cells(name))}
    if len(sheets) <= 1:
        return next(iter(sheets.values()), [])
    sizes = {name: sum(any(map(is_value, row)) for row in rows) for name, rows in sheets.items()}
    best, second = sorted(sizes, key=sizes.__getitem__, reverse=True)[:2]
    if sizes[second] > max(2, 0.05 * sizes[best]):
        raise InputError(f"has several sheets of data ({listed}); choose with input.sheet.")
    notes.append(f"Read the sheet {best!r} of {listed}; input.sheet overrides.")
    return sheets[best]


def _as_text(cell: object) -> str:
    """Spell a typed cell so that reading it back cannot be ambiguous."""
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e16:
            return str(int(cell))
        text = repr(cell)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # not 1.250
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).strip()
