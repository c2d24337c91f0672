"""Parquet files of sample-level rows. A file is written once, under a new name, and never changed.

Renaming a new file over one that a query is reading can give that query wrong rows silently.
The name is random, then gives the file's size and its flight, so that neither needs it opened.
"""

import os
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home

NAME_SEPARATOR = "~"
LOST_FILE = "A stored file is lost or damaged: use `phm check`."
_FEW_BYTES = 2048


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
    buffer = pa.BufferOutputStream()
    leaves = {_leaf(field): rows[field.name] for field in rows.schema}
    large = [leaf for leaf, column in leaves.items() if _is_worth_encoding(column)]
    split = [leaf for leaf in large if _splits_well(leaves[leaf])]
    pq.write_table(
        rows,
        buffer,
        row_group_size=row_group_size,
        compression={leaf: "zstd" if leaf in large else "none" for leaf in leaves},
        use_byte_stream_split=split,
        use_dictionary=[leaf for leaf in large if leaf not in split],
        write_statistics=[field.name for field in rows.schema if field.type == pa.string()],
        write_batch_size=2**16,
        write_page_checksum=True,
    )
    flights = rows["flight_id"].unique().to_pylist() if "flight_id" in rows.column_names else []
    path = new_path(home, table_name, buffer.tell(), flights[0] if len(flights) == 1 else "")
    try:
        with path.open("xb") as file:
            file.write(buffer.getvalue())
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return StoredFile(table_name, path.relative_to(home.root).as_posix(), rows.num_rows)


def new_path(home: Home, table_name: str, n_bytes: int, flight_id: str) -> Path:
    """An unused name for a file, in a folder that exists."""
    token = uuid.uuid4().hex
    flight = flight_id if re.fullmatch(r"[\w.-]{,160}", flight_id, re.ASCII) else ""
    folder = home.sample_files / table_name / token[:2]
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{NAME_SEPARATOR.join([token, str(n_bytes), flight])}.parquet"


def _leaf(field: pa.Field) -> str:
    """What Parquet calls the column that holds a field's values."""
    return f"{field.name}.list.element" if pa.types.is_list(field.type) else field.name


def _is_worth_encoding(column: pa.ChunkedArray) -> bool:
    """Setting up a compressor and a dictionary costs more than a few values do."""
    return bool(column.null_count < len(column) and column.nbytes > _FEW_BYTES)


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


class LostFileError(PhmError):
    """A stored file is missing, or no longer holds what was written."""


@contextmanager
def open_file(path: Path, read_dictionary: list[str] | None = None) -> Iterator[pq.ParquetFile]:
    """A stored file, whose pages are verified as they are read."""
    try:
        with pq.ParquetFile(
            path, read_dictionary=read_dictionary, pre_buffer=False, page_checksum_verification=True
        ) as file:
            yield file
    except (OSError, pa.ArrowInvalid, pa.ArrowNotImplementedError, UnicodeError) as error:
        # A worker that cannot see the home, or a disk that refuses, says nothing of the file.
        is_absent = isinstance(error, FileNotFoundError) and path.parents[3].is_dir()
        if getattr(error, "errno", None) and not is_absent:
            raise
        raise LostFileError(LOST_FILE) from error


def read_file(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with open_file(path) as file:
        return file.read(columns=columns and list(columns), use_threads=False)


def read_engine_samples(path: Path, columns: Sequence[str]) -> dict[str, dict[str, NDArray[Any]]]:
    """Columns of one flight's `samples` file, by engine. Null numbers read as NaN.

    An engine's rows are contiguous and evenly spaced: row ``i`` is at ``i / rate_hz`` seconds.
    """
    with open_file(path, read_dictionary=["engine_id"]) as file:
        rows = file.read(columns=["engine_id", *columns], use_threads=False)
    engines = rows["engine_id"].combine_chunks()
    codes = engines.indices.to_numpy()
    starts = [0, *(np.flatnonzero(codes[1:] != codes[:-1]) + 1).tolist()]
    arrays = {name: rows[name].to_numpy() for name in columns}
    return {
        engines[start].as_py(): {name: values[start:end].copy() for name, values in arrays.items()}
        for start, end in zip(starts, [*starts[1:], len(codes)], strict=True)
    }
