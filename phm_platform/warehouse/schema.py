"""The working database's format: its version, its migrations and its tables."""

from functools import cache
from pathlib import Path

import duckdb

from phm_platform.errors import PhmError
from phm_platform.warehouse.attaching import require_unused
from phm_platform.warehouse.declaration import Layout, SampleTable, Table, layout_of
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.quoting import identifier
from phm_platform.warehouse.shipped import shipped, sql_scripts
from phm_platform.warehouse.tables import all_tables

SUPPLIED_TABLES = frozenset(
    {
        *("flights", "flight_sources", "inbox_files", "rejected_files"),
        *("flight_positions", "superseded_flights"),
        *("added_snapshots", "added_units", "added_failures", "added_events", "engine_reviews"),
        *("telemetry_sources", "telemetry_files", "telemetry_reviews"),
        *("crack_specimens", "crack_readings"),
        *("alerts", "alert_log", "alert_occurrences", "alert_deliveries"),
    }
)
"""Tables that no run could fill again. An upgrade keeps every value in them, or does not happen."""

_Shape = list[tuple[str, str, bool]]
"""Each column's name, type, and whether it may be null."""


def defining_query(table: type[Table]) -> str | None:
    """The query of ``sql/tables`` that yields a table which is not stored as it is declared."""
    script = shipped("sql/tables") / f"{layout_of(table).name}.sql"
    return script.read_text(encoding="utf-8") if script.exists() else None


@cache
def held_tables() -> list[type[Table]]:
    """The declared tables whose rows are in the working database."""
    return [
        table
        for table in all_tables().values()
        if not issubclass(table, SampleTable) and defining_query(table) is None
    ]


def upgrade(
    db: duckdb.DuckDBPyConnection, home: Path, migrations: list[Path] | None = None
) -> None:
    """Bring the database to the current format in one transaction, or leave it as it was.

    The format version is the number of scripts in ``sql/migrations``. They run first, on the tables
    as they were stored, with the new tables beside them. Every table then takes the shape of its
    declaration, so a script is needed only to rewrite what was supplied.
    """
    migrations = sql_scripts("migrations") if migrations is None else migrations
    version = _stored_version(db)
    if version > len(migrations):
        raise PhmError(
            f"The home {home} has storage format {version}, and this phm_platform knows formats "
            f"up to {len(migrations)}. Install a newer version; the home was not changed."
        )
    if version == 0:
        require_unused(Home(home))
    layouts = [layout_of(table) for table in held_tables()]
    shapes = digest([(layout.name, _declared_shape(layout)) for layout in layouts])
    if version == len(migrations) and _fact(db, "table_shapes") == shapes:
        return
    db.begin()
    try:
        db.execute(";".join(map(_create_table, layouts)))
        for script in migrations[version:]:
            db.execute(script.read_text(encoding="utf-8"))
        stored = _stored_shapes(db)
        for layout in layouts:
            if stored[layout.name] != _declared_shape(layout):
                _reshape(db, home, layout, stored[layout.name])
        _set_fact(db, "format_version", str(len(migrations)))
        _set_fact(db, "table_shapes", shapes)
    except BaseException:
        db.rollback()
        raise
    db.commit()


def _reshape(db: duckdb.DuckDBPyConnection, home: Path, layout: Layout, stored: _Shape) -> None:
    """Rebuild a table as declared. It keeps its rows if they fit; new columns are null."""
    held = {name: (sql_type, nullable) for name, sql_type, nullable in stored}
    fits = set(held) <= set(layout.column_names) and all(
        held[c.name] in ((c.sql_type, False), (c.sql_type, c.nullable))
        if c.name in held
        else c.nullable
        for c in layout.columns
    )
    table = identifier(layout.name)
    if not fits and layout.name in SUPPLIED_TABLES and db.sql(f"FROM {table} LIMIT 1").fetchall():
        raise PhmError(
            f"This phm_platform cannot keep all of the table {layout.name} in {home}. "
            "Use the version that made the home; it was not changed."
        )
    db.execute(f"ALTER TABLE {table} RENAME TO former_rows")
    db.execute(_create_table(layout))
    if fits:
        db.execute(f"INSERT INTO {table} BY NAME FROM former_rows")
    db.execute("DROP TABLE former_rows")
    if layout.name not in SUPPLIED_TABLES:
        _set_fact(db, f"revision of {layout.name}", digest(stored, _declared_shape(layout)))


def _declared_shape(layout: Layout) -> _Shape:
    return [(column.name, column.sql_type, column.nullable) for column in layout.columns]


def _stored_shapes(db: duckdb.DuckDBPyConnection) -> dict[str, _Shape]:
    query = (
        "SELECT table_name, list((column_name, data_type, is_nullable) ORDER BY column_index) "
        "FROM duckdb_columns() "
        "WHERE database_name = current_database() AND schema_name = 'main' GROUP BY ALL"
    )
    return dict(db.sql(query).fetchall())


def _stored_version(db: duckdb.DuckDBPyConnection) -> int:
    try:
        return int(_fact(db, "format_version") or 0)
    except duckdb.CatalogException:
        return 0


def _fact(db: duckdb.DuckDBPyConnection, name: str) -> str | None:
    found = db.execute("SELECT value FROM bookkeeping.facts WHERE name = ?", [name]).fetchall()
    return found[0][0] if found else None


def _set_fact(db: duckdb.DuckDBPyConnection, name: str, value: str) -> None:
    db.execute("DELETE FROM bookkeeping.facts WHERE name = ?", [name])
    db.execute("INSERT INTO bookkeeping.facts VALUES (?, ?)", [name, value])


def _create_table(layout: Layout) -> str:
    columns = ", ".join(
        f"{identifier(column.name)} {column.sql_type}{'' if column.nullable else ' NOT NULL'}"
        for column in layout.columns
    )
    return f"CREATE TABLE IF NOT EXISTS {identifier(layout.name)} ({columns})"
