"""Short, stable hashes of settings, rows and models."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel

from phm_platform.warehouse.declaration import Layout
from phm_platform.warehouse.quoting import identifier, literal


def digest(*parts: object) -> str:
    """A hash of plain values and settings.

    A setting at its default counts for nothing, so a release that adds one recomputes nothing.
    """
    return hashlib.sha256(_encode(parts).encode()).hexdigest()[:20]


def _changed_settings(section: BaseModel) -> object:
    return section.model_dump(mode="json", exclude_defaults=True)


_encode = json.JSONEncoder(default=_changed_settings, sort_keys=True).encode


def digest_arrays(arrays: Mapping[str, NDArray[Any]]) -> str:
    return digest(
        [
            (name, array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).hexdigest())
            for name, array in sorted((name, np.asarray(a)) for name, a in arrays.items())
        ]
    )


def digest_rows(rows: pa.Table) -> str:
    stream = pa.BufferOutputStream()
    with pa.ipc.new_stream(stream, rows.schema) as writer:
        writer.write_table(rows.combine_chunks())
    return hashlib.sha256(stream.getvalue()).hexdigest()[:20]


def rows_hash_sql(layout: Layout) -> str:
    """An SQL aggregate that hashes a table's rows, in any order, to text.

    DuckDB's own ``hash`` may change with its version; MD5 does not. Nulls count for nothing, so a
    release that adds a column recomputes nothing.
    """
    cells = ", ".join(
        f"{literal(f'{name}=')} || {identifier(name)}::VARCHAR" for name in layout.column_names
    )
    return f"sum(md5_number_lower(concat_ws(chr(31), {cells})))::VARCHAR"
