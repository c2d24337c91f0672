"""Parquet and NumPy files: tables whose columns already have types."""

import io
import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from phm_platform.errors import InputError
from phm_platform.readers.files import check_columns, check_unpacked
from phm_platform.readers.layout import Layout, name_columns
from phm_platform.readers.options import ReadOptions

_TEXT_TYPES = (pa.string(), pa.large_string())


def read_parquet(
    data: bytes, options: ReadOptions, notes: list[str]
) -> tuple[Layout, list[pa.ChunkedArray]]:
    """The flat columns of a Parquet file, with units from their names or their metadata."""
    file = pq.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata
    check_columns(metadata.num_columns, options)
    stored = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
    check_unpacked(max(stored, 8 * metadata.num_rows * metadata.num_columns), len(data), options)
    # Text is mostly a few states or ids, which are then handled once and not once a row.
    texts = [field.name for field in file.schema_arrow if field.type in _TEXT_TYPES]
    file = pq.ParquetFile(
        pa.BufferReader(data), metadata=metadata, read_dictionary=texts, pre_buffer=False
    )
    table = file.read(use_threads=False)
    table.validate(full=True)

    header, unit_row, columns = [], [], []
    for field, column in zip(table.schema, table.columns, strict=True):
        if pa.types.is_nested(field.type) or pa.types.is_binary(field.type):
            notes.append(f"Column {field.name!r} holds {field.type} and was left out.")
            continue
        if field.name.startswith("__index_level_") and pa.types.is_integer(field.type):
            continue  # row numbers that pandas saved
        tags = field.metadata or {}
        unit = tags.get(b"unit", tags.get(b"units", b"")).decode(errors="replace")
        if pa.types.is_duration(field.type):
            column, unit = pc.cast(column, pa.int64()), field.type.unit
        header.append(field.name)
        unit_row.append(unit)
        columns.append(column)
    return Layout(0, *name_columns(header, unit_row), header), columns


def read_numpy(data: bytes, options: ReadOptions) -> tuple[Layout, list[pa.ChunkedArray]]:
    """The columns of a ``.npy`` vector, matrix or record array. Pickles are refused."""
    stream = io.BytesIO(data)
    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (
        np.lib.format.read_array_header_1_0(stream)
        if is_first_version
        else np.lib.format.read_array_header_2_0(stream)
    )
    if dtype.hasobject:
        raise InputError("holds pickled Python objects, which are never loaded.")
    if len(shape) not in (1, 2):
        raise InputError(f"holds an array of shape {shape}, not a table.")
    check_unpacked(math.prod(shape) * max(dtype.itemsize, 8), len(data), options)
    check_columns(shape[1] if len(shape) == 2 else 1, options)
    array = np.load(io.BytesIO(data), allow_pickle=False)
    header = list(array.dtype.names or ())
    vectors = [array[name] for name in header] or list(np.atleast_2d(array.T))
    columns = [pa.chunked_array([v.astype(v.dtype.newbyteorder("="))]) for v in vectors]
    return Layout(0, *name_columns(header or [""] * len(columns), []), header), columns
