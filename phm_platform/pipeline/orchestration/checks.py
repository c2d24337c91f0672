"""The blocking check on each table: what is stored must satisfy its declaration."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from phm_platform.pipeline.records.raw_files import RAW_COLUMNS, RAW_TABLE
from phm_platform.pipeline.runner.compute import batches
from phm_platform.pipeline.runner.units import FLEET, Unit
from phm_platform.warehouse.declaration import (
    SampleTable,
    SchemaViolationError,
    Table,
    check_rows,
    layout_of,
)
from phm_platform.warehouse.quoting import identifier
from phm_platform.warehouse.store import Store


def find_violation(store: Store, table: type[Table], unit: Unit, keys: Sequence[str]) -> str | None:
    """What is wrong with the stored rows of these keys, if anything."""
    try:
        if issubclass(table, SampleTable):
            _check_files(store, table, keys)
        elif unit is FLEET:
            check_rows(table, _stored(store, table))
        else:
            for batch in batches(keys, unit.batch_size):
                check_rows(table, _stored(store, table, unit, batch))
    except SchemaViolationError as error:
        return str(error)
    return None


def count_rows(store: Store, table: type[Table]) -> int:
    name = layout_of(table).name
    if issubclass(table, SampleTable):
        query = "SELECT coalesce(sum(n_rows), 0) FROM bookkeeping.files WHERE table_name = ?"
        return int(store.execute(query, [name])[0][0])
    return int(store.execute(f"SELECT count(*) FROM {name}")[0][0])


def _stored(
    store: Store, table: type[Table], unit: Unit = FLEET, keys: Sequence[str] = ()
) -> pa.Table:
    where = f"WHERE {unit.column} IN ({', '.join('?' * len(keys))})" if keys else ""
    with store.session() as db:
        query = f"FROM {identifier(layout_of(table).name)} {where}"
        return db.sql(query, params=list(keys)).to_arrow_table()


def _check_files(store: Store, table: type[SampleTable], keys: Sequence[str]) -> None:
    """A file's rows were validated as it was written and never change, so its footer will do."""
    layout = layout_of(table)
    for paths in store.paths(table, key=keys).values():
        for path in paths:
            try:
                names = pq.read_schema(path).names
            except (OSError, pa.ArrowInvalid) as error:
                raise SchemaViolationError(f"Table {layout.name}: {path}: {error}") from error
            if names != (RAW_COLUMNS if layout.name == RAW_TABLE else layout.column_names):
                raise SchemaViolationError(f"Table {layout.name}: {path} has columns {names}.")
