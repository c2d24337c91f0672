"""How a page gets its rows: named queries on the published database, a batch of pages at a time.

A page sees nothing but the results of its queries, so a hash of them tells when to redraw it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Row = SimpleNamespace


@dataclass(frozen=True)
class Query:
    sql: str
    order: str = "ALL"
    key: str | None = None
    """The column that says which page a row belongs to. None gives every page all the rows."""
    is_hashed: bool = True
    """False for a costly query whose rows cannot change unless those of another query do."""

    def matching(self, keys: Sequence[str]) -> tuple[str, list[str]]:
        """The query narrowed to some pages, and its parameters."""
        if self.key is None:
            return f"FROM ({self.sql})", []
        return f"FROM ({self.sql}) WHERE {self.key} IN ({', '.join('?' * len(keys))})", list(keys)


class Rows:
    """A query's result: ``rows["name"]`` is a column, with NaN for null; iterating gives rows."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table.combine_chunks()
        self._groups: dict[str, dict[Any, Rows]] = {}

    def __len__(self) -> int:
        return self._table.num_rows

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self._table[column].to_numpy()

    def has(self, column: str) -> bool:
        """Whether any row has a value in it."""
        return bool(self._table[column].null_count < len(self))

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    @cached_property
    def _rows(self) -> list[Row]:
        return [Row(**row) for row in self._table.to_pylist()]

    @property
    def first(self) -> Row:
        return next(iter(self.head(1)))

    @property
    def last(self) -> Row:
        return Rows(self._table.slice(len(self) - 1)).first

    def within(self, column: str, low: float, high: float) -> "Rows":
        """The rows from `low` to `high`, both included, of a column that they are ordered by."""
        start, end = self[column].searchsorted(low), self[column].searchsorted(high, "right")
        return Rows(self._table.slice(start, end - start))

    def head(self, n_rows: int) -> "Rows":
        return Rows(self._table.slice(0, n_rows))

    def where(self, column: str, value: object) -> "Rows":
        return self.by(column).get(value) or self.head(0)

    def by(self, column: str) -> dict[Any, "Rows"]:
        """The rows of each value of a column, in order of first appearance."""
        if column not in self._groups:
            self._groups[column] = self._split(column) if len(self) else {}
        return dict(self._groups[column])

    def _split(self, column: str) -> dict[Any, "Rows"]:
        encoded = self._table[column].combine_chunks().dictionary_encode(null_encoding="encode")
        codes, table = encoded.indices.to_numpy(), self._table
        if (codes[1:] < codes[:-1]).any():
            table = table.take(np.argsort(codes, kind="stable"))
        counts = np.bincount(codes)
        groups = zip(encoded.dictionary.to_pylist(), counts.cumsum() - counts, counts, strict=True)
        return {value: Rows(table.slice(start, count)) for value, start, count in groups}


class Batch:
    """The rows of several pages. A query runs once, when the first page asks for it."""

    def __init__(
        self, db: "DuckDBPyConnection", queries: Mapping[str, Query], keys: Sequence[str]
    ) -> None:
        self._db, self._queries, self._keys = db, queries, keys
        self._results: dict[str, tuple[dict[str, Rows], Rows]] = {}

    def rows(self, name: str, key: str) -> Rows:
        if name not in self._results:
            query = self._queries[name]
            sql, parameters = query.matching(self._keys)
            result = self._db.sql(f"{sql} ORDER BY {query.order}", params=parameters)
            rows = Rows(result.to_arrow_table())
            self._results[name] = (rows.by(query.key), rows.head(0)) if query.key else ({}, rows)
        own, otherwise = self._results[name]
        return own.get(key, otherwise)


@dataclass(frozen=True)
class Data:
    """What one page is drawn from: ``data["name"]`` is its share of the query of that name."""

    batch: Batch
    key: str

    def __getitem__(self, name: str) -> Rows:
        return self.batch.rows(name, self.key)


def hash_rows(
    db: "DuckDBPyConnection", queries: Mapping[str, Query], keys: Sequence[str]
) -> dict[str, list[tuple[str, str]]]:
    """For each page, the name of each query that gives it rows and a hash of those rows."""
    parts, parameters = [], []
    for name, query in queries.items():
        if not query.is_hashed:
            continue
        sql, own = query.matching(keys)
        parts.append(
            f"SELECT '{name}', {query.key or 'NULL'}::VARCHAR, sum(hash(found))::VARCHAR "
            f"FROM ({sql}) AS found GROUP BY 2"
        )
        parameters += own
    hashes: dict[str, list[tuple[str, str]]] = {key: [] for key in keys}
    union = " UNION ALL ".join(parts)
    for name, owner, value in db.execute(f"{union} ORDER BY ALL", parameters).fetchall():
        for key in keys if owner is None else [owner]:
            hashes[key].append((name, value))
    return hashes
