"""Publishing: a new numbered copy of the results, then one atomic switch of the link to it.

Readers keep the copy that they opened, so they neither block a run nor see half of one.
"""

import os
from collections.abc import Iterable
from pathlib import Path

import duckdb

from phm_platform.warehouse.declaration import Layout, PrivateTable, SampleTable, Table, layout_of
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.quoting import identifier, literal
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
    link = home.copies / "draft.link"
    link.symlink_to(copy.relative_to(home.root))
    link.replace(home.database)
    return copy


def list_copies(home: Home) -> list[Path]:
    """The published copies, oldest first."""
    return sorted(home.copies.glob("phm_*.duckdb"), key=lambda copy: (len(copy.name), copy.name))


def files_list(copy: Path) -> Path:
    """The text file that says where the home was, then which Parquet files the views read."""
    return copy.with_suffix(".files")


def is_published(home: Home) -> bool:
    """Whether the link leads to a copy made in this place, that no analyst wrote to or locked."""
    if not (home.database.is_symlink() and home.database.exists()):
        return False
    copy = home.database.resolve()
    if copy.parent != home.copies or Path(f"{copy}.wal").exists() or not files_list(copy).exists():
        return False
    with files_list(copy).open(encoding="utf-8") as listing:
        has_moved = listing.readline().strip() != home.root.as_uri()
    return not has_moved and not is_locked(copy, shared=True)


def is_locked(copy: Path, *, shared: bool = False) -> bool:
    """Whether another process has the copy open; with `shared`, open read-write."""
    import fcntl

    descriptor = os.open(copy, os.O_RDONLY if shared else os.O_RDWR)
    try:
        fcntl.lockf(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError:
        return True
    finally:
        os.close(descriptor)
    return False


def _fill_draft(db: duckdb.DuckDBPyConnection, store: Store) -> None:
    tables = [table for table in all_tables().values() if not issubclass(table, PrivateTable)]
    paths = {table: store.paths(table) for table in tables if issubclass(table, SampleTable)}
    db.execute("USE draft")
    db.begin()
    for table in tables:
        layout = layout_of(table)
        if issubclass(table, SampleTable):
            files = [path for group in paths[table].values() for path in group]
            db.execute(f"CREATE VIEW {identifier(layout.name)} AS {_view_query(table, files)}")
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


def _view_query(table: type[Table], files: Iterable[Path]) -> str:
    """A view names its files by absolute path: a relative one would follow the reader's folder."""
    listed = ", ".join(literal(_escape_glob(path)) for path in files)
    if not listed:
        columns = layout_of(table).columns
        nulls = ", ".join(f"NULL::{c.sql_type} AS {identifier(c.name)}" for c in columns)
        return f"SELECT {nulls} WHERE false"
    stored = f"SELECT * FROM read_parquet([{listed}], hive_partitioning = false)"
    query = defining_query(table)
    return f"WITH stored AS ({stored})\n{query}" if query else stored


def _escape_glob(path: Path) -> str:
    return "".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(path))


def _comment(db: duckdb.DuckDBPyConnection, kind: str, layout: Layout) -> None:
    name = identifier(layout.name)
    statements = [f"COMMENT ON {kind} {name} IS {literal(layout.description)}"] + [
        f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.comment)}"
        for column in layout.columns
    ]
    db.execute(";".join(statements))
