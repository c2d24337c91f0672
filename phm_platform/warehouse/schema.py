"""The working database's format: its version, its migrations and its tables."""

from functools import cache
from pathlib import Path

import duckdb

from phm_platform.errors import PhmError
from phm_platform.warehouse.declaration import SampleTable, Table, layout_of
from phm_platform.warehouse.quoting import identifier
from phm_platform.warehouse.shipped import shipped, sql_scripts
from phm_platform.warehouse.tables import all_tables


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

    The format version is the number of scripts in ``sql/migrations``. A table that a release
    adds needs no script: it is created from its declaration.
    """
    migrations = sql_scripts("migrations") if migrations is None else migrations
    existing = {name for (name,) in db.sql("SELECT table_name FROM duckdb_tables()").fetchall()}
    version = _stored_version(db) if "facts" in existing else 0
    if version > len(migrations):
        raise PhmError(
            f"The home {home} has storage format {version}, and this phm_platform knows formats "
            f"up to {len(migrations)}. Install a newer version; the home was not changed."
        )
    missing = [table for table in held_tables() if layout_of(table).name not in existing]
    if version == len(migrations) and not missing:
        return
    db.begin()
    try:
        for script in migrations[version:]:
            db.execute(script.read_text(encoding="utf-8"))
        for table in missing:
            db.execute(_create_table(table))
        db.execute("DELETE FROM bookkeeping.facts WHERE name = 'format_version'")
        db.execute(f"INSERT INTO bookkeeping.facts VALUES ('format_version', {len(migrations)})")
    except BaseException:
        db.rollback()
        raise
    db.commit()


def _stored_version(db: duckdb.DuckDBPyConnection) -> int:
    query = "SELECT value FROM bookkeeping.facts WHERE name = 'format_version'"
    return int(db.sql(query).fetchall()[0][0])


def _create_table(table: type[Table]) -> str:
    layout = layout_of(table)
    columns = ", ".join(
        f"{identifier(column.name)} {column.sql_type}{'' if column.nullable else ' NOT NULL'}"
        for column in layout.columns
    )
    return f"CREATE TABLE IF NOT EXISTS {identifier(layout.name)} ({columns})"
