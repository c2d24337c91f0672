"""What a cell or a row of a table's head holds: values, names, units, types or a remark."""

import re
from functools import lru_cache

from phm_platform.readers.names import meaning_of
from phm_platform.readers.numbers import NO_VALUE, NUMBER
from phm_platform.readers.options import DEFAULT_OPTIONS
from phm_platform.readers.units import is_unit, normalise, split_unit

Row = list[str]

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"(?:[a-z]{3,9},? )?(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8}(?=T)"
    rf"|\d\d?(?:st|nd|rd|th)?[- /]?{_MONTH}[- /,]*\d{{2,4}}|{_MONTH} +\d\d?,? \d{{2,4}})"
)
_CLOCK = r"(?:\d+:\d\d(?::\d\d)?|\d{6})(?:[.,:]\d+)?\s?[a-z. ]{0,8}(?:[-+][\d:]+)?"
_MOMENT = re.compile(rf"{_DATE}(?:[-T_\s,]+{_CLOCK})?|(?=.*:){_CLOCK}", re.IGNORECASE)
_TYPE = re.compile(
    r"%N\(.*|number|numeric|(u?int|float)\d*|integer|double|real|str(ing)?|text|bool(ean)?"
    r"|enum|discrete|analog|datetime|timestamp",
    re.IGNORECASE | re.DOTALL,
)


@lru_cache(maxsize=8192)
def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return bool(NUMBER.fullmatch(cell) or _MOMENT.fullmatch(cell))


def is_comment(row: Row) -> bool:
    """Whether a row starts with a comment mark (and not with a spreadsheet's ``#N/A``)."""
    return bool(row) and row[0].startswith(("#", "//")) and row[0].lower() not in NO_VALUE


def names_channels(row: Row) -> bool:
    """Whether any cell of a row is the name of a channel."""
    names = (split_unit(cell)[0] for cell in row if not is_unit(cell))
    return any(meaning_of(name, DEFAULT_OPTIONS) for name in names)


def is_word(cell: str) -> bool:
    """Whether a cell is filled, and is neither a value nor a stand-in for one."""
    return bool(cell) and cell.lower() not in NO_VALUE and not is_value(cell)


def is_unit_row(row: Row) -> bool:
    """Whether most cells of a row are units."""
    cells = [cell for cell in uncommented(row) if cell]
    units = sum(cell[0] in "([" or is_unit(cell) or not normalise(cell) for cell in cells)
    return 2 * units > len(cells)


def has_units(row: Row) -> bool:
    """Whether a row holds names with their units in brackets."""
    return 4 * sum(bool(split_unit(cell)[1]) for cell in row) >= len(row) > 0


def unit_row_among(rows: list[Row]) -> Row:
    """Of the rows between header and data, the one of units; else the first that is not types."""
    rows = [uncommented(row) for row in rows if any(row) and not is_type_row(row)]
    return next(filter(is_unit_row, rows), rows[0] if rows else [])


def is_type_row(row: Row) -> bool:
    """Whether most cells of a row are types, such as NUMBER."""
    cells = [cell for cell in row if cell]
    return sum(bool(_TYPE.fullmatch(cell)) for cell in cells) > 0.7 * len(cells)


def repeats(row: Row) -> bool:
    """Whether a row has a cell twice."""
    cells = [cell for cell in row if cell]
    return len(set(cells)) < len(cells)


def uncommented(row: Row) -> Row:
    """A row without its comment mark."""
    if not is_comment(row) or row[0] == "#":
        return row
    return [row[0].lstrip("#/ "), *row[1:]]
