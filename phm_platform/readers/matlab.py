"""MATLAB files of versions 5 to 7: numeric arrays, text and structs of them.

``scipy.io.loadmat`` trusts the sizes and type codes in a file, so that a few damaged bytes
crash the process or take gigabytes. This parser only ever slices the bytes that are there.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from phm_platform.errors import InputError
from phm_platform.readers.files import File, check_unpacked
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.series import Unread

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STRUCT_CLASS, _CHAR_CLASS, _NUMERIC_CLASSES = 2, 4, range(6, 16)
_COMPLEX_FLAG = 0x800
_OPAQUE_CLASS = 17  # its name is not preceded by a shape
_OTHER_CLASSES = {1: "a cell array", 5: "a sparse matrix"}
# fmt: off
_DTYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    17: "u2", 18: "u4",
}
# fmt: on


def read_matlab(file: File, options: ReadOptions) -> dict[str, Any]:
    """A file's variables as arrays, strings and nested dictionaries; `Unread` for others."""
    order = "<" if file.data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    variables, unpacked = {}, 0
    for kind, content in _elements(memoryview(file.data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inflater, blocks, rest = zlib.decompressobj(), [], bytes(content)
            while not inflater.eof and (block := inflater.decompress(rest, 2**22)):
                blocks.append(block)
                rest = inflater.unconsumed_tail
                unpacked += len(block)
                check_unpacked(unpacked, len(file.data), options)
            kind, content = next(_elements(memoryview(b"".join(blocks)), order))
        else:
            unpacked += len(content)
            check_unpacked(unpacked, len(file.data), options)
        if kind == _MATRIX:
            name, value = _matrix(content, order)
            variables[name] = value
    variables.pop("", None)  # MATLAB's own workspace for objects
    return variables


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each tagged element."""
    position = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # a small element shares eight bytes with its tag
            yield kind & 0xFFFF, data[position + 4 : position + 4 + min(kind >> 16, 4)]
            position += 8
            continue
        if position + 8 + size > len(data):
            raise InputError("is cut short or damaged.")
        yield kind, data[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(content: memoryview, order: str) -> tuple[str, Any]:
    """The name and the value of an array element."""

    def numbers(element: tuple[int, memoryview]) -> np.ndarray:
        return np.frombuffer(element[1], order + _DTYPES[element[0]])

    parts = _elements(content, order)
    flags = int(numbers(next(parts))[0]) if len(content) else 0
    array_class = flags & 0xFF
    if not array_class:
        return "", None
    shape = np.ones(2) if array_class == _OPAQUE_CLASS else numbers(next(parts))
    name = bytes(next(parts)[1]).decode()
    if array_class not in (_STRUCT_CLASS, _CHAR_CLASS, *_NUMERIC_CLASSES):
        return name, Unread(_OTHER_CLASSES.get(array_class, "a table or another object"))
    if flags & _COMPLEX_FLAG:
        return name, Unread("complex numbers")
    first = next(parts, None)
    if first is None:
        return name, None
    if array_class == _CHAR_CLASS:
        is_utf8 = first[0] == _UTF8
        return name, bytes(first[1]).decode() if is_utf8 else "".join(map(chr, numbers(first)))
    if array_class != _STRUCT_CLASS:
        return name, numbers(first).reshape(shape, order="F")
    if (shape != 1).any():
        return name, Unread("an array of structs")
    fields = np.frombuffer(next(parts)[1], f"S{max(numbers(first)[0], 1)}")
    values = (_matrix(value, order)[1] for _, value in parts)
    return name, {field.decode(): value for field, value in zip(fields, values, strict=True)}
