"""Parquet files of sample-level rows. A file is written once, under a new name, and never changed.

Renaming a new file over one that a query is reading can give that query wrong rows silently.
"""

import os
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from phm_platform.warehouse.home import Home


@dataclass(frozen=True)
class StoredFile:
    """A written file. It counts for nothing until a transaction lists it."""

    table_name: str
    path: str
    """Relative to the home."""
    n_rows: int


def write_file(
    home: Home, table_name: str, rows: pa.Table, *, row_group_size: int | None = None
) -> StoredFile:
    """Write `rows` to a new file, and make sure that it is on disk."""
    name = uuid.uuid4().hex
    path = home.sample_files / table_name / name[:2] / f"{name}.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    buffer = pa.BufferOutputStream()
    leaves = {_leaf(field): rows[field.name] for field in rows.schema}
    split = [leaf for leaf, column in leaves.items() if _splits_well(column)]
    pq.write_table(
        rows,
        buffer,
        row_group_size=row_group_size,
        compression="zstd",
        use_byte_stream_split=split,
        use_dictionary=[leaf for leaf in leaves if leaf not in split],
        write_statistics=[field.name for field in rows.schema if field.type == pa.string()],
        write_batch_size=2**16,
    )
    try:
        with path.open("xb") as file:
            file.write(buffer.getvalue())
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return StoredFile(table_name, path.relative_to(home.root).as_posix(), rows.num_rows)


def _leaf(field: pa.Field) -> str:
    """What Parquet calls the column that holds a field's values."""
    return f"{field.name}.list.element" if pa.types.is_list(field.type) else field.name


def _splits_well(column: pa.ChunkedArray) -> bool:
    """Whether most values are floats that end in zero bytes, as a recorder's binary words do.

    Split into streams of bytes, these are smaller than in a dictionary, and twice as quick to
    write. Decimal fractions fill every byte, and do better in a dictionary.
    """
    n_short = n_probed = 0
    for chunk in column.chunks:
        values = chunk.flatten() if pa.types.is_list(chunk.type) else chunk
        if values.type != pa.float64() or values.null_count == len(values):
            continue
        bits = np.frombuffer(values.buffers()[1], np.uint64, len(values), 8 * values.offset)
        probe = bits[:: len(bits) // 64 + 1]
        n_short += len(values) * int(np.count_nonzero(probe & 0xFFFFFF == 0)) // len(probe)
        n_probed += len(values)
    return 4 * n_short > 3 * n_probed


def read_file(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with pq.ParquetFile(path) as file:
        return file.read(columns=columns and list(columns), use_threads=False)


def read_engine_samples(path: Path, columns: Sequence[str]) -> dict[str, dict[str, NDArray[Any]]]:
    """Columns of one flight's `samples` file, by engine. Null numbers read as NaN.

    An engine's rows are contiguous and evenly spaced: row ``i`` is at ``i / rate_hz`` seconds.
    """
    with pq.ParquetFile(path, read_dictionary=["engine_id"]) as file:
        rows = file.read(columns=["engine_id", *columns], use_threads=False)
    engines = rows["engine_id"].combine_chunks()
    codes = engines.indices.to_numpy()
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    arrays = {name: rows[name].to_numpy() for name in columns}
    return {
        engines[start].as_py(): {name: values[start:end].copy() for name, values in arrays.items()}
        for start, end in zip(starts, [*starts[1:], len(codes)], strict=True)
    }
