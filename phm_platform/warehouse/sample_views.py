"""The published views over the Parquet files of samples."""

from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.files import NAME_SEPARATOR
from phm_platform.warehouse.quoting import identifier, literal
from phm_platform.warehouse.schema import defining_query
from phm_platform.warehouse.store import Store

_FILES_PER_GROUP = 500
_FLIGHT_IN_NAME = f"split_part(filename, '{NAME_SEPARATOR}', -1)[:-9]"
_GROUPS = f"""
    SELECT is_named, min(key), max(key), string_agg(? || path, chr(31) ORDER BY key, source_file)
    FROM (
        SELECT *, ends_with(path, '{NAME_SEPARATOR}' || key || '.parquet') AS is_named,
            (row_number() OVER (ORDER BY key, source_file) - 1) // ? AS part
        FROM bookkeeping.files WHERE table_name = ? AND path NOT IN (SELECT path FROM lost_files)
    )
    GROUP BY is_named, part ORDER BY ALL
"""


def view_query(store: Store, table: type[Table]) -> str:
    """The query that yields a table of samples from its current files, less those that are lost.

    Files are named by absolute path: a relative one would follow the reader's folder.
    """
    layout = layout_of(table)
    root = "".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(store.home.root))
    groups = store.execute(_GROUPS, [f"{root}/", _FILES_PER_GROUP, layout.name])
    if not groups:
        nulls = ", ".join(f"NULL::{c.sql_type} AS {identifier(c.name)}" for c in layout.columns)
        return f"SELECT {nulls} WHERE false"
    stored = "\nUNION ALL\n".join(_group_query(*group) for group in groups)
    query = defining_query(table)
    return f"WITH stored AS ({stored})\n{query}" if query else stored


def _group_query(is_named: bool, first: str, last: str, paths: str) -> str:
    """A flight's id is taken from its file's name, so that a filter on it opens no other file.

    The bounds on the id let DuckDB pass over a whole group without looking at its names.
    """
    files = f"string_split({literal(paths)}, chr(31)), hive_partitioning = false"
    if not is_named:
        return f"SELECT * FROM read_parquet({files})"
    return (
        f"SELECT * FROM (SELECT * EXCLUDE (filename) REPLACE ({_FLIGHT_IN_NAME} AS flight_id) "
        f"FROM read_parquet({files}, filename = true)) "
        f"WHERE flight_id BETWEEN {literal(first)} AND {literal(last)}"
    )
