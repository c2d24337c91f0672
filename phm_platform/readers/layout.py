"""Find the title rows, the header, the units and the first row of data in a grid of cells."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import zip_longest

from phm_platform.errors import InputError
from phm_platform.readers.makes import find_make
from phm_platform.readers.numbers import NO_VALUE
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.row_kinds import (
    Row,
    has_units,
    is_comment,
    is_type_row,
    is_unit_row,
    is_value,
    is_word,
    names_channels,
    repeats,
    uncommented,
    unit_row_among,
)
from phm_platform.readers.units import is_listed, is_same_unit, is_unit, normalise, split_unit

HEAD_ROWS = 400
"""How many rows `find_layout` should be shown."""


@dataclass(frozen=True)
class Layout:
    """Where a table lies in its file.

    Attributes
    ----------
    first_data_row
        Index of the first row after the header and its unit and type rows.
    header
        The header's cells as written; empty if there is none.
    names, units
        One per column.
    is_open_ended
        Whether rows may go on beyond the columns.
    """

    first_data_row: int
    names: list[str]
    units: list[str]
    header: Row = field(default_factory=list)
    preamble: tuple[str, ...] = ()
    is_open_ended: bool = False


def find_layout(rows: list[Row], options: ReadOptions) -> Layout:
    """Lay out a table from its first rows, whose cells are trimmed.

    The last rows shown are taken to be data. They tell which columns hold values, and the
    header is the row above the data that has words in those columns.
    """
    body, header_row = _Body(rows), options.header_row
    declared = _declared_header(rows, options) if header_row is None else None
    if declared is not None:
        header: int | None = declared
        body.width = len(rows[declared])
    elif header_row is None:
        header = body.find_header()
        body.check_width(header)
    elif header_row > len(rows):
        raise InputError(f"has no line {header_row} (input.header_row).")
    else:
        header = header_row - 1 if header_row else None
    if header is None:
        first = next((i for i, row in enumerate(rows) if body.is_data(row)), 0)
        names, units = name_columns([""] * body.width, [])
        return Layout(first, names, units, preamble=_lines(rows[:first]))

    first = header + 1
    while first < len(rows) and body.describes_columns(rows[first]):
        first += 1
    above = rows[header - 1] if header else []
    cells, unit_row = uncommented(rows[header]), unit_row_among(rows[header + 1 : first])
    if body.is_full(above) and is_unit_row(above):
        unit_row = uncommented(above)
    elif body.is_full(above) and not unit_row and has_units(above):
        # Long names with units, over short names that some columns lack.
        unit_row = [split_unit(cell)[1] for cell in above]
        cells = [short or long for short, long in zip_longest(cells, above, fillvalue="")]
    elif has_units(cells) and not is_unit_row(unit_row):
        unit_row = []
    cells = _with_groups(cells, above)
    names, units = name_columns(cells + [""] * (body.width - len(cells)), unit_row)
    return Layout(first, names, units, rows[header], _lines(rows[:header]), declared is not None)


def _declared_header(rows: list[Row], options: ReadOptions) -> int | None:
    """The row of names of a make that says how it starts."""
    make = find_make(options.makes, title=_lines([row[:8] for row in rows[:10]]))
    return next((i for i, row in enumerate(rows) if make.header and row[:1] == [make.header]), None)


def name_columns(header: Row, unit_row: Row) -> tuple[list[str], list[str]]:
    """Distinct, non-empty names and their units."""
    cells = [" ".join(cell.split()) for cell in header]
    pairs = [split_unit(cell) for cell in cells]
    uses = Counter(name for name, _ in pairs)
    names: dict[str, str] = {}
    for index, (cell, (name, unit)) in enumerate(zip(cells, pairs, strict=True)):
        base = name = (name if uses[name] == 1 else cell) or f"column_{index + 1}"
        if name in names:
            name = f"{base} (column {index + 1})"
        stated = unit_row[index] if index < len(unit_row) else ""
        stated = re.sub(r"^[(\[](.*)[)\]]$", r"\1", stated).strip()
        if is_listed(unit) and is_listed(stated) and not is_same_unit(unit, stated):
            raise InputError(f"column {name!r} is said to be in both {unit!r} and {stated!r}.")
        if is_listed(stated) or (normalise(stated) and not is_unit(unit)):
            unit = stated
        names[name] = unit if normalise(unit) else ""
    return list(names), list(names.values())


class _Body:
    """What the data rows look like, and how other rows differ from them."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        filled = [row for row in rows if any(row) and not is_comment(row)]
        if not filled:
            raise InputError("holds no data.")
        with_values = [row for row in filled if any(map(is_value, row[:8]))] or filled
        sample = with_values[len(with_values) // 2 :][-40:]
        self.width = Counter(map(len, sample)).most_common(1)[0][0]
        columns: dict[int, Row] = {}
        for row in sample:
            for index, cell in enumerate(row):
                if cell and cell.lower() not in NO_VALUE:
                    columns.setdefault(index, []).append(cell)
        self.used = sorted(columns)
        self.valued = [i for i in self.used if 2 * sum(map(is_value, columns[i])) > len(columns[i])]
        self.labels = {i: set(columns[i]) for i in self.used if i not in self.valued}

    def is_full(self, row: Row) -> bool:
        """Whether a row reaches across the table, as a header does and a title does not."""
        if is_comment(row) and len(uncommented(row)) != self.width:
            return False
        filled = sum(1 for index in self.used if index < len(row) and row[index])
        return filled > 0.6 * len(self.used) or (filled == len(self.used) - 1 > 0 and not row[0])

    def is_data(self, row: Row) -> bool:
        values, words = self._count(row)
        return not is_comment(row) and values > words

    def describes_columns(self, row: Row) -> bool:
        """Whether a row under the header is blank or holds units or types."""
        if not any(row) or is_type_row(row):
            return True
        if self._count(row)[0] or not self.valued:
            return False
        return is_unit_row(row) or (self._is_wordy(row) and not is_comment(row))

    def find_header(self) -> int | None:
        if not self.valued:
            return next((i for i, row in enumerate(self.rows) if self.is_full(row)), None)
        wordy: list[int] = []
        data: list[int] = []
        for index, row in enumerate(self.rows):
            if self.is_full(row) and self._is_wordy(row):
                if not wordy or row != self.rows[wordy[-1]]:
                    wordy.append(index)
                    data.clear()
            elif self.is_data(row):
                data.append(index)
                if len(data) >= 3 and (wordy or len(data) >= 30):
                    break
        return self._choose(wordy) if wordy else self._header_with_numbers(data)

    def check_width(self, header: int | None) -> None:
        """Refuse data that is wider than its names: its columns may well be shifted."""
        if header is None:
            header = next((i for i, row in enumerate(self.rows) if self.is_data(row)), 0) - 1
        names = self.rows[header] if header >= 0 else []
        if (
            self.used
            and 1 < len(names) <= self.used[-1]
            and self._is_wordy(names)
            and not is_comment(names)
        ):
            raise InputError(
                f"its rows have more cells ({self.used[-1] + 1}) than its header has names "
                f"({len(names)}). If decimal commas or stray separators are not the cause, set "
                "input.header_row."
            )

    def _choose(self, wordy: list[int]) -> int:
        """The lowest row of words that holds names, rather than units, types or a remark."""
        named = [
            i for i in wordy if not is_unit_row(self.rows[i]) and not is_type_row(self.rows[i])
        ]
        named = [i for i in named if not is_comment(self.rows[i])] or named
        # Names, then units, then remarks such as a logger's way of averaging.
        named = [i for i in named if not (i - 2 in named and is_unit_row(self.rows[i - 1]))]
        if not named:
            return wordy[0]
        if named[-2:] == [named[-1] - 1, named[-1]]:
            upper, lower = (self.rows[index] for index in named[-2:])
            looks_like_units = any(is_unit(cell) for cell in lower) and not any(map(is_unit, upper))
            if (
                not repeats(upper)
                and all(upper[: self.width])
                and repeats(lower)
                and looks_like_units
            ):
                return named[-2]
            if names_channels(upper) and not names_channels(lower):  # units that we do not know
                return named[-2] if any(map(is_unit, lower)) else named[-1]
        return named[-1]

    def _header_with_numbers(self, data: list[int]) -> int | None:
        """A header such as ``length, 1, 2, 3`` has a word over the first column of values."""
        column = self.valued[0]
        for index in range(data[0] if data else 0, -1, -1):
            row = self.rows[index]
            if self.is_full(row) and column < len(row) and is_word(row[column]):
                return index
        return None

    def _is_wordy(self, row: Row) -> bool:
        values, words = self._count(row)
        has_label = any(row[i] in cells for i, cells in self.labels.items() if i < len(row))
        return words > 0 and values <= 0.1 * words and not (has_label and words == 1)

    def _count(self, row: Row) -> tuple[int, int]:
        """How many values and how many words a row has in the columns of values."""
        row = uncommented(row)
        cells = [row[index] for index in self.valued if index < len(row)]
        return sum(map(is_value, cells)), sum(map(is_word, cells))


def _with_groups(header: Row, above: Row) -> Row:
    """Tell repeated names apart by the merged cells above them: ``Engine 2`` over ``N1``."""
    if not repeats(header) or sum(map(bool, above)) < 2 or is_comment(above):
        return header
    uses, group, names = Counter(header), "", []
    for index, name in enumerate(header):
        group = (above[index] if index < len(above) else "") or group
        names.append(f"{group} {name}".strip() if name and uses[name] > 1 else name)
    return header if repeats(names) else names


def _lines(rows: list[Row]) -> tuple[str, ...]:
    return tuple(", ".join(filter(None, row)) for row in rows if any(row))
