"""Delimited text: find the separator, and cut the lines into columns of text."""

import csv
import io
import re
from functools import partial
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from phm_platform.errors import InputError
from phm_platform.readers.decoding import to_utf8
from phm_platform.readers.files import check_columns, check_unpacked
from phm_platform.readers.layout import HEAD_ROWS, Layout, find_layout
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.row_kinds import Row, is_comment, is_value

_BLANKS = " "
_SEPARATORS = ("\t", ";", "|", _BLANKS, ",")  # the comma loses ties: it may be a decimal sign
_BLANK_SEPARATED_CELL = re.compile(r'"([^"]*)"|((?:#\s*)?\S+(?:\s[(\[][^\s)\]]*[)\]])?)')
_MAX_LINE_BYTES = 2**20


def read_delimited(
    data: bytes, options: ReadOptions, notes: list[str]
) -> tuple[Layout, list[pa.ChunkedArray]]:
    """The layout of a text file, and its columns as text."""
    data = to_utf8(data, options.encoding, notes)
    raw_lines = list(
        islice(iter(partial(io.BytesIO(data).readline, _MAX_LINE_BYTES), b""), HEAD_ROWS)
    )
    if any(len(line) == _MAX_LINE_BYTES for line in raw_lines):
        raise InputError("has a line of over 1 MB: too many columns, or not a table.")
    lines = [line.decode().rstrip("\r\n") for line in raw_lines]
    declared = re.fullmatch(r'"?sep=([\t!-~])"?', lines[0]) if lines else None
    if declared:
        lines[0] = ""
    separator = options.separator or (declared[1] if declared else _find_separator(lines))
    check_columns(max((len(_split(line, separator)) for line in lines[:20]), default=0), options)
    rows, ends = _head_rows(lines, separator)
    layout = find_layout(rows, options)
    check_columns(len(layout.names), options)
    check_unpacked(8 * len(layout.names) * data.count(b"\n"), len(data), options)

    first_line = ends[layout.first_data_row - 1] if layout.first_data_row else 0
    start = sum(map(len, raw_lines[:first_line]))
    end = _end_of_whole_lines(data, start, separator, len(layout.names), notes)
    body = memoryview(data)[start:end]
    if separator == _BLANKS:
        body, separator = memoryview(_tabulate(bytes(body), len(layout.names))), "\t"
    try:
        columns = _read_regular(body, separator, len(layout.names), data.find(b'"', start) >= 0)
    except pa.ArrowInvalid:
        columns = _read_ragged(body, separator, layout, first_line, notes)
    return layout, columns


def _split(line: str, separator: str) -> Row:
    if separator == _BLANKS:
        return [quoted or bare for quoted, bare in _BLANK_SEPARATED_CELL.findall(line)]
    if '"' not in line:
        return list(map(str.strip, line.split(separator)))
    cells = next(csv.reader([line.replace("\r", " ")], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _head_rows(lines: list[str], separator: str) -> tuple[list[Row], list[int]]:
    """The first rows, and the line after each: a quoted cell may hold line breaks."""
    rows, ends, index = [], [], 0
    opens = re.compile(rf'(^|{re.escape(separator)})"[^"]*$')
    while index < len(lines):
        end = index + 1
        if lines[index].count('"') % 2 and opens.search(lines[index]):
            closing = (i for i in range(end, min(end + 20, len(lines))) if '"' in lines[i])
            end = next(closing, index) + 1
            while end < min(index + 200, len(lines)) and "".join(lines[index:end]).count('"') % 2:
                end += 1
        rows.append(_split(" ".join(lines[index:end]), separator))
        ends.append(end)
        index = end
    return rows, ends


def _find_separator(lines: list[str]) -> str:
    """The candidate that cuts the most values out of the later lines, and lines most evenly."""
    lines = [line for line in lines if line.strip() and not is_comment([line.lstrip()])]
    lines = lines if len(lines) < HEAD_ROWS // 2 else lines[-30:]
    scores, text = {}, "".join(lines)
    for separator in (each for each in _SEPARATORS if each in text):
        rows, _ = _head_rows(lines, separator)
        later = rows[len(rows) // 2 :][-10:]
        widths = [len(row) for row in later if len(row) > 1]
        if 2 * len(widths) > len(later):
            values = sum(is_value(cell) for row in later for cell in row)
            scores[separator] = values, sum(len(row) == widths[0] for row in rows)
    if _BLANKS in scores and not _is_blank_separated(lines[len(lines) // 2 :][-10:], len(scores)):
        del scores[_BLANKS]
    return max(scores, key=scores.__getitem__, default="\t")


def _is_blank_separated(lines: list[str], n_candidates: int) -> bool:
    """Whether blanks part cells, rather than pad them or part words, or a date from its time."""
    rows = [_split(line, _BLANKS) for line in lines]
    if any(re.search(r"[;|]|,\s|\s,|,,", line) for line in lines) or all("\t" in x for x in lines):
        return False
    if all(len(row) == 2 and ":" in row[1] for row in rows):
        return False
    numeric = 2 * sum(all(map(is_value, row)) for row in rows) > len(rows)
    return numeric or (n_candidates == 1 and len(set(map(len, rows))) == 1 and len(rows[0]) > 2)


def _end_of_whole_lines(
    data: bytes, start: int, separator: str, width: int, notes: list[str]
) -> int:
    """Leave out a last line that has no line ending and fewer cells than the one before."""
    last = data.rfind(b"\n", start) + 1
    if last == 0 or not data[last:].strip() or data.count(b'"', last) % 2:
        return len(data)
    previous = max(data.rfind(b"\n", start, last - 1) + 1, start)
    cells = [
        len(_split(line.decode(), separator)) for line in (data[previous : last - 1], data[last:])
    ]
    if cells[1] >= min(width, cells[0]):
        return len(data)
    notes.append("The last line is cut short and was left out.")
    return last


def _tabulate(body: bytes, width: int) -> bytes:
    """Blank-separated lines as tab-separated ones. No cell can be empty, so none may lack."""
    rows = [line.split() for line in body.splitlines() if not line.lstrip().startswith(b"#")]
    if b'"' in body:
        rows = [[c.encode() for c in _split(b" ".join(row).decode(), _BLANKS)] for row in rows]
    for row in rows:
        if 0 < len(row) != width and is_value(row[0].decode()):
            raise InputError(
                f"the line {b' '.join(row).decode()[:60]!r} has {len(row)} blank-separated cells "
                f"for {width} columns; check it, or set input.separator."
            )
    return b"\n".join(map(b"\t".join, rows))


def _read_regular(
    body: memoryview, separator: str, width: int, has_quotes: bool
) -> list[pa.ChunkedArray]:
    """The fast path: every line has every cell, but for remarks and blank lines."""

    def on_odd_row(row: pyarrow.csv.InvalidRow) -> str:
        return "skip" if not row.text.strip() or is_comment([row.text.lstrip()]) else "error"

    names = [str(index) for index in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(pa.py_buffer(body)),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * 2**20),
        pyarrow.csv.ParseOptions(
            delimiter=separator, newlines_in_values=has_quotes, invalid_row_handler=on_odd_row
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )
    for column in table.columns:  # a quote after padding is not seen as a quote
        if any(re.match(r'\s+"', cell or "") for cell in column.slice(0, 5).to_pylist()):
            raise pa.ArrowInvalid("padded quotes")
    return table.columns


def _read_ragged(
    body: memoryview, separator: str, layout: Layout, first_line: int, notes: list[str]
) -> list[pa.ChunkedArray]:
    """The slow path: pad short lines, and set aside those with cells beyond the header."""
    width = len(layout.names)
    stream = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    overlong: list[int] = []
    n_rows = 0
    while batch := [(row, reader.line_num) for row in islice(reader, 1 + 500_000 // width)]:
        rows = []
        for row, line in batch:
            if not row or (is_comment(row) and len(row) != width):
                continue
            if not layout.is_open_ended and any(cell.strip() for cell in row[width:]):
                overlong.append(first_line + line)
            else:
                rows.append(row[:width] + [""] * (width - len(row)))
        n_rows += len(rows)
        for chunk, cells in zip(chunks, zip(*rows, strict=True), strict=False):
            chunk.append(pa.array(cells, pa.string()))
    if len(overlong) > 0.01 * n_rows:
        raise InputError(
            f"line {overlong[0]} has more cells than the {width} columns of the table; "
            "check it, or set input.separator or input.header_row."
        )
    if overlong:
        notes.append(
            f"Left out {len(overlong):,} of the lines, with more cells than the header; "
            f"the first is line {overlong[0]}."
        )
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
