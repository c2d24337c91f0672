"""Publishing: a new numbered copy of the results, then one atomic switch of the link to it.

Readers keep the copy that they opened, so they neither block a run nor see half of one.
"""

from pathlib import Path

import duckdb

from phm_platform.warehouse.copies import files_list, list_copies, switch_link
from phm_platform.warehouse.declaration import Layout, PrivateTable, SampleTable, layout_of
from phm_platform.warehouse.quoting import identifier, literal
from phm_platform.warehouse.sample_views import view_query
from phm_platform.warehouse.schema import defining_query
from phm_platform.warehouse.shipped import sql_scripts
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables import all_tables


def publish(store: Store) -> Path:
    """Publish the store as it is, and return the new copy."""
    home = store.home
    home.copies.mkdir(parents=True, exist_ok=True)
    copies = list_copies(home)
    number = int(copies[-1].stem.removeprefix("phm_")) + 1 if copies else 1
    copy = home.copies / f"phm_{number:06d}.duckdb"
    draft = home.copies / "draft.tmp"
    for leftover in home.copies.glob("draft.*"):
        leftover.unlink()

    with store.session() as db:
        files = [path for (path,) in store.execute("SELECT path FROM bookkeeping.files")]
        # Version 1.0 of the file format opens in every DuckDB client since then.
        db.execute(f"ATTACH {literal(draft)} AS draft (STORAGE_VERSION 'v1.0.0')")
        _fill_draft(db, store)
        db.execute("CHECKPOINT draft")
        db.execute("DETACH draft")

    files_list(copy).write_text("\n".join([home.root.as_uri(), *files]), encoding="utf-8")
    draft.rename(copy)
    switch_link(home, copy)
    return copy


def _fill_draft(db: duckdb.DuckDBPyConnection, store: Store) -> None:
    tables = [table for table in all_tables().values() if not issubclass(table, PrivateTable)]
    views = {table: view_query(store, table) for table in tables if issubclass(table, SampleTable)}
    db.execute("USE draft")
    db.begin()
    for table in tables:
        layout = layout_of(table)
        if issubclass(table, SampleTable):
            db.execute(f"CREATE VIEW {identifier(layout.name)} AS {views[table]}")
            _comment(db, "VIEW", layout)
        else:
            source = defining_query(table) or f"FROM working.main.{identifier(layout.name)}"
            order = ", ".join(map(identifier, layout.key)) or "ALL"
            db.execute(
                f"CREATE TABLE {identifier(layout.name)} AS FROM ({source}) ORDER BY {order}"
            )
            _comment(db, "TABLE", layout)
    for script in [*sql_scripts("views"), *sql_scripts("macros")]:
        db.execute(script.read_text(encoding="utf-8"))
    db.commit()
    db.execute("USE working")


def _comment(db: duckdb.DuckDBPyConnection, kind: str, layout: Layout) -> None:
    name = identifier(layout.name)
    statements = [f"COMMENT ON {kind} {name} IS {literal(layout.description)}"] + [
        f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.comment)}"
        for column in layout.columns
    ]
    db.execute(";".join(statements))
