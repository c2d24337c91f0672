"""Decide which columns of text hold numbers, and read them whatever their spelling."""

import re
from typing import TypeAlias
from unicodedata import normalize

import pyarrow as pa
import pyarrow.compute as pc

from phm_platform.errors import InputError
from phm_platform.readers.units import is_unit

Column: TypeAlias = pa.ChunkedArray

_PLACEHOLDERS = r"""
    na n/a n.a. nan -nan null none nil nat inf -inf +inf - -- --- ? * . \n
    #n/a #na #nv #value! #div/0! #ref! #num! #name? #null!
"""
NO_VALUE = frozenset([*_PLACEHOLDERS.split(), "\N{EN DASH}", "\N{EM DASH}"])
"""What people and programs write, in lower case, in a numeric cell that has no value."""

_GROUPING = "[ '\u2019\u00a0\u202f\u2009]"
_MINUS = "\N{MINUS SIGN}"
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_DIGITS = rf"(?:\d(?:[\d.,]|{_GROUPING}\d\d\d)*|[.,]\d+)"
NUMBER = re.compile(rf"[-+{_MINUS}]?{_DIGITS}{_EXPONENT}\s?%?|{_DIGITS}-|\(\d+[.,][\d.,]+\)")
"""Matches a number under any convention for decimals and thousands."""

_BLANK = re.compile("[\u00a0\u202f\u2009]")
_QUANTITY = re.compile(rf"[-+{_MINUS}]?{_DIGITS}( \D{{1,10}}|[^\d\s.,]\D{{1,9}})")  # not 3A
_PROBE = 256
_COMMA_AS_POINT = bytes.maketrans(b",.", b".!")  # a point then fails the plain cast


def _spelling(decimal: str) -> str:
    thousands = "," if decimal == "." else r"\."
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{thousands}|{_GROUPING})\d{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return rf"^(?:[-+{_MINUS}]?{digits}{_EXPONENT}\s?%?|{digits}-|\({digits}\))$"


_SPELLINGS = {decimal: _spelling(decimal) for decimal in ".,"}


def trimmed(column: Column) -> Column:
    """Text without its padding, and in one spelling of accents and blanks; missing if blank."""
    if not all(_text_bytes(chunk).isascii() for chunk in column.chunks):
        coded = column.combine_chunks().dictionary_encode()
        spellings = [_BLANK.sub(" ", normalize("NFC", s)) for s in coded.dictionary.to_pylist()]
        column = pa.chunked_array([pa.array(spellings, pa.string()).take(coded.indices)])
    text = pc.utf8_trim_whitespace(column)
    is_blank = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(is_blank, None, text) if pc.any(is_blank).as_py() else text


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
            spelled[name] = text
    if not spelled:
        return result

    signs = {name: _proven_signs(column) for name, column in spelled.items()}
    in_file = set().union(*signs.values())
    if "," in in_file or "." not in in_file:
        for name, column in plain.items():
            if not _contains(column, b"."):
                continue
            signs[name] = _proven_signs(column)
            if "," in in_file and not signs[name]:  # 1.250 may be a whole number here
                spelled[name] = column
        in_file = set().union(*signs.values())
    for name, column in spelled.items():
        sign = decimal or _choose_sign(name, column, signs[name] or in_file)
        result[name] = _convert(name, column, sign, notes)
    return result


def without_unit(column: Column) -> tuple[Column, str]:
    """Part the numbers of a column such as ``9.5 mm`` from the unit that they all share."""
    cells = (cell.strip() for cell in column.slice(0, 20).drop_null().to_pylist())
    first = _QUANTITY.fullmatch(next(filter(None, cells), ""))
    if not first or not is_unit(unit := first[1].strip()):
        return column, ""
    text = trimmed(column)
    numbers = pc.extract_regex(text, rf"^(?P<n>[-+{_MINUS}]?{_DIGITS}) ?{re.escape(unit)}$")
    others = text.filter(pc.is_null(numbers)).drop_null().unique().to_pylist()
    if any(cell.lower() not in NO_VALUE for cell in others):
        return column, ""
    return pc.struct_field(numbers, "n"), unit


def _cast(column: Column) -> Column | None:
    """The fast path: plain numbers. A probe goes first, since a failing cast is slow."""
    try:
        column.slice(0, _PROBE).cast(pa.float64())
        return column.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _probe(column: Column) -> Column:
    present = column.drop_null() if column.null_count else column
    stride = 1 + len(present) // _PROBE
    return pa.chunked_array([chunk[::stride] for chunk in present.chunks], pa.string())


def _holds_numbers(text: Column) -> bool:
    """Numbers with a few words such as ``ERR`` among them are still numbers."""
    cells = [cell for cell in _probe(text).to_pylist() if cell.lower() not in NO_VALUE]
    odd = {c for c in set(cells) if not any(re.match(form, c) for form in _SPELLINGS.values())}
    return (
        not odd or 2 * sum(c in odd for c in cells) < len(cells) or 3 * len(odd) < len(set(cells))
    )


def _contains(column: Column, sign: bytes) -> bool:
    return any(sign in _text_bytes(chunk) for chunk in column.chunks)


def _text_bytes(chunk: pa.Array) -> bytes:
    """The characters of all cells, end to end."""
    return bytes(chunk.buffers()[2] or b"")


def _proven_signs(column: Column) -> set[str]:
    """The decimal signs without which some cell would not be a number."""
    has_sign = _contains(column, b",") or _contains(column, b".")
    for cells in (_probe(column), column) if has_sign else ():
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
    if not proven and not _contains(column, b","):
        return "."
    doubtful = column.filter(pc.match_substring_regex(column, r"\d[.,]\d" if proven else r"\d,\d"))
    if len(doubtful) == 0:
        return "."
    raise InputError(
        f"the decimal sign of {doubtful[0].as_py()!r} in column {name!r} is ambiguous; "
        'set input.decimal to "." or ",".'
    )


def _convert(name: str, column: Column, decimal: str, notes: list[str]) -> Column:
    """Convert chunk by chunk, so that one odd cell does not slow a whole file down."""
    chunks, words = [], []
    for chunk in column.chunks:
        plain = chunk
        if decimal == ",":
            swapped = pa.py_buffer(_text_bytes(chunk).translate(_COMMA_AS_POINT))
            buffers = [*chunk.buffers()[:2], swapped]
            plain = pa.Array.from_buffers(pa.string(), len(chunk), buffers, offset=chunk.offset)
        if (numbers := _cast(plain)) is None:
            numbers = _convert_any_spelling(chunk, decimal)
            unread = chunk.filter(pc.is_null(numbers)).drop_null()
            words += [word for word in unread.to_pylist() if word.lower() not in NO_VALUE]
        chunks.append(numbers)
    if words:
        notes.append(
            f"Column {name!r}: {len(words):,} of the cells, such as {words[0][:40]!r}, "
            "are not numbers and count as empty."
        )
    return pa.chunked_array(chunks, pa.float64())


def _convert_any_spelling(cells: pa.Array, decimal: str) -> pa.Array:
    """Numbers with thousands signs, percent signs or an accountant's minus; null for words."""
    is_plain = pc.match_substring_regex(cells, rf"^-?\d+(?:[{decimal}]\d+)?$").fill_null(True)
    text = pc.utf8_normalize(cells.filter(pc.invert(is_plain)), "NFKC")
    text = pc.if_else(pc.match_substring_regex(text, _SPELLINGS[decimal]), text, None)
    text = pc.replace_substring_regex(text, r"^\((.*)\)$|^(.*)-$", r"-\1\2")
    thousands = "," if decimal == "." else "."
    for pattern, plain in [(rf"[{thousands}%\s]|{_GROUPING}", ""), (_MINUS, "-"), ("[dD]", "e")]:
        text = pc.replace_substring_regex(text, pattern, plain)
    cells = pc.replace_with_mask(cells, pc.invert(is_plain), text)
    return pc.replace_substring(cells, ",", ".").cast(pa.float64())
