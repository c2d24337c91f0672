"""MATLAB files: a struct per channel with its own rate, or plain vectors beside a time vector."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from phm_platform.errors import InputError
from phm_platform.readers.files import File, check_unpacked
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.series import Series

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_matlab(file: File, options: ReadOptions) -> list[Series]:
    """Every numeric vector in a MATLAB file of version 5 to 7."""
    from scipy.io import loadmat

    _check_size(file.data, options)
    variables = loadmat(io.BytesIO(file.data), simplify_cells=True)
    return list(series_in({k: v for k, v in variables.items() if not k.startswith("__")}))


def series_in(variables: dict[str, Any]) -> Iterator[Series]:
    """The vectors among variables, and within the structs among them."""
    for name, variable in variables.items():
        if not isinstance(variable, dict):
            if _is_vector(variable) and np.size(variable) > 1:
                yield Series(name, np.ravel(variable).astype(np.float64))
            continue
        fields = {key.lower(): value for key, value in variable.items()}
        data = fields.get("data", fields.get("values"))
        if not _is_vector(data):
            yield from series_in(variable)
            continue
        unit = fields.get("units", fields.get("unit"))
        rate = fields.get("rate", fields.get("frequency", fields.get("fs")))
        yield Series(
            name,
            np.ravel(data).astype(np.float64),
            unit.strip() if isinstance(unit, str) else "",
            float(np.ravel(rate)[0]) if _is_vector(rate) else None,
        )


def _is_vector(value: Any) -> bool:
    if not isinstance(value, np.ndarray | int | float):
        return False
    array = np.asarray(value)
    return array.dtype.kind in "biuf" and array.size > 0 and array.squeeze().ndim <= 1


def _check_size(data: bytes, options: ReadOptions) -> None:
    """Inflate each variable without keeping it: that also proves the file whole."""
    order = "<" if data[126:128] == b"IM" else ">"
    position, unpacked = _HEADER_BYTES, 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        element = data[position + 8 : position + 8 + size]
        if len(element) < size:
            raise InputError("is cut short.")
        position += 8 + size
        inflater = zlib.decompressobj()
        while kind == _COMPRESSED and element and not inflater.eof:
            unpacked += len(inflater.decompress(element, 2**22))
            element = inflater.unconsumed_tail
            check_unpacked(unpacked, len(data), options)
