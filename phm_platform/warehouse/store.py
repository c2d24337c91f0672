"""The working store: a private DuckDB database, and the list of current Parquet files.

DuckDB admits one process while a file is written, so every use is a short session under a lock.
"""

import io
import threading
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from phm_platform.warehouse.attaching import attach, copy_if_read_only, spill_to
from phm_platform.warehouse.declaration import SampleTable, Table, layout_of, to_arrow
from phm_platform.warehouse.digests import digest_arrays
from phm_platform.warehouse.files import StoredFile
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.quoting import identifier
from phm_platform.warehouse.schema import upgrade

Match = str | int | Collection[str] | Collection[int]
"""What a column must equal, or the values that it must be among."""

_KEPT_MODEL_VERSIONS = 5
_MOST_LISTED = 16
"""Up to this many values, a list in the query is quicker than a join."""


@dataclass(frozen=True)
class StoredModel:
    version: int
    arrays: dict[str, NDArray[Any]]


class Store:
    """Reads and writes a home's working data. Each call is a session unless one is open.

    A session attaches the database to `connection`, an in-memory DuckDB: that takes a fifth of the
    time that opening a new connection does.
    """

    def __init__(self, home: Home, connection: duckdb.DuckDBPyConnection | None = None) -> None:
        self.home = home
        self._connection = connection or duckdb.connect()
        self._copy = copy_if_read_only(home)
        self._folder = Path(self._copy.name) if self._copy else home.store
        spill_to(self._connection, self._folder)
        # Each checkpoint compresses a table's last rows again, and a session ends with one anyway.
        self._connection.execute("SET checkpoint_threshold = '128MB'")
        self._open = threading.local()
        self._is_upgraded = False
        self._archives: dict[str, bytes] = {}

    @contextmanager
    def session(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """Hold the database for several calls. Other processes wait meanwhile."""
        if getattr(self._open, "db", None) is not None:
            yield self._open.db
            return
        with attach(self._connection, self.home, self._folder), self._connection.cursor() as db:
            db.execute("USE working")
            if not self._is_upgraded:
                upgrade(db, self.home.root)
                self._is_upgraded = True
            self._open.db = db
            try:
                yield db
            finally:
                self._open.db = None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make the writes inside happen together or not at all. An inner one joins the outer."""
        if getattr(self._open, "is_writing", False):
            yield
            return
        with self.session() as db:
            db.begin()
            self._open.is_writing = True
            try:
                yield
            except BaseException:
                with suppress(duckdb.ConnectionException):  # Ctrl-C may have closed it first
                    db.rollback()
                raise
            finally:
                self._open.is_writing = False
            db.commit()

    def execute(self, sql: str, parameters: Sequence[object] = ()) -> list[tuple[Any, ...]]:
        with self.session() as db:
            return db.execute(sql, parameters).fetchall()

    def query(self, sql: str, parameters: Sequence[object] = ()) -> pd.DataFrame:
        """Any query on the working tables, which have their declared names."""
        with self.session() as db:
            return db.sql(sql, params=list(parameters)).to_arrow_table().to_pandas()

    def read(self, table: type[Table], **where: Match) -> pd.DataFrame:
        """The rows that match, ordered by the table's key."""
        layout = layout_of(table)
        condition, parameters = _condition(where)
        order = ", ".join(map(identifier, layout.key)) or "ALL"
        return self.query(
            f"FROM {identifier(layout.name)} {condition} ORDER BY {order}", parameters
        )

    def insert(self, table: type[Table], frame: pd.DataFrame) -> None:
        """Validate rows and append them."""
        self.append(identifier(layout_of(table).name), to_arrow(table, frame))

    def append(self, sql_name: str, rows: pa.Table) -> None:
        """Append rows that are already validated."""
        if rows.num_rows:
            with self.session() as db:
                db.register("new_rows", rows)
                db.execute(f"INSERT INTO {sql_name} BY NAME FROM new_rows")
                db.unregister("new_rows")

    def delete(self, table: type[Table], **where: Match) -> None:
        """Delete the rows that match; of a sample table, the files by `key` or `source_file`."""
        name = layout_of(table).name
        if issubclass(table, SampleTable):
            self.delete_records("files", table_name=name, **where)
        else:
            condition, parameters = _condition(where)
            self.execute(f"DELETE FROM {identifier(name)} {condition}", parameters)

    def delete_records(self, bookkeeping_table: str, **where: Match) -> None:
        condition, parameters = _condition(where)
        with self.transaction():
            if bookkeeping_table == "files":
                self.execute(
                    "INSERT INTO bookkeeping.superseded_files "
                    f"SELECT path, ? FROM bookkeeping.files {condition}",
                    [time.time(), *parameters],
                )
            self.execute(f"DELETE FROM bookkeeping.{bookkeeping_table} {condition}", parameters)

    def supersede(self, paths: Collection[str]) -> None:
        """Let clean-up delete written files that were never listed."""
        self.execute(
            "INSERT INTO bookkeeping.superseded_files SELECT unnest(?::VARCHAR[]), ?",
            [list(paths), time.time()],
        )

    def list_files(self, files: Sequence[tuple[str, str, StoredFile]]) -> None:
        """Make written files current. Each comes with its key and its source file."""
        records = [{"key": key, "source_file": source, **vars(file)} for key, source, file in files]
        self.append("bookkeeping.files", pa.Table.from_pylist(records))

    def paths(self, table: type[SampleTable], **where: Match) -> dict[str, list[Path]]:
        """The current files of a sample table by key, matched on `key` or `source_file`."""
        condition, parameters = _condition({"table_name": layout_of(table).name, **where})
        query = f"SELECT key, path FROM bookkeeping.files {condition} ORDER BY key, source_file"
        paths = defaultdict(list)
        for key, path in self.execute(query, parameters):
            paths[key].append(self.home.root / path)
        return dict(paths)

    def model(self, stage: str, key: str = "") -> StoredModel | None:
        """The newest model that a stage stored, if any."""
        newest = (
            "FROM bookkeeping.models WHERE key = ? "
            "QUALIFY version = max(version) OVER (PARTITION BY stage)"
        )
        with self.session():
            held = self.execute(f"SELECT stage, version, digest {newest}", [key])
            if not (found := [row[1:] for row in held if row[0] == stage]):
                return None
            [(version, wanted)], archives = found, self._archives
            if wanted not in archives:  # DuckDB reads every archive to give one
                archives = dict(self.execute(f"SELECT digest, arrays {newest}", [key]))
                self._archives = archives
        with np.load(io.BytesIO(archives[wanted]), allow_pickle=False) as archive:
            return StoredModel(version, dict(archive))

    def save_model(self, stage: str, key: str, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Store a model as a new version, unless it equals the newest."""
        new_digest = digest_arrays(arrays)
        [(version, old_digest)] = self.execute(
            "SELECT coalesce(max(version), 0), arg_max(digest, version) FROM bookkeeping.models "
            "WHERE stage = ? AND key = ?",
            [stage, key],
        )
        if new_digest == old_digest:
            return
        archive = io.BytesIO()
        np.savez(archive, allow_pickle=False, **arrays)
        self.execute(
            "INSERT INTO bookkeeping.models VALUES (?, ?, ?, ?, ?)",
            [stage, key, version + 1, new_digest, archive.getvalue()],
        )
        self.execute(
            "DELETE FROM bookkeeping.models WHERE stage = ? AND key = ? AND version <= ?",
            [stage, key, version + 1 - _KEPT_MODEL_VERSIONS],
        )

    def fact(self, name: str) -> str | None:
        found = self.execute("SELECT value FROM bookkeeping.facts WHERE name = ?", [name])
        return found[0][0] if found else None

    def set_fact(self, name: str, value: str) -> None:
        self.delete_records("facts", name=name)
        self.execute("INSERT INTO bookkeeping.facts VALUES (?, ?)", [name, value])


def _condition(where: Mapping[str, Match]) -> tuple[str, list[object]]:
    clauses = []
    parameters: list[object] = []
    for name, match in where.items():
        values = [match] if isinstance(match, str | int) else list(match)
        is_short = 0 < len(values) <= _MOST_LISTED
        among = ", ".join("?" * len(values)) if is_short else "SELECT unnest(?)"
        clauses.append(f"{identifier(name)} IN ({among})")
        parameters += values if is_short else [values]
    return ("WHERE " + " AND ".join(clauses) if clauses else ""), parameters
