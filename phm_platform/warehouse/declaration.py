"""How a table is declared. Its DDL, comments, checks and dictionary entry all derive from this."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
from pandera.errors import SchemaErrors

from phm_platform.warehouse.conformity import conforms, plain_rows

_TYPES: dict[object, tuple[str, pa.DataType]] = {
    str: ("VARCHAR", pa.string()),
    bool: ("BOOLEAN", pa.bool_()),
    int: ("BIGINT", pa.int64()),
    float: ("DOUBLE", pa.float64()),
    np.float32: ("FLOAT", pa.float32()),
    pd.BooleanDtype: ("BOOLEAN", pa.bool_()),
    pd.Int64Dtype: ("BIGINT", pa.int64()),
    pd.Timestamp: ("TIMESTAMP", pa.timestamp("us")),
    list[str]: ("VARCHAR[]", pa.list_(pa.string())),
    list[int]: ("BIGINT[]", pa.list_(pa.int64())),
    list[float]: ("DOUBLE[]", pa.list_(pa.float64())),
}


class SchemaViolationError(Exception):
    """Rows that break their table's declaration."""


class Table(pandera.DataFrameModel):
    """A table of the working database, copied into the published one.

    The docstring says what a row is. ``Config.name`` is the SQL name, and ``Config.unique`` the
    key, which also orders the rows.
    """

    class Config:
        coerce = True
        strict = True


class PrivateTable(Table):
    """A table that passes between stages and is not published."""


class SampleTable(Table):
    """A table too large for the database: Parquet files, published as a view."""


def column(
    description: str,
    *,
    unit: str | None = None,
    nullable: bool = False,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    isin: Sequence[str] | None = None,
) -> Any:
    """Declare a column. A frame may leave out a nullable one, which is then null."""
    return pandera.Field(
        description=description,
        metadata={"unit": unit},
        nullable=nullable,
        ge=ge,
        gt=gt,
        le=le,
        isin=isin,
    )


@dataclass(frozen=True)
class Column:
    name: str
    sql_type: str
    arrow_type: pa.DataType
    nullable: bool
    unit: str | None
    description: str

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]" if self.unit else self.description


@dataclass(frozen=True)
class Layout:
    """What a declaration says, in the terms of SQL and Arrow."""

    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def arrow_schema(self) -> pa.Schema:
        return pa.schema([(column.name, column.arrow_type) for column in self.columns])


@cache
def _declared(table: type[Table]) -> pandera.DataFrameSchema:
    return table.to_schema()


@cache
def layout_of(table: type[Table]) -> Layout:
    types: dict[str, object] = {}
    for base in reversed(table.__mro__):
        types |= inspect.get_annotations(base, eval_str=issubclass(base, Table))
    schema = _declared(table)
    columns = tuple(
        Column(
            name, *_TYPES[types[name]], field.nullable, field.metadata["unit"], field.description
        )
        for name, field in schema.columns.items()
    )
    description = " ".join((table.__doc__ or "").split())
    return Layout(str(schema.name), description, tuple(schema.unique or ()), columns)


@cache
def _schema_of(table: type[Table]) -> pandera.DataFrameSchema:
    """The items of a list are left to Arrow to check: pandera would visit each one in Python."""
    changes = {
        column.name: {"required": not column.nullable}
        | ({"dtype": object} if pa.types.is_list(column.arrow_type) else {})
        for column in layout_of(table).columns
    }
    return table.to_schema().update_columns(changes)


def validate(table: type[Table], frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with the declared types, or a `SchemaViolationError` that shows what offends."""
    if frame.empty:
        return frame
    try:
        return _schema_of(table).validate(frame.reset_index(drop=True), lazy=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases.drop_duplicates(["column", "check"]).head(3)
        shown = "; ".join(
            f"column {case['column']} fails {case['check']} with {case['failure_case']!r}"
            + ("" if pd.isna(case["index"]) else f" in row {case['index']}")
            for case in cases.to_dict("records")
        )
        raise SchemaViolationError(f"Table {layout_of(table).name}: {shown}.") from None


def to_arrow(table: type[Table], frame: pd.DataFrame) -> pa.Table:
    """Validate `frame` and give it every declared column, in order. NaN becomes null."""
    schema = layout_of(table).arrow_schema
    if frame.empty:
        return schema.empty_table()
    if (rows := plain_rows(frame, schema)) is not None and conforms(rows, _declared(table)):
        return rows
    frame = validate(table, frame)
    return pa.table([_arrow_column(frame, field) for field in schema], schema=schema)


def check_rows(table: type[Table], rows: pa.Table) -> None:
    """`validate` for rows as they are stored."""
    if not conforms(rows, _declared(table)):
        validate(table, rows.to_pandas())


def _arrow_column(frame: pd.DataFrame, field: pa.Field) -> pa.Array:
    if field.name not in frame:
        return pa.nulls(len(frame), field.type)
    try:
        return pa.array(frame[field.name], type=field.type, from_pandas=True, safe=False)
    except pa.ArrowException as error:
        raise SchemaViolationError(f"Column {field.name} is not {field.type}: {error}") from None
