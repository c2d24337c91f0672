"""Publishing: a new numbered copy of the results, then one atomic switch of the link to it.

Readers keep the copy that they opened, so they neither block a run nor see half of one.
A new copy starts from the last, and only the rows that changed are written again.
"""

import glob
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

import duckdb

from phm_platform.warehouse.attaching import writable
from phm_platform.warehouse.copies import files_list, is_published, list_copies, switch_link
from phm_platform.warehouse.declaration import Layout, PrivateTable, SampleTable, Table, layout_of
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.quoting import identifier, literal
from phm_platform.warehouse.sample_views import view_query
from phm_platform.warehouse.schema import defining_query
from phm_platform.warehouse.shipped import sql_scripts
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables import all_tables

LARGE_TABLE_ROWS = 10_000
"""A smaller table is replaced whole, and stays in order. In a larger one, changed keys go last."""
_KEY_COLUMNS = ("flight_id", "engine_id", "source")
_MOST_KEYS = 500
_MARKS = "marks"
"""A hash of each table of the last copy, key by key for the large ones."""
_CHANGES = """
    SELECT name, list(key) FROM (
        SELECT name, key FROM temp.marks FULL JOIN read_parquet(?) AS old USING (name, key)
        WHERE marks.mark IS DISTINCT FROM old.mark
    ) GROUP BY name
"""


def publish(store: Store, *, afresh: bool = False) -> Path:
    """Publish the store as it is, and return the new copy. `afresh` trusts no earlier copy."""
    home = store.home
    home.copies.mkdir(parents=True, exist_ok=True)
    copies = list_copies(home)
    number = int(copies[-1].stem.removeprefix("phm_")) + 1 if copies else 1
    copy = home.copies / f"phm_{number:06d}.duckdb"
    draft, marks = home.copies / "draft.tmp", home.copies / "draft.marks"
    _delete_drafts(home)
    with store.session():
        try:
            is_reused = not afresh and store.fact("last_copy") == (_seal(home) or "none")
            _write_draft(store, draft, marks, is_reused=is_reused)
            files = [path for (path,) in store.execute("SELECT path FROM bookkeeping.files")]
            files_list(copy).write_text("\n".join([home.root.as_uri(), *files]), encoding="utf-8")
            marks.replace(home.copies / _MARKS)
            draft.rename(copy)
        finally:
            _delete_drafts(home)
        switch_link(home, copy)
        store.set_fact("last_copy", _seal(home) or "")
    return copy


def _delete_drafts(home: Home) -> None:
    for leftover in home.copies.glob("draft.*"):
        leftover.unlink()


def _seal(home: Home) -> str | None:
    """Changes if anybody writes to the last copy or its marks, or if a copy would be built anew."""
    if not (is_published(home) and (home.copies / _MARKS).exists()):
        return None
    states = [path.stat() for path in (home.database, home.copies / _MARKS)]
    layouts = [repr(layout_of(table)) for table in _published_tables()]
    return digest([(s.st_size, s.st_mtime_ns) for s in states], layouts, _scripts())


@cache
def _published_tables() -> list[type[Table]]:
    return [table for table in all_tables().values() if not issubclass(table, PrivateTable)]


def _scripts() -> list[str]:
    paths = [*sql_scripts("views"), *sql_scripts("macros")]
    return [path.read_text(encoding="utf-8") for path in paths]


def _write_draft(store: Store, draft: Path, marks: Path, *, is_reused: bool) -> None:
    home, tables = store.home, _published_tables()
    views = {table: view_query(store, table) for table in tables if issubclass(table, SampleTable)}
    held = [table for table in tables if table not in views]
    if is_reused:
        shutil.copyfile(home.database, draft)
    with store.session() as db, writable(draft) as path:
        _mark(db, held)
        db.execute(f"COPY temp.marks TO {literal(marks)} (FORMAT parquet)")
        # Version 1.0 of the file format opens in every DuckDB client since then.
        db.execute(f"ATTACH {literal(path)} AS draft (STORAGE_VERSION 'v1.0.0'); USE draft")
        try:
            db.begin()
            if is_reused:
                _replace_changes(db, held, home.copies / _MARKS)
            else:
                for table in held:
                    name = identifier(layout_of(table).name)
                    db.execute(f"CREATE TABLE {name} AS {_ordered_rows(table)}")
                    _comment(db, "TABLE", layout_of(table))
            for table, query in views.items():
                db.execute(f"CREATE OR REPLACE VIEW {identifier(layout_of(table).name)} AS {query}")
                _comment(db, "VIEW", layout_of(table))
            for script in () if is_reused else _scripts():
                db.execute(script)
            db.commit()
            db.execute("CHECKPOINT draft")
        except BaseException:
            with suppress(duckdb.Error):
                db.rollback()
            raise
        finally:
            with suppress(duckdb.Error):
                db.execute("USE working; DROP TABLE temp.marks; DETACH draft")


def _source(table: type[Table]) -> str:
    query = defining_query(table)
    return f"({query})" if query else f"working.main.{identifier(layout_of(table).name)}"


def _key_column(table: type[Table]) -> str | None:
    """The column by which a large table is replaced in parts."""
    layout = layout_of(table)
    named = (c.name for c in layout.columns if c.name in _KEY_COLUMNS and not c.nullable)
    return next(named, None)


def _ordered_rows(table: type[Table], where: str = "") -> str:
    order = ", ".join(map(identifier, layout_of(table).key)) or "ALL"
    return f"FROM {_source(table)} {where} ORDER BY {order}"


def _mark(db: duckdb.DuckDBPyConnection, tables: list[type[Table]]) -> None:
    sizing = (
        "SELECT table_name FROM duckdb_tables() "
        "WHERE database_name = 'working' AND estimated_size > ?"
    )
    large = {name for (name,) in db.execute(sizing, [LARGE_TABLE_ROWS]).fetchall()}
    parts = []
    for table in tables:
        name, column = layout_of(table).name, _key_column(table)
        is_split = column and name in large
        parts.append(
            f"SELECT {literal(name)} AS name, {column if is_split else literal('')} AS key, "
            f"hash(count(*), sum(hash(*COLUMNS(*)))) AS mark FROM {_source(table)}"
            + (" GROUP BY 2" if is_split else "")
        )
    db.execute(f"CREATE OR REPLACE TEMP TABLE marks AS {' UNION ALL '.join(parts)}")


def _replace_changes(db: duckdb.DuckDBPyConnection, tables: list[type[Table]], marks: Path) -> None:
    changes = dict(db.execute(_CHANGES, [glob.escape(str(marks))]).fetchall())
    for table in tables:
        if keys := changes.get(name := layout_of(table).name):
            is_whole = "" in keys or len(keys) > _MOST_KEYS
            listed = "" if is_whole else ", ".join(map(literal, keys))
            where = "" if is_whole else f"WHERE {_key_column(table)} IN ({listed})"
            db.execute(f"DELETE FROM {identifier(name)} {where}")
            db.execute(f"INSERT INTO {identifier(name)} {_ordered_rows(table, where)}")


def _comment(db: duckdb.DuckDBPyConnection, kind: str, layout: Layout) -> None:
    name = identifier(layout.name)
    statements = [f"COMMENT ON {kind} {name} IS {literal(layout.description)}"] + [
        f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.comment)}"
        for column in layout.columns
    ]
    db.execute(";".join(statements))
