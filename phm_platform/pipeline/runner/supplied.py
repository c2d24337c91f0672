"""Digests of what users supplied, key by key.

A digest is MD5, which no version of DuckDB changes, but which is too slow for millions of rows on
every run. So the ledger remembers each one beside DuckDB's own quick hash of the same rows.
"""

from collections.abc import Mapping

from phm_platform.pipeline.runner.units import ENGINE, FLIGHT, SOURCE, WHOLE_FLEET, Unit
from phm_platform.warehouse import ledger
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.digests import rows_hash_sql
from phm_platform.warehouse.quoting import identifier
from phm_platform.warehouse.store import Store

_Hashes = dict[str, tuple[str, str]]
"""By key: the quick hash, and the digest."""


def is_keyed(table: type[Table], unit: Unit) -> bool:
    return unit.column in layout_of(table).column_names


class Supplied:
    def __init__(self, store: Store, recorded: Mapping[str, _Hashes]) -> None:
        self._store = store
        self._recorded = recorded
        self._found: dict[str, _Hashes] = {}
        self._doubted: set[str] = set()

    def by_key(self, table: type[Table], unit: Unit) -> dict[str, str]:
        """The digest of each key's rows. The table must have the unit's column."""
        return {key: both[1] for key, both in self._hashes(table, unit.column).items()}

    def whole(self, table: type[Table]) -> str:
        """The digest of all rows, which is the sum of their parts'; empty if there is none."""
        column = next((u.column for u in (ENGINE, SOURCE, FLIGHT) if is_keyed(table, u)), "")
        hashes = self._hashes(table, column).values()
        return str(sum(int(part) for _, part in hashes)) if hashes else ""

    def changed_keys(self, table: type[Table], unit: Unit) -> set[str]:
        """The keys whose rows are not those that the last whole run saw."""
        now, then = self._hashes(table, unit.column), self._then(_name(table, unit.column))
        absent = ("", "")
        return {k for k in {*now, *then} if now.get(k, absent)[1] != then.get(k, absent)[1]}

    def look_again(self, table: type[Table]) -> None:
        prefix = _name(table, "")
        self._doubted |= {name for name in self._found if name.startswith(prefix)}

    def remember(self) -> None:
        for name, now in self._found.items():
            if name not in self._doubted and now != (then := self._then(name)):
                new = {
                    key: ledger.Entry(*each) for key, each in now.items() if each != then.get(key)
                }
                with self._store.transaction():
                    if gone := then.keys() - now.keys():
                        self._store.delete_records("ledger", stage=name, key=gone)
                    ledger.record(self._store, name, new)

    def _then(self, name: str) -> _Hashes:
        return self._recorded.get(name, {})

    def _hashes(self, table: type[Table], column: str) -> _Hashes:
        name, layout = _name(table, column), layout_of(table)
        if name not in self._found or name in self._doubted:
            key = f"coalesce({identifier(column)}, '')" if column else repr(WHOLE_FLEET)
            rows = f"FROM {identifier(layout.name)} AS supplied SELECT {key}"
            each = "GROUP BY ALL HAVING count(*) > 0"
            quick = dict(self._store.execute(f"{rows}, sum(hash(supplied))::VARCHAR {each}"))
            then = self._found.get(name) or self._then(name)
            found = {k: then[k] for k, value in quick.items() if k in then and then[k][0] == value}
            if new := list(quick.keys() - found.keys()):
                query = f"{rows}, {rows_hash_sql(layout)} WHERE {key} IN (SELECT unnest(?)) {each}"
                found |= {k: (quick[k], value) for k, value in self._store.execute(query, [new])}
            self._found[name] = found
            self._doubted.discard(name)
        return self._found[name]


def _name(table: type[Table], column: str) -> str:
    return f"added/{layout_of(table).name}/{column}"
