"""Decide which columns of text hold numbers, and read them whatever their spelling."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from phm_platform.errors import InputError

Column = pa.ChunkedArray

_PLACEHOLDERS = r"""
    na n/a n.a. nan -nan null none nil nat inf -inf +inf - -- --- ? * . \n
    #n/a #na #nv #value! #div/0! #ref! #num! #name? #null!
"""
NO_VALUE = frozenset([*_PLACEHOLDERS.split(), "\N{EN DASH}", "\N{EM DASH}"])
"""What people and programs write, in lower case, in a numeric cell that has no value."""

_GROUPING = "[ '\u2019\u00a0\u202f\u2009]"
_MINUS = "\N{MINUS SIGN}"
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
NUMBER = re.compile(rf"[-+{_MINUS}]?(?:\d(?:[\d.,]|{_GROUPING}\d\d\d)*|[.,]\d+){_EXPONENT}\s?%?")
"""Matches a number under any convention for decimals and thousands."""

_PROBE = 256


def _spelling(decimal: str) -> str:
    thousands = "," if decimal == "." else r"\."
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{thousands}|{_GROUPING})\d{{3}})+)"
    return rf"^[-+{_MINUS}]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}\s?%?$"


_SPELLINGS = {decimal: _spelling(decimal) for decimal in ".,"}


def trimmed(column: Column) -> Column:
    """Text without its padding; blank cells become missing."""
    text = pc.utf8_trim_whitespace(column)
    return pc.if_else(pc.equal(text, ""), None, text)


def read_numbers(
    columns: dict[str, Column], decimal: str | None, notes: list[str]
) -> dict[str, Column]:
    """Convert each text column that holds numbers to float64, and trim the others.

    A column's own cells decide its decimal sign. Where they cannot, as in ``1,250``, the
    other columns do; where these cannot either, the user must.
    """
    result, plain, spelled = {}, {}, {}
    for name, column in columns.items():
        if decimal != "," and (numbers := _cast(column)) is not None:
            result[name], plain[name] = numbers, column
            continue
        result[name] = text = trimmed(column)
        if decimal != "," and (numbers := _cast(text)) is not None:
            result[name], plain[name] = numbers, text
        elif _holds_numbers(text):
            spelled[name] = _without_placeholders(text)
    if not spelled:
        return result

    signs = {name: _proven_signs(column) for name, column in spelled.items()}
    in_file = set().union(*signs.values())
    if "," in in_file or "." not in in_file:
        for name, column in plain.items():
            signs[name] = _proven_signs(text := trimmed(column))
            if "," in in_file and not signs[name]:  # 1.250 may be a whole number here
                spelled[name] = text
        in_file = set().union(*signs.values())
    for name, column in spelled.items():
        sign = decimal or _choose_sign(name, column, signs[name] or in_file)
        result[name] = _convert(name, column, sign, notes)
    return result


def _cast(column: Column) -> Column | None:
    """The fast path: plain numbers. A probe goes first, since a failing cast is slow."""
    try:
        column.slice(0, _PROBE).cast(pa.float64())
        return column.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _probe(column: Column) -> Column:
    present = column.drop_null()
    return present.take(np.arange(0, len(present), 1 + len(present) // _PROBE))


def _holds_numbers(text: Column) -> bool:
    """Numbers with a few words such as ``ERR`` among them are still numbers."""
    cells = [cell for cell in _probe(text).to_pylist() if cell.lower() not in NO_VALUE]
    words = [c for c in cells if not any(re.match(pattern, c) for pattern in _SPELLINGS.values())]
    if not cells:
        return True
    return 2 * len(words) < len(cells) or 3 * len(set(words)) < len(set(cells))


def _without_placeholders(text: Column) -> Column:
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(sorted(NO_VALUE))), None, text)


def _proven_signs(column: Column) -> set[str]:
    """The decimal signs without which some cell would not be a number."""
    for cells in (_probe(column), column):
        point, comma = (pc.match_substring_regex(cells, _SPELLINGS[sign]) for sign in ".,")
        counts = {
            ".": pc.sum(pc.and_not(point, comma)).as_py() or 0,
            ",": pc.sum(pc.and_not(comma, point)).as_py() or 0,
        }
        if signs := {sign for sign, count in counts.items() if count}:
            return signs
    return set()


def _choose_sign(name: str, column: Column, proven: set[str]) -> str:
    if len(proven) == 1:
        return next(iter(proven))
    doubtful = column.filter(pc.match_substring_regex(column, r"\d[.,]\d" if proven else r"\d,\d"))
    if len(doubtful) == 0:
        return "."
    raise InputError(
        f"the decimal sign of {doubtful[0].as_py()!r} in column {name!r} is ambiguous; "
        'set input.decimal to "." or ",".'
    )


def _convert(name: str, column: Column, decimal: str, notes: list[str]) -> Column:
    thousands = "," if decimal == "." else "."
    if not pc.any(pc.match_substring(column, thousands)).as_py():
        numbers = _cast(pc.replace_substring(column, decimal, "."))
        if numbers is not None:
            return numbers
    column = pc.utf8_normalize(column, "NFKC")
    column = pc.replace_substring_regex(column, r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2")
    is_number = pc.match_substring_regex(column, _SPELLINGS[decimal])
    if len(words := column.filter(pc.invert(is_number))):
        notes.append(
            f"Column {name!r}: {len(words):,} of the cells, such as {words[0].as_py()[:40]!r}, "
            "are not numbers and count as empty."
        )
    text = pc.if_else(is_number, column, None)
    for pattern, replacement in [
        (rf"[{thousands}%\s]|{_GROUPING}", ""),
        (",", "."),
        (_MINUS, "-"),
        ("[dD]", "e"),
    ]:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text.cast(pa.float64())
