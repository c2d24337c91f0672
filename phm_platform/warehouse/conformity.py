"""A quick proof, in Arrow, that rows fit their pandera schema.

pandera spends most of a millisecond on each column, which for one flight is more than the science
takes. It remains the judge: whatever cannot be proved here goes to it.
"""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
import pyarrow.compute as pc

_BOUNDS: Mapping[str, tuple[Callable[[Any, Any], bool], str, str]] = {
    "greater_than_or_equal_to": (operator.ge, "min", "min_value"),
    "greater_than": (operator.gt, "min", "min_value"),
    "less_than_or_equal_to": (operator.le, "max", "max_value"),
}


def plain_rows(frame: pd.DataFrame, wanted: pa.Schema) -> pa.Table | None:
    """The frame with these columns, those that it lacks being null; None if it needs coercing."""
    given = set(frame.columns.tolist())
    if not (len(given) == frame.shape[1] and given <= set(wanted.names)):
        return None
    columns = []
    try:
        for field in wanted:
            if field.name not in given:
                columns.append(pa.nulls(len(frame), field.type))
            elif (values := _plain(frame[field.name], field.type)) is None:
                return None
            else:
                columns.append(values if values.type == field.type else values.cast(field.type))
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return None
    return pa.table(columns, schema=wanted)


def conforms(rows: pa.Table, schema: pandera.DataFrameSchema) -> bool:
    """True only if pandera would accept the rows, which have the schema's columns and types."""
    for name, declared in schema.columns.items():
        values = rows[name]
        if declared.unique or (values.null_count and not declared.nullable):
            return False
        is_float = pa.types.is_floating(values.type)
        if is_float and not declared.nullable and pc.any(pc.is_nan(values)).as_py():
            return False
        if values.null_count < len(values) and not all(_passes(values, c) for c in declared.checks):
            return False
    if schema.checks or schema.parsers:
        return False
    return not schema.unique or len(rows) < 2 or _are_distinct(rows.select(list(schema.unique)))


def _are_distinct(keys: pa.Table) -> bool:
    """Each row becomes one number, and those are sorted: thrice as quick as grouping the rows."""
    codes, n_codes = np.zeros(len(keys), dtype=np.int64), 1
    for column in keys.columns:
        if pa.types.is_floating(column.type):  # -0.0 is 0.0, and NaN is null
            column = pc.if_else(pc.is_nan(column), None, pc.add(column, 0.0))
        coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        if n_codes * len(coded.dictionary) > 2**62:
            codes, n_codes = np.unique(codes, return_inverse=True)[1], len(codes)
        codes = codes * len(coded.dictionary) + coded.indices.to_numpy()
        n_codes *= len(coded.dictionary)
    codes.sort()
    return bool((codes[1:] != codes[:-1]).all())


def _plain(values: pd.Series, wanted: pa.DataType) -> Any:
    if pa.types.is_list(wanted):
        return pa.array(values, wanted, from_pandas=True)
    is_numeric = isinstance(values.dtype, np.dtype) and values.dtype.kind in "fib"
    array = pa.array(values.to_numpy() if is_numeric else values, from_pandas=True)
    found, types = array.type, pa.types
    is_number = types.is_integer(found) or types.is_floating(found)
    is_plain = (
        found in (wanted, pa.null())
        or (is_number and (types.is_integer(wanted) or types.is_floating(wanted)))
        or (types.is_large_string(found) and types.is_string(wanted))
        or (types.is_timestamp(found) and types.is_timestamp(wanted) and found.tz is None)
    )
    return array if is_plain else None


def _passes(values: pa.ChunkedArray, check: Any) -> bool:
    if check.name == "isin":
        return set(values.unique().to_pylist()) <= {None, *check.statistics["allowed_values"]}
    if check.name not in _BOUNDS:
        return False
    holds, end, limit = _BOUNDS[check.name]
    return holds(pc.min_max(values)[end].as_py(), check.statistics[limit])
