"""Making Dagster's bookkeeping cheap for the runs that the platform launches itself.

As it comes, it costs more per flight than the science does. What is stored stays readable by any
Dagster process, and a Dagster that lacks what is used here is left as it is.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg
import sqlalchemy

_SQLITE_TIMEOUT_S = 60
_INDEX_SHARD = "index"


@contextmanager
def lean_event_log(instance: dg.DagsterInstance) -> Iterator[None]:
    """Keep the SQLite files open: Dagster would open, sync and close one for each statement."""
    log: Any = instance.event_log_storage
    if not (hasattr(log, "conn_string_for_shard") and hasattr(log, "_connect")):
        yield
        return
    engines = {_INDEX_SHARD: _engine(log.conn_string_for_shard(_INDEX_SHARD))}
    lock = threading.Lock()

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        with lock:
            if shard not in engines:
                engines[shard] = _engine(log.conn_string_for_shard(shard))
                _copy_schema(engines[_INDEX_SHARD], engines[shard])
            with engines[shard].begin() as connection:
                yield connection

    log._connect = connect
    try:
        yield
    finally:
        del log._connect
        for engine in engines.values():
            engine.dispose()


def _engine(url: str) -> sqlalchemy.Engine:
    """With a write-ahead log, NORMAL can lose the last events to a power cut but not corrupt."""
    engine = sqlalchemy.create_engine(url, connect_args={"timeout": _SQLITE_TIMEOUT_S})
    sqlalchemy.event.listen(
        engine, "connect", lambda db, _: db.execute("PRAGMA synchronous=NORMAL")
    )
    return engine


def _copy_schema(index: sqlalchemy.Engine, shard: sqlalchemy.Engine) -> None:
    """Give a run's new file the tables of the index, as Dagster's migrations slowly would."""
    listing = "SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite_%' ORDER BY rowid"
    with index.connect() as source, shard.begin() as target:
        target.exec_driver_sql("PRAGMA journal_mode=WAL")
        target.exec_driver_sql("BEGIN IMMEDIATE")
        if not target.exec_driver_sql(listing).all():
            for statement in source.exec_driver_sql(listing).scalars():
                target.exec_driver_sql(statement)
            for revision in source.exec_driver_sql("SELECT * FROM alembic_version"):
                target.exec_driver_sql("INSERT INTO alembic_version VALUES (?)", tuple(revision))
